"""Schema of the design that `mscaa mse` reads: operating models, and the procedures to try on them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mscaa.config.base import Name, NonNegative, Number, Positive, Section, Share, Whole, as_list, short_for
from mscaa.config.design import ErrorLevels, Errors
from mscaa.config.limits import MOST_YEARS
from mscaa.config.scenarios import (
    DEFAULT,
    Assumptions,
    BiomassLevel,
    BySpecies,
    FBySpecies,
    HarvestRule,
    Iterations,
    Percentiles,
    Series,
)

YearCount = Annotated[Whole, Field(ge=1, le=MOST_YEARS)]


class Implementation(Section):
    sd: Annotated[NonNegative, Field(le=2)] = 0.0
    """Of ln(catch / quota)."""
    times: Annotated[Positive, Field(le=10)] = 1.0
    """The mean of catch / quota."""


def _for_all_species(value: Any) -> Any:
    by_species = isinstance(value, dict) and not set(value) & set(Implementation.model_fields)
    return value if by_species else {DEFAULT: value}


class Truth(Assumptions):
    """What a design says of all its operating models, and each of them may say for itself."""

    errors: ErrorLevels = Errors()
    """Of the new data, as in a self-test."""
    implementation_error: Annotated[
        dict[Name, Annotated[Implementation, short_for("sd")]], BeforeValidator(_for_all_species)
    ] = Field(default_factory=dict)
    """How catches depart from quotas, for all species or by species."""

    @model_validator(mode="after")
    def _starts_after_the_run(self) -> Self:
        for key in sorted({"start_year", "biology"} & self.model_fields_set):
            raise ValueError(f"has `{key}`, but a closed loop starts after the run's last year. Remove it.")
        return self


class OperatingModelChoice(Truth):
    run: Name | None = None
    """Another fit of the same stocks, relative to this file. By default the run itself."""
    recruitment_times: BySpecies = Field(default_factory=dict)
    """Multiplies recruitment, for all species or by species."""
    predators: dict[Name, BiomassLevel] = Field(default_factory=dict)
    """The biomass of predators that are not modelled, by name."""
    other_food: BiomassLevel | None = None
    """The biomass that the config's `other_food` gives."""

    @model_validator(mode="after")
    def _shares_its_futures(self) -> Self:
        if "iterations" in self.model_fields_set:
            raise ValueError("has `iterations`, which all operating models share. Give it at the top.")
        return self


class IndexRule(Section):
    survey: Name
    """The survey whose index sets the quota."""
    recent: YearCount = 2
    """The index is the mean of this many of its last values."""
    earlier: YearCount = 3
    """The last quota is multiplied by the index over the mean of this many values before those."""
    rate: Positive | None = None
    """Or else the quota is this times the index."""
    trigger: Positive | None = None
    """Below this index, the quota is also multiplied by index / trigger."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.rate and "earlier" in self.model_fields_set:
            raise ValueError("has both `rate` and `earlier`, which only a rule on the trend uses. Keep one.")
        return self


class QuotaChange(Section):
    down: Share | None = None
    """The largest cut, as a share of the last quota."""
    up: Annotated[NonNegative, Field(le=4)] | None = None
    """The largest rise."""
    below_trigger: bool = True
    """False lifts the limits while a species is under its rule's trigger."""


def _both_ways(value: Any) -> Any:
    return value if isinstance(value, dict | Section) else {"down": value, "up": value}


def _years_or_known(value: Any) -> Any:
    if str(value).strip().lower() == "known":
        return "known"
    if not (str(value).strip().isdecimal() and int(value) > 0):
        raise ValueError(f"is {value!r}. Give a number of years, like 10, or `known`.")
    return int(value)


class ProcedureChoice(Section):
    like: Name | None = None
    """Start from this other procedure."""
    assessment: Literal["refit", "single_species", "true_state"] = "refit"
    """`single_species` refits without predation, and with the run's M1 + M2 as its M."""
    config: Name | None = None
    """Refit with this config, relative to this file. By default the run's own."""
    remove: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    """Keys to take out of that config."""
    set: dict[Name, Any] = Field(default_factory=dict)
    """Settings to put into that config, nested as they are there."""
    every: YearCount = 1
    """Years between decisions. Quotas hold meanwhile."""
    data_lag: YearCount = 1
    """The quota of a year rests on the data up to this many years before."""
    forecast_recruits: Annotated[int | Literal["known"], BeforeValidator(_years_or_known)] = 10
    """After its data, an assessment assumes the geometric mean of this many years, or is told the truth."""
    fallback: Literal["last_quota", "last_assessment"] = "last_quota"
    """After an assessment that fails: keep the quotas, or forecast from the last that did not."""
    f: FBySpecies = Field(default_factory=dict)
    """As in a scenario. The quota is the catch that the assessment forecasts at this F."""
    catch: dict[Name, Series] = Field(default_factory=dict)
    """Quotas by species, in thousand tonnes."""
    rule: dict[Name, HarvestRule] = Field(default_factory=dict)
    """Harvest rules by species, which read the assessment's SSB."""
    index_rule: dict[Name, Annotated[IndexRule, short_for("survey")]] = Field(default_factory=dict)
    """Quotas by species from a survey, without an assessment."""
    max_change: Annotated[QuotaChange, BeforeValidator(_both_ways)] = QuotaChange()
    """From one quota to the next: one share, or `down` and `up`."""
    total_catch: Positive | None = None
    """Quotas that sum to more than this, in thousand tonnes, are all cut in proportion."""


class MseDesign(Truth):
    years: YearCount = 20
    """How many years to manage."""
    iterations: Iterations = 100
    """How many futures each procedure meets in each operating model."""
    previous_quota: dict[Name, Annotated[Number, Field(ge=0)]] = Field(default_factory=dict)
    """By species, the quota of the run's last year. By default that year's catch."""
    operating_models: Annotated[dict[Name, OperatingModelChoice], Field(min_length=1)] = Field(
        default_factory=lambda: {"base": OperatingModelChoice()}
    )
    """By name. Without any there is one: the run."""
    procedures: Annotated[dict[Name, ProcedureChoice], Field(min_length=1)]
    """By name."""
    statistics_from: Whole | None = None
    """The first year that statistics count. By default the first of all."""
    percentiles: Percentiles = (2.5, 97.5)
    """Those that results give as `lower` and `upper`."""
