"""Schema of a scenario file, which `mscaa project` and `mscaa reference-points` read."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from mscaa.config.base import (
    ORDERED,
    Age,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    Years,
    pair_of,
    short_for,
)
from mscaa.config.limits import LATEST_YEAR, MOST_YEARS
from mscaa.config.text import name_key
from mscaa.errors import suggest

#: The key that stands for every species without an entry of its own.
DEFAULT = "default"
#: Words for an F that is taken from the run.
F_WORDS = ("last_year", "recent", "fitted")
#: The reference points that are SSBs.
SSB_POINTS = ("b_lim", "b_trigger")
#: The parameters of each stock-recruitment curve.
CURVES = {
    "hockey_stick": ("a", "b"),
    "smooth_hockey_stick": ("a", "b"),
    "beverton_holt": ("a", "b"),
    "ricker": ("a", "b"),
    "shepherd": ("a", "b", "k"),
}
_DEFAULT_FORM_KEYS = ("form", "break_at", "break_ssb", "years", "sd", "autocorrelation", "random", "by_draw")
_MOST_ITERATIONS = 100_000
_LARGEST = 1e12

#: One value; one for each year from the first, the last of which holds on; or values from given years on.
Steps = float | str | tuple[float | str, ...] | dict[int, float | str]


def _is_year(key: Any) -> bool:
    return str(key).strip().isdecimal()


def _amount(value: Any, words: tuple[str, ...]) -> float | str:
    word = name_key(str(value)).replace("-", "_")
    if word in words:
        return word
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if 0 <= number <= _LARGEST:
        return number
    if value == {} or "," in str(value):
        raise ValueError("is empty or not a number. Write decimals with a point, not a comma.")
    remedy = suggest(value, words) if words and isinstance(value, str) else "Write it in digits alone."
    raise ValueError(f"has {value!r}, but needs a number from 0 to {_LARGEST:g}. {remedy}")


def _steps(*words: str) -> Callable[[Any], Steps]:
    def check(value: Any) -> Steps:
        if isinstance(value, list | tuple) and value:
            return tuple(_amount(item, words) for item in value)
        if not (isinstance(value, dict) and value):
            return _amount(value, words)
        if not all(map(_is_year, value)):
            raise ValueError("must be a number, a list, or values from given years on, like {2030: 0.2}.")
        return {int(year): _amount(item, words) for year, item in value.items()}

    return check


def _by_year_short_for(key: str) -> BeforeValidator:
    """Let a bare value, a list or a mapping of years stand for `{key: value}`."""

    def expand(value: Any) -> Any:
        named = isinstance(value, Section) or (isinstance(value, dict) and not all(map(_is_year, value)))
        return value if named else {key: value}

    return BeforeValidator(expand)


_AS_IT_IS = PlainSerializer(lambda value: value, return_type=Any)
Series = Annotated[Steps, PlainValidator(_steps()), _AS_IT_IS]
FSeries = Annotated[Steps, PlainValidator(_steps(*F_WORDS)), _AS_IT_IS]
FBySpecies = Annotated[dict[Name, FSeries], _by_year_short_for(DEFAULT)]
BySpecies = Annotated[dict[Name, Series], _by_year_short_for(DEFAULT)]
#: A share between 0 and 1, neither included.
Fraction = Annotated[Number, Field(gt=0, lt=1)]


def _window(value: Any) -> int | tuple[int, int]:
    parts = list(value) if isinstance(value, list | tuple) else [value]
    if not (len(parts) in (1, 2) and all(_is_year(part) and 0 < int(part) <= LATEST_YEAR for part in parts)):
        raise ValueError(f"is {value!r}. Give a number of years, like 5, or a period, like [2003, 2007].")
    years = sorted(map(int, parts))
    return years[0] if len(years) == 1 else (years[0], years[1])


Window = Annotated[int | tuple[int, int], PlainValidator(_window), _AS_IT_IS]


class Averages(Section):
    """The years whose mean stands for the future: so many of the last, or a period like [2003, 2007]."""

    weight: Window = 5
    """Weights in the stock and in the catch."""
    maturity: Window = 5
    """Maturity at age."""
    consumption: Window = 5
    """Consumption per unit of a predator's biomass."""
    m1: Window = 5
    """Residual natural mortality."""
    selectivity: Window = 5
    """Also each fishery's share of F, and the F called `recent`."""
    predators: Window = 5
    """Numbers of predators whose abundance is known."""
    other_food: Window = 5
    """The biomass that the config's `other_food` gives."""


def _all_windows(value: Any) -> Any:
    if isinstance(value, dict | Section):
        return value
    return dict.fromkeys(Averages.model_fields, _window(value))


class RecruitmentChoice(Section):
    form: Literal[
        "auto",
        "empirical_hockey_stick",
        "empirical",
        "hockey_stick",
        "smooth_hockey_stick",
        "beverton_holt",
        "ricker",
        "shepherd",
        "quartiles",
        "fitted",
        "process",
    ] = "auto"
    """`auto` is the fit's own curve or stationary `process`, or else `empirical_hockey_stick`. `process`
    carries random recruitment on from its last year. `fitted` replays the recruits."""
    break_at: Positive | None = None
    """`empirical_hockey_stick`, `process`: the SSB below which recruits fall, over the lowest estimate."""
    break_ssb: Positive | None = None
    """The same, in thousand tonnes."""
    years: Years | None = None
    """The first and last year of the recruits to use. By default all."""
    a: Positive | None = None
    """A curve's parameters, for S in thousand tonnes and R in millions. Give all or none: they are fitted."""
    b: Positive | None = None
    """The curve's second parameter."""
    k: Positive | None = None
    """`shepherd`: the SSB at which recruits per spawner are halved."""
    method: Literal["lognormal", "regression"] | None = None
    """`beverton_holt`: least squares on ln R, or regress S/R on S, which is the default for an MSVPA run."""
    sd: Annotated[NonNegative, Field(le=5)] | None = None
    """Of ln R about a curve. By default the config's for the fit's own curve, or that of the residuals."""
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    """Between the random deviates of one year and the next."""
    random: bool = True
    """False gives every year the mean recruitment at its SSB."""
    by_draw: bool = True
    """False makes one model from the estimates, and gives it to every parameter draw."""

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        parameters = CURVES.get(self.form, ())
        extra = {"empirical_hockey_stick": ["break_at", "break_ssb"], "beverton_holt": ["method"]}
        extra["auto"] = extra["process"] = ["break_at", "break_ssb", "sd"]
        suited = ([*parameters, "sd"] if parameters else []) + extra.get(self.form, [])
        for key in self.given("break_at", "break_ssb", "a", "b", "k", "method", "sd"):
            if key not in suited:
                raise ValueError(f"has `{key}`, which does not go with `{self.form}`. Remove it.")
        if self.form == "process" and (self.years or self.autocorrelation):
            raise ValueError(
                "is the fit's own `process`, so takes no `years` or `autocorrelation`. Remove it."
            )
        if len(self.given("break_at", "break_ssb")) > 1:
            raise ValueError("has both `break_at` and `break_ssb`. Keep one.")
        if 0 < len(self.given(*parameters)) < len(parameters):
            raise ValueError(f"needs all of {', '.join(parameters)}, or none so that they are fitted.")
        return self


def _for_all_species(value: Any) -> Any:
    """A mapping is by species, unless it has a key of the default form's."""
    by_species = isinstance(value, dict) and not any(key in value for key in _DEFAULT_FORM_KEYS)
    return value if by_species else {DEFAULT: value}


class HarvestRule(Section):
    f: NonNegative
    """F while SSB on 1 January is at or above `trigger`."""
    trigger: Positive
    """The SSB below which F falls in a straight line."""
    limit: NonNegative = 0.0
    """The SSB at which it reaches `min_f`."""
    min_f: NonNegative = 0.0
    """F at and below `limit`."""
    unit: Literal["thousand_tonnes", "unfished"] = "thousand_tonnes"
    """Of `trigger` and `limit`. `unfished` makes them shares of unfished SSB."""
    from_year: Whole | None = None
    """The first year of the rule. By default the first of the projection."""

    @model_validator(mode="after")
    def _slopes_upward(self) -> Self:
        if self.limit > self.trigger or self.min_f > self.f:
            raise ValueError("must have limit <= trigger and min_f <= f.")
        return self


class Biomass(Section):
    biomass: Series | None = None
    """Thousand tonnes. By default the recent mean."""
    times: Series | None = None
    """Multiplies it."""


BiomassLevel = Annotated[Biomass, _by_year_short_for("biomass")]


class SelectivityChange(Section):
    ages: Annotated[dict[Age, NonNegative], Field(min_length=1)]
    """The factor at each of these ages. Other ages keep their F."""
    from_year: Whole | None = None
    """The first year of the change. By default the first of the projection."""


class ReferencePoints(Section):
    b_lim: Positive | None = None
    """The SSB that risks refer to, in thousand tonnes."""
    b_trigger: Positive | None = None
    """The SSB below which the MSY rule lowers F."""
    f_msy: Positive | None = None
    """F as the run reports it."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.b_lim and self.b_trigger and self.b_lim > self.b_trigger:
            raise ValueError("must have b_lim <= b_trigger.")
        return self


class ScenarioChoice(Section):
    like: Name | None = None
    """Start from this other scenario. By default from the last year's F and recent conditions."""
    f: FBySpecies = Field(default_factory=dict)
    """F as the run reports it, for all species or by species: numbers, `last_year`, `recent` or `fitted`."""
    catch: dict[Name, Series] = Field(default_factory=dict)
    """Catch targets by species, in thousand tonnes."""
    ssb: dict[Name, Series] = Field(default_factory=dict)
    """By species, the SSB to leave in the year after, in thousand tonnes."""
    rule: dict[Name, HarvestRule] = Field(default_factory=dict)
    """Harvest rules by species."""
    times: BySpecies = Field(default_factory=dict)
    """Multiplies the F, the catch target or the rule's F, for all species or by species."""
    fleet_times: dict[Name, Series] = Field(default_factory=dict)
    """Multiplies a fishery's part of F. `trawl` is that of every species, and `cod/trawl` that of one."""
    selectivity_times: dict[Name, Annotated[SelectivityChange, _by_year_short_for("ages")]] = Field(
        default_factory=dict
    )
    """Multiplies F at some ages, as a change of mesh does. `cod` is all its F, and `cod/trawl` a part."""
    recruitment_times: BySpecies = Field(default_factory=dict)
    """Multiplies recruitment, for all species or by species."""
    predators: dict[Name, BiomassLevel] = Field(default_factory=dict)
    """The biomass of predators that are not modelled, by name."""
    other_food: BiomassLevel | None = None
    """The biomass that the config's `other_food` gives: of the ecosystem, or of other food itself."""
    other_prey: dict[Name, BiomassLevel] = Field(default_factory=dict)
    """The biomass of an MSVPA-X run's other prey, by name."""


Percentile = Annotated[Number, Field(ge=0, le=100)]
Percentiles = Annotated[tuple[Percentile, Percentile], pair_of("[lower, upper], like [5, 95]"), ORDERED]


Iterations = Annotated[Whole, Field(ge=1, le=_MOST_ITERATIONS)]


class Assumptions(Section):
    """What scenario files and options files share."""

    iterations: Iterations = 300
    """How many random futures each scenario has. All scenarios share them. For a VPA run, by default 20."""
    start_year: Whole | None = None
    """The scenarios' first year, which may be one of the run's. By default the year after its last."""
    draws: Literal["auto", "posterior", "normal", "estimate"] = "auto"
    """Of the parameters. `auto` is the posterior if the run has one, else the normal approximation."""
    average: Annotated[Averages, BeforeValidator(_all_windows)] = Averages()
    """The years whose mean stands for the future: one choice for everything, or one for each quantity."""
    biology: Literal["average", "fitted"] = "average"
    """`fitted` gives the run's own years their own biology, selectivity, predators and other food."""
    recruitment: Annotated[
        dict[Name, Annotated[RecruitmentChoice, short_for("form")]], BeforeValidator(_for_all_species)
    ] = Field(default_factory=dict)
    """By species, with `default` for the rest."""
    max_f: Annotated[Positive, Field(le=100)] = 5.0
    """The highest F that is used to meet a target."""
    reference_points: dict[Name, ReferencePoints] = Field(default_factory=dict)
    """By species. Results give the risk that SSB is under `b_lim`."""


class ScenarioFile(Assumptions):
    years: Annotated[Whole, Field(ge=1, le=MOST_YEARS)] = 20
    """How many years to project."""
    scenarios: dict[Name, ScenarioChoice] = Field(default_factory=dict)
    """By name."""
    base: Name | None = None
    """The scenario that others are compared with. By default `base`, else `status_quo`, else the first."""
    percentiles: Percentiles = (2.5, 97.5)
    """Those that results give as `lower` and `upper`."""
    thresholds: tuple[Fraction, ...] = (0.1, 0.25)
    """The shares of unfished SSB that risks refer to."""
    unfished_years: Annotated[Whole, Field(ge=1, le=MOST_YEARS)] | None = None
    """The years without fishing after which SSB counts as unfished. By default 100, or `years` if more."""
    final_years: Annotated[Whole, Field(ge=1)] = 5
    """How many of the last years are averaged into a scenario's outcome."""
    at_age: bool = False
    """Also write numbers and mortality at age."""
