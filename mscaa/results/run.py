"""A run: the results of a fit or an MSVPA together with their inputs, in memory or in a folder."""

import importlib.metadata
import platform
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.data.spec import Spec, load_spec
from mscaa.errors import InputError
from mscaa.files import is_vacant, whole_folder
from mscaa.results.draws import DRAWS_FILE, write_draws
from mscaa.results.result import Result, read_parts, write_result
from mscaa.results.store import damaged, read_json
from mscaa.version import FORMAT_VERSION, __version__

_INPUTS = "inputs"
#: The entries of `summary.json` that say how to read a run and whether to trust it, with their types.
_ESSENTIAL = {"mode": str, "converged": bool, "warnings": list}


class Run(Result):
    """The tables of the run folder as DataFrames: `run.by_year`, `run.at_age`, `run.parameters` and so on.

    `info` holds what `summary.json` does, and `path` is the folder, or None until the run is saved.
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        info: Mapping[str, Any],
        spec: Spec,
        hessian: NDArray[np.float64] | None = None,
        path: Path | None = None,
    ) -> None:
        super().__init__(tables, info)
        self.path = path
        self._spec = spec
        self._hessian = hessian
        self._analyses: dict[str, Result] = {}
        #: Analyses as last read from the folder, with the state of their files then.
        self._read: dict[Path, tuple[object, Result]] = {}
        #: The content of posterior.nc, until there is a folder to hold it.
        self._draws: Any = None

    @property
    def name(self) -> str:
        return self._spec.config.name

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write the run folder. An earlier run there is replaced only with `force`."""
        path = Path(path)
        check_destination(path, force)
        held = analyses(self)
        with whole_folder(path) as folder:
            write_result(self, folder)
            (folder / _INPUTS).mkdir()
            self._spec.write(folder / _INPUTS)
            if self._hessian is not None:
                np.save(folder / "hessian.npy", self._hessian, allow_pickle=False)
            for name, result in held.items():
                (folder / name).mkdir(parents=True)
                write_result(result, folder / name)
            if self._draws is not None:
                write_draws(self._draws, folder / DRAWS_FILE)
            elif self.path is not None and (self.path / DRAWS_FILE).exists():
                shutil.copyfile(self.path / DRAWS_FILE, folder / DRAWS_FILE)
        self.path, self._draws = path, None

    def _headline(self) -> str:
        headline, objective = f"{self.name}, {super()._headline()}", self.info.get("objective")
        return headline if objective is None else f"{headline}, objective {objective:.3f}"

    def _overview(self) -> pd.DataFrame:
        return last_year(self.by_year)


def last_year(by_year: pd.DataFrame, column: str = "value") -> pd.DataFrame:
    """Each species in its last year, with a column for each quantity."""
    rows = by_year[by_year["year"] == by_year.groupby("species")["year"].transform("max")]
    table = rows.pivot_table(column, ["species", "year"], "quantity", aggfunc="first", sort=False)
    return table.reset_index().rename_axis(columns=None)


RunSource = Run | str | Path


def load_run(path: str | Path) -> Run:
    """Reopen a run folder."""
    path = Path(path)
    if not _is_run(path):
        raise InputError(f"{path}: is not a run folder. Give the --out of `mscaa fit` or `mscaa msvpa`.")
    _check_summary(path / "summary.json")
    tables, info = read_parts(path)
    stored = path / "hessian.npy"
    try:
        hessian = np.load(stored, allow_pickle=False) if stored.exists() else None
    except (OSError, ValueError, EOFError):
        raise damaged(stored, "it is not a NumPy array") from None
    return Run(tables, info, load_spec(path / _INPUTS / "config.yaml"), hessian, path)


def _check_summary(path: Path) -> None:
    summary = read_json(path)
    version = summary.get("format_version")
    if not isinstance(version, int):
        raise damaged(path, "it has no valid `format_version`")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this mscaa reads {FORMAT_VERSION}. Upgrade mscaa."
        )
    for key, kind in _ESSENTIAL.items():
        if not isinstance(summary.get(key), kind):
            raise damaged(path, f"it has no valid `{key}`")


def as_run(source: RunSource) -> Run:
    return source if isinstance(source, Run) else load_run(source)


def spec_of(run: Run) -> Spec:
    """The inputs that the run was made from."""
    return run._spec


def hessian_of(run: Run) -> NDArray[np.float64] | None:
    """Over the estimated rows of `run.parameters`, on the optimiser's working scale."""
    return run._hessian


def attach(run: Run, name: str, result: Result) -> None:
    """Keep an analysis with its run, in the subfolder `name` if it has a folder, replacing any earlier."""
    run._analyses[name] = result
    if run.path is not None:
        with whole_folder(run.path / name) as folder:
            write_result(result, folder)


def analyses(run: Run) -> dict[str, Result]:
    """Every analysis kept with the run, by subfolder: `retro`, `profile/m1-cod`, `projection`, ..."""
    found = {}
    if run.path is not None:
        for summary in sorted([*run.path.glob("*/summary.json"), *run.path.glob("*/*/summary.json")]):
            name = summary.parent.relative_to(run.path)
            if not any(part.startswith(".") for part in name.parts) and not _is_run(summary.parent):
                found[name.as_posix()] = _read_analysis(run, summary.parent)
    return run._analyses | found


def _read_analysis(run: Run, folder: Path) -> Result:
    """Read again only if its files have changed: a report asks for every analysis once for each figure."""
    stats = [(path.name, path.stat()) for path in sorted(folder.iterdir())]
    state = [(name, stat.st_ino, stat.st_size, stat.st_mtime_ns) for name, stat in stats]
    if run._read.get(folder, (None,))[0] != state:
        run._read[folder] = state, Result(*read_parts(folder))
    return run._read[folder][1]


def check_destination(path: Path, force: bool) -> None:
    """Refuse, before any work is done, a folder that cannot take a run."""
    if is_vacant(path):
        return
    if not _is_run(path):
        raise InputError(
            f"{path}: holds files that are not a run, so is never replaced. Choose another --out."
        )
    if not force:
        raise InputError(f"{path}: already holds a run. Choose another --out, or replace it with --force.")


def provenance(mode: str, libraries: Iterable[str]) -> dict[str, Any]:
    """The opening entries of a run's `summary.json`. `mode` is `statistical` or `msvpa`."""
    versions = {"mscaa": __version__, "python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in ("numpy", "pandas", *libraries)}
    return {"format_version": FORMAT_VERSION, "mode": mode, "versions": versions}


def _is_run(path: Path) -> bool:
    return (path / "summary.json").is_file() and (path / _INPUTS).is_dir()
