"""What a run reports of the population, as a function of the parameters."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from mscaa.config.schema import Config
from mscaa.model.classes import Classes
from mscaa.model.dynamics import Population, Stock, by_species, population
from mscaa.model.feeding import mean_survival
from mscaa.model.objective import Arrays, Evaluation, evaluate, with_zero
from mscaa.runtime import Array, jax, jnp


class Quantities(NamedTuple):
    #: [year, class]: n, f, m1, m2, z.
    at_age: dict[str, Array]
    #: [year, species]: biomass, ssb, recruitment, f, m2, catch, eaten, consumption.
    by_year: dict[str, Array]


def fbar_weights(config: Config, classes: Classes) -> Float[Array, " classes"]:
    """Each class's share in its species' mean F; all 0 for a species that reports its largest F."""
    weights = np.zeros(len(classes))
    for name, species in config.species.items():
        if species.fbar_ages:
            ages = classes.age[classes.of(name)]
            inside = (ages >= species.fbar_ages[0]) & (ages <= species.fbar_ages[1])
            weights[classes.of(name)] = inside / inside.sum()
    return weights


def _largest(values: Array, stock: Stock) -> Array:
    return jax.ops.segment_max(values.T, stock.species, stock.log_recruitment.shape[1]).T


def summarise(state: Population, arrays: Arrays, fbar: Float[Array, " classes"]) -> Quantities:
    stock, f = arrays.stock, state.f_by_fishery.sum(axis=1)
    mean_n = state.n * mean_survival(state.z)
    eats = (
        0.0
        if state.meals is None or arrays.predation is None
        else arrays.predation.menu.consumption * state.meals.biomass
    )
    sums = {
        "biomass": state.n * stock.weight,
        "ssb": state.n * stock.spawning_weight,
        "recruitment": state.n * (1.0 - stock.ageing.follows[None]),
        "f": f * fbar[None],
        "catch": f * mean_n * arrays.fishing.catch_weight,
        "eaten": state.m2 * mean_n * stock.weight,
        "consumption": eats + jnp.zeros_like(f),
    }
    by_year = dict(zip(sums, by_species(jnp.stack(list(sums.values())), stock), strict=True))
    by_year["f"] = jnp.where(by_species(fbar, stock)[None] > 0, by_year["f"], _largest(f, stock))
    by_year["m2"] = _largest(state.m2, stock)
    return Quantities({"n": state.n, "f": f, "m1": state.m1, "m2": state.m2, "z": state.z}, by_year)


def quantities(values: Array, arrays: Arrays, fbar: Array) -> Quantities:
    state = population(with_zero(values), arrays.stock, arrays.fishing, arrays.predation)
    return summarise(state, arrays, fbar)


def everything(values: Array, arrays: Arrays, fbar: Array) -> tuple[Evaluation, Quantities]:
    evaluation = evaluate(values, arrays)
    return evaluation, summarise(evaluation.state, arrays, fbar)
