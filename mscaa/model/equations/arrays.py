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
from mscaa.runtime import Array


class Adjustable(NamedTuple):
    """Numbers that are each a constant plus any parameter."""

    given: Float[Array, "..."]
    parameter: Int[Array, "..."]

    def at(self, theta: Array) -> Array:
        return self.given + theta[self.parameter]


class StockArrays(NamedTuple):
    """The species' biology. A first age has no weight and no rates before its season of recruitment."""

    #: The position of each class's species.
    species: Int[Array, " classes"]
    ageing: Ageing
    #: In years.
    duration: Float[Array, " season"]
    weight: Float[Array, "year season classes"]
    #: Weight x maturity x female share.
    spawning_weight: Float[Array, "year classes"]
    #: For how many years each season's F, and its M, act before spawning.
    before_spawning: Float[Array, "2 year season classes"] | None
    #: M1 itself, or its pattern where `log_m1` gives the level.
    m1: Float[Array, "year season classes"]
    log_m1: Int[Array, " classes"] | None
    #: Numbers come from the last period's survivors, from a parameter, or from the `abundance` table.
    carried: Float[Array, "year season classes"]
    initial: Float[Array, "year season classes"]
    recruited: Float[Array, "year season classes"]
    known: Float[Array, "year season classes"]
    log_initial_n: Int[Array, " classes"]
    log_recruitment: Int[Array, "year species"]
    #: With survival errors, the numbers of older ages on 1 January are parameters, and are not carried.
    log_n: Int[Array, "year classes"] | None
    #: Each season's share in a year's N: all for the one in which a class enters, or a known one's mean.
    counted: Float[Array, "season classes"]
    #: Each class's share in its species' mean F; all 0 for a species that reports its largest F.
    fbar: Float[Array, " classes"]

    @property
    def modelled(self) -> Float[Array, "year classes"]:
        return (self.initial + self.carried).max(axis=1).clip(0 if self.log_n is None else self.log_n > 0, 1)


class SelectivityArrays(NamedTuple):
    """An *epoch* is a run of years in which no fleet's selectivity changes."""

    epoch: Int[Array, " year"]
    given: Float[Array, "epoch layer classes"]
    at_age: Int[Array, "epoch layer classes"]
    #: `given` is multiplied by the exponential of this.
    log_at_age: Int[Array, "epoch layer classes"] | None
    #: The midpoint and log slope of the rising limb, then of the falling one.
    curve: Int[Array, "4 epoch layer classes"] | None
    age: Float[Array, " classes"]


class SeasonalPattern(NamedTuple):
    """F in each season, relative: `given` times the exponential of any parameter."""

    epoch: Int[Array, " year"]
    given: Float[Array, "epoch season fishery classes"]
    log_factor: Int[Array, "epoch season fishery classes"]


class SurveyTimes(NamedTuple):
    """A survey's interval of timing is cut into a *visit* for each season that it touches."""

    #: 1 for the season of each visit, and the visit's share of the interval. None in an annual model.
    season: Float[Array, "visit season survey classes"] | None
    share: Float[Array, "visit survey classes"] | None
    #: In years, from the start of that season.
    start: Float[Array, "visit survey classes"]
    span: Float[Array, "visit survey classes"] | None
    #: 1 for a survey that counts the fish at spawning time instead.
    at_spawning: Float[Array, "survey classes"] | None
    #: Any array, if some survey is also fitted on 1 January after the last year.
    after_last_year: Float[Array, ""] | None


class FleetArrays(NamedTuple):
    """Fleets stand in *layers*: every species' first fishery, then its second, and so on, then surveys."""

    #: Position 0 means no fishing.
    log_f: Int[Array, "year season fishery species"]
    #: Where F walks by age, these take the place of any `log_f`.
    log_f_at_age: Int[Array, "year fishery classes"] | None
    selectivity: SelectivityArrays
    pattern: SeasonalPattern | None
    times: SurveyTimes
    #: What a fish adds to its fleet's total: its weight, 1, or 0 outside the fleet's ages. See `DataLayers`.
    amount: Float[Array, "year data_layer classes"]
    catch_weight: Float[Array, "year season classes"]


class OwnOtherFoods(NamedTuple):
    """By predator: other food is (`common` x the common one + `biomass`) (w / reference weight)^exponent."""

    common: Float[Array, " classes"]
    biomass: Float[Array, " classes"]
    log_reference_weight: Float[Array, " classes"]
    exponent: Adjustable
    #: [season, class].
    log_overlap: Adjustable


class PredationArrays(NamedTuple):
    links: Links
    consumption: Float[Array, "year season classes"]
    other_food: Annotated[Float[Array, " year"], Filler(1.0)]
    own_other_food: OwnOtherFoods | None
    shares_ecosystem: Float[Array, ""]
    rounds: Float[Array, " round"] | None
    depletes: Float[Array, " classes"] | None
    log_vulnerability: Int[Array, "block slot"]
    #: [season, block, slot].
    log_overlap: Adjustable | None
    #: [3, block, slot]: the mean and two log sds of ln(predator weight / prey weight); and its limits.
    size: Adjustable
    size_limits: Float[Array, "2 block slot"] | None
    #: Worked out once, unless it has parameters.
    size_preference: Float[Array, "year season block age slot"] | None
    #: [block, slot].
    switching: Adjustable | None
    in_area: Float[Array, "year season classes"] | None
    exposed: Float[Array, "year season classes"] | None


class DietPeriods(NamedTuple):
    """The weight of each year and season in each period's mean diet."""

    weight: Float[Array, "period year season"]
    #: Any array, if some diet is fitted by prey age.
    by_age: Float[Array, ""] | None


class StomachArrays(NamedTuple):
    """Each sample of stomachs has an *offer* of each prey, summed over its *records* of length classes."""

    #: biomass[record] += factor * biomass.flat[source], by the length key.
    source: Int[Array, " entry"]
    record: Int[Array, " entry"]
    factor: Float[Array, " entry"]
    offer: Int[Array, " record"]
    log_weight_ratio: Float[Array, " record"]
    #: The place of each record's link in [block, slot], flattened.
    link: Int[Array, " record"]
    season: Int[Array, " record"]
    #: For an offer of other food: 1, its year and season flattened, the predator's class and its log weight.
    is_other: Float[Array, " offer"]
    period: Int[Array, " offer"]
    predator: Int[Array, " offer"]
    log_weight: Float[Array, " offer"]


class RecruitmentCurves(NamedTuple):
    """By species: the log mean, or log alpha; and log beta."""

    level: Int[Array, " species"]
    log_beta: Adjustable
    #: For each form of curve that is in use, 1 for its species.
    forms: dict[str, Float[Array, " species"]]


class ProcessArrays(NamedTuple):
    """Each *series* of random effects is one species' recruits, one class's numbers or one walk of F."""

    position: Int[Array, "year series"]
    #: 1 where an effect has a density. Others, such as those of the first year, have a flat prior.
    counted: Float[Array, "year series"]
    #: What is expected of an effect is this column, of this year, of the effects, the survivors and the
    #: expected recruits side by side.
    origin: Int[Array, " series"]
    origin_year: Int[Array, "year series"]
    curves: RecruitmentCurves
    log_sd: Adjustable
    given_log_sd: Float[Array, " series"]
    #: AR1: the positions of its mean and correlation, and 1 in its first year.
    mean: Int[Array, " series"]
    autocorrelation: Int[Array, " series"]
    stationary: Float[Array, "year series"]
    #: Correlated walks: 1 for the earlier ones that each depends on, and the position of its correlation.
    depends_on: Float[Array, "series series"] | None
    correlation: Int[Array, " series"]


class Annual(NamedTuple):
    """[year, class]. Numbers and biomass are as each class enters the year. Rates are its totals."""

    n: Array
    biomass: Array
    #: Mature or not, the fish that live to spawning time.
    at_spawning: Array
    f: Array
    m1: Array
    m2: Array
    z: Array


class Penalty(Protocol):
    """A term of the objective that is not data."""

    def by_species(self, theta: Array, stock: StockArrays, years: Annual) -> Array: ...


class Prediction(IntEnum):
    """What an observation is compared with."""

    TOTALS = 0
    AT_AGE = 1
    DIETS = 2
    STOMACHS = 3


class DataSet(NamedTuple):
    """All observations that share a kind of prediction and a likelihood, as the config names it."""

    prediction: Prediction
    likelihood: str


TOTALS = DataSet(Prediction.TOTALS, "lognormal")
NUMBERS = DataSet(Prediction.AT_AGE, "lognormal")


class Arrays(NamedTuple):
    stock: StockArrays
    fleets: FleetArrays
    predation: PredationArrays | None
    diet_periods: DietPeriods | None
    stomachs: StomachArrays | None
    processes: ProcessArrays | None
    observations: dict[DataSet, Likelihood]
    #: By their names in `objective.csv`.
    penalties: dict[str, Penalty]
    prior_mean: Float[Array, " parameter"]
    prior_precision: Float[Array, " parameter"]
