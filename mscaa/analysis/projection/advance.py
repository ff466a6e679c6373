"""One projected year of the statistical model: the fit's own equations, and what is reported of them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from mscaa.analysis.projection.engine import STRAIN
from mscaa.analysis.projection.years_ahead import Draw
from mscaa.model.build import Model
from mscaa.model.equations.arrays import Arrays
from mscaa.model.equations.conditions import entry, selectivity
from mscaa.model.equations.predictions import catch_at_age
from mscaa.model.equations.quantities import summarise
from mscaa.model.equations.states import States, carried_on
from mscaa.model.layouts.species_axis import at_every_age, sum_over_ages
from mscaa.population.rates import SETTLED, shortage, unsettled
from mscaa.population.step import mean_survival
from mscaa.population.years import year_end
from mscaa.runtime import Array, jax, jnp

Results = dict[str, dict[str, Array]]


class LinkSums(NamedTuple):
    """1 for the slots of each of a block's predators; and each link's block and place among those."""

    members: Float[Array, "block slot predator"]
    links: Int[Array, "2 link"]


def link_sums(model: Model) -> LinkSums | None:
    if model.links is None:
        return None
    blocks = [block for block, _ in model.links.place.values()]
    ranks = [blocks[:link].count(block) for link, block in enumerate(blocks)]
    members = np.zeros((*model.links.shape[::2], max(ranks) + 1))
    for (block, run), rank in zip(model.links.place.values(), ranks, strict=True):
        members[block, run, rank] = 1.0
    return LinkSums(members, np.array([blocks, ranks]))


def spawners(draw: Draw, recruits: Array, year: Arrays) -> Float[Array, " species"]:
    entering = entry(draw.theta, year.stock, recruits[None])
    numbers = draw.survivors[None, None] * entering.carried + entering.new
    return sum_over_ages(numbers[:, 0] * year.stock.spawning_weight, year.stock)[0]


def one_year(draw: Draw, recruits: Array, f: Array, year: Arrays, fleet_times: Array) -> States:
    """From the draw's survivors, with recruits and a reported F by species."""
    by_fishery = at_every_age(f[None, None], year.stock) * draw.pattern * fleet_times[None]
    entering, s = (
        entry(draw.theta, year.stock, recruits[None]),
        selectivity(draw.theta, year.fleets.selectivity),
    )
    return carried_on(draw.survivors, entering, by_fishery[None], s, draw.theta, year)


def advance(
    draw: Draw, recruits: Array, f: Array, year: Arrays, fleet_times: Array, sums: LinkSums | None
) -> tuple[Array, Results]:
    """Next year's survivors, and this year's results by table."""
    state, stock = one_year(draw, recruits, f, year, fleet_times), year.stock
    n, now, rates = state.population
    at_age, totals = summarise(state.population, year)
    if now.duration is not None:  # The year's rates do not give it.
        at_age["caught"] = catch_at_age(state).sum(axis=(1, 2))
    landed = sum_over_ages((catch_at_age(state) * year.fleets.catch_weight[:, :, None]).sum(axis=1), stock)
    results = {"summary": totals, "at_age": at_age, "fleets": {"catch": landed}, STRAIN: {}}
    if state.web is not None and rates.feeding is not None and sums is not None:
        results[STRAIN] = {
            "other_food": (shortage(rates.feeding.biomass, now, state.web) > 0).any(axis=1),
            "unsettled": (unsettled(n, now, rates, state.web.depletes) > SETTLED).any(axis=1),
        }
        worst = (at_age["m2"] == totals["m2"][:, stock.species]).astype(float)
        worst /= at_every_age(jnp.maximum(sum_over_ages(worst, stock), 1.0), stock)
        weights = {
            "eaten": n * mean_survival(rates.z * now.years) * stock.weight,
            "m2": worst[:, None] + 0.0 * n,
        }
        results["predation"] = {name: _by_link(each, state, sums) for name, each in weights.items()}
    return jax.tree.map(lambda leaf: leaf[0], (year_end(state.population, stock.ageing), results))


def _by_link(weights: Array, state: States, sums: LinkSums) -> Float[Array, "year link"]:
    """The sum over seasons and prey ages of `weights` times the M2 that the predator causes."""
    now, feeding = state.population.conditions, state.population.rates.feeding
    assert state.web is not None and feeding is not None
    links, exposed = state.web.links, 1.0 if now.exposed is None else now.exposed
    hunting = links.of_predator(now.consumption * feeding.biomass / feeding.food) * feeding.vulnerability
    by_slot = hunting * links.sum_over_ages(now.size_preference, weights * now.years * exposed)
    return jnp.einsum("ytbs,bsp->ybp", by_slot, sums.members)[:, *sums.links]


def spawners_of_each(draws: Draw, recruits: Array, year: Arrays) -> Array:
    return jax.vmap(spawners, (0, 0, None))(draws, recruits, year)


def advance_each(draws: Draw, recruits: Array, f: Array, *shared: Array) -> tuple[Array, Results]:
    return jax.vmap(lambda *own: advance(*own, *shared))(draws, recruits, f)  # type: ignore[call-arg]
