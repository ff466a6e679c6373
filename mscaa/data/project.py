"""A new project folder: `config.yaml` and its tables. Nothing that is already there is ever replaced."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mscaa.config.commented import Block, commented_yaml
from mscaa.data.csv_text import write_csv
from mscaa.data.spec import write_tables
from mscaa.data.tables import Tables
from mscaa.errors import InputError, listing
from mscaa.files import whole_folder

CONFIG, TABLE_FOLDER, START_FILE = "config.yaml", "tables", "start.csv"


@dataclass(frozen=True)
class Project:
    """A project that was just written. It stands for its config wherever a path is expected.

    `config` is the path of `config.yaml`, and `notes` are what its user should know before fitting it.
    After a Lowestoft import, `roles` has the file that took each role.
    """

    config: Path
    notes: list[str] = field(default_factory=list)
    roles: dict[str, Path] = field(default_factory=dict)

    def __fspath__(self) -> str:
        return str(self.config)


@dataclass(frozen=True)
class Contents:
    """What a project is written from. `opening` and `notes` head the config as comments."""

    opening: list[str]
    notes: list[str]
    settings: Block
    tables: Tables | None
    start: pd.DataFrame | None = None
    roles: dict[str, Path] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        text = commented_yaml([*self.opening, *self.notes], self.settings)
        (folder / CONFIG).write_text(text, encoding="utf-8")
        if self.tables is not None:
            write_tables(self.tables, folder / TABLE_FOLDER)
        if self.start is not None:
            write_csv(self.start, folder / START_FILE)


def refuse_clashes(folder: Path, names: Iterable[str]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Choose a folder for the project.")
    if taken := [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]:
        raise InputError(
            f"{folder}: already holds {listing(taken)}. Nothing is replaced: choose another folder."
        )


@contextmanager
def new_project(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder. If the block finishes, what it holds appears in `folder`, the config last."""
    refuse_clashes(folder, [CONFIG])
    if not folder.exists():
        with whole_folder(folder) as scratch:
            yield scratch
        return
    try:
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as name:
            yield Path(name)
            made = sorted(Path(name).iterdir(), key=lambda path: (path.name == CONFIG, path.name))
            refuse_clashes(folder, [path.name for path in made])
            for path in made:
                path.rename(folder / path.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
