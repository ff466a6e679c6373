"""What every analysis returns: named tables and a summary."""

import copy
import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mscaa.errors import InputError
from mscaa.results.store import (
    column_kinds,
    damaged,
    labelled,
    read_json,
    read_result,
    write_json,
    write_results,
)


class MissingEntryError(InputError, KeyError):
    """A `KeyError` to a program, and a message at the command line."""


class StoredInfo(dict[str, Any]):
    """The entries of a `summary.json`. Asking for one that it lacks names the file."""

    path: Path

    def __missing__(self, key: str) -> Any:
        raise MissingEntryError(
            f"{self.path}: has no `{key}`. If the file was edited, restore it or make the run again."
        )


class Result:
    """DataFrames by name in `tables`, each also an attribute, with plain values in `info`.

    On disk it is a folder with one CSV file per table, and `summary.json` for the rest.
    """

    def __init__(self, tables: Mapping[str, pd.DataFrame], info: Mapping[str, Any]) -> None:
        self.tables = {name: labelled(frame) for name, frame in tables.items()}
        self.info = copy.copy(info) if isinstance(info, StoredInfo) else dict(info)

    @property
    def converged(self) -> bool:
        """Whether it passed its verdict. If not, `warnings` say why."""
        return bool(self.info.get("converged", True))

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the numbers, in words."""
        return list(self.info.get("warnings", []))

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"There is no table `{name}`. This result has: {', '.join(tables)}.")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}; tables {', '.join(self.tables)}>"

    def _headline(self) -> str:
        return "converged" if self.converged else "not converged"

    def _overview(self) -> pd.DataFrame:
        return next(iter(self.tables.values()), pd.DataFrame())

    def _write_beside(self, run_folder: Path, marks: Mapping[str, Any]) -> None:
        """Write what this keeps outside its own subfolder, with `marks` that tie it to the fit."""

    def _repr_html_(self) -> str:
        warnings = "".join(f"<li>{html.escape(warning)}</li>" for warning in self.warnings)
        table = self._overview().to_html(index=False, max_rows=30, na_rep="", float_format="{:.4g}".format)
        names = html.escape(", ".join(self.tables))
        return (
            f"<p><b>{html.escape(self._headline())}</b></p><ul>{warnings}</ul>{table}<p>Tables: {names}</p>"
        )


def write_result(result: Result, folder: Path, marks: Mapping[str, Any]) -> None:
    """`marks` are further entries of its summary."""
    folder.mkdir(parents=True, exist_ok=True)
    write_results(result.tables, folder)
    columns = {name: column_kinds(frame) for name, frame in result.tables.items()}
    summary = {**result.info, **marks, "tables": list(result.tables), "columns": columns}
    write_json(summary, folder / "summary.json")


def read_parts(folder: Path) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables and info that `write_result` left in a folder."""
    path = folder / "summary.json"
    info = StoredInfo(read_json(path))
    info.path = path
    names, columns = info.pop("tables", None), info.pop("columns", {})
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise damaged(path, "it does not list its `tables`")
    if not isinstance(columns, dict) or not all(isinstance(kinds, dict) for kinds in columns.values()):
        raise damaged(path, "it does not give its `columns` by table")
    tables = {name: read_result(folder / f"{Path(name).name}.csv", columns.get(name, {})) for name in names}
    return tables, info
