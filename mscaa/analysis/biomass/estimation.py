"""What the fits of biomass models share: the optimiser's problem, a verdict, and the tables of a fit."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mscaa.biomass.indices import IndexFit, Indices
from mscaa.data.grids import Grid
from mscaa.errors import Failure, counted, has_failure, listing
from mscaa.inference.optimiser import CONVERGED_GRADIENT, Optimum
from mscaa.inference.problem import Problem, Vector
from mscaa.inference.uncertainty import Normal
from mscaa.results.population import interval


class Unknowns:
    """A table of parameters, and the vector x of those that are estimated, on the optimiser's scale."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.free = table, table["estimated"].to_numpy(bool)
        self.names = table["name"].to_numpy()[self.free]
        self._held, self._scale = table["value"].to_numpy(float), table["scale"].to_numpy(float)[self.free]
        self.lower, self.upper = self.scaled(table["lower"]), self.scaled(table["upper"])
        self.start = np.clip(self.scaled(self._held), self.lower, self.upper)
        self._mean, self._sd = (
            table["prior_mean"].to_numpy(float),
            np.where(self.free, table["prior_sd"], np.inf),
        )

    def scaled(self, values: Any) -> Vector:
        return np.asarray(values, dtype=float)[self.free] * self._scale

    def values(self, x: Vector) -> Vector:
        values = self._held.copy()
        values[self.free] = x / self._scale
        return values

    def priors(self, values: Vector) -> Vector:
        """By parameter, without constants."""
        return ((values - self._mean) / self._sd) ** 2 / 2

    def problem(self, value_and_gradient: Callable[[Vector], tuple[Any, Any]]) -> Problem:
        """Of a function of all the values, with the priors added."""

        def objective(x: Vector) -> tuple[float, Vector]:
            values = self.values(x)
            value, gradient = value_and_gradient(values)
            slope = np.asarray(gradient) + (values - self._mean) / self._sd**2
            return float(value) + self.priors(values).sum(), slope[self.free] / self._scale

        return Problem(objective, self.lower, self.upper)

    def normal(self, x: Vector, hessian: Grid) -> Normal:
        return Normal(hessian, (x > self.lower) & (x < self.upper))

    def drawn(self, x: Vector, hessian: Grid, count: int, seed: int) -> Grid:
        """[draw, parameter], from the normal approximation at x, held within the bounds."""
        steps = self.normal(x, hessian).draws(count, np.random.default_rng([seed, 0]))
        return np.array([self.values(np.clip(x + step, self.lower, self.upper)) for step in steps])


class Fit:
    """An optimum, and what is reported of it."""

    def __init__(self, unknowns: Unknowns, problem: Problem, optimum: Optimum) -> None:
        self.unknowns, self.problem, self.optimum, self.x = unknowns, problem, optimum, optimum.point.x
        self.values, self.normal = unknowns.values(self.x), unknowns.normal(self.x, optimum.hessian)

    def with_errors(self, positive: Callable[[Vector], Mapping[str, Grid]]) -> dict[str, dict[str, Grid]]:
        """`value`, `se`, `lower` and `upper` of each array that a function of the values gives. The limits
        are those of a lognormal."""
        centre = {name: np.asarray(grid, dtype=float) for name, grid in positive(self.values).items()}

        def flat(x: Vector) -> Vector:
            return np.concatenate([np.ravel(grid) for grid in positive(self.unknowns.values(x)).values()])

        errors = self.normal.delta_method(flat, self.x)
        errors *= 1.0 if self.optimum.stationary and len(self.x) else np.nan
        parts = np.split(errors, np.cumsum([grid.size for grid in centre.values()]))
        return {
            name: _with_interval(grid, part.reshape(grid.shape))
            for (name, grid), part in zip(centre.items(), parts, strict=False)
        }

    def parameters(self) -> pd.DataFrame:
        table, free = self.unknowns.table, self.unknowns.free
        se, bounded = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
        se[free] = self.normal.standard_errors() if self.optimum.stationary else np.nan
        bounded[free] = ~self.normal.free
        columns = {"value": self.values, "se": se / table["scale"], "estimated": free, "at_bound": bounded}
        return table[["parameter", "species", "prey"]].assign(**columns, name=table["name"])

    def verdict(self, remedy: str) -> list[str]:
        names, optimum = self.unknowns.names, self.optimum
        warnings: list[str] = []
        if not optimum.point.finite:
            return [Failure(f"Not converged: the objective is not a finite number at the start. {remedy}")]
        if not optimum.stationary:
            steepest = names[self.problem.steepness(optimum.point).argmax()]
            gradient = f"the gradient is {optimum.max_gradient:.2g} at `{steepest}`"
            warnings.append(
                Failure(f"Not converged: {gradient}, and must be under {CONVERGED_GRADIENT:g}. {remedy}")
            )
        elif not self.normal.positive_definite:
            part = np.linalg.norm(self.normal.flat, axis=0)
            flat = listing(f"`{name}`" for name in names[part >= 0.2 * part.max()])
            warnings.append(Failure(f"Not converged: the data do not determine {flat}. {remedy}"))
        if len(bounded := names[~self.normal.free]):
            warnings.append(
                f"{counted(len(bounded), 'parameter')} on a bound, and held there for the standard errors: "
                f"{listing((f'`{name}`' for name in bounded), most=12)}."
            )
        return warnings

    def summary(self, warnings: list[str], observations: int) -> dict[str, Any]:
        return {
            "converged": not has_failure(warnings),
            "objective": self.optimum.point.value,
            "max_gradient": self.optimum.max_gradient,
            "positive_definite_hessian": self.normal.positive_definite,
            "n_parameters": len(self.x),
            "n_observations": observations,
            "warnings": warnings,
        }


def _with_interval(value: Grid, se: Grid) -> dict[str, Grid]:
    lower, upper = interval(np.where(value > 0, value, np.nan), se)
    return {"value": value, "se": se, "lower": lower, "upper": upper}


def yearly_table(
    columns: Mapping[str, Mapping[str, Grid]], names: list[str], first_year: int
) -> pd.DataFrame:
    """From the columns of each quantity, as [year, species]. Rows without a value are left out."""
    parts = []
    for quantity, grids in columns.items():
        years = range(first_year, first_year + len(grids["value"]))
        index = pd.MultiIndex.from_product([names, years, [quantity]], names=["species", "year", "quantity"])
        parts.append(pd.DataFrame({name: grid.T.ravel() for name, grid in grids.items()}, index))
    return pd.concat(parts).dropna(subset="value").reset_index()


def index_tables(labels: pd.DataFrame, data: Indices, fit: IndexFit, q_se: Grid) -> dict[str, pd.DataFrame]:
    """`fitted`, and `surveys`, with a row for each series. `q_se` is the part that the parameters cause."""
    nll, log_q, scale, predicted = map(np.asarray, fit)
    gap, sd = data.log_index - predicted, scale[data.series] * data.spread
    fitted = labels.assign(
        observed=np.exp(data.log_index), predicted=np.exp(predicted), sd=sd, residual=gap / sd
    )

    def total(values: Grid) -> Grid:
        return np.bincount(data.series, values, len(nll)).astype(float)

    count, q = total(np.ones(len(gap))), np.exp(log_q)
    se = np.where(np.isnan(data.log_q), np.sqrt(q_se**2 + q**2 / total(sd**-2.0)), np.nan)
    columns = {"years": count.astype(int), "q": q, "q_se": se, "sigma": np.sqrt(total(sd**2) / count)}
    columns |= {"rmse": np.sqrt(total(gap**2) / count), "nll": nll}
    return {"fitted": fitted, "surveys": labels[["species", "fleet"]].drop_duplicates().assign(**columns)}
