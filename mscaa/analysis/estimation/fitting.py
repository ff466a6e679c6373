"""Fitting the statistical model, and taking up a fit again."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.estimation import fit_tables, state_space
from mscaa.analysis.estimation.credibility import doubts
from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.analysis.estimation.goodness_of_fit import aic, goodness_table
from mscaa.analysis.estimation.memory import check_memory
from mscaa.analysis.estimation.predation_tables import predation_tables
from mscaa.analysis.estimation.starts import Starts, search
from mscaa.analysis.estimation.unfinished import Checkpoint, Watch
from mscaa.analysis.estimation.verdict import verdict
from mscaa.analysis.parallel.executor import check_workers
from mscaa.analysis.progress import Progress, silent
from mscaa.analysis.tasks import refusal
from mscaa.data.reading import DataSource
from mscaa.data.spec import ConfigSource, Spec, StartSource, load_spec
from mscaa.errors import InputError, check_seed, gravest_first
from mscaa.inference.curvature import hessian_at
from mscaa.inference.optimiser import CONVERGED_GRADIENT, Optimum
from mscaa.inference.problem import Point
from mscaa.inference.threads import linear_algebra_for
from mscaa.model.build import Model, build_model
from mscaa.model.setup.parameters import as_start
from mscaa.results.methods import STATISTICAL, method_of
from mscaa.results.run import (
    Run,
    check_destination,
    hessian_of,
    provenance,
    save_checked,
    spec_of,
    to_analyse,
)
from mscaa.runtime import jax

_POPULATION = ("log_initial_n", "log_n", "log_recruitment", "log_f")
MOST_STARTS = 10_000


def fit(
    config: ConfigSource,
    out: str | Path | None = None,
    *,
    data: DataSource | None = None,
    start: StartSource | None = None,
    starts: int = 1,
    evaluate: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Run:
    """Fit the statistical catch-at-age model, with standard errors and a verdict.

    A fit that is interrupted leaves its best point as a start file, and says where.

    Args:
        config: A YAML file, or the same settings as a mapping.
        out: The run folder to write, if any.
        data: In place of the config's `data`: a folder, a workbook, or DataFrames by table name.
        start: In place of the config's `start`: a file, a DataFrame such as `run.parameters`, or "auto".
        starts: How many starts to try. The run holds the best optimum, and lists the others.
        evaluate: Compute everything at the start values, without optimising.
        seed: Of the further starts, and of the one-step-ahead residuals.
        workers: Local processes for those starts; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        force: Replace an earlier run in `out`. Files that mscaa did not write stay.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).

    Returns:
        A run with the tables `by_year`, `at_age`, `parameters`, `fitted` and others. A fit that does not
        converge is returned too, so check its `converged` and read its `warnings`.
    """
    if not isinstance(starts, Integral) or not 1 <= starts <= MOST_STARTS or (evaluate and starts > 1):
        raise InputError(f"--starts is {starts!r}. Give 1 to {MOST_STARTS:,}, and only 1 with --evaluate.")
    check_seed(seed)
    check_workers(workers)
    if isinstance(start, int | str) and str(start).isdigit() and not Path(str(start)).exists():
        raise InputError(f"--start takes a file or `auto`. For {start} starts, write --starts {start}.")
    folder = None if out is None else Path(out)
    replacing = folder is not None and check_destination(folder, force)
    clock = _Clock()
    with clock.timing("reading"):
        model = load_model(config, data, start)
    if starts > 1 and model.spec.config.is_state_space:
        raise InputError(
            "--starts does not go with random effects. Search without them, and give that run as --start."
        )
    wanted = Starts(starts, seed, workers, scheduler)
    with Checkpoint(folder) as checkpoint:
        run = fit_model(
            model, evaluate=evaluate, starts=wanted, progress=progress, clock=clock, checkpoint=checkpoint
        )
        if folder is not None:
            save_checked(run, folder, replacing)
    return run


def load_model(config: ConfigSource, data: DataSource | None, start: StartSource | None) -> Model:
    automatic = isinstance(start, str) and start == "auto"
    spec = load_spec(config, data, None if automatic else start)
    model = build_model(spec, automatic=automatic)
    return replace(model, spec=_without_estimated_starts(spec, model)) if automatic else model


def _without_estimated_starts(spec: Spec, model: Model) -> Spec:
    """So that the inputs stored with a run from automatic starts lead to that run again."""
    held = model.parameters[~model.parameters["estimated"]]
    start = as_start(held)
    return replace(spec, start=start if spec.start is not None and len(held) else None)


class _Clock:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.seconds[stage] = round(time.perf_counter() - began, 3)


def fit_model(
    model: Model,
    *,
    evaluate: bool = False,
    starts: Starts | None = None,
    progress: Progress = silent,
    clock: _Clock | None = None,
    checkpoint: Checkpoint | None = None,
) -> Run:
    """`fit`, for a model that is already built. The run is not saved."""
    clock, starts = clock or _Clock(), starts or Starts()
    if not evaluate:
        check_memory(model)
    progress("Compiling", 0, 0)
    with clock.timing("compiling"):
        estimator = Estimator(model)
        first = estimator.compile()
    watch = Watch(estimator, progress, checkpoint)
    others: dict[str, pd.DataFrame] = {}
    found: list[str] = []
    with linear_algebra_for(len(first.x)):
        with clock.timing("optimising"):
            estimate = _as_it_stands(estimator, first) if evaluate else _optimised(estimator, watch)
        if starts.number > 1:
            with clock.timing("other_starts"):
                estimate, others, found = search(estimator, estimate, starts, progress, watch.offer)
        progress("Standard errors and residuals" if estimate.normal else "Residuals", 0, 0)
        with clock.timing("results"):
            tables, warnings = _results(estimator, estimate, starts.seed)
    if evaluate and first.finite and not estimate.optimum.stationary:
        warnings[0] = "Evaluated at the start values, not fitted, so there are no standard errors."
    marginal = {}
    if estimator.random.any():
        marginal = {
            "marginal_nll": state_space.marginal_nll(model, estimate.objective),
            "n_random": int(estimator.random.sum()),
        }
    info = provenance(STATISTICAL.mode, ["jax", "optax", "scipy"]) | {
        "name": model.spec.config.name,
        "objective": estimate.objective,
        "max_gradient": estimate.optimum.max_gradient,
        "converged": estimate.converged,
        "positive_definite_hessian": estimate.normal.positive_definite if estimate.normal else None,
        "n_parameters": int((~estimator.random).sum()),
        **marginal,
        "n_observations": len(tables["fitted"]),
        **aic(model, tables["objective"], estimate.converged, marginal.get("marginal_nll")),
        "evaluated_only": evaluate,
        "starts": starts.number,
        "seed": starts.seed,
        "warnings": warnings + found,
        "notices": model.notices,
        "device": jax.default_backend(),
        "timings": clock.seconds,
    }
    run = Run(tables | others, info, model.spec, estimate.optimum.hessian if estimate.normal else None)
    if estimate.optimum.point.finite and (estimate.optimum.stationary or not evaluate):
        run.info["warnings"] = gravest_first([*doubts(run), *run.warnings])
        run.info["notices"] = [notice for notice in model.notices if notice not in run.warnings]
    return run


def _optimised(estimator: Estimator, watch: Watch) -> Estimate:
    table = estimator.model.parameters
    rough = bool((table["parameter"].isin(_POPULATION) & ~table["given"]).any())
    estimate = estimator.estimate(rough=rough, report=watch.step)
    watch.offer(estimate.optimum.point.x, estimate.objective)
    return estimate


def _as_it_stands(estimator: Estimator, point: Point) -> Estimate:
    """With standard errors only if the point is an optimum."""
    problem = estimator.problem
    if estimator.random.any():
        point = estimator.marginal.at(point.x)
        if point.finite and problem.max_gradient(point) <= CONVERGED_GRADIENT:
            return estimator.estimate(point.x)
    steepest = problem.max_gradient(point)
    optimal = point.finite and steepest <= CONVERGED_GRADIENT and len(point.x) > 0
    hessian = hessian_at(problem, point, hessian_at(problem, point)) if optimal else np.zeros((0, 0))
    return estimator.at(Optimum(point, steepest, hessian), errors=optimal)


def _results(
    estimator: Estimator, estimate: Estimate, seed: int
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    model, values = estimator.model, estimate.values
    evaluation, quantities = estimator.evaluate(estimate.optimum.point.x)
    errors = estimator.standard_errors(estimate) if estimate.normal else None
    one_step = None
    if estimator.random.any() and estimate.normal:
        one_step = state_space.one_step_residuals(estimator, estimate, np.random.default_rng([seed, *b"osa"]))
    with np.errstate(all="ignore"):  # A failed fit may hold NaN, and is still written.
        tables = {
            "parameters": fit_tables.parameters_table(estimator, estimate),
            "objective": fit_tables.objective_table(model, evaluation, estimate.objective),
            **fit_tables.population_tables(model, quantities, errors),
            **predation_tables(model, values, evaluation),
            "fitted": fit_tables.fitted_table(model, values, evaluation, seed, one_step),
            "selectivity": fit_tables.selectivity_table(model, evaluation),
            "catchability": fit_tables.catchability_table(model, values, evaluation),
            "correlations": fit_tables.correlations_table(estimator, estimate),
        }
        if len(model.arrays.stock.duration) > 1:
            tables |= fit_tables.season_tables(model, evaluation)
        if estimator.random.any():
            tables["process_errors"] = state_space.process_errors_table(
                model, tables["parameters"], evaluation
            )
        tables["goodness"] = goodness_table(tables["fitted"])
    return tables, verdict(estimator, estimate, evaluation)


class Reopened(NamedTuple):
    """A run's model with its estimates as start values, so that `estimator.start` is the optimum."""

    estimator: Estimator
    estimate: Estimate


def reopen(run: Run, purpose: str, *, to_attach: bool = True) -> Reopened:
    """Take up a converged statistical fit again. `purpose` names the command, should it not be one.

    With `to_attach`, the run's folder must be able to keep an analysis.
    """
    if to_attach:
        to_analyse(run)
    where, hessian = run.path or run.name, hessian_of(run)
    if method_of(run) != STATISTICAL:
        raise refusal(run, purpose, STATISTICAL)
    if hessian is None or not run.converged:
        raise InputError(
            f"{where}: is not a converged fit, which `{purpose}` needs. See its warnings, and fit it again."
        )
    estimator = Estimator(build_model(spec_of(run), automatic=True).starting_at(run.parameters))
    point = estimator.problem.at(estimator.start)
    if estimator.random.any():  # The joint objective shows as well as the marginal that the run is whole.
        laplace = run.objective["value"][run.objective["component"] == "laplace"].sum()
        point = Point(point.x, point.value + laplace, np.zeros(len(point.x)))
    if hessian.shape != (len(point.x),) * 2 or not abs(point.value - run.info["objective"]) < 1e-4:
        raise InputError(
            f"{where}: its results do not follow from its inputs, so files in it have changed. Fit it again."
        )
    return Reopened(estimator, estimator.at(Optimum(point, estimator.problem.max_gradient(point), hessian)))
