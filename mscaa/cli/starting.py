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
            help="georges-bank-like (the default), baltic-like, chile-like or menhaden-like.",
        ),
    ] = None,
) -> None:
    """Start a project: a working example, or a commented config drafted from your tables."""
    _announce(mscaa.init(folder, tables=tables, example=example))


def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The study: georges-bank.")],
    out: Out,
    url: Annotated[
        str | None, typer.Option("--url", help="A mirror of the folder that holds its files.")
    ] = None,
) -> None:
    """Download a study's published files and import them."""
    _announce(mscaa.example(name, out, url=url))


def import_admb(
    dat: Annotated[Path, typer.Argument(metavar="DAT", help="The .dat file.")],
    out: Out,
    pin: Annotated[Path | None, typer.Option("--pin", help="Start values: a .pin or .par file.")] = None,
) -> None:
    """Import the files of Curti's multispecies ADMB program."""
    _announce(mscaa.import_admb(dat, out, pin=pin))


def import_lowestoft(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="The index file, or the folder of files.")],
    species: Annotated[str, typer.Option("--species", metavar="NAME", help="What to call the stock.")],
    out: Out,
    role: Annotated[
        list[str] | None,
        typer.Option(
            "--role",
            metavar="ROLE=FILE",
            help="Give a role to a file, such as catch_numbers=cn2.dat, or to `none`. May be repeated.",
        ),
    ] = None,
) -> None:
    """Import one stock's files in the Lowestoft VPA format."""
    roles: dict[str, str | None] = {}
    for given in role or []:
        name, _, file = (part.strip() for part in given.partition("="))
        if not file or name in roles:
            raise InputError(f"--role {given}: give each role once, as in `--role catch_numbers=cn.dat`.")
        roles[name] = None if file.lower() == "none" else file
    _announce(mscaa.import_lowestoft(path, out, species=species, roles=roles))


def _announce(project: "Project") -> None:
    from mscaa.config.commented import ASSUMED
    from mscaa.data.spec import load_spec

    def typed(path: Path) -> str:
        return f'"{path}"' if " " in str(path) else str(path)

    config = load_spec(project.config).config
    print(f"Wrote {project.config}: {', '.join(config.species)}, {config.years[0]}-{config.years[1]}.")
    roles = (f"{role:<18} {file.name}" for role, file in project.roles.items())
    show_list("Roles of the files (to change one, add --role ROLE=FILE)", roles)
    show_list("Notes", project.notes)
    if guesses := project.config.read_text(encoding="utf-8").count(f"# {ASSUMED}:"):
        print(f"\n{guesses} settings in it are marked {ASSUMED}. Go through them before you trust a result.")
    path, run = typed(project.config), typed(project.config.with_name("run"))
    print(f"\nNext:\n  mscaa check {path}\n  mscaa {config.modes[0]} {path} --out {run}")


def register(app: typer.Typer) -> None:
    app.command()(init)
    app.command()(example)
    importers = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    importers.command("admb")(import_admb)
    importers.command("lowestoft")(import_lowestoft)
    app.add_typer(importers, name="import", help="Make a project from another program's files.")
