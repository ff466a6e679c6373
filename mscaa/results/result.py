"""What every analysis returns: named tables and a summary."""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mscaa.results.store import labelled, read_json, read_result, write_json, write_results


class Result:
    """Tables by name, each also an attribute, with `info` (plain values) and `warnings`.

    On disk it is a folder with one CSV file per table, and `summary.json` for the rest.
    """

    def __init__(self, tables: Mapping[str, pd.DataFrame], info: Mapping[str, Any]) -> None:
        self.tables = {name: labelled(frame) for name, frame in tables.items()}
        self.info = dict(info)

    @property
    def converged(self) -> bool:
        return bool(self.info.get("converged", True))

    @property
    def warnings(self) -> list[str]:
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

    def _repr_html_(self) -> str:
        warnings = "".join(f"<li>{html.escape(warning)}</li>" for warning in self.warnings)
        table = self._overview().to_html(index=False, max_rows=30, na_rep="", float_format="{:.4g}".format)
        names = html.escape(", ".join(self.tables))
        return (
            f"<p><b>{html.escape(self._headline())}</b></p><ul>{warnings}</ul>{table}<p>Tables: {names}</p>"
        )


def write_result(result: Result, folder: Path) -> None:
    write_results(result.tables, folder)
    write_json(result.info | {"tables": list(result.tables)}, folder / "summary.json")


def read_parts(folder: Path) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables and info that `write_result` left in a folder."""
    info = read_json(folder / "summary.json")
    return {name: read_result(folder / f"{Path(name).name}.csv") for name in info.pop("tables", [])}, info
