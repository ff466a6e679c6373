"""The objective: one pure function of the parameters and the model's arrays."""

from typing import NamedTuple

from jaxtyping import Float

from mscaa.model.diets import Periods
from mscaa.model.dynamics import Fishing, Population, Predation, Stock, by_species, population
from mscaa.model.feeding import mean_survival, shortage
from mscaa.model.likelihoods import Likelihood
from mscaa.model.penalties import Penalty
from mscaa.runtime import Array, jnp


class Arrays(NamedTuple):
    """All that the objective needs beside the parameters. Models whose arrays match in shape compile once."""

    stock: Stock
    fishing: Fishing
    predation: Predation | None
    periods: Periods | None
    #: By `source/likelihood`, where the source is `totals`, `fleets` or `diets`.
    observations: dict[str, Likelihood]
    penalties: dict[str, Penalty]
    prior_mean: Float[Array, " parameter"]
    prior_precision: Float[Array, " parameter"]


class Evaluation(NamedTuple):
    state: Population
    #: By the keys of `Arrays.observations`: each cell's prediction.
    predicted: dict[str, Array]
    #: By those keys, the value of each catch, index or sample; then each penalty by species, the `prior` by
    #: parameter and the guard on `other_food` by year. The objective is the sum of them all.
    terms: dict[str, Array]
    sources: dict[str, Array]


def with_zero(values: Float[Array, " parameter"]) -> Array:
    """The vector that the arrays' positions refer to. It takes NumPy or JAX arrays."""
    xp = values.__array_namespace__()
    return xp.concat([xp.zeros(1), values])


def taken(state: Population, fishing: Fishing) -> Float[Array, "year layer classes"]:
    """Fish caught, F/Z N (1 - exp(-Z)); and fish open to each survey, s N exp(-timing Z)."""
    n, z = state.n[:, None], state.z[:, None]
    caught = state.f_by_fishery * n * mean_survival(z)
    surveyed = state.selectivity[:, caught.shape[1] :] * n * jnp.exp(-fishing.survey_start[None] * z)
    if fishing.survey_span is not None:
        span = fishing.survey_span[None]
        surveyed = surveyed * jnp.where(span > 0, mean_survival(span * z), 1.0)
    return jnp.concatenate([caught, surveyed], axis=1)


def evaluate(values: Float[Array, " parameter"], arrays: Arrays) -> Evaluation:
    """The population, its predictions and the objective's terms, at parameters on their reported scale."""
    theta, stock, predation = with_zero(values), arrays.stock, arrays.predation
    state = population(theta, stock, arrays.fishing, predation)
    fish = taken(state, arrays.fishing)
    sources = {"fleets": fish, "totals": by_species(fish * arrays.fishing.amount, stock)}
    terms = {name: penalty.by_species(theta, stock, state) for name, penalty in arrays.penalties.items()}
    terms["prior"] = 0.5 * arrays.prior_precision * (values - arrays.prior_mean) ** 2
    if predation is not None and state.meals is not None:
        terms["other_food"] = shortage(predation.web, state.meals.biomass, predation.menu.log_other_food) ** 2
        if arrays.periods is not None:
            sources["diets"] = arrays.periods.mean_diets(
                predation.web, state.meals, predation.menus(theta).preference
            )
    predicted = {}
    for name, likelihood in arrays.observations.items():
        predicted[name] = likelihood.predict(theta, sources[name.partition("/")[0]])
        terms[name] = likelihood.misfit(theta, predicted[name])
    return Evaluation(state, predicted, terms, sources)


def objective(values: Float[Array, " parameter"], arrays: Arrays) -> Float[Array, ""]:
    """The negative log-likelihood, up to constants, with penalties and priors."""
    return sum(term.sum() for term in evaluate(values, arrays).terms.values())
