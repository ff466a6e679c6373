"""A run: the results of any method together with their inputs, in memory or in a folder."""

import importlib.metadata
import platform
import shutil
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.data.spec import Spec, load_spec
from mscaa.errors import InputError
from mscaa.files import check_writable, settle, updating
from mscaa.results import layout
from mscaa.results.draws import DRAWS_FILE
from mscaa.results.identity import FIT_ID, fit_id, is_of
from mscaa.results.layout import HESSIAN, INPUTS, SUMMARY, check_destination
from mscaa.results.methods import METHODS, method_of
from mscaa.results.rescue import or_elsewhere
from mscaa.results.result import Result, read_parts, write_result
from mscaa.results.store import damaged, read_json
from mscaa.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    from mscaa.data.biomass_spec import BiomassSpec

#: The entries of `summary.json` that say how to read a run and whether to trust it, with their types.
_ESSENTIAL = {"mode": str, "converged": bool, "warnings": list}


class Run(Result):
    """The `Result` of a method, which also holds its inputs: `run.by_year`, `run.at_age` and so on.

    `info` holds what `summary.json` does, and `path` is the folder, or None until the run is saved.
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        info: Mapping[str, Any],
        spec: "Spec | BiomassSpec[Any]",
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
        #: The state of the folder's analyses when work on another began.
        self._seen: dict[str, object] | None = None

    @property
    def name(self) -> str:
        """The config's `name`."""
        return self._spec.config.name

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write the run folder. With `force` an earlier run there is replaced, but no file of a user's."""
        save_checked(self, Path(path), check_destination(Path(path), force))

    def _headline(self) -> str:
        headline, objective = f"{self.name}, {super()._headline()}", self.info.get("objective")
        return headline if objective is None else f"{headline}, objective {objective:.3f}"

    def _overview(self) -> pd.DataFrame:
        return last_year(self.by_year) if method_of(self).has_ages else super()._overview()


def last_year(by_year: pd.DataFrame, column: str = "value") -> pd.DataFrame:
    """Each species in its last year, with a column for each quantity."""
    rows = by_year[by_year["year"] == by_year.groupby("species")["year"].transform("max")]
    table = rows.pivot_table(column, ["species", "year"], "quantity", aggfunc="first", sort=False)
    return table.reset_index().rename_axis(columns=None)


RunSource = Run | str | Path


def load_run(path: str | Path) -> Run:
    """Reopen a run folder, of any method and from any release.

    Args:
        path: The `out` of the command or function that made it.
    """
    path = Path(path)
    settle(path)
    if not layout.looks_like_run(path):
        raise InputError(f"{path}: is not a run folder. Give the --out of `mscaa fit` or `mscaa msvpa`.")
    _check_summary(path / SUMMARY)
    tables, info = read_parts(path)
    info.pop("inputs", None)
    try:
        hessian = np.load(path / HESSIAN, allow_pickle=False) if (path / HESSIAN).exists() else None
    except (OSError, ValueError, EOFError):
        raise damaged(path / HESSIAN, "it is not a NumPy array") from None
    run = Run(tables, info, _stored_spec(path / INPUTS / "config.yaml", info["mode"]), hessian, path)
    check_current(run)  # Another command may have replaced it while it was being read.
    return run


def _stored_spec(config: Path, mode: str) -> "Spec | BiomassSpec[Any]":
    if METHODS[mode].has_ages:
        return load_spec(config)
    from mscaa.data.biomass_spec import load_biomass_spec  # Runs with ages need not wait for its schemas.

    return load_biomass_spec(config)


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
    if summary["mode"] not in METHODS:
        raise InputError(f"{path}: is of a method that this mscaa lacks, `{summary['mode']}`. Upgrade mscaa.")


def as_run(source: RunSource) -> Run:
    """A run with ages."""
    run = any_run(source)
    if not method_of(run).has_ages:
        raise InputError(
            f"{run.path or run.name}: is a {method_of(run).short} run, which has no ages. It can be given to "
            "`mscaa project`, and alone to `mscaa report`. This needs a run of `mscaa fit` or `mscaa msvpa`."
        )
    return run


def any_run(source: RunSource) -> Run:
    """A run of any method."""
    run = source if isinstance(source, Run) else load_run(source)
    run._seen = None if run.path is None else _summary_states(run.path)
    return run


def to_analyse(source: RunSource) -> Run:
    """`as_run`, refusing before any work is done a run whose folder could not keep the result."""
    run = as_run(source)
    if run.path is not None:
        settle(run.path)
        check_current(run)
        check_writable(run.path, "Copy the run to a place where you may write, and give that copy.")
    return run


def is_current(run: Run) -> bool:
    """Whether the run has a folder, and that still holds this fit."""
    return run.path is not None and fit_id(layout.summary_in(run.path)) == fit_id(run.info)


def check_current(run: Run) -> None:
    if run.path is not None and not is_current(run):
        raise InputError(
            f"{run.path}: no longer holds this fit, having been refitted, moved or removed since it was "
            "opened. Open it again with `mscaa.load_run`, or first `save` this fit in another folder."
        )


def spec_of(run: Run) -> Spec:
    """The inputs that a run with ages was made from."""
    return cast(Spec, run._spec)


def biomass_spec_of(run: Run) -> "BiomassSpec[Any]":
    """Those of a run without ages."""
    return cast("BiomassSpec[Any]", run._spec)


def hessian_of(run: Run) -> NDArray[np.float64] | None:
    """Over the estimated rows of `run.parameters`, on the optimiser's working scale."""
    return run._hessian


def save_checked(run: Run, path: Path, replacing: bool) -> None:
    """Save in a folder that `check_destination` passed, perhaps hours ago, answering `replacing`."""
    held = analyses(run)
    with or_elsewhere(path, lambda folder: _write(run, folder, False, held)):
        _write(run, path, replacing, held)
    run.path = path


def _write(run: Run, path: Path, replacing: bool, held: Mapping[str, Result]) -> None:
    def outgoing() -> list[str]:
        if not replacing and layout.summary_in(path):
            raise InputError(f"{path}: another command has written a run there meanwhile, which stays.")
        layout.check_replaceable(path, replacing)
        return layout.files_of_run(path)

    same_fit = fit_id(layout.summary_in(path)) == fit_id(run.info)
    with updating(path, outgoing, layout.RESERVED) as folder:
        (inputs := folder / INPUTS).mkdir()
        run._spec.write(inputs)
        names = sorted(file.relative_to(inputs).as_posix() for file in inputs.rglob("*.*"))
        write_result(run, folder, {"inputs": names})
        if run._hessian is not None:
            np.save(folder / HESSIAN, run._hessian, allow_pickle=False)
        if run.path is not None and is_current(run) and "posterior" in held:
            with suppress(FileNotFoundError):
                shutil.copyfile(run.path / DRAWS_FILE, folder / DRAWS_FILE)
        for name, result in held.items():
            _write_analysis(run, name, result, folder)
    if not same_fit:
        layout.remove_replicates(path)


def _write_analysis(run: Run, name: str, result: Result, run_folder: Path) -> None:
    write_result(result, run_folder / name, {FIT_ID: fit_id(run.info), "folder": name})
    result._write_beside(run_folder, {FIT_ID: fit_id(run.info)})


def attach(run: Run, name: str, result: Result) -> None:
    """Keep an analysis with its run, in the subfolder `name` if it has a folder, replacing any earlier."""
    run._analyses[name] = result
    path, seen, run._seen = run.path, run._seen, None
    if path is None:
        return

    def outgoing() -> list[str]:
        check_current(run)
        if seen is not None and _summary_states(path).get(name) not in (None, seen.get(name)):
            raise InputError(f"{path / name}: was written by another command meanwhile, whose result stays.")
        return layout.files_of_analysis(path, name)

    with (
        or_elsewhere(path, lambda folder: _write(run, folder, False, {name: result})),
        updating(path, outgoing) as folder,
    ):
        _write_analysis(run, name, result, folder)


def analyses(run: Run) -> dict[str, Result]:
    """Every analysis of this fit, by subfolder: `retro`, `profile/m1-cod`, `projection`, ..."""
    return run._analyses | {name: each for name, each in _stored(run).items() if is_of(run, name, each)}


def foreign_analyses(run: Run) -> list[str]:
    """Subfolders that hold an analysis of another fit, which nothing uses."""
    return [name for name, each in _stored(run).items() if not is_of(run, name, each)]


def _stored(run: Run) -> dict[str, Result]:
    if run.path is None or not is_current(run):
        return {}
    return {name: _read_analysis(run, run.path / name) for name in layout.analysis_names(run.path)}


def _read_analysis(run: Run, folder: Path) -> Result:
    """Read again only if its files have changed: a report asks for every analysis once for each figure."""
    while run._read.get(folder, (None,))[0] != (state := [_state(path) for path in sorted(folder.iterdir())]):
        run._read[folder] = state, Result(*read_parts(folder))
    return run._read[folder][1]


def _summary_states(folder: Path) -> dict[str, object]:
    return {name: _state(folder / name / SUMMARY) for name in layout.analysis_names(folder)}


def _state(path: Path) -> object:
    with suppress(OSError):
        stat = path.lstat()
        return path.name, stat.st_ino, stat.st_size, stat.st_mtime_ns
    return None


def provenance(mode: str, libraries: Iterable[str]) -> dict[str, Any]:
    """The opening entries of a run's `summary.json`. `mode` is that of a `Method`."""
    versions = {"mscaa": __version__, "python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in ("numpy", "pandas", *libraries)}
    return {"format_version": FORMAT_VERSION, "mode": mode, FIT_ID: uuid.uuid4().hex, "versions": versions}
