"""Schema of the food web."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mscaa.config.base import Name, NonNegative, Number, Positive, Section, Whole, pair_of, short_for
from mscaa.config.fleets import NO_SAMPLES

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


class Link(Section):
    size_preference: Preference | None = None
    """This pair's own size preference, in place of the predator's."""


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


class Predator(Section):
    prey: Annotated[dict[Name, Link], BeforeValidator(_links), Field(min_length=1)]
    """The species it eats: a list, or a mapping that gives pairs their own settings."""
    size_preference: Preference | None = None
    """The sizes that it prefers, of all prey that have no preference of their own."""
    diet: Annotated[Diet, NO_SAMPLES] = Diet()
    """The error of its rows in `diet`."""
    switching: Annotated[Switching, short_for("exponent")] = Switching()
    """Its functional response."""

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
    other_food: OtherFood
    """All food that is not a modelled prey."""
    predators: Annotated[dict[Name, Predator], Field(min_length=1)]
    """Each predator, by its name under `species`."""
    abundance: Literal["start", "mean"] = "start"
    """Whether the statistical model takes M2 from numbers on 1 January or from the year's mean numbers."""
    iterations: Annotated[Whole, Field(ge=1, le=200)] = 10
    """`mean`: rounds of the fixed-point iteration within each year."""
