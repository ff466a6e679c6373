"""Schema of fisheries and surveys: selectivity, catchability and the errors of their data."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mscaa.config.base import (
    ORDERED,
    Age,
    AgeGroups,
    Ages,
    Bounds,
    ByAge,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    Years,
    as_list,
    pair_of,
    short_for,
    unquoted,
)
from mscaa.config.processes import RandomWalk
from mscaa.config.seasons import SeasonalFishing


class Selectivity(Section):
    form: Literal["at_age", "free", "logistic", "double_logistic", "given"] | None = None
    """The curve. `free` is `at_age` without its ceiling of 1. `given` takes `values`, or else the
    `survey_selectivity` table."""
    same_as: Name | None = None
    """Share the selectivity of this other fleet of the species, in place of a `form`."""
    first_age: Age | None = None
    """Selectivity is 0 below this age."""
    full_age: Age | None = None
    """`at_age`: selectivity is 1 from this age on. By default the fleet's last age."""
    last_full_age: Age | None = None
    """`at_age`: ages above this one are free again, which allows a dome."""
    full_value: Positive | None = None
    """`at_age`: the value at the fully selected ages, if it is not 1."""
    values: ByAge | None = None
    """`given`: one value for all of the fleet's ages, or one for each."""
    blocks: tuple[Whole, ...] = ()
    """Years in which a new curve begins."""

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        if len(self.given("form", "same_as")) != 1:
            raise ValueError("needs either `form` or `same_as`, and not both.")
        suited = {
            "at_age": ["first_age", "full_age", "last_full_age", "full_value", "blocks"],
            "free": ["first_age", "full_age", "last_full_age", "full_value", "blocks"],
            "given": ["values"],
            None: [],
        }.get(self.form, ["first_age", "blocks"])
        given = self.given("first_age", "full_age", "last_full_age", "full_value", "values")
        for key in given + ["blocks"] * bool(self.blocks):
            if key not in suited:
                raise ValueError(
                    f"has `{key}`, which does not go with `{self.form or 'same_as'}`. Remove it."
                )
        if self.last_full_age is not None and self.full_age is None:
            raise ValueError("has `last_full_age`, so needs `full_age`, the first fully selected age.")
        ages = [getattr(self, key) for key in self.given("first_age", "full_age", "last_full_age")]
        if ages != sorted(ages):
            raise ValueError("must have first_age <= full_age <= last_full_age.")
        return self


class Catchability(Section):
    form: Literal["analytic", "fixed", "estimated"] = "analytic"
    """`analytic` is the value that fits the index best, found without a parameter."""
    value: Positive | None = None
    """The fixed value; or, if estimated, the start value and the prior's median."""
    sd: Positive | None = None
    """`estimated`: the sd of a normal prior on log catchability."""
    blocks: tuple[Whole, ...] = ()
    """Years in which a new catchability begins."""
    age_groups: AgeGroups = ()
    """With `numbers_at_age`: the ages at which a new catchability begins, or `each`."""
    power: bool = False
    """Estimate a power on abundance."""
    power_ages: Ages | None = None
    """With `numbers_at_age`: the first and last age that have that power. By default all."""
    power_groups: AgeGroups = ()
    """The ages among those at which a new power begins, or `each`."""
    power_pivot: Positive = 1.0
    """The abundance that the power leaves as it is, in millions or thousand tonnes: the index is
    q pivot (abundance / pivot)^power. It matters only if q is fixed, has a prior or serves several powers."""

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        if self.form == "analytic" and self.given("value", "sd"):
            raise ValueError(
                "is analytic, so takes no `value` or `sd`. Set `form: fixed` or `form: estimated`."
            )
        if self.form == "fixed" and self.given("value", "sd") != ["value"]:
            raise ValueError("is fixed, so needs a `value` and no `sd`.")
        if self.given("value", "sd") == ["sd"]:
            raise ValueError("has an `sd`, so needs the prior's median as `value`.")
        if (self.power_ages or self.power_groups or self.power_pivot != 1) and not self.power:
            raise ValueError("has `power_ages`, `power_groups` or `power_pivot`, so needs `power: true`.")
        return self


class LognormalError(Section):
    sd: Positive | None = None
    """The sd of the log, for rows that have no `cv`."""
    weight: NonNegative | None = Field(default=None, alias="lambda")
    """The same as a weight on squared log residuals, 1 / (2 sd^2). 0 switches the term off."""
    multiplier: Positive = 1.0
    """Multiplies the sd of every row."""
    estimate: bool = False
    """Estimate the sd, starting from the given one. Rows keep their relative sizes."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if len(self.given("sd", "weight")) > 1:
            raise ValueError("has both `sd` and `lambda`, which say the same thing. Keep one.")
        return self


class CatchError(LognormalError):
    offset: NonNegative = 0.0
    """Added to observed and predicted catch before taking logs, in thousand tonnes."""


class SurveyError(LognormalError):
    zeros: Literal["omit", "half_minimum"] = "omit"
    """A zero index has no log. Leave it out, or use half of the survey's smallest positive value."""


class NumbersError(Section):
    sd: Positive = 0.3
    """The sd of the log, for rows that have no `cv`."""
    multiplier: Positive = 1.0
    """Multiplies the sd of every row."""
    estimate: bool = False
    """Estimate the sd, starting from the given one."""
    age_groups: AgeGroups = ()
    """The ages at which a new estimated sd begins, or `each`."""
    by_season: bool = False
    """Estimate each season's sds apart."""
    sd_bounds: Bounds | None = None
    """The limits of the estimated sds."""
    correlated: bool = False
    """Estimate a correlation between the errors of neighbouring ages in one year."""
    correlation_groups: AgeGroups = ()
    """The ages from which the step to the next age has a new correlation, or `each`."""
    omit_up_to: NonNegative = 0.0
    """Numbers no larger than this are left out. Zeros always are, as they have no log."""

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if (self.age_groups or self.by_season or self.sd_bounds) and not self.estimate:
            raise ValueError("has `age_groups`, `by_season` or `sd_bounds`, so needs `estimate: true`.")
        if self.correlation_groups and not self.correlated:
            raise ValueError("has `correlation_groups`, so needs `correlated: true`.")
        return self


class CatchScaling(Section):
    years: Annotated[tuple[Whole, ...], BeforeValidator(as_list), Field(min_length=1)]
    """Years in which only an unknown share of the catch was reported. Each has its own estimate."""
    age_groups: AgeGroups = ()
    """With `numbers_at_age`: the ages at which a new share begins, or `each`."""


class CompositionError(Section):
    likelihood: Literal["multinomial", "dirichlet_multinomial"] = "multinomial"
    """The Dirichlet-multinomial estimates how far the effective sample size falls short of the given one."""
    sample_size: NonNegative | None = None
    """For rows that have no `sample_size`. 0 switches the term off."""
    multiplier: Positive = 1.0
    """Multiplies the sample size of every row."""


def _switch(key: str) -> BeforeValidator:
    """Let `false` switch a term off."""

    def expand(value: Any) -> Any:
        switch = unquoted(value)
        return {key: 0} if switch is False else {} if switch is True else value

    return BeforeValidator(expand)


NO_SAMPLES = _switch("sample_size")


def _within_the_year(pair: tuple[float, float]) -> tuple[float, float]:
    for moment in pair:
        if not 0 <= moment <= 1:
            raise ValueError(f"is {moment:g}, but must be a fraction of the year, such as 0.25 for 1 April.")
    return pair


Timing = Annotated[
    tuple[Number, Number],
    AfterValidator(_within_the_year),
    pair_of("a fraction of the year, or an interval like [0.5, 0.75]", single=True),
    ORDERED,
]


class FleetSettings(Section):
    years: Years | None = None
    """First and last year. By default those of the species."""
    ages: Ages | None = None
    """First and last age of its data. By default a survey's range in its rows, and all ages for a fishery."""
    plus_group: bool | None = None
    """Whether its last age holds all older fish. By default true for a fishery and false for a survey."""
    selectivity: Annotated[Selectivity, short_for("form")] | None = None
    """How strongly it takes each age. A fleet of one age needs none."""
    age_composition: Annotated[CompositionError, NO_SAMPLES] = CompositionError()
    """The error of its rows by age, which are fitted once they have a sample size."""
    length_composition: Annotated[CompositionError, NO_SAMPLES] = CompositionError()
    """The same for its rows by length."""
    numbers_at_age: NumbersError | None = None
    """Fit the log of each number at age, in place of a total and an age composition."""


class Fishery(FleetSettings):
    catch: Annotated[CatchError, _switch("lambda")] = CatchError()
    """The error of its total catch."""
    random_walk: RandomWalk | None = None
    """Log F as a random walk, whose values are random effects."""
    scaling: CatchScaling | None = None
    """Years whose catches were misreported."""
    seasons: SeasonalFishing = SeasonalFishing()
    """How its F is spread over the seasons."""


class Survey(FleetSettings):
    timing: Timing
    """When it is made, as a fraction of the year, or an interval to average over."""
    after_last_year: bool = False
    """With `timing: 0`: fit its rows of the year after the last, too, to the survivors."""
    unit: Literal["numbers", "biomass", "ssb"] = "numbers"
    """What its index measures. `ssb` is counted at spawning time, whatever the `timing`."""
    catchability: Annotated[Catchability, short_for("form")] = Catchability()
    """The factor from the fish that it selects to its index."""
    index: Annotated[SurveyError, _switch("lambda")] = SurveyError()
    """The error of its index."""
