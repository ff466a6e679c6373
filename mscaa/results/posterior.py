"""A run's posterior: its draws in `posterior.nc`, and their summaries in the subfolder `posterior`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.errors import InputError, listing
from mscaa.results.draws import DRAWS_FILE, read_draws, write_draws
from mscaa.results.identity import FIT_ID, agree, fit_id
from mscaa.results.result import Result
from mscaa.results.run import Run, analyses, attach, check_current, foreign_analyses

if TYPE_CHECKING:
    import xarray as xr

#: Chains have converged if every parameter, and the share of divergent draws, is within these.
MOST_R_HAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.005
#: A posterior predictive p-value is extreme if it is this close to 0 or 1.
EXTREME_P = 0.01


class Posterior(Result):
    """Summary tables, and `draws`: an `xarray.DataTree` with the groups of `posterior.nc`."""

    def __init__(
        self, tables: Mapping[str, pd.DataFrame], info: Mapping[str, Any], draws: "xr.DataTree"
    ) -> None:
        super().__init__(tables, info)
        self.draws = draws

    def _write_beside(self, run_folder: Path, marks: Mapping[str, Any]) -> None:
        self.draws["posterior"].attrs.update(marks)
        write_draws(self.draws, run_folder / DRAWS_FILE)


def keep_posterior(run: Run, posterior: Posterior) -> None:
    """Replace any earlier posterior of the run: its draws and its tables together, or neither."""
    attach(run, "posterior", posterior)


def parameter_variables(table: pd.DataFrame, values: NDArray[np.float64]) -> dict[str, "xr.DataArray"]:
    """One variable for each kind of parameter, from values [chain, draw, row of `table`].

    `log_f/cod/trawl/1990` is the variable `log_f` at `log_f_of="cod/trawl/1990"`.
    """
    import xarray as xr

    variables = {}
    for kind in table["parameter"].unique():
        rows = (table["parameter"] == kind).to_numpy()
        labels = [name.partition("/")[2] for name in table["name"][rows]]
        variables[kind] = xr.DataArray(
            values[..., rows], dims=("chain", "draw", f"{kind}_of"), coords={f"{kind}_of": labels}
        )
    return variables


def parameter_draws(run: Run) -> NDArray[np.float64] | None:
    """[draw, row of `run.parameters`] on the reported scale, chain after chain; None if it was not sampled.

    A parameter that is not estimated has its one value in every draw.
    """
    table = run.parameters
    kinds = list(table["parameter"].unique())
    check_current(run)
    if run.path is not None and (run.path / DRAWS_FILE).exists():
        posterior = read_draws(run.path / DRAWS_FILE, kinds)
    elif run.path is None and isinstance(held := analyses(run).get("posterior"), Posterior):
        posterior = held.draws["posterior"].to_dataset()
    else:
        return None
    columns = {
        f"{kind}/{label}": column
        for kind in kinds
        if kind in posterior and posterior[kind].dims == ("chain", "draw", f"{kind}_of")
        for label, column in zip(
            posterior[f"{kind}_of"].to_numpy(), np.vstack(posterior[kind].to_numpy()).T, strict=True
        )
    }
    estimated = table["estimated"].to_numpy()
    if differing := set(columns) ^ set(table["name"][estimated]):
        raise InputError(
            f"{(run.path or run.name)}: its {DRAWS_FILE} is of another model, which differs in "
            f"{listing(sorted(differing), most=3)}. Run `mscaa sample` again."
        )
    if run.path is not None:
        means = pd.Series({name: column.mean() for name, column in columns.items()})
        _check_origin(run, run.path / DRAWS_FILE, posterior.attrs.get(FIT_ID), means)
    drawn = np.column_stack([columns[name] for name in table["name"][estimated]])
    values = np.tile(table["value"].to_numpy(dtype=float), (len(drawn), 1))
    values[:, estimated] = drawn
    return values


def _check_origin(run: Run, path: Path, mark: str | None, means: pd.Series) -> None:
    """Draws that name no fit are tied to it by their tables."""
    remedy = "Run `mscaa sample` again, or remove this file."
    summaries = analyses(run).get("posterior")
    if mark not in (None, fit_id(run.info)) or "posterior" in foreign_analyses(run):
        raise InputError(f"{path}: was sampled from another fit than the one in this folder. {remedy}")
    if summaries is None:
        raise InputError(
            f"{path}: lacks the folder `posterior` beside it, which says if its chains converged. {remedy}"
        )
    table = summaries.tables.get("parameters")
    if table is not None and not agree(table.set_index("name")["mean"], means):
        raise InputError(f"{path}: holds other draws than those that `posterior` summarises. {remedy}")
