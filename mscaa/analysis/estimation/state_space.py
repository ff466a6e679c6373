"""What only a fit with random effects reports: its marginal likelihood, process errors and residuals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.errors import listing
from mscaa.inference.problem import Vector
from mscaa.inference.threads import in_threads
from mscaa.model.build import Model
from mscaa.model.equations.arrays import DataSet
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.equations.objective import Evaluation
from mscaa.model.equations.penalties import Deviations
from mscaa.model.setup.processes import PROCESS_SDS

_HALF_LOG_TAU = 0.5 * np.log(2 * np.pi)
#: For one-step residuals a flat prior has this sd. A cell whose forecast has a third of it gets none.
_VAGUE_SD = 10.0
_MOST_FILTERED = 6000
_STEP = 1e-6
#: By process, the sds that have run to 0 and that swallow a stock.
_LEAST_SD, _MOST_SD = 0.01, {"survival": 0.6, "f": 1.5, "recruitment": 2.5}


def marginal_nll(model: Model, objective: float) -> float:
    """With every constant. A lognormal observation has the density of its log."""
    arrays, table = model.arrays, model.parameters
    total = objective - _HALF_LOG_TAU * (table["random"] & table["estimated"]).sum()
    for each in arrays.observations.values():
        total += (
            np.log(each.given_level()) + _HALF_LOG_TAU
            if isinstance(each, Lognormal)
            else -each.at_zero_misfit()
        ).sum()
    if arrays.processes is not None:
        total += (arrays.processes.counted * (arrays.processes.given_log_sd + _HALF_LOG_TAU)).sum()
    if isinstance(deviations := arrays.penalties.get("recruitment"), Deviations):
        total += (deviations.weight * (deviations.given_log_sd + _HALF_LOG_TAU)).sum()
    return float(
        total + (_HALF_LOG_TAU - 0.5 * np.log(arrays.prior_precision[arrays.prior_precision > 0])).sum()
    )


def process_errors_table(model: Model, parameters: pd.DataFrame, evaluation: Evaluation) -> pd.DataFrame:
    """species, component, fleet, age, year, error, sd, sd_se, standardised, of effects with a density."""
    processes, errors = model.arrays.processes, evaluation.processes
    assert processes is not None and errors is not None
    sd = np.exp(processes.log_sd.at(with_zero(parameters["value"].to_numpy())))
    series, year = np.nonzero(processes.counted.T)
    return model.series.iloc[series].assign(
        year=year + model.classes.years.start,
        error=errors.error[year, series],
        sd=sd[series],
        sd_se=(sd * np.append(np.nan, parameters["se"])[processes.log_sd.parameter])[series],
        standardised=errors.standardised[year, series],
    )


def process_warnings(estimator: Estimator, estimate: Estimate) -> list[str]:
    table = estimator.model.parameters.assign(sd=np.exp(np.minimum(estimate.values, 50.0)))
    process = table["parameter"].map(PROCESS_SDS).where(table["estimated"])
    cases = [
        (
            process.notna() & (table["sd"] < _LEAST_SD),
            "runs to 0: {}. The data show no such error, so intervals leave it out. Remove that random "
            "effect, or fix its sd, share it or give it a prior under `parameters:`.",
        ),
        (
            table["sd"] > process.map(_MOST_SD),
            "is so large that it may swallow the stock: {}. Such errors stand in for the dynamics, so "
            "catches no longer fix its size. Look at its process errors and its data, then fix the sd, "
            "share it or give it a prior.",
        ),
    ]
    return [
        "A process sd "
        + text.format(
            listing((f"`{row.name}` (sd {row.sd:.2g})" for row in table[rows].itertuples()), most=12)
        )
        for rows, text in cases
        if rows.any()
    ]


def one_step_residuals(
    estimator: Estimator, estimate: Estimate, rng: np.random.Generator
) -> dict[DataSet, Vector]:
    """Residuals that are independent and standard normal, though the effects have been fitted to the data.

    A lognormal cell's is given the earlier ones. Any other is given one draw of the effects from their
    normal approximation, which serves as well (Thygesen et al. 2017).
    """
    model, x, random = estimator.model, estimate.optimum.point.x.copy(), estimator.random
    root = linalg.cholesky(estimate.optimum.hessian[np.ix_(random, random)])
    x[random] += linalg.solve_triangular(root, rng.standard_normal(len(root)))
    theta, predicted = with_zero(estimator.values(x)), estimator.evaluate(x)[0].predicted
    found = {
        key: each.one_step(theta, predicted[key], rng) for key, each in model.arrays.observations.items()
    }
    keys = [key for key, each in model.arrays.observations.items() if isinstance(each, Lognormal)]
    if 0 < sum(len(found[key]) for key in keys) <= _MOST_FILTERED:
        ends = np.cumsum([len(found[key]) for key in keys])[:-1]
        found |= zip(keys, np.split(_filtered(estimator, estimate, keys), ends), strict=True)
    return found


def _filtered(estimator: Estimator, estimate: Estimate, keys: list[DataSet]) -> Vector:
    """In order of year, fleet and age, by the model made linear in the effects about their mode."""
    model, x, theta = estimator.model, estimate.optimum.point.x, with_zero(estimate.values)
    processes, likelihoods = model.arrays.processes, model.arrays.observations
    assert processes is not None
    counted, effects = processes.counted > 0, np.flatnonzero(estimator.random)

    def residuals(x: Vector) -> Vector:
        predicted, errors = estimator.fit_to_data(x)
        cells: list[Any] = [(likelihoods[key], predicted[key][: len(model.labels[key])]) for key in keys]
        seen = [each.innovations(theta, each.residual(theta, own)) for each, own in cells]
        return np.concatenate([errors[: len(counted)][counted], *seen])

    centre = residuals(x)
    slopes = (
        np.array(in_threads(lambda i: residuals(x + _STEP * (np.arange(len(x)) == i)), effects.tolist()))
        - centre
    ) / _STEP
    labels = pd.concat([model.labels[key] for key in keys], ignore_index=True)
    fleet = labels.groupby(["species", "fleet"], sort=False).ngroup()
    order = np.lexsort((fleet, labels["component"].str.startswith("survey"), labels["year"])) + counted.sum()
    prior, seen = slopes[:, : counted.sum()], slopes[:, order]
    flat = ~np.isin(estimator.free[effects] + 1, processes.position[counted])
    root = linalg.cholesky(prior @ prior.T + np.diag(flat / _VAGUE_SD**2), lower=True)
    seen, pull = (
        linalg.solve_triangular(root, each, lower=True) for each in (seen, prior @ centre[: counted.sum()])
    )
    root = linalg.cholesky(seen.T @ seen + np.eye(len(order)), lower=True)
    found = linalg.solve_triangular(root, centre[order] - pull @ seen, lower=True)
    sd = np.concatenate([likelihoods[key].level(theta) for key in keys])[order - counted.sum()]
    return np.where(np.diag(root) * sd < _VAGUE_SD / 3, found, np.nan)[np.argsort(order)]
