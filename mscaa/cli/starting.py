"""`mscaa init`, `mscaa example` and `mscaa import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mscaa
from mscaa.cli.display import show_list
from mscaa.cli.options import Out
from mscaa.errors import InputError

if TYPE_CHECKING:
    from mscaa.data.project import Project

_Species = Annotated[str, typer.Option("--species", metavar="NAME", help="What to call the stock.")]
_StockRoles = Annotated[
    list[str] | None,
    typer.Option(
        "--role",
        metavar="ROLE=FILE",
        help="Give a role to a file, such as catch_numbers=cn2.dat, or to `none`. May be repeated.",
    ),
]


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder.")],
    tables: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="TABLES", help="Draft a config for this folder of tables or workbook."
        ),
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(
            "--example",
            metavar="NAME",
            help="georges-bank-like (the default), baltic-like, state-space, chile-like, menhaden-like, "
            "predator-and-prey or shelf-web.",
        ),
    ] = None,
) -> None:
    """Start a project: a working example, or a commented config drafted from your tables."""
    announce(mscaa.init(folder, tables=tables, example=example))


def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The study: georges-bank.")],
    out: Out,
    url: Annotated[
        str | None, typer.Option("--url", help="A mirror of the folder that holds its files.")
    ] = None,
) -> None:
    """Download a study's published files and import them."""
    announce(mscaa.example(name, out, url=url))


def import_admb(
    dat: Annotated[Path, typer.Argument(metavar="DAT", help="The .dat file.")],
    out: Out,
    pin: Annotated[Path | None, typer.Option("--pin", help="Start values: a .pin or .par file.")] = None,
) -> None:
    """Import the files of Curti's multispecies ADMB program."""
    announce(mscaa.import_admb(dat, out, pin=pin))


def import_lowestoft(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="The index file, or the folder of files.")],
    species: _Species,
    out: Out,
    role: _StockRoles = None,
) -> None:
    """Import one stock's files in the Lowestoft VPA format."""
    announce(mscaa.import_lowestoft(path, out, species=species, roles=_roles(role, "catch_numbers=cn.dat")))


def import_sam(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder of SAM's Lowestoft files.")],
    species: _Species,
    out: Out,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config",
            metavar="FILE",
            help="SAM's settings. By default the folder's model.cfg, if it has one.",
        ),
    ] = None,
    role: _StockRoles = None,
) -> None:
    """Import a SAM assessment: its data and its settings, as the same state-space model."""
    roles = _roles(role, "catch_numbers=cn.dat")
    announce(mscaa.import_sam(folder, out, species=species, config=config, roles=roles))


def import_rpath(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder of files, or a workbook.")],
    out: Out,
    role: Annotated[
        list[str] | None,
        typer.Option(
            "--role",
            metavar="ROLE=FILE",
            help="Choose the file that is the model, diet, stanza_groups or stanzas. May be repeated.",
        ),
    ] = None,
) -> None:
    """Import a food web from Rpath's model, diet and stanza files."""
    announce(mscaa.import_rpath(folder, out, roles=_roles(role, "model=base.csv")))


def _roles(role: list[str] | None, example: str) -> dict[str, str | None]:
    roles: dict[str, str | None] = {}
    for given in role or []:
        name, _, file = (part.strip() for part in given.partition("="))
        if not file or name in roles:
            raise InputError(f"--role {given}: give each role once, as in `--role {example}`.")
        roles[name] = None if file.lower() == "none" else file
    return roles


def announce(project: "Project") -> None:
    from mscaa.config.commented import ASSUMED
    from mscaa.config.document import read_document
    from mscaa.data.spec import BIOMASS_COMMANDS, biomass_key, load_spec

    def typed(path: Path) -> str:
        return f'"{path}"' if " " in str(path) else str(path)

    if key := biomass_key(document := read_document(project.config)):
        command, contents = BIOMASS_COMMANDS[key], document.content["name"]
    else:
        config = load_spec(document).config
        command, contents = (
            config.modes[0],
            f"{', '.join(config.species)}, {config.years[0]}-{config.years[1]}",
        )
    print(f"Wrote {project.config}: {contents}.")
    roles = (f"{role:<18} {file.name}" for role, file in project.roles.items())
    show_list("Roles of the files (to change one, add --role ROLE=FILE)", roles)
    show_list("Notes", project.notes)
    if guesses := project.config.read_text(encoding="utf-8").count(f"# {ASSUMED}:"):
        print(f"\nSettings marked {ASSUMED} in it: {guesses}. Go through them before you trust a result.")
    path, run = typed(project.config), typed(project.config.with_name("run"))
    print(f"\nNext:\n  mscaa check {path}\n  mscaa {command} {path} --out {run}")


def register(app: typer.Typer) -> None:
    app.command()(init)
    app.command()(example)
    importers = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    importers.command("admb")(import_admb)
    importers.command("lowestoft")(import_lowestoft)
    importers.command("sam")(import_sam)
    importers.command("rpath")(import_rpath)
    app.add_typer(importers, name="import", help="Make a project from another program's files.")
