"""All that the equations need beside the parameters. Models whose arrays match in shape compile once.

Integer arrays named after a parameter hold its *positions* in the vector theta. Position 0 always holds 0.
An option that no species uses is None, and is not compiled.
"""

from enum import IntEnum
from typing import Annotated, NamedTuple, Protocol

from jaxtyping import Float, Int

from mscaa.model.equations.likelihoods import Likelihood
from mscaa.model.layouts.padding import Filler
from mscaa.population.links import Links
from mscaa.population.step import Ageing
from mscaa.population.years import Population
from mscaa.runtime import Array


class StockArrays(NamedTuple):
    """The species' biology."""

    #: The position of each class's species.
    species: Int[Array, " classes"]
    ageing: Ageing
    weight: Float[Array, "year classes"]
    #: Weight x maturity x female share.
    spawning_weight: Float[Array, "year classes"]
    #: M1 itself, or its pattern where `log_m1` gives the level.
    m1: Float[Array, "year classes"]
    log_m1: Int[Array, " classes"] | None
    #: Each cell's numbers have one source: last year's survivors, a parameter, or the `abundance` table.
    carried: Float[Array, "year classes"]
    initial: Float[Array, "year classes"]
    recruited: Float[Array, "year classes"]
    known: Float[Array, "year classes"]
    log_initial_n: Int[Array, " classes"]
    log_recruitment: Int[Array, "year species"]
    #: Each class's share in its species' mean F; all 0 for a species that reports its largest F.
    fbar: Float[Array, " classes"]


class SelectivityArrays(NamedTuple):
    """An *epoch* is a run of years in which no fleet's selectivity changes."""

    epoch: Int[Array, " year"]
    given: Float[Array, "epoch layer classes"]
    at_age: Int[Array, "epoch layer classes"]
    #: The midpoint and log slope of the rising limb, then of the falling one.
    curve: Int[Array, "4 epoch layer classes"] | None
    age: Float[Array, " classes"]


class FleetArrays(NamedTuple):
    """Fleets stand in *layers*: every species' first fishery, then its second, and so on, then surveys."""

    #: Position 0 means no fishing.
    log_f: Int[Array, "year fishery species"]
    selectivity: SelectivityArrays
    survey_start: Float[Array, "survey classes"]
    survey_span: Float[Array, "survey classes"] | None
    #: What a fish adds to its fleet's total: its weight, 1, or 0 outside the fleet's ages.
    amount: Float[Array, "year layer classes"]
    catch_weight: Float[Array, "year classes"]


class PredationArrays(NamedTuple):
    links: Links
    consumption: Float[Array, "year classes"]
    other_food: Annotated[Float[Array, " year"], Filler(1.0)]
    shares_ecosystem: Float[Array, ""]
    rounds: Float[Array, " round"] | None
    depletes: Float[Array, " classes"] | None
    log_vulnerability: Int[Array, "block slot"]
    #: Each is a constant plus any parameter.
    size: Float[Array, "3 block slot"]
    size_parameter: Int[Array, "3 block slot"] | None
    switching: Float[Array, "block slot"] | None
    switching_parameter: Int[Array, "block slot"] | None
    #: Worked out once, unless it has parameters.
    size_preference: Float[Array, "year block age slot"] | None


class DietPeriods(NamedTuple):
    """The weight of each year in each period's mean diet."""

    by_species: Float[Array, "period year"]
    #: The same, if any diet is fitted by prey age.
    by_age: Float[Array, "period year"] | None


class Penalty(Protocol):
    """A term of the objective that is not data."""

    def by_species(self, theta: Array, stock: StockArrays, population: Population) -> Array: ...


class Prediction(IntEnum):
    """What an observation is compared with."""

    TOTALS = 0
    AT_AGE = 1
    DIETS = 2


class DataSet(NamedTuple):
    """All observations that share a kind of prediction and a likelihood, as the config names it."""

    prediction: Prediction
    likelihood: str


TOTALS = DataSet(Prediction.TOTALS, "lognormal")


class Arrays(NamedTuple):
    stock: StockArrays
    fleets: FleetArrays
    predation: PredationArrays | None
    diet_periods: DietPeriods | None
    observations: dict[DataSet, Likelihood]
    #: By their names in `objective.csv`.
    penalties: dict[str, Penalty]
    prior_mean: Float[Array, " parameter"]
    prior_precision: Float[Array, " parameter"]
