"""The objective of a state-space model as years that stand apart, and the few terms that join them.

If every class's numbers on 1 January are parameters or given, no year depends on another. Years then run side
by side, and only the random effects' densities and the diets of several years join them. So the Hessian in
the effects is banded, and takes a pass for each effect of one year rather than of all.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from mscaa.model.equations.arrays import Arrays, DataSet, Prediction
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.likelihoods import Likelihood
from mscaa.model.equations.objective import evaluate
from mscaa.model.equations.predictions import diets_by_season
from mscaa.model.equations.processes import effects_and_origins, process_errors
from mscaa.model.layouts.diet_columns import side_by_side
from mscaa.model.layouts.in_place import prediction_size
from mscaa.population.indexing import pick
from mscaa.population.rates import Conditions, FoodWeb
from mscaa.population.step import Ageing
from mscaa.population.years import Entry, Population, run_years
from mscaa.runtime import Array, jax, jnp, stored

#: The years of each window, and the weight of each year's features in it.
Window = tuple[Int[Array, "window span"], Float[Array, "window span feature"]]


class Apart(NamedTuple):
    arrays: Arrays
    #: The `DietColumns` that are observed, and the diets as cells of those alone.
    columns: Int[Array, " column"] | None
    diets: dict[DataSet, Likelihood]


def years_apart(arrays: Arrays, given: Float[Array, "year classes"]) -> tuple[Apart, dict[str, Window]]:
    """`given` has the numbers on 1 January that are carried in `arrays`, but depend on no estimate."""
    stock, processes, periods = arrays.stock, arrays.processes, arrays.diet_periods
    assert processes is not None
    known = stock.known.copy()
    known[:, 0] += given
    years, series = processes.position.shape
    lag = (np.arange(years)[:, None] - processes.origin_year) * (processes.counted > 0)
    back = np.arange(max(lag.max(), 1) + 1)
    weight = np.concatenate([np.zeros((years, series), dtype=int), lag], axis=1)[:, None] == back[:, None]
    windows = {"processes": (np.maximum(np.arange(years)[:, None] - back, 0), weight * 1.0)}
    diets = {key: each for key, each in arrays.observations.items() if key.prediction == Prediction.DIETS}
    others = {key: each for key, each in arrays.observations.items() if key not in diets}
    columns = None
    if periods is not None:
        width = prediction_size(arrays, Prediction.DIETS) // len(periods.weight)
        cells = {key: np.divmod(np.asarray(each.source), width) for key, each in diets.items()}
        columns = np.unique(np.concatenate([column for _, column in cells.values()]))
        for key, (period, column) in cells.items():
            diets[key] = diets[key]._replace(source=period * len(columns) + np.searchsorted(columns, column))
        inside = periods.weight.any(axis=2)
        rows = inside.argmax(axis=1)[:, None] + np.arange(inside.sum(axis=1).max())
        block = np.minimum(rows, years - 1)
        weight = np.take_along_axis(periods.weight, block[..., None], axis=1) * (rows < years)[..., None]
        windows["diets"] = block, np.repeat(weight, len(columns), axis=2)
    return Apart(
        arrays._replace(stock=stock._replace(known=known), observations=others), columns, diets
    ), windows


def _side_by_side(
    survivors: Array, entry: Entry, conditions: Conditions, web: FoodWeb | None, ageing: Ageing
) -> Population:
    """Derivatives of the third order are several times as quick with the main arrays `stored`."""

    def one_year(year: tuple[Entry, Conditions], rho: Array) -> Population:
        return run_years(survivors, *year, web and web._replace(vulnerability=rho), ageing)

    years = entry._replace(new=stored(entry.new)), conditions._replace(f=stored(conditions.f))
    rho = web and stored(jnp.broadcast_to(web.vulnerability, (len(entry.new), *web.vulnerability.shape)))
    found = jax.vmap(one_year)(jax.tree.map(lambda leaf: leaf[:, None], years), rho)
    n, now, rates = jax.tree.map(lambda leaf: leaf[:, 0], found)
    if rates.feeding is not None:
        rates = rates._replace(feeding=rates.feeding._replace(m2=stored(rates.feeding.m2)))
    return Population(stored(n), now, rates)


def within_years(same: Array, values: Array, apart: Apart) -> tuple[Array, dict[str, Array]]:
    """The terms that each belong to one year; and by year, what the others need."""
    arrays = apart.arrays
    assert arrays.processes is not None
    found = evaluate(values, arrays._replace(diet_periods=None, processes=None), _side_by_side, same)
    passed_on = effects_and_origins(with_zero(same), found.state.population, arrays.stock, arrays.processes)
    features = {"processes": jnp.concatenate(passed_on, axis=1)}
    if arrays.diet_periods is not None:
        shares = diets_by_season(found.state, arrays.diet_periods.by_age is not None)
        by_period = side_by_side(*(each.reshape(-1, *each.shape[2:]) for each in shares))
        features["diets"] = pick(by_period, apart.columns).reshape(len(shares[0]), -1)
    return found.total, features


def of_processes(sums: Array, values: Array, apart: Apart) -> Array:
    assert apart.arrays.processes is not None
    effects, expected = jnp.split(sums, 2, axis=1)
    return process_errors(with_zero(values), effects, expected, apart.arrays.processes).misfit.sum()


def of_diets(sums: Array, values: Array, apart: Apart) -> Array:
    theta, means = (
        with_zero(values),
        sums.reshape(len(sums), len(apart.arrays.stock.duration), -1).sum(axis=1),
    )
    misfits = [each.misfit(theta, each.expected(theta, means)) for each in apart.diets.values()]
    return sum(term.sum() for term in jax.tree.leaves(misfits))
