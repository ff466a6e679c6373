"""Profiles: the objective, minimised over all else, along one parameter or fixed input."""

import re
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.analysis.diagnostics.profile_targets import Profiled, find_target
from mscaa.analysis.estimation.fit_tables import objective_table
from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.estimation.refitting import Refitter
from mscaa.analysis.parallel.executor import Executor
from mscaa.analysis.progress import Progress, silent
from mscaa.errors import InputError, counted, listing
from mscaa.model.build import Model
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.results.result import Result
from mscaa.results.run import Run, RunSource, as_run, attach
from mscaa.runtime import jax

#: Half the 95% point of chi-squared with one degree of freedom.
_RISE = 1.920729410347062
#: Objectives closer than this are the same.
_SAME = 1e-3
_MOST_POINTS = 1000
_OUTPUTS = ["biomass", "ssb", "recruitment", "f", "m2"]
Values = NDArray[np.float64]


class _Point(NamedTuple):
    objective: float
    max_gradient: float
    converged: bool
    #: Whether its objective is of the same data and weights as the fit's.
    comparable: bool
    parameters: pd.DataFrame
    components: pd.DataFrame
    by_year: pd.DataFrame


def profile(
    run: RunSource,
    parameter: str,
    *,
    first: float | None = None,
    last: float | None = None,
    points: int | None = None,
    values: Iterable[float | str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Refit with one number held at each of several values, and keep the result in `profile/NAME`.

    Args:
        run: A converged fit, or its folder.
        parameter: A `name` in `run.parameters`; a number's dotted key in the config; or `m1/SPECIES`,
            `consumption/PREDATOR`, `switching/PREDATOR`, `ecosystem_biomass` or `other_food`.
        first, last: The range. By default three standard errors each way, or a half to double an input.
        points: How many values in that range; by default 15.
        values: The values themselves, in place of the last three.
        workers: Local processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Called now and then with a message, the steps done and the steps in all.

    Returns:
        The tables `points`, `components` and `outputs`, in which `change` is from the fit's objective.
        `info` has the `best` value, and the 95% limits `lower` and `upper`: None where there is none.
    """
    run = as_run(run)
    estimator, estimate = reopen(run, "mscaa profile")
    target = find_target(estimator.model, run.parameters["se"], parameter)
    grid = _grid(target, first, last, points, values)
    for value in (grid[0], grid[-1]):
        _held(target, float(value))  # A value that is not allowed is refused before any work is done.
    shared = Refitter(estimator.model, estimate.optimum.hessian), target
    with Executor(_prepare, shared, workers=workers, scheduler=scheduler) as executor:
        found = _walk(executor, grid, target, progress)
    tables = _tables(run, grid, found)
    comparable = all(point.comparable for point in found)
    limits = _limits(tables["points"], target) if comparable else dict.fromkeys(("best", "lower", "upper"))
    folder = "profile/" + re.sub(r"\W+", "-", target.name.lower()).strip("-")
    info = {
        "parameter": target.name,
        "unit": target.unit,
        "folder": folder,
        "estimated": target.estimated,
        "fitted": target.fitted,
        "objective": run.info["objective"],
        **limits,
        "converged": all(point.converged for point in found),
        "warnings": list(_warnings(tables["points"], target, limits, comparable, estimator.random.any())),
    }
    result = Result(tables, info)
    attach(run, folder, result)
    return result


def _grid(
    target: Profiled,
    first: float | None,
    last: float | None,
    points: int | None,
    values: Iterable[float | str] | None,
) -> Values:
    if values is not None and any(each is not None for each in (first, last, points)):
        raise InputError("--values does not go with --from, --to or --points. Give one or the other.")
    if points is not None and (not isinstance(points, Integral) or not 2 <= points <= _MOST_POINTS):
        raise InputError(f"--points is {points!r}. Give 2 to {_MOST_POINTS}.")
    try:
        asked = [end for end in (first, last) if end is not None] if values is None else list(values)
        numbers = np.array(asked, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all() or (values is not None and not 1 <= numbers.size <= _MOST_POINTS):
        raise InputError(
            f"The values of a profile must be 1 to {_MOST_POINTS} finite numbers, as in --values 0.1,0.2,0.3."
        )
    return target.grid(first, last, points or 15) if values is None else np.unique(numbers)


def _held(target: Profiled, value: float) -> Model:
    try:
        return target.at(value)
    except InputError as error:
        raise InputError(
            f"`{target.name}` cannot be {value:g}, so choose other --values, or --from and --to.",
            *error.problems,
        ) from None


def _prepare(shared: tuple[Refitter, Profiled]) -> Callable[[tuple[float, pd.DataFrame | None]], _Point]:
    refitter, target = shared

    def refit(job: tuple[float, pd.DataFrame | None]) -> _Point:
        fit = refitter.fit(_held(target, job[0]), start=job[1])
        ours, theirs = _weights(fit.model), _weights(refitter.base)
        return _Point(
            fit.estimate.objective,
            fit.estimate.optimum.max_gradient,
            fit.estimate.converged,
            len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs)),
            fit.parameters,
            objective_table(fit.model, fit.evaluation, fit.estimate.objective),
            fit.by_year,
        )

    return refit


def _weights(model: Model) -> list[Any]:
    """All that the constants left out of the objective depend on."""
    parts = [model.arrays.prior_precision[model.arrays.prior_precision > 0]]
    parts += [
        leaf
        for leaf in jax.tree.leaves((model.arrays.penalties, model.arrays.processes))
        if leaf.dtype.kind == "f"
    ]
    for each in model.arrays.observations.values():
        parts += [
            each.observed,
            *((each.weight, each.offset) if isinstance(each, Lognormal) else [each.size]),
        ]
    return parts


def _walk(executor: Executor, grid: Values, target: Profiled, progress: Progress) -> list[_Point]:
    """Each point starts from the fit. One that fails starts again from the nearest that did not."""
    message, found = f"Profile of {target.name}", {}
    progress(message, 0, len(grid))
    for index, point in executor.run([(float(value), None) for value in grid]):
        found[index] = point
        progress(message, len(found), len(grid))
    good, failed = ([i for i in range(len(grid)) if found[i].converged == state] for state in (True, False))
    again = [(float(grid[i]), found[min(good, key=lambda j: abs(j - i))].parameters) for i in failed if good]
    for index, point in executor.run(again):
        if point.converged:
            found[failed[index]] = point
    return [found[index] for index in range(len(grid))]


def _tables(run: Run, grid: Values, found: list[_Point]) -> dict[str, pd.DataFrame]:
    points = pd.DataFrame([point[:3] for point in found], columns=["objective", "max_gradient", "converged"])
    points.insert(0, "value", grid)
    points.insert(2, "change", points["objective"] - run.info["objective"])
    keys = ["species", "component", "fleet"]
    at_fit = run.objective.rename(columns={"value": "at_fit"})
    components, outputs = [], []
    for value, point in zip(grid, found, strict=True):
        marks = {"value": value, "converged": point.converged}
        terms = point.components.rename(columns={"value": "objective"}).merge(at_fit, on=keys, how="left")
        components.append(terms.assign(change=terms["objective"] - terms["at_fit"].fillna(0.0), **marks))
        wide = point.by_year.set_index(["species", "year", "quantity"])["value"].unstack(sort=False)
        outputs.append(wide.reindex(columns=_OUTPUTS).rename_axis(columns=None).reset_index().assign(**marks))
    return {
        "points": points,
        "components": pd.concat(components)[["value", *keys, "objective", "change", "converged"]],
        "outputs": pd.concat(outputs)[["value", "species", "year", *_OUTPUTS, "converged"]],
    }


def _limits(points: pd.DataFrame, target: Profiled) -> dict[str, float | None]:
    rows = points[points["converged"] & ~np.isclose(points["value"], target.fitted, rtol=1e-9, atol=1e-12)]
    x, y = np.append(rows["value"], target.fitted), np.append(rows["change"], 0.0)
    order = np.argsort(x)
    return interval(x[order], y[order], has_minimum=target.estimated and y.min() > -_SAME)


def interval(x: Values, y: Values, *, has_minimum: bool) -> dict[str, float | None]:
    """The lowest place on a profile, and the outermost ones within 1.92 of it.

    Unless a point is known to be the minimum, that is the vertex of the parabola through the lowest three,
    and unknown if the lowest is at an end. Between points the root of the rise is taken as straight, which is
    exact for a parabola.
    """
    low = int(y.argmin())
    if np.ptp(y) < _SAME or not (has_minimum or 0 < low < len(x) - 1):
        return dict.fromkeys(("best", "lower", "upper"))
    if not has_minimum:
        scale = x[low + 1] - x[low - 1]
        a, b, c = np.polyfit((x[low - 1 : low + 2] - x[low]) / scale, y[low - 1 : low + 2], 2)
        vertex = x[low] - scale * b / (2 * a)
        low = int(np.searchsorted(x, vertex))
        x, y = np.insert(x, low, vertex), np.insert(y, low, c - b**2 / (4 * a))
    root, level = np.sqrt(y - y.min()), np.sqrt(_RISE)
    inside = np.flatnonzero(root <= level)

    def crossing(inner: int, outer: int) -> float | None:
        pair = [inner, outer]
        return float(np.interp(level, root[pair], x[pair])) if 0 <= outer < len(x) else None

    return {
        "best": float(x[low]),
        "lower": crossing(inside[0], inside[0] - 1),
        "upper": crossing(inside[-1], inside[-1] + 1),
    }


def _warnings(
    points: pd.DataFrame, target: Profiled, limits: dict[str, Any], comparable: bool, random: bool
) -> Iterator[str]:
    name, good, failed = f"`{target.name}`", points[points["converged"]], points[~points["converged"]]
    if len(failed):
        yield (
            f"{counted(len(failed), 'point')} of {len(points)} did not converge, at "
            f"{listing(f'{value:.4g}' for value in failed['value'])}. They are marked, and have no part in "
            "the interval."
        )
    if not comparable:
        yield (
            f"{name} changes the data or their weights, so the objectives cannot be compared and there is "
            "no interval. Read the outputs as a test of sensitivity."
        )
    elif target.estimated and points["change"].min() < -_SAME:
        lowest = points.loc[points["change"].idxmin()]
        yield (
            f"The fit is not the best optimum: at {name} = {lowest['value']:.4g} the objective is "
            f"{-lowest['change']:.3f} lower. Fit again{' with `--starts 16`, or' if not random else ', and'} "
            "start it there under `parameters:`."
        )
    if not comparable or np.allclose(good["value"], target.fitted, rtol=1e-9, atol=1e-12):
        return
    widen = "Widen the range with --from and --to, if the bounds allow."
    if good["change"].abs().max() < _SAME:
        yield f"The objective does not change with {name}: it is unused, or the data cannot tell."
    elif limits["best"] is None:
        yield f"The objective is lowest at an end of the range, so there is no interval. {widen}"
    elif ends := [end for end in ("lower", "upper") if limits[end] is None]:
        yield f"The 95% interval has no {' or '.join(ends)} limit within the points. {widen}"
