"""The objective: one pure function of the parameters and the model's arrays."""

from typing import NamedTuple

from jaxtyping import Float

from mscaa.model.equations.arrays import Arrays, DataSet, Prediction
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.predictions import predictions
from mscaa.model.equations.processes import ProcessErrors, effects_and_origins, process_errors
from mscaa.model.equations.states import States, Years, annual, states
from mscaa.population.rates import shortage
from mscaa.population.years import run_years
from mscaa.runtime import Array, jax, jnp


class Evaluation(NamedTuple):
    state: States
    predictions: dict[Prediction, Array]
    #: For each observed cell: its expected catch, index or share.
    predicted: dict[DataSet, Array]
    #: What each likelihood's `misfit` gives.
    misfits: dict[DataSet, Array]
    #: Each penalty by species, the `prior` by parameter, and the guard on `other_food` by year.
    penalties: dict[str, Array]
    processes: ProcessErrors | None

    @property
    def total(self) -> Array:
        terms = self.misfits, self.penalties, self.processes and self.processes.misfit
        return sum(term.sum() for term in jax.tree.leaves(terms))


def evaluate(
    values: Float[Array, " parameter"], arrays: Arrays, run: Years = run_years, same: Array | None = None
) -> Evaluation:
    """From parameters on their reported scale to states, predictions and the objective's terms.

    All that may be a random effect is read from the `same` values again, so that a derivative in those alone
    skips the rest.
    """
    same = values if same is None else same
    theta, effects = with_zero(values), with_zero(same)
    state = states(theta, arrays, run, effects)
    found = predictions(theta, state, arrays)

    predicted, misfits = {}, {}
    for key, likelihood in arrays.observations.items():
        expected = likelihood.expected(theta, found[key.prediction])
        predicted[key] = likelihood.as_observed(expected)
        misfits[key] = likelihood.misfit(theta, expected)

    population, years = state.population, annual(state.population, arrays.stock)
    penalties = {
        name: each.by_species(effects, arrays.stock, years) for name, each in arrays.penalties.items()
    }
    penalties["prior"] = 0.5 * arrays.prior_precision * (same - arrays.prior_mean) ** 2
    if state.web is not None and population.rates.feeding is not None:
        scarce = shortage(population.rates.feeding.biomass, population.conditions, state.web)
        penalties["other_food"] = (scarce**2).mean(axis=1)
    errors = None
    if (processes := arrays.processes) is not None:
        own, origins = effects_and_origins(effects, population, arrays.stock, processes)
        errors = process_errors(theta, own, jnp.take_along_axis(origins, processes.origin_year, 0), processes)
    return Evaluation(state, found, predicted, misfits, penalties, errors)


def objective(values: Float[Array, " parameter"], arrays: Arrays) -> Float[Array, ""]:
    """The negative log-likelihood, up to constants, with penalties, priors and any process errors."""
    return evaluate(values, arrays).total
