"""From states to what fleets catch, surveys meet and stomachs hold."""

from jaxtyping import Float

from mscaa.model.equations.arrays import Arrays, DietPeriods, Prediction, StomachArrays
from mscaa.model.equations.conditions import own_other_food
from mscaa.model.equations.states import States, annual
from mscaa.model.layouts.data_layers import DataLayers
from mscaa.model.layouts.diet_columns import side_by_side
from mscaa.model.layouts.species_axis import sum_over_ages
from mscaa.population.indexing import combined, pick, pool
from mscaa.population.step import deaths, numbers_during
from mscaa.population.years import year_end
from mscaa.predation.kernel import diet_shares, lognormal_preference
from mscaa.runtime import Array, jnp


def predictions(theta: Array, state: States, arrays: Arrays) -> dict[Prediction, Array]:
    """Each likelihood picks its own cells from one of these. An index still lacks its catchability."""
    caught, s = catch_at_age(state), state.selectivity[:, state.f_by_fishery.shape[2] :]
    seen, after = s * fish_surveyed(state, arrays), None
    if arrays.fleets.times.after_last_year is not None:
        after = s * year_end(state.population, arrays.stock.ageing)[:, None]
    layers = DataLayers(caught.shape[1], caught.shape[2], seen.shape[1], after is not None)
    at_age = layers.stacked(caught, seen, after)
    totals = layers.with_annual_catches(sum_over_ages(at_age * arrays.fleets.amount, arrays.stock))
    found = {Prediction.AT_AGE: at_age, Prediction.TOTALS: totals}
    if arrays.diet_periods is not None:
        found[Prediction.DIETS] = mean_diets(state, arrays.diet_periods)
    if arrays.stomachs is not None:
        found[Prediction.STOMACHS] = offers(theta, state, arrays, arrays.stomachs)
    return found


def catch_at_age(state: States) -> Float[Array, "year season fishery classes"]:
    """F / Z x N (1 - exp(-d Z))."""
    n, now, rates = state.population
    return state.f_by_fishery * deaths(n, 1.0, rates.z, now.years)[:, :, None]


def fish_surveyed(state: States, arrays: Arrays) -> Float[Array, "year survey classes"]:
    """N exp(-timing Z), or its mean over an interval of timing; or the fish that live to spawn."""
    times, n, z = arrays.fleets.times, state.population.n, state.population.rates.z
    if times.season is None or times.share is None:
        met = numbers_during(n, z, times.start, times.span)
    else:
        n, z = ((each[:, None, :, None] * times.season[None]).sum(axis=2) for each in (n, z))
        span = None if times.span is None else times.span[None]
        met = (times.share[None] * numbers_during(n, z, times.start[None], span)).sum(axis=1)
    if times.at_spawning is None:
        return met
    return jnp.where(
        times.at_spawning[None] > 0, annual(state.population, arrays.stock).at_spawning[:, None], met
    )


def diets_by_season(state: States, by_age: bool) -> list[Array]:
    """other / food, S / food and, by prey age, rho g B / food."""
    feeding, g = state.population.rates.feeding, state.population.conditions.size_preference
    assert feeding is not None and state.web is not None
    links, per_food = state.web.links, 1.0 / feeding.food
    shares = [feeding.other * per_food, feeding.suitable * links.of_predator(per_food)]
    if by_age:
        suitability = g.mT * feeding.vulnerability[..., None]
        shares.append(
            diet_shares(suitability, pick(feeding.biomass, links.prey), links.of_predator(feeding.food))
        )
    return shares


def mean_diets(state: States, periods: DietPeriods) -> Float[Array, "period column"]:
    """Each share's mean over a period's years and seasons."""
    shares = diets_by_season(state, periods.by_age is not None)
    return side_by_side(*(jnp.tensordot(periods.weight, share, 2) for share in shares))


def offers(theta: Array, state: States, arrays: Arrays, stomachs: StomachArrays) -> Float[Array, " offer"]:
    """rho overlap sum g(W / w[l]) n[l] w[l] over a sample's length classes l of a prey; or other food."""
    feeding, predation = state.population.rates.feeding, arrays.predation
    assert feeding is not None and predation is not None and state.web is not None
    biomass = combined(
        feeding.biomass, stomachs.source, stomachs.record, stomachs.factor, len(stomachs.offer)
    )
    mean, below, above = predation.size.at(theta).reshape(3, -1)
    shape = pick(jnp.stack([mean, jnp.exp(below), jnp.exp(above)]), stomachs.link)
    rho = jnp.tile(state.web.vulnerability, (len(arrays.stock.duration), 1, 1))
    if predation.log_overlap is not None:
        rho *= jnp.exp(predation.log_overlap.at(theta))
    suitability = rho.reshape(len(rho), -1)[stomachs.season, stomachs.link]
    suitability *= lognormal_preference(stomachs.log_weight_ratio, *shape)
    other = pick(feeding.common.reshape(-1), stomachs.period)
    if (own := predation.own_other_food) is not None:
        times, added = own_other_food(
            theta, own, stomachs.period % len(rho), stomachs.predator, stomachs.log_weight
        )
        other = other * times + added
    return pool(suitability * biomass, stomachs.offer, len(other)) + stomachs.is_other * other
