"""Searching for other optima, by restarting one species at a time.

Optima differ species by species, and combine. So each restart scrambles one species, refits it with the
others held, and then frees them all. After each round of species, those that improved are combined.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.analysis.parallel.executor import Executor
from mscaa.analysis.progress import Progress
from mscaa.errors import counted
from mscaa.inference.optimiser import minimise
from mscaa.inference.problem import Matrix, Vector
from mscaa.model.build import Model, build_model
from mscaa.results.population import by_year_table

#: Optima whose objectives are closer than this are one.
_SAME = 1e-3
#: Species differ between two optima if biomass or recruitment does, by this much in log in some year.
_DIFFERENT = 0.05
_ABUNDANCE = ("log_initial_n", "log_recruitment", "log_mean_recruitment")


class Starts(NamedTuple):
    """How many starts to make, and where."""

    number: int = 1
    seed: int = 0
    workers: int | None = None
    scheduler: str | None = None


class _Restart(NamedTuple):
    start: Vector
    #: The parameters to refit first, alone.
    first: NDArray[np.bool_]


class _Reached(NamedTuple):
    x: Vector
    objective: float
    converged: bool


class Search(NamedTuple):
    best: Estimate
    tables: dict[str, pd.DataFrame]
    warnings: list[str]


def _prepare(shared: tuple[Model, Matrix]) -> Callable[[_Restart], _Reached]:
    estimator, hessian = Estimator(shared[0]), shared[1]

    def refit(job: _Restart) -> _Reached:
        start = job.start.copy()
        if job.first.any():
            part = estimator.problem.restricted(start, job.first)
            start[job.first] = minimise(part, start[job.first], rough=True, exact_hessian=False).point.x
        estimate = estimator.estimate(start, hessian=hessian, errors=False)
        return _Reached(estimate.optimum.point.x, estimate.objective, estimate.converged)

    return refit


def search(
    estimator: Estimator,
    first: Estimate,
    starts: Starts,
    progress: Progress,
    offer: Callable[[Vector, float], None],
) -> Search:
    """Make `starts.number` fits in all, of which `first` is one. `offer` is given where each ends."""
    progress(f"Other starts: best {first.objective:.3f}", 1, starts.number)
    table = estimator.model.parameters.iloc[estimator.free]
    owner = table["prey"].where(table["parameter"] == "log_vulnerability", table["species"]).to_numpy()
    species = list(dict.fromkeys(owner))
    automatic = Estimator(build_model(estimator.model.spec, automatic=True)).start
    rng = np.random.default_rng(starts.seed)
    reached = [_Reached(first.optimum.point.x, first.objective, first.optimum.stationary)]
    combined: list[_Restart] = []
    with Executor(
        _prepare, (estimator.model, first.optimum.hessian), workers=starts.workers, scheduler=starts.scheduler
    ) as executor:
        while species and len(reached) < starts.number:
            best = min(reached, key=_rank)
            centre = combined[0].start if combined else best.x
            masks = [owner == species[index] for index in rng.permutation(len(species))]
            jobs = combined + [
                _Restart(np.where(m, _scrambled(estimator, table, automatic, rng), centre), m) for m in masks
            ]
            jobs = jobs[: starts.number - len(reached)]
            answers: dict[int, _Reached] = {}
            for index, answer in executor.run(jobs):
                answers[index] = answer
                offer(answer.x, answer.objective)
                lowest = min([best, *answers.values()], key=_rank).objective
                progress(f"Other starts: best {lowest:.3f}", len(reached) + len(answers), starts.number)
            reached += [answers[index] for index in range(len(jobs))]
            combined = _combination(best, jobs, reached[-len(jobs) :])
    best = min(reached, key=_rank)
    improved = _rank(best) < _rank(reached[0]._replace(objective=first.objective - _SAME))
    estimate = estimator.estimate(best.x) if improved else first
    return Search(estimate, *_describe(estimator, reached))


def _rank(reached: _Reached) -> tuple[bool, float]:
    return not reached.converged, np.nan_to_num(reached.objective, nan=np.inf)


def _scrambled(
    estimator: Estimator, table: pd.DataFrame, automatic: Vector, rng: np.random.Generator
) -> Vector:
    """The automatic start with another stock size, other selectivities and other vulnerabilities."""
    kind, lower, upper = table["parameter"], estimator.problem.lower, estimator.problem.upper
    size = rng.normal(0.0, 1.0)
    x = (
        automatic
        + rng.normal(0.0, 0.3, len(kind))
        + size * (1.0 * kind.isin(_ABUNDANCE) - kind.isin(["log_f", "log_q"])).to_numpy()
    )
    x += (kind == "log_vulnerability").to_numpy() * (rng.uniform(0.0, 5.0) + rng.normal(0.0, 1.0, len(kind)))
    x = np.where(kind == "selectivity", np.log(rng.uniform(0.05, 1.0, len(kind))), x)
    return np.clip(x, lower, upper)


def _combination(best: _Reached, jobs: list[_Restart], answers: list[_Reached]) -> list[_Restart]:
    """A start that takes each improved species from its own restart, if there are several."""
    better = [
        (job, a)
        for job, a in zip(jobs, answers, strict=True)
        if a.converged and a.objective < best.objective - _SAME
    ]
    if len(better) < 2 or any(not job.first.any() for job, _ in better):
        return []
    start = min((answer for _, answer in better), key=_rank).x
    for job, answer in better:
        start = np.where(job.first, answer.x, start)
    return [_Restart(start, np.zeros(len(start), dtype=bool))]


def _describe(estimator: Estimator, reached: list[_Reached]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    groups: list[list[_Reached]] = []
    for each in sorted((each for each in reached if each.converged), key=_rank):
        if groups and each.objective - groups[-1][0].objective < _SAME:
            groups[-1].append(each)
        else:
            groups.append([each])
    failed = sum(not each.converged for each in reached)
    warnings = [f"{failed} of {counted(len(reached), 'start')} did not converge."] if failed else []
    if not groups:
        return {}, warnings
    model = estimator.model
    series = [estimator.evaluate(group[0].x)[1].by_year for group in groups]
    optima = pd.DataFrame(
        {
            "optimum": np.arange(len(groups)) + 1,
            "objective": [group[0].objective for group in groups],
            "above_best": [group[0].objective - groups[0][0].objective for group in groups],
            "reached": [len(group) for group in groups],
            "from_first_start": [any(each is reached[0] for each in group) for group in groups],
            "species_differing": [
                "",
                *(", ".join(_differing(model, series[0], other)) for other in series[1:]),
            ],
        }
    )
    quantities = ("biomass", "ssb", "recruitment", "f", "m2")
    by_year = [
        by_year_table(
            model.classes.years,
            model.classes.names,
            {q: np.where(model.reported[q], each[q], np.nan) for q in quantities},
        )
        .drop(columns=["se", "lower", "upper"])
        .assign(optimum=number)
        for number, each in enumerate(series, 1)
    ]
    return {"optima": optima, "optima_by_year": pd.concat(by_year)}, warnings + _warnings(optima)


def _differing(model: Model, best: dict[str, Matrix], other: dict[str, Matrix]) -> list[str]:
    """Most different first. There is always at least one."""
    gaps = [
        np.abs(np.log((other[q] + 1e-30) / (best[q] + 1e-30))).max(axis=0) for q in ("biomass", "recruitment")
    ]
    gap = np.max(gaps, axis=0)
    return [model.classes.names[i] for i in np.argsort(-gap) if gap[i] >= min(_DIFFERENT, gap.max())]


def _warnings(optima: pd.DataFrame) -> list[str]:
    if len(optima) == 1:
        return []
    first = optima[optima["from_first_start"] & (optima["optimum"] > 1)]
    other, which = (
        (first.iloc[0], "The first start ended") if len(first) else (optima.iloc[1], "The next best lies")
    )
    return [
        f"There are at least {len(optima)} optima, and this run holds the best. {which} at "
        f"{other.objective:.3f}, {other.above_best:.3f} higher, and differs in {other.species_differing}. "
        "See optima.csv."
    ]
