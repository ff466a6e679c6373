"""Fitting a model with random effects: its fixed parameters by the marginal, and the effects at their mode.

The result looks like any other fit's. Its Hessian is the joint precision of all estimates, effects included,
so standard errors, normal draws and the sampler's metric need nothing of their own.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from mscaa.errors import InputError, listing
from mscaa.inference.block_hessian import BlockHessian, Parts, Structure, Windows
from mscaa.inference.curvature import Whitening, positive
from mscaa.inference.laplace import Laplace, Mode
from mscaa.inference.lbfgs import descend
from mscaa.inference.optimiser import Optimum, Report, approach, minimise, refit
from mscaa.inference.problem import Matrix, Point, Problem, Vector
from mscaa.inference.threads import in_threads
from mscaa.model.build import Model
from mscaa.model.equations.arrays import Arrays
from mscaa.model.equations.objective import evaluate
from mscaa.model.layouts.years_apart import of_diets, of_processes, within_years, years_apart
from mscaa.model.setup.processes import PROCESS_CORRELATIONS, PROCESS_SDS
from mscaa.runtime import Array

if TYPE_CHECKING:
    from mscaa.analysis.estimation.estimator import Estimator

#: The joint objective has no minimum in these, as it falls without end when an sd nears 0.
_OF_ERRORS = (*PROCESS_SDS, *PROCESS_CORRELATIONS, "log_sd", "log_sd_at_age", "logit_age_correlation")
_OF_ERRORS += ("log_age_theta", "log_length_theta", "log_diet_precision", "log_stomach_precision")
#: A species' numbers depend on none of these, nor on those of errors.
_OF_DATA_OR_PREY = ("log_q", "log_power", "log_reported_share", "log_vulnerability", "log_overlap")
#: Where years do not stand apart, every effect takes a pass through them all.
MOST_DENSE = 1000
#: Passes are made at once until they hold this many numbers of one kind.
_AT_ONCE = 150_000
_STEP = 1e-5
_MOST_ROUNDS, _STEPS_A_ROUND, _LITTLE = 40, 3, 0.01


def _whole(same: Array, values: Array, arrays: Arrays) -> tuple[Array, dict[str, Array]]:
    return evaluate(values, arrays, same=same).total, {}


_BANDED, _DENSE = Parts(within_years, (("processes", of_processes), ("diets", of_diets))), Parts(_whole)


def carried_species(model: Model) -> list[str]:
    """Those whose numbers follow from estimates of earlier years, for want of survival errors."""
    table, config = model.parameters, model.spec.config
    moving = set(
        table["species"][table["estimated"] & ~table["parameter"].isin([*_OF_ERRORS, *_OF_DATA_OR_PREY])]
    )
    moving |= {prey for _, prey in config.links if config.species[prey].dies_of_predation}
    return [
        name
        for name, species in config.species.items()
        if name in moving and not (species.known or species.survival)
    ]


def check_size(model: Model) -> None:
    count = int((model.parameters["random"] & model.parameters["estimated"]).sum())
    if count > MOST_DENSE and (carried := carried_species(model)):
        raise InputError(
            f"{model.spec.document.label}: has {count:,} random effects, but no `survival` errors for "
            f"{listing(carried)}. The limit is then {MOST_DENSE:,}. Give each some, however small, like "
            "`survival: {sd: 0.01, estimate: false}`; a species with `estimate: false` must then be "
            "estimated."
        )


class Marginal:
    """Vectors x are an `Estimator`'s, and hold the effects too."""

    def __init__(
        self, estimator: "Estimator", arrays: Arrays, joint: Callable[[Vector], tuple[float, Vector]]
    ) -> None:
        """`arrays` are the estimator's, in NumPy. `joint` is a function of all their values."""
        check_size(estimator.model)
        self.estimator, self._joint, table = estimator, joint, estimator.model.parameters.iloc[estimator.free]
        self.fixed, self._of_errors = ~estimator.random, table["parameter"].isin(_OF_ERRORS).to_numpy()
        assert arrays.processes is not None
        rows, beyond = arrays.processes.position - 1, len(arrays.prior_mean)
        layout = np.where(np.isin(rows, estimator.free[estimator.random]), rows, beyond)
        size = arrays.fleets.amount.size + (
            0
            if arrays.predation is None
            else arrays.stock.weight[..., 0].size * arrays.predation.log_vulnerability.size
        )
        if carried_species(estimator.model):
            parts, layout = _DENSE, layout.reshape(1, -1)
            structure = Structure(arrays, layout, {})
        else:
            n = np.zeros(arrays.stock.spawning_weight.shape)
            if (carried := arrays.stock.carried[:, 0] * arrays.stock.ageing.follows).any():
                own = estimator.evaluate(estimator.start)[0].state.population.n[:, 0]
                n[: len(own)] = own * carried[: len(own)]
            apart, windows = years_apart(arrays, n)
            parts, named = _BANDED, {name: Windows(*each) for name, each in windows.items()}
            structure = Structure(apart, layout, named)
        self.laplace = Laplace(joint, BlockHessian(parts, structure, max(_AT_ONCE // size, 1)))

    def _problem(self, x: Vector) -> Problem:
        """Of the fixed parameters. The first search for a mode begins at the effects in `x`."""
        estimator = self.estimator
        self.laplace.forget()

        def marginal(whole: Vector) -> tuple[float, Vector]:
            value, gradient = self.laplace.marginal(estimator.padded_values(whole))
            return value, gradient[estimator.free] * estimator.slopes(whole)

        problem = replace(estimator.problem, value_and_gradient=marginal).restricted(x, self.fixed)
        return replace(problem, on_rows=estimator.problem.on_rows, coarseness=30.0)

    def _whole(self, x: Vector, point: Point) -> tuple[Point, Mode | None]:
        """A point of the fixed parameters as one of all estimates."""
        x, gradient = x.copy(), np.zeros(len(x))
        x[self.fixed], gradient[self.fixed] = point.x, point.gradient
        if mode := self.laplace.mode(self.estimator.padded_values(x)):
            x[~self.fixed] = mode.point.x[self.estimator.free[~self.fixed]]
        return Point(x, point.value, gradient), mode

    def at(self, x: Vector) -> Point:
        return self._whole(x, self._problem(x).at(x[self.fixed]))[0]

    def minimise(
        self, x: Vector, precision: Matrix | None, rough: bool, errors: bool, report: Report | None
    ) -> Optimum:
        """From the joint `precision` of any similar fit.

        Should a `rough` start fail, it is tried again from near the joint optimum at the given sds.
        """
        found = self._minimise(x, precision, errors, report)
        if found.stationary or not rough:
            return found
        x, moving = x.copy(), ~self._of_errors
        x[moving] = approach(self.estimator.problem.restricted(x, moving), x[moving])
        again = self._minimise(x, None, errors, report)
        return again if again.stationary or again.point.value < found.point.value else found

    def _minimise(self, x: Vector, precision: Matrix | None, errors: bool, report: Report | None) -> Optimum:
        problem, fixed = self._problem(x), self.fixed
        if not (point := problem.at(x[fixed])).finite:
            return Optimum(Point(x, np.inf, np.zeros(len(x))), np.inf, np.zeros((len(x), len(x))))

        def relay(point: Point) -> None:
            if report:
                whole, gradient = x.copy(), np.zeros(len(x))
                whole[fixed], gradient[fixed] = point.x, point.gradient
                report(Point(whole, point.value, gradient))

        if precision is None:
            point, hessian = self._scored(problem, x, point, relay)
        else:
            hessian = _of_fixed(precision, fixed)
        if errors:
            optimum = refit(problem, point.x, hessian, relay)
        else:
            optimum = minimise(problem, point.x, hessian=hessian, exact_hessian=False, report=relay)
        point, mode = self._whole(x, optimum.point)
        if mode is None:
            return Optimum(point._replace(value=np.inf), np.inf, np.zeros((len(x), len(x))))
        return Optimum(point, optimum.max_gradient, self._precision(mode, optimum.hessian))

    def _rows(self, mode: Mode) -> Matrix:
        """Of the joint Hessian: [fixed parameter on its working scale, all values]."""
        values, rows = mode.point.x, self.estimator.free[self.fixed]
        steps = _STEP * self.estimator.slopes(self.estimator.working(values))[self.fixed]

        def row(index: int) -> Vector:
            step = np.where(np.arange(len(values)) == rows[index], steps[index], 0.0)
            return (self._joint(values + step)[1] - self._joint(values - step)[1]) / (2 * _STEP)

        return np.nan_to_num(np.reshape(in_threads(row, range(len(rows))), (len(rows), len(values))))

    def _scored(self, problem: Problem, x: Vector, point: Point, report: Report) -> tuple[Point, Matrix]:
        """Near the optimum, by a few steps at a time. `_rough_hessian` costs about as much as one."""
        hessian, gain = np.eye(len(point.x)), np.inf
        for _ in range(_MOST_ROUNDS):
            if (mode := self._whole(x, point)[1]) is not None:
                hessian = self._rough_hessian(mode)
            if gain < _LITTLE:
                break
            damped = Whitening(hessian + min(gain / 10, 1.0) * np.eye(len(hessian)))
            before, point = point, descend(problem, point, damped, _STEPS_A_ROUND, 0.0, report)
            gain = before.value - point.value
        return point, hessian

    def _rough_hessian(self, mode: Mode) -> Matrix:
        """That of the joint objective with the effects following; for the sds, the average information.

        That is the mean of the observed and expected information in a linear model (Gilmour et al. 1995).
        """
        rows, of_errors = self._rows(mode), self._of_errors[self.fixed]
        slopes = self.estimator.slopes(self.estimator.working(mode.point.x))[self.fixed]
        own, explained = rows[:, self.estimator.free[self.fixed]] * slopes, self.laplace.explained(mode, rows)
        hessian = (own + own.T) / 2 - explained * np.where(np.outer(of_errors, of_errors), 0.5, 1.0)
        if linalg.lapack.dpotrf(hessian + 0.1 * np.eye(len(hessian)))[1]:
            hessian *= of_errors[:, None] == of_errors
        return positive(hessian)

    def _precision(self, mode: Mode, hessian: Matrix) -> Matrix:
        """That of which `hessian` is the fixed parameters' marginal part."""
        rows, free, fixed = self._rows(mode), self.estimator.free, np.flatnonzero(self.fixed)
        (positions, own), explained = self.laplace.of_effects(mode), self.laplace.explained(mode, rows)
        effects, precision = np.searchsorted(free, positions), np.empty((len(free), len(free)))
        precision[np.ix_(fixed, fixed)], precision[np.ix_(effects, effects)] = hessian + explained, own
        precision[np.ix_(fixed, effects)], precision[np.ix_(effects, fixed)] = (
            rows[:, positions],
            rows[:, positions].T,
        )
        return precision


def _of_fixed(precision: Matrix, fixed: Array) -> Matrix:
    """The marginal Hessian that a joint precision holds."""
    across = precision[np.ix_(~fixed, fixed)]
    return precision[np.ix_(fixed, fixed)] - across.T @ np.linalg.solve(
        precision[np.ix_(~fixed, ~fixed)], across
    )
