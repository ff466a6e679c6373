"""Schema of fisheries and surveys: selectivity, catchability and the errors of their data."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mscaa.config.base import (
    ORDERED,
    Age,
    Ages,
    ByAge,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    Years,
    pair_of,
    short_for,
    unquoted,
)


class Selectivity(Section):
    form: Literal["at_age", "logistic", "double_logistic", "given"] | None = None
    """The curve. `given` takes `values`, or else the `survey_selectivity` table."""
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


class Fishery(FleetSettings):
    catch: Annotated[CatchError, _switch("lambda")] = CatchError()
    """The error of its total catch."""


class Survey(FleetSettings):
    timing: Timing
    """When it is made, as a fraction of the year, or an interval to average over."""
    unit: Literal["numbers", "biomass"] = "numbers"
    """What its index measures."""
    catchability: Annotated[Catchability, short_for("form")] = Catchability()
    """The factor from the fish that it selects to its index."""
    index: Annotated[SurveyError, _switch("lambda")] = SurveyError()
    """The error of its index."""
