"""The bridge between a model, which knows fish, and inference, which sees only a function of a vector."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.inference.optimiser import Optimum, Report, minimise, refit
from mscaa.inference.problem import Matrix, Point, Problem, Vector
from mscaa.inference.uncertainty import Normal
from mscaa.model.build import Model
from mscaa.model.equations.arrays import Arrays, DataSet
from mscaa.model.equations.objective import Evaluation, evaluate, objective
from mscaa.model.equations.quantities import Quantities, quantities, summarise
from mscaa.model.layouts.in_place import for_objective
from mscaa.model.layouts.padding import padded
from mscaa.runtime import Array, compiled, jax, jnp

if TYPE_CHECKING:
    from mscaa.analysis.estimation.marginal import Marginal

#: Selectivity is searched as ln(s + this): well scaled when small, and still able to reach its bound of 0.
_SELECTIVITY_SHIFT = 1e-4
#: A number of fish may count as none if it is under this share of its species' largest.
_VANISHED = 1e-3
_LARGE = 1000
_OF_PREDATION = (
    "switching",
    "other_food_exponent",
    "size_mean",
    "log_size_sd",
    "log_size_sd_below",
    "log_size_sd_above",
)


def _value_and_gradient(values: Array, arrays: Arrays) -> Array:
    value, gradient = jax.value_and_grad(objective)(values, arrays)
    return jnp.append(gradient, value)


def _everything(values: Array, arrays: Arrays) -> tuple[Evaluation, Quantities]:
    """Without size preference, which is large, and `preferred_sizes` gives again."""
    found = evaluate(values, arrays)
    population = found.state.population
    lean = population._replace(conditions=population.conditions._replace(size_preference=None, overlap=None))
    return found._replace(state=found.state._replace(population=lean, web=None)), summarise(
        population, arrays
    )


def _groups(table: pd.DataFrame) -> NDArray[np.intp]:
    """Species affect each other only a little, but for the parameters of predation."""
    of_predation = (table["prey"] != "") | table["parameter"].isin(_OF_PREDATION)
    return np.where(of_predation, -1, pd.factorize(table["species"])[0])


class Estimate(NamedTuple):
    """A model's optimum. `values` holds every parameter of its table; the rest is on the working scale."""

    values: Vector
    optimum: Optimum
    #: None unless the Hessian was taken at the optimum.
    normal: Normal | None

    @property
    def objective(self) -> float:
        return self.optimum.point.value

    @property
    def converged(self) -> bool:
        return self.optimum.stationary and (self.normal is None or self.normal.positive_definite)


class Estimator:
    """A model as a function of x, its estimated parameters on the *working scale*.

    That is the reported scale for all but selectivity at age. Parameters that are not estimated keep their
    values in `model.parameters`. With `like`, the arrays are padded to that model's shapes, if they can be.
    """

    def __init__(self, model: Model, like: Model | None = None) -> None:
        table = model.parameters
        self.model = model
        arrays = (like and padded(model.arrays, like.arrays)) or model.arrays
        #: On the device: for any function of the model, and for `objective` alone, which they make quicker.
        self.arrays, self.objective_arrays = jax.device_put((arrays, for_objective(arrays)))
        #: The rows of `model.parameters` that x holds.
        self.free = np.flatnonzero(table["estimated"].to_numpy())
        self.names: list[str] = table["name"].to_numpy()[self.free].tolist()
        #: Which of x are random effects. With any, `problem` is the joint objective, which is not minimised.
        self.random = table["random"].to_numpy()[self.free]
        self._numpy_arrays = arrays
        self._logged = np.flatnonzero(table["parameter"].to_numpy()[self.free] == "selectivity")
        self._lower, self._upper = (table[bound].to_numpy()[self.free] for bound in ("lower", "upper"))
        self._base = np.zeros(len(self.arrays.prior_mean))
        self._base[: len(table)] = table["value"].to_numpy()
        self.start = self.working(self._base)
        lower, upper = (self.working(table[bound].to_numpy()) for bound in ("lower", "upper"))
        self.problem = Problem(self._gradient, lower, upper, groups=_groups(table)[self.free])

    def working(self, values: Vector) -> Vector:
        """x from the values of all parameters."""
        x = values[self.free]
        x[self._logged] = np.log(x[self._logged] + _SELECTIVITY_SHIFT)
        return x

    def values(self, x: Vector) -> Vector:
        """The values of all parameters from x, moved within their bounds."""
        values = self.padded_values(x)[: len(self.model.parameters)]
        inside = np.where(x <= self.problem.lower, self._lower, values[self.free])
        values[self.free] = np.where(x >= self.problem.upper, self._upper, inside)
        return values

    def slopes(self, x: Vector) -> Vector:
        """d value / d x."""
        slopes = np.ones(len(x))
        slopes[self._logged] = np.exp(x[self._logged])
        return slopes

    def padded_values(self, x: Vector) -> Vector:
        values = self._base.copy()
        values[self.free] = x
        values[self.free[self._logged]] = np.maximum(np.exp(x[self._logged]) - _SELECTIVITY_SHIFT, 0.0)
        return values

    def _joint(self, values: Vector) -> tuple[float, Vector]:
        answer = np.asarray(compiled(_value_and_gradient, "gradient")(values, self.objective_arrays))
        return float(answer[-1]), answer[:-1]

    def _gradient(self, x: Vector) -> tuple[float, Vector]:
        value, gradient = self._joint(self.padded_values(x))
        return value, gradient[self.free] * self.slopes(x)

    @cached_property
    def marginal(self) -> "Marginal":
        from mscaa.analysis.estimation.marginal import Marginal

        return Marginal(self, self._numpy_arrays, self._joint)

    def estimate(
        self,
        start: Vector | None = None,
        *,
        hessian: Matrix | None = None,
        rough: bool = False,
        errors: bool = True,
        near: bool = False,
        report: Report | None = None,
    ) -> Estimate:
        """Fit from x = `start`. Without `errors` no Hessian is taken at the end, which is quicker.

        So is one that starts `near`, at the optimum and `hessian` of a similar model.
        """
        start = self.start if start is None else start
        if self.random.any():
            optimum = self.marginal.minimise(start, hessian, rough, errors, report)
        elif near and errors and hessian is not None:
            optimum = refit(self.problem, start, hessian)
        else:
            optimum = minimise(
                self.problem, start, hessian=hessian, rough=rough, exact_hessian=errors, report=report
            )
        return self.at(optimum, errors)

    def at(self, optimum: Optimum, errors: bool = True) -> Estimate:
        x = optimum.point.x
        if not (errors and optimum.point.finite):
            return Estimate(self.values(x), optimum, None)
        normal = Normal(optimum.hessian, ~self.problem.on_bound(x))
        if not normal.positive_definite and (vanished := self._vanished(optimum.point, normal)).any():
            normal = Normal(optimum.hessian, normal.free & ~vanished)
        return Estimate(self.values(x), optimum, normal)

    def _vanished(self, point: Point, normal: Normal) -> NDArray[np.bool_]:
        """Numbers of fish that the data have driven so near to 0 that their logs no longer matter."""
        table = self.model.parameters.iloc[self.free]
        numbers = table["parameter"].isin(["log_initial_n", "log_recruitment"]).to_numpy()
        largest = table.assign(x=np.where(numbers, point.x, np.nan)).groupby("species")["x"].transform("max")
        few = numbers & (point.x < largest.to_numpy() + np.log(_VANISHED))
        return few & (point.gradient != 0) & (np.linalg.norm(normal.flat, axis=0) > 0.01)

    def held(self, estimate: Estimate) -> NDArray[np.bool_]:
        """Which of x are on a bound. Numbers that have vanished are on their natural one."""
        return ~estimate.normal.free if estimate.normal else self.problem.on_bound(estimate.optimum.point.x)

    def _everything(self, x: Vector) -> tuple[Evaluation, Quantities]:
        return compiled(_everything, "everything")(self.padded_values(x), self.arrays)

    def compile(self) -> Point:
        """Compile the gradient, and return the start. `evaluate` compiles meanwhile, on another core."""
        with ThreadPoolExecutor(1) as pool:
            pool.submit(self._everything, self.start)
            first = self.problem.at(self.start)
            if self.random.any():
                self.marginal.laplace.compile(self.padded_values(self.start))
            return first

    def evaluate(self, x: Vector) -> tuple[Evaluation, Quantities]:
        """Everything at x, as NumPy arrays without padding."""
        found, summary = jax.device_get(self._everything(x))
        model = self.model
        lengths = {"prior": len(model.parameters), "other_food": len(model.classes.years)}
        return found._replace(
            state=self._own_years(found.state),
            processes=self._own_years(found.processes),
            predicted={key: cells[: len(model.labels[key])] for key, cells in found.predicted.items()},
            penalties={name: term[: lengths.get(name)] for name, term in found.penalties.items()},
        ), self._own_years(summary)

    def fit_to_data(self, x: Vector) -> tuple[dict[DataSet, Vector], Matrix]:
        """The quicker part of `evaluate`: predicted cells and standardised process errors, still padded."""
        found = self._everything(x)[0]
        assert found.processes is not None
        return {key: np.asarray(cells) for key, cells in found.predicted.items()}, np.asarray(
            found.processes.standardised
        )

    def process_errors(self, values: Vector) -> Matrix:
        """[year, series], at the values of all parameters."""
        errors = self._everything(self.working(values))[0].processes
        assert errors is not None
        return np.asarray(errors.error)[: len(self.model.classes.years)]

    def _own_years(self, tree: Any) -> Any:
        return jax.tree.map(lambda leaf: leaf[: len(self.model.classes.years)], tree)

    def standard_errors(
        self, estimate: Estimate, at_age: tuple[str, ...] = ("n", "f", "m2", "z")
    ) -> Quantities:
        """By the delta method: of these quantities at age, and of all those by year."""
        assert estimate.normal is not None

        def chosen(x: Vector) -> Quantities:
            # For a large model, leaving out the rest saves more than it costs to compile.
            alone = (
                compiled(quantities, "quantities")(self.padded_values(x), self.arrays)
                if len(x) > _LARGE
                else None
            )
            found = alone or self._everything(x)[1]
            return found._replace(at_age={name: found.at_age[name] for name in at_age})

        x = estimate.optimum.point.x
        leaves, structure = jax.tree.flatten(chosen(x))
        errors = estimate.normal.delta_method(
            lambda x: np.concatenate([np.asarray(leaf).ravel() for leaf in jax.tree.leaves(chosen(x))]), x
        )
        parts = np.split(errors, np.cumsum([leaf.size for leaf in leaves])[:-1])
        shaped = [part.reshape(leaf.shape) for part, leaf in zip(parts, leaves, strict=True)]
        return self._own_years(jax.tree.unflatten(structure, shaped))
