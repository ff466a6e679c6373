"""One projected year of the statistical model: the fit's own `year_step`, and what is reported of it."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from mscaa.analysis.projection.engine import STRAIN
from mscaa.analysis.projection.future import Draw, Pressures
from mscaa.model.build import Model
from mscaa.model.dynamics import Population, by_species, to_classes, year_step
from mscaa.model.feeding import SETTLED, Meal, Menu, mean_survival, shortage, size_preference, unsettled
from mscaa.model.indexing import pick
from mscaa.model.objective import Arrays
from mscaa.model.quantities import summarise
from mscaa.predation.kernel import suitable_biomass
from mscaa.runtime import Array, jax, jnp


class Layout(NamedTuple):
    """How results are summed."""

    fbar: Float[Array, " classes"]
    #: 1 for the slots of each of a block's predators, and each link's block and place among those.
    members: Float[Array, "block slot predator"] | None
    links: Int[Array, "2 link"] | None


def layout_of(model: Model) -> Layout:
    if model.links is None or model.arrays.predation is None:
        return Layout(model.fbar, None, None)
    blocks = [block for block, _ in model.links.place.values()]
    ranks = [blocks[:link].count(block) for link, block in enumerate(blocks)]
    members = np.zeros((*model.arrays.predation.log_vulnerability.shape, max(ranks) + 1))
    for (block, run), rank in zip(model.links.place.values(), ranks, strict=True):
        members[block, run, rank] = 1.0
    return Layout(model.fbar, members, np.array([blocks, ranks]))


def entered(survivors: Array, recruits: Array, initial_n: Array, year: Arrays) -> Array:
    """The modelled species' numbers on 1 January: [draw, class], from recruits[draw, species]."""
    stock = year.stock
    return (
        survivors * stock.carried + initial_n * stock.initial + to_classes(recruits, stock) * stock.recruited
    )


def spawners(survivors: Array, recruits: Array, initial_n: Array, year: Arrays) -> Array:
    """SSB[draw, species]."""
    return by_species(entered(survivors, recruits, initial_n, year) * year.stock.spawning_weight, year.stock)


def advance(
    survivors: Array,
    recruits: Array,
    f: Array,
    draws: Draw,
    year: Arrays,
    pressures: Pressures,
    layout: Layout,
) -> tuple[Array, dict[str, dict[str, Array]]]:
    """Next year's survivors and this year's results by table, from recruits and reported F[draw, species]."""
    stock = year.stock
    n = entered(survivors, recruits, draws.initial_n, year) + stock.known * pressures.known[None]
    by_fishery = to_classes(f, stock)[:, None] * draws.pattern * pressures.fleets[None]
    m1 = stock.m1 * draws.m1_level
    other_mortality = m1 + by_fishery.sum(axis=1)

    def step(n: Array, other_mortality: Array, draw: Draw) -> tuple[Array, Meal | None]:
        feeding = year.predation and (year.predation.web, draw.tastes, _menu(year, draw, pressures))
        return year_step(stock.ageing, n, other_mortality, feeding)  # type: ignore[arg-type]

    survivors, meals = jax.vmap(step)(n, other_mortality, draws)
    m2 = jnp.zeros_like(n) if meals is None else meals.m2
    # Draws stand where the fit has years.
    state = Population(n, m1, m2, by_fishery, other_mortality + m2, None, meals)
    at_age, totals = summarise(state, year, layout.fbar)
    mean_n = n * mean_survival(state.z)
    landed = by_species(by_fishery * (mean_n * year.fishing.catch_weight)[:, None], stock)
    results = {"summary": totals, "at_age": at_age, "fleets": {"catch": landed}, STRAIN: {}}
    if meals is not None and year.predation is not None:
        web, menu = year.predation.web, year.predation.menu
        results[STRAIN] = {
            "other_food": shortage(web, meals.biomass, menu.log_other_food + jnp.log(pressures.other_food))
            > 0,
            "unsettled": unsettled(web, meals.biomass, n * menu.weight, state.z) > SETTLED,
        }
        worst = (m2 == totals["m2"][:, stock.species]).astype(float)
        worst /= to_classes(jnp.maximum(by_species(worst, stock), 1.0), stock)

        def by_link(weights: Array, meal: Meal, draw: Draw) -> Array:
            return _by_link(weights, meal, _menu(year, draw, pressures), year, layout)

        results["predation"] = {
            quantity: jax.vmap(by_link)(weights, meals, draws)
            for quantity, weights in {"eaten": mean_n * stock.weight, "m2": worst}.items()
        }
    return survivors, results


def _menu(year: Arrays, draw: Draw, pressures: Pressures) -> Menu:
    assert year.predation is not None
    menu = year.predation.menu
    if draw.size_shape is not None:
        menu = menu._replace(preference=size_preference(year.predation.web, menu.weight, draw.size_shape))
    menu = menu._replace(log_other_food=menu.log_other_food + jnp.log(pressures.other_food))
    return jax.tree.map(lambda leaf: leaf[0], menu)


def _by_link(weights: Array, meal: Meal, menu: Menu, year: Arrays, layout: Layout) -> Array:
    """For each link, the sum over prey ages of `weights` times the M2 that the predator causes."""
    assert year.predation is not None and layout.links is not None
    web = year.predation.web
    hunting = web.to_slots(menu.consumption * meal.biomass / meal.food) * meal.attraction
    by_slot = hunting * suitable_biomass(menu.preference, pick(weights, web.prey), prey_first=True)
    return jnp.einsum("bs,bsp->bp", by_slot, layout.members)[*layout.links]
