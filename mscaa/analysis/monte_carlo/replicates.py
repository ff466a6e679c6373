"""One replicate: simulate, refit, and measure."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.analysis.monte_carlo.cases import Plan
from mscaa.analysis.monte_carlo.targets import Targets
from mscaa.errors import InputError
from mscaa.inference.optimiser import refit
from mscaa.inference.problem import Matrix, Vector
from mscaa.model.build import Model
from mscaa.model.likelihoods import Dirichlet

_LONGEST_PROBLEM = 300


def record_type(targets: int) -> np.dtype:
    """What is kept of a replicate. It converged if `problem` is empty."""
    scalars = [("objective", "<f8"), ("max_gradient", "<f8"), ("problem", f"<U{_LONGEST_PROBLEM}")]
    return np.dtype([*scalars, ("value", "<f8", (targets,)), ("se", "<f8", (targets,))])


class Refitter(NamedTuple):
    plan: Plan
    targets: Targets
    #: The model for data without error, whose array shapes and Hessian serve every replicate.
    like: Model
    start: Vector | None
    hessian: Matrix | None

    def replicate(self, seed: int, number: int) -> np.ndarray:
        record = np.zeros((), record_type(len(self.targets.table)))
        for name in ("objective", "max_gradient", "value", "se"):
            record[name] = np.nan
        try:
            with np.errstate(all="ignore"):
                self._fill(record, self.plan.model_for(self.plan.simulate(seed, number)))
        except (InputError, np.linalg.LinAlgError) as error:
            record["problem"] = f"could not be fitted: {error}"
        return record

    def _fill(self, record: np.ndarray, model: Model) -> None:
        intervals = self.plan.case.intervals
        estimator = Estimator(model, like=None if self.plan.spec is None else self.like)
        if intervals and self.start is not None and self.hessian is not None:
            estimate = estimator.at(refit(estimator.problem, self.start, self.hessian))
        else:
            rough = self.start is None
            estimate = estimator.estimate(self.start, hessian=self.hessian, rough=rough, errors=intervals)
        record["objective"], record["max_gradient"] = estimate.objective, estimate.optimum.max_gradient
        record["problem"] = _problem(estimator, estimate)
        if estimate.converged:
            record["value"] = self.targets.values(estimator, estimate)
            if intervals:
                record["se"] = self.targets.standard_errors(estimator, estimate)


def refitter(plan: Plan, targets: Targets) -> Refitter:
    """Replicates start where a fit to data without error ends, with its Hessian.

    That is the truth itself, but for the pull of penalties or of another config.
    """
    model = plan.model_for(plan.expected)
    if plan.case.start == "auto":
        return Refitter(plan, targets, _roomy(model), None, None)
    estimator = Estimator(model)
    with threadpool_limits(1), np.errstate(all="ignore"):
        fitted = estimator.estimate(rough=plan.spec is not None).optimum
    if not fitted.stationary:
        return Refitter(plan, targets, _roomy(model), estimator.start, None)
    return Refitter(plan, targets, _roomy(model), fitted.point.x, fitted.hessian)


def refitters(cases: Mapping[str, tuple[Plan, Targets]]) -> dict[str, Refitter]:
    """A `refitter` for each. Cases that differ only in the errors that they simulate share one fit."""
    made, plain = {}, None
    for key, (plan, targets) in cases.items():
        if plan.spec is None and plan.case.weights == "config":
            plain = plain or refitter(plan, targets)
            made[key] = plain._replace(plan=plan)
        else:
            made[key] = refitter(plan, targets)
    return made


def _roomy(model: Model) -> Model:
    """A Dirichlet diet pools the prey that a replicate missed. Give it the arrays that pooling needs."""
    observations = dict(model.arrays.observations)
    for name, each in observations.items():
        if isinstance(each, Dirichlet) and each.shares.target is None:
            cells = len(each.shares.source)
            observations[name] = Dirichlet(
                each.shares._replace(target=np.arange(cells), factor=np.ones(cells))
            )
    return replace(model, arrays=model.arrays._replace(observations=observations))


def _problem(estimator: Estimator, estimate: Estimate) -> str:
    """Its kind, and after a colon the place."""
    point = estimate.optimum.point
    if estimate.converged:
        return ""
    if not point.finite:
        return "objective not finite"
    if estimate.normal is not None and estimate.optimum.stationary:
        return f"singular Hessian: {estimator.names[np.linalg.norm(estimate.normal.flat, axis=0).argmax()]}"
    return f"gradient too large: {estimator.names[estimator.problem.steepness(point).argmax()]}"


def prepare(shared: tuple[dict[str, Refitter], int]) -> Callable[[tuple[str, int]], np.ndarray]:
    """For the executor. A job is a refitter's key and a replicate's number."""
    by_key, seed = shared
    return lambda job: by_key[job[0]].replicate(seed, job[1])
