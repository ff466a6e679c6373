"""One replicate: simulate, refit, and measure."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.analysis.estimation.refitting import Refitter
from mscaa.analysis.selftest.cases import Experiment
from mscaa.analysis.selftest.targets import Targets
from mscaa.errors import InputError
from mscaa.model.build import Model
from mscaa.model.equations.likelihoods import Dirichlet

_LONGEST_PROBLEM = 300


def record_type(targets: int) -> np.dtype:
    """What is kept of a replicate. It converged if `problem` is empty."""
    scalars = [("objective", "<f8"), ("max_gradient", "<f8"), ("problem", f"<U{_LONGEST_PROBLEM}")]
    return np.dtype([*scalars, ("value", "<f8", (targets,)), ("se", "<f8", (targets,))])


class Replicator(NamedTuple):
    experiment: Experiment
    targets: Targets
    #: From the model for data without error, whose array shapes and Hessian serve every replicate.
    refitter: Refitter

    def replicate(self, seed: int, number: int) -> np.ndarray:
        record = np.zeros((), record_type(len(self.targets.table)))
        for name in ("objective", "max_gradient", "value", "se"):
            record[name] = np.nan
        try:
            with np.errstate(all="ignore"):
                self._fill(record, self.experiment.redrawn(seed, number), seed, number)
        except (InputError, np.linalg.LinAlgError) as error:
            record["problem"] = f"could not be fitted: {error}"
        return record

    def _fill(self, record: np.ndarray, own: Experiment, seed: int, number: int) -> None:
        """Against a truth of its own, a replicate's estimates are scaled by the fit's value over that."""
        intervals, start, scale = own.case.intervals, None, 1.0
        if own.redraws:
            start, scale = own.truth.parameters, self.targets.table["true"] / self.targets.true(own.truth)
        model = own.model_for(own.simulate(seed, number))
        estimator, estimate = self.refitter.estimate(model, start=start, errors=intervals)
        record["objective"], record["max_gradient"] = estimate.objective, estimate.optimum.max_gradient
        record["problem"] = problem_of(estimator, estimate)
        if estimate.converged:
            record["value"] = scale * self.targets.values(estimator, estimate)
            if intervals:
                record["se"] = scale * self.targets.standard_errors(estimator, estimate)


def refitter_for(experiment: Experiment) -> Refitter:
    """Replicates start where a fit to data without error ends, with its Hessian.

    That is the truth itself, but for the pull of penalties or of another config. With random effects, whose
    sds such data would drive to 0, it is a fit to one set of data with errors.
    """
    configs = (spec.config for spec in (experiment.truth.spec, experiment.spec) if spec)
    noisy = any(config.is_state_space for config in configs)
    model = experiment.model_for(experiment.simulate(0, 0) if noisy else experiment.expected)
    like = model if experiment.spec is None else roomy(model)
    if experiment.case.start == "auto":
        return Refitter(like, None, warm=False)
    with threadpool_limits(1), np.errstate(all="ignore"):
        fitted = Estimator(model).estimate(rough=experiment.spec is not None)
    if not fitted.optimum.stationary:
        return Refitter(like, None)
    return Refitter(like.starting_at(model.parameters.assign(value=fitted.values)), fitted.optimum.hessian)


def replicators(cases: Mapping[str, tuple[Experiment, Targets]]) -> dict[str, Replicator]:
    """Cases that differ only in the errors that they simulate share one refitter."""
    made, plain = {}, None
    for key, (experiment, targets) in cases.items():
        is_plain = experiment.spec is None and experiment.case.weights == "config"
        if is_plain := is_plain and not experiment.truth.spec.config.is_state_space:
            plain = plain or refitter_for(experiment)
        made[key] = Replicator(experiment, targets, plain if plain and is_plain else refitter_for(experiment))
    return made


def roomy(model: Model) -> Model:
    """A Dirichlet diet pools the prey that a replicate missed. Give it the arrays that pooling needs."""
    observations = dict(model.arrays.observations)
    for name, each in observations.items():
        if isinstance(each, Dirichlet) and each.target is None:
            observations[name] = each._replace(
                target=np.arange(len(each.sample)), factor=np.ones(len(each.sample))
            )
    return replace(model, arrays=model.arrays._replace(observations=observations))


def problem_of(estimator: Estimator, estimate: Estimate) -> str:
    """Its kind, and after a colon the place."""
    point = estimate.optimum.point
    if estimate.converged:
        return ""
    if not point.finite:
        return "objective not finite"
    if estimate.normal is not None and estimate.optimum.stationary:
        return f"singular Hessian: {estimator.names[np.linalg.norm(estimate.normal.flat, axis=0).argmax()]}"
    return f"gradient too large: {estimator.names[estimator.problem.steepness(point).argmax()]}"


def prepare(shared: tuple[dict[str, Replicator], int]) -> Callable[[tuple[str, int]], np.ndarray]:
    """For the executor. A job is a replicator's key and a replicate's number."""
    by_key, seed = shared
    return lambda job: by_key[job[0]].replicate(seed, job[1])
