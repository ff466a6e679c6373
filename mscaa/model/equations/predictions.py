"""From states to what fleets catch, surveys meet and stomachs hold."""

from jaxtyping import Float

from mscaa.model.equations.arrays import Arrays, DietPeriods, FleetArrays, Prediction
from mscaa.model.equations.states import States
from mscaa.model.layouts.diet_columns import side_by_side
from mscaa.model.layouts.species_axis import sum_over_ages
from mscaa.population.indexing import pick
from mscaa.population.step import deaths, numbers_during
from mscaa.predation.kernel import diet_shares
from mscaa.runtime import Array, jnp


def predictions(state: States, arrays: Arrays) -> dict[Prediction, Array]:
    """Each likelihood picks its own cells from one of these. An index still lacks its catchability."""
    at_age = jnp.concatenate([catch_at_age(state), survey_at_age(state, arrays.fleets)], axis=1)
    totals = sum_over_ages(at_age * arrays.fleets.amount, arrays.stock)
    found = {Prediction.AT_AGE: at_age, Prediction.TOTALS: totals}
    if arrays.diet_periods is not None:
        found[Prediction.DIETS] = mean_diets(state, arrays.diet_periods)
    return found


def catch_at_age(state: States) -> Float[Array, "year fishery classes"]:
    """f s / Z x N (1 - exp(-Z))."""
    return deaths(state.population.n[:, None], state.f_by_fishery, state.population.rates.z[:, None])


def survey_at_age(state: States, fleets: FleetArrays) -> Float[Array, "year survey classes"]:
    """s N exp(-timing Z), or its mean over an interval of timing."""
    n, z = state.population.n[:, None], state.population.rates.z[:, None]
    span = None if fleets.survey_span is None else fleets.survey_span[None]
    s = state.selectivity[:, state.f_by_fishery.shape[1] :]
    return s * numbers_during(n, z, fleets.survey_start[None], span)


def mean_diets(state: States, periods: DietPeriods) -> Float[Array, "period column"]:
    """other / food, S / food and, by prey age, rho g B / food: each as its mean over a period's years."""
    feeding, g = state.population.rates.feeding, state.population.conditions.size_preference
    assert feeding is not None and state.web is not None and g is not None
    links, per_food = state.web.links, 1.0 / feeding.food
    shares = [feeding.other[:, None] * per_food, feeding.suitable * links.of_predator(per_food)]
    means = [jnp.tensordot(periods.by_species, share, 1) for share in shares]
    if periods.by_age is not None:
        suitability = g.mT * feeding.vulnerability[..., None]
        by_age = diet_shares(suitability, pick(feeding.biomass, links.prey), links.of_predator(feeding.food))
        means.append(jnp.tensordot(periods.by_age, by_age, 1))
    return side_by_side(*means)
