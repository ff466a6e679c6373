"""Schema of a species: its ages, biology, recruitment and penalties."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mscaa.config.base import (
    Age,
    Ages,
    Bounds,
    ByAge,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Whole,
    Years,
    short_for,
)
from mscaa.config.fleets import Fishery, FleetSettings, Survey
from mscaa.config.processes import ProcessError
from mscaa.config.seasons import Season
from mscaa.config.vpa import Vpa


class ResidualMortality(Section):
    value: ByAge | None = None
    """Per year: one value, or one for each age. By default the `m1` column of `biology`."""
    multiplier: NonNegative = 1.0
    """Multiplies M1 at every age and year."""
    estimate: bool = False
    """Estimate its level, as `log_m1`. Its pattern by age and year is kept."""


class Maturity(Section):
    value: ByAge | None = None
    """The share mature: one value, or one for each age."""
    knife_edge: Age | None = None
    """All fish are mature from this age, and none before."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.given("value", "knife_edge")) != 1:
            raise ValueError("needs either values by age or `knife_edge`.")
        if self.value and max(self.value) > 1:
            raise ValueError("has a value above 1. Give shares, not percentages.")
        return self


class Evacuation(Section):
    alpha: Positive
    """The hourly evacuation rate at 0 degrees."""
    beta: Number
    """The rise of its log per degree Celsius."""


class Consumption(Section):
    value: ByAge | None = None
    """Food eaten per year, in body weights. By default the `consumption` column of `biology`."""
    evacuation: Evacuation | None = None
    """Compute it from the `stomach` and `temperature` tables instead."""
    multiplier: NonNegative = 1.0
    """Multiplies consumption at every age and year."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.given("value", "evacuation")) > 1:
            raise ValueError("has both `value` and `evacuation`. Keep one.")
        return self


class LengthWeight(Section):
    a: Positive
    """Weight in kg is a L^b, with L in cm."""
    b: Positive
    """The exponent."""


class Growth(Section):
    linf: Positive | None = None
    """Von Bertalanffy asymptotic length in cm. Without a curve, mean lengths come from `biology`."""
    k: Positive | None = None
    """Von Bertalanffy rate, per year."""
    t0: Number = 0.0
    """Age at length zero."""
    sd: ByAge | None = None
    """Spread of length at age in cm, to build an age-length key in place of any `length_at_age` table."""
    cv: ByAge | None = None
    """The same, as a share of mean length."""
    length_weight: LengthWeight | None = None
    """Converts between length and weight in `mscaa msvpa`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.given("linf", "k")) == 1:
            raise ValueError("needs both `linf` and `k`, or neither.")
        if len(self.given("sd", "cv")) > 1:
            raise ValueError("has both `sd` and `cv`. Keep one.")
        return self


class AgeingError(Section):
    sd: ByAge | None = None
    """The sd of the age read, in years: one value, or one for each true age."""
    cv: NonNegative | None = None
    """The same, as a share of the true age."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if len(self.given("sd", "cv")) != 1:
            raise ValueError("needs either `sd` or `cv`.")
        return self


class Recruitment(Section):
    form: Literal["mean", "beverton_holt", "ricker", "hockey_stick", "random_walk", "ar1"] = "mean"
    """What log recruitment deviates from. The last two need `random`."""
    random: bool = False
    """Integrate the recruitments out as random effects, rather than penalise them."""
    sd: Positive
    """The sd of those deviations."""
    break_at: Positive | None = None
    """Not fitted: projected recruits fall below this multiple of the lowest estimated SSB. By default 1."""
    estimate: bool = False
    """Estimate the sd, starting from the given one."""
    sd_bounds: Bounds | None = None
    """The limits of an estimated sd."""
    break_ssb: Positive | None = None
    """`hockey_stick`: the SSB below which recruits fall, in thousand tonnes."""
    years: Years | None = None
    """The first and last year of the recruits that have this term. By default all."""
    leave_out: tuple[Whole, ...] = ()
    """Years among those whose recruits have none."""
    weight: Positive = 1.0
    """Multiplies the term."""

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        if (self.form == "hockey_stick") != (self.break_ssb is not None):
            raise ValueError("needs `break_ssb` with `form: hockey_stick`, and only then.")
        in_series = self.form in ("random_walk", "ar1")
        if in_series and not self.random:
            raise ValueError(f"has `form: {self.form}`, so needs `random: true`.")
        if (self.random and self.weight != 1) or (in_series and (self.years or self.leave_out)):
            raise ValueError(
                "is random, so takes no `weight`, and as a random walk or AR1 no `years` or `leave_out`. "
                "Remove them."
            )
        if self.sd_bounds and not self.estimate:
            raise ValueError("has `sd_bounds`, so needs `estimate: true`.")
        return self

    @property
    def has_curve(self) -> bool:
        return self.form in ("beverton_holt", "ricker", "hockey_stick")

    def covers(self, year: int) -> bool:
        return year not in self.leave_out and (not self.years or self.years[0] <= year <= self.years[1])


class InitialNumbersPenalty(Section):
    sd: Positive | None = None
    """Lognormal deviations of the first year's numbers from the equilibrium age structure."""
    weight: NonNegative | None = Field(default=None, alias="lambda")
    """Or Curti's form: a weight on squared differences in millions of fish."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.given("sd", "weight")) != 1:
            raise ValueError("needs either `sd` or `lambda`.")
        return self


class RecruitmentCvPenalty(Section):
    weight: NonNegative = Field(alias="lambda")
    """Weight on the squared excess."""
    max: NonNegative
    """The cv of log recruitment above which it applies."""


class BiomassFloorPenalty(Section):
    weight: NonNegative = Field(alias="lambda")
    """Weight on the squared shortfall."""
    min: NonNegative
    """Biomass at age, in thousand tonnes, below which it applies."""


class Penalties(Section):
    initial_numbers: InitialNumbersPenalty | None = None
    """Draws the first year's numbers towards a steady age structure."""
    recruitment_cv: RecruitmentCvPenalty | None = None
    """Curti's penalty on the variation of log recruitment."""
    biomass_floor: BiomassFloorPenalty | None = None
    """Curti's penalty on a biomass at age that is near zero."""


class Species(Section):
    ages: Ages
    """First and last age."""
    plus_group: bool = True
    """Whether the last age keeps its survivors."""
    years: Years | None = None
    """First and last year, if fewer than the model's. Outside them it neither eats nor is eaten."""
    abundance: Literal["modelled", "known"] = "modelled"
    """`known` makes it a predator whose numbers come from the `abundance` table."""
    estimate: bool = True
    """False holds its own parameters at their start values. Its vulnerabilities as a predator stay free."""
    m1: Annotated[ResidualMortality, short_for("value")] = ResidualMortality()
    """Mortality other than fishing and the modelled predators."""
    maturity: Annotated[Maturity, short_for("value")] | None = None
    """By default the `maturity` column of `biology`. Without either there is no SSB."""
    female_share: Share = 1.0
    """Multiplies SSB."""
    spawning_time: Share | None = None
    """The fraction of the year at which SSB is counted. By default the `f_before_spawning` and
    `m_before_spawning` columns of `biology`, and without them 1 January."""
    recruitment_season: Season = 1
    """The season at whose start the first age enters the stock."""
    dies_of_predation: bool = True
    """False lets it feed predators without an M2, for a stock whose M1 is all its natural mortality."""
    fbar_ages: Ages | None = None
    """Report F as the mean over these ages, not as the largest at age."""
    consumption: Annotated[Consumption, short_for("value")] = Consumption()
    """How much it eats, if it is a predator."""
    growth: Growth | None = None
    """Length at age, for length compositions and for `mscaa msvpa`."""
    ageing_error: AgeingError | None = None
    """By default the species' rows in the `ageing_error` table, if it has any."""
    recruitment: Recruitment | None = None
    """Without it, each year's recruitment is free."""
    survival: ProcessError | None = None
    """Random errors in the numbers that survive to each 1 January."""
    fisheries: dict[Name, Fishery] = Field(default_factory=dict)
    """Each fishery, by its `fleet` in the catch tables. Rows need not name an only one."""
    surveys: dict[Name, Survey] = Field(default_factory=dict)
    """Each survey, by its name in the survey tables. Rows of any others are left out."""
    penalties: Penalties = Penalties()
    """Further terms of the objective. By default there are none."""
    vpa: Vpa | None = None
    """Its single-species method in `mscaa msvpa`."""

    @property
    def known(self) -> bool:
        return self.abundance == "known"

    @property
    def random_effects(self) -> list[tuple[str, ...]]:
        """The keys that ask for any."""
        keys: list[tuple[str, ...]] = [("recruitment", "random")] * bool(
            self.recruitment and self.recruitment.random
        )
        keys += [("survival",)] * bool(self.survival)
        return keys + [
            ("fisheries", name, "random_walk") for name, own in self.fisheries.items() if own.random_walk
        ]

    @property
    def first_season(self) -> int:
        """`recruitment_season`, or the same setting under `vpa`."""
        return max(self.recruitment_season, self.vpa.first_season if self.vpa else 1)

    @property
    def age_range(self) -> range:
        return range(self.ages[0], self.ages[1] + 1)

    @property
    def fleets(self) -> dict[str, FleetSettings]:
        return {**self.fisheries, **self.surveys}
