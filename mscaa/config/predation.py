"""Schema of the food web."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from mscaa.config.base import (
    Bounds,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Whole,
    as_list,
    filled_from,
    pair_of,
    short_for,
)
from mscaa.config.fleets import NO_SAMPLES
from mscaa.config.seasons import Seasons

#: The prey name that stands for all food outside the model.
OTHER = "other"


class SizePreference(Section):
    form: Literal["lognormal", "none"] = "lognormal"
    """`none` makes all sizes equally suitable."""
    mean: Number | None = None
    """The preferred ln(predator weight / prey weight)."""
    sd: Annotated[tuple[Positive, Positive], pair_of("one sd, or [below, above]", single=True)] | None = None
    """Its sd: one value, or one for ratios below the mean and one for those above."""
    estimate: bool = False
    """Estimate `mean` and `sd`, starting from these values. Equal sds stay equal."""

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        given = self.given("mean", "sd")
        if self.form == "lognormal" and len(given) < 2:
            raise ValueError("needs a `mean` and an `sd`.")
        if self.form == "none" and (given or self.estimate):
            raise ValueError("has form `none`, which takes no other key.")
        return self


Preference = Annotated[SizePreference, short_for("form")]
#: The least and greatest predator weight / prey weight, or those that `stomach_contents` shows.
SizeRange = Bounds | Literal["stomachs"]


class Link(Section):
    size_preference: Preference | None = None
    """This pair's own size preference, in place of the predator's."""
    size_range: SizeRange | None = None
    """This pair's own range, in place of the predator's."""


def _link(link: Any) -> Any:
    """A pair's preference may be written with or without its `size_preference` key."""
    is_preference = isinstance(link, dict) and {"mean", "form"} & set(link)
    return {"size_preference": link} if is_preference else link


def _links(prey: Any) -> Any:
    if isinstance(prey, str):
        prey = [prey]
    if isinstance(prey, list | tuple):
        names = [str(name) for name in prey]
        if len(set(names)) < len(names):
            raise ValueError("names a prey twice. List each once.")
        return {name: {} for name in names}
    if isinstance(prey, dict):
        return {name: _link(link) for name, link in prey.items()}
    return prey


class Diet(Section):
    likelihood: Literal["multinomial", "dirichlet"] = "multinomial"
    """The Dirichlet's precision is the sample size, times an estimated factor if `estimate` is true."""
    sample_size: NonNegative | None = None
    """For rows that have no `sample_size`. 0 switches the term off."""
    multiplier: Positive = 1.0
    """Multiplies the sample size of every row."""
    estimate: bool = False
    """`dirichlet`: estimate the factor on the sample size."""
    by_prey_age: bool = False
    """Fit the shares of each prey age. Otherwise rows by `prey_age` are summed by prey species."""
    constant: bool = False
    """The diet holds in any year, so a period reaching outside the model's years is cut, not left out."""

    @model_validator(mode="after")
    def _only_dirichlet_estimates(self) -> Self:
        if self.estimate and self.likelihood != "dirichlet":
            raise ValueError("can `estimate` its precision only with `likelihood: dirichlet`.")
        return self


class Switching(Section):
    exponent: Annotated[Number, Field(ge=1, le=4)] = 1.0
    """1 is a type II response. Above 1 the predator turns to whichever prey is common (type III)."""
    estimate: bool = False
    """Estimate it, starting from `exponent`."""


class Stomachs(Section):
    merges = True
    likelihood: Literal["dirichlet", "multinomial"] = "dirichlet"
    """Either varies as much as a multinomial sample of the given size."""
    sample_size: NonNegative | None = None
    """For rows that have no `sample_size`. 0 switches the term off."""
    multiplier: Positive = 1.0
    """Multiplies the sample size of every row."""
    estimate: bool = False
    """`dirichlet`: estimate a factor on the sample size."""
    factor_bounds: Bounds | None = None
    """The limits of that factor."""
    rescale: bool = True
    """`dirichlet`: false takes shares as they are, where rows were screened out and they sum to under 1."""
    least_other: Share = 0.0
    """`dirichlet`: a smaller share of other food counts as not measured."""


class Overlap(Section):
    prey: Annotated[tuple[Name, ...], BeforeValidator(as_list), Field(min_length=1)]
    """One or more of its prey, or `other`."""
    seasons: Seasons
    """One or more seasons."""
    value: Positive = 1.0
    """Multiplies the suitability of those prey in those seasons."""
    estimate: bool = False
    """Estimate that one value, starting from the given one."""


class OwnOtherFood(Section):
    merges = True
    biomass: Positive | None = None
    """Thousand tonnes, in place of `predation.other_food`."""
    size_exponent: Number = 0.0
    """Other food is multiplied by (the predator's weight / `reference_weight`) to this power."""
    estimate: bool = False
    """Estimate the exponent, starting from the given one."""
    reference_weight: Positive = 1.0
    """In kg."""


class Habits(Section):
    size_preference: Preference | None = None
    """The sizes that it prefers, of all prey that have no preference of their own."""
    size_range: SizeRange | None = None
    """[least, greatest] predator weight / prey weight that it eats, or `stomachs` for each prey's range in
    `stomach_contents`. With a range, `size_preference` is `none` by default."""
    other_food: Annotated[OwnOtherFood, short_for("biomass")] = OwnOtherFood()
    """Its own other food."""
    diet: Annotated[Diet, NO_SAMPLES] = Diet()
    """The error of its rows in `diet`."""
    stomachs: Annotated[Stomachs, NO_SAMPLES] = Stomachs()
    """The error of its rows in `stomach_contents`."""
    switching: Annotated[Switching, short_for("exponent")] = Switching()
    """Its functional response."""


class Predator(Habits):
    prey: Annotated[dict[Name, Link], BeforeValidator(_links), Field(min_length=1)]
    """The species it eats: a list, or a mapping that gives pairs their own settings."""
    overlap: tuple[Overlap, ...] = ()
    """A list of the prey and seasons whose overlap with it is not 1."""

    def preference_for(self, prey: str) -> SizePreference | None:
        return self.prey[prey].size_preference or self.size_preference


class OtherFood(Section):
    ecosystem_biomass: Positive | None = None
    """Thousand tonnes of everything. Other food is what the modelled species leave of it."""
    biomass: Positive | None = None
    """Thousand tonnes of other food, in every year."""
    biomass_by_year: Annotated[dict[Whole, Positive], Field(min_length=1)] | None = None
    """The same for some years. Years between are interpolated, and years beyond take the nearest."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.given("ecosystem_biomass", "biomass", "biomass_by_year")) != 1:
            raise ValueError("needs exactly one of `ecosystem_biomass`, `biomass` and `biomass_by_year`.")
        return self


class Predation(Section):
    other_food: OtherFood | None = None
    """All food that is not a modelled prey. It is needed unless every predator has a `biomass` of its own."""
    defaults: Habits | None = Field(default=None, exclude=True)
    """Settings for every predator that does not state them itself."""
    predators: Annotated[dict[Name, Predator], Field(min_length=1)]
    """Each predator, by its name under `species`."""
    outside_area: Literal["safe", "eaten"] = "safe"
    """Whether the fish outside a `share_in_area` escape M2, or die at the same rate as those inside."""
    abundance: Literal["start", "mean"] = "start"
    """Whether the statistical model takes M2 from numbers at the start of a season, or from their mean."""
    iterations: Annotated[Whole, Field(ge=1, le=200)] = 10
    """`mean`: rounds of the fixed-point iteration within each year."""

    @field_validator("predators")
    @classmethod
    def _with_defaults(cls, predators: dict[str, Predator], info: ValidationInfo) -> dict[str, Predator]:
        defaults = info.data.get("defaults") or Habits()
        return {name: filled_from(predator, defaults) for name, predator in predators.items()}

    @model_validator(mode="after")
    def _has_other_food(self) -> Self:
        if self.other_food is None and not all(each.other_food.biomass for each in self.predators.values()):
            raise ValueError("needs `other_food`, such as `other_food: {biomass: 1000}`. Add it.")
        return self
