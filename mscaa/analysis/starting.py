"""Making a project: from a shipped example, from a user's tables, or from another program's files."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from mscaa.config.commented import uncommented
from mscaa.config.consistency import read_config
from mscaa.config.document import Document
from mscaa.config.schema import Units
from mscaa.config.text import ABSENT, clean_name
from mscaa.data.drafting.draft import draft
from mscaa.data.importers.admb import admb_contents
from mscaa.data.importers.download import STUDIES, download
from mscaa.data.importers.lowestoft import lowestoft_contents
from mscaa.data.importers.sam import sam_contents
from mscaa.data.project import (
    CONFIG,
    START_FILE,
    TABLE_FOLDER,
    Contents,
    Project,
    new_project,
    refuse_clashes,
)
from mscaa.data.reading import DataSource, read_tables
from mscaa.data.shipped import DEFAULT_EXAMPLE, shipped_example
from mscaa.errors import InputError, suggest

_ORIGINALS = "admb"


def init(folder: str | Path, *, tables: DataSource | None = None, example: str | None = None) -> Project:
    """Start a project: a shipped, simulated example, or a config drafted from your tables.

    Args:
        folder: The project's folder. No file in it is ever replaced.
        tables: A folder of CSV files, a workbook, or DataFrames by table name. They are copied into the
            project in their plain long form, unless they already lie within `folder`.
        example: The name of an example, in place of `tables`. By default "georges-bank-like".

    Returns:
        The project, which can be given wherever a config is expected. Read its `notes`.
    """
    folder = Path(folder)
    if tables is None:
        source = shipped_example(example or DEFAULT_EXAMPLE)
        with new_project(folder) as scratch:
            _copy(source, scratch)
        return Project(folder / CONFIG, ["The data of this example are simulated."])
    if example is not None:
        raise InputError("A project starts from tables or from an example. Give only one of the two.")
    contents = draft(read_tables(tables, Units()), folder.resolve().name or "Unnamed model")
    home = folder.resolve()
    if isinstance(tables, str | os.PathLike) and Path(tables).resolve().is_relative_to(home):
        contents.settings["data"] = Path(tables).resolve().relative_to(home).as_posix()
        contents = replace(contents, tables=None)
    return _written(contents, folder, "the drafted config")


def import_admb(dat: str | Path, out: str | Path, *, pin: str | Path | None = None) -> Project:
    """Make a project from the files of Curti's ADMB program.

    Args:
        dat: Its `.dat` file of data and settings.
        out: The project's folder. No file in it is ever replaced.
        pin: Its `.pin` file of start values, or its `.par` file of estimates.
    """
    return _written(admb_contents(Path(dat), None if pin is None else Path(pin)), Path(out), str(dat))


def import_lowestoft(
    path: str | Path, out: str | Path, *, species: str, roles: Mapping[str, str | Path | None] | None = None
) -> Project:
    """Make a project from one stock's Lowestoft files, with a drafted config.

    Args:
        path: Their index file, or their folder.
        out: The project's folder. No file in it is ever replaced.
        species: The name to give the stock.
        roles: Files by role, in place of those that it would choose: `{"catch_numbers": "canum2.txt"}`.
            None leaves a role empty.

    Returns:
        The project. Its `roles` say which file took which role.
    """
    contents = lowestoft_contents(Path(path), _species_name(species), roles or {})
    return _written(contents, Path(out), str(path))


def import_sam(
    folder: str | Path,
    out: str | Path,
    *,
    species: str,
    config: str | Path | None = None,
    roles: Mapping[str, str | Path | None] | None = None,
) -> Project:
    """Make a project from a SAM assessment, as the same state-space model.

    Args:
        folder: The folder of its Lowestoft files.
        out: The project's folder. No file in it is ever replaced.
        species: The name to give the stock.
        config: SAM's file of settings, by default the folder's `model.cfg`. Without any, SAM's defaults hold.
            A key or value that mscaa lacks is refused.
        roles: Files by role, as in `import_lowestoft`.
    """
    settings = None if config is None else Path(config)
    contents = sam_contents(Path(folder), settings, _species_name(species), roles or {})
    return _written(contents, Path(out), str(folder))


def _species_name(species: str) -> str:
    if clean_name(species) in ABSENT:
        raise InputError(f"`{species}` cannot name a species. Give a name such as `cod`.")
    return clean_name(species)


def example(name: str, out: str | Path, *, url: str | None = None) -> Project:
    """Download the published files of a study, check their hashes and import them as a project.

    Args:
        name: The study, "georges-bank".
        out: The project's folder. The files are kept in it, under `admb/`.
        url: A mirror of the folder that holds the files.
    """
    if name not in STUDIES:
        raise InputError(
            f"There is no study `{name}` to download. {suggest(name, STUDIES)} "
            "Simulated examples come with `mscaa init`."
        )
    study, out = STUDIES[name], Path(out)
    refuse_clashes(out, [CONFIG, TABLE_FOLDER, START_FILE, _ORIGINALS])
    with new_project(out) as scratch:
        dat, pin = download(study, url or study.url, scratch / _ORIGINALS, out)
        contents = admb_contents(dat, pin, study.title)
        replace(contents, opening=[*contents.opening, study.credit]).write(scratch)
    return Project(out / CONFIG, [study.credit, *contents.notes])


def _written(contents: Contents, folder: Path, source: str) -> Project:
    """Write a project, unless its source has led to settings that are not valid."""
    read_config(Document(uncommented(contents.settings), source))
    with new_project(folder) as scratch:
        contents.write(scratch)
    return Project(folder / CONFIG, contents.notes, contents.roles)


def _copy(source: Path, target: Path) -> None:
    """Contents only: an installed package may be read-only, and its copy must not be."""
    for path in source.iterdir():
        if path.is_file():
            shutil.copyfile(path, target / path.name)
        elif path.name != "__pycache__":
            (target / path.name).mkdir()
            _copy(path, target / path.name)
