"""Schema of the `msvpa:` section: seasons, feeding and iteration in the deterministic mode."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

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
    Share,
    pair_of,
    short_for,
)
from mscaa.config.seasons import WHOLE_YEAR, SeasonDays
from mscaa.config.vpa import Count

#: One value for all seasons, or one for each.
BySeason = ByAge
Shape = Annotated[tuple[Positive, Positive], pair_of("the two shapes of a beta distribution, like [3, 9]")]
Lengths = Annotated[tuple[Positive, Positive], pair_of("[shortest, longest] in cm"), ORDERED]


def tied_ranks(ranks: list[float]) -> list[float]:
    """The positive `ranks` renumbered from 1 in their own order, ties sharing their mean. Zeros stay."""
    eaten = [rank for rank in ranks if rank > 0]
    return [sum(r < rank for r in eaten) + (eaten.count(rank) + 1) / 2 if rank > 0 else 0.0 for rank in ranks]


def _a_ranking(ranks: dict[str, float]) -> dict[str, float]:
    proper = tied_ranks(list(ranks.values()))
    if proper != list(ranks.values()):
        repair = ", ".join(f"{prey}: {rank:g}" for prey, rank in zip(ranks, proper, strict=True))
        raise ValueError(
            "is not a ranking. Number the prey eaten from 1, give ties their mean rank, and use 0 for prey "
            f"never eaten. The same order would be {{{repair}}}."
        )
    return ranks


class EvacuationRate(Section):
    alpha: Positive = 0.004
    """The share of the stomach's content that leaves it in an hour, at 0 degrees."""
    beta: Annotated[Number, Field(ge=-1, le=1)] = 0.115
    """How much its log rises with each degree Celsius."""


class FeedingSettings(Section):
    """What a predator sets for all its classes, and a class may set for itself."""

    fullness: BySeason | None = None
    """Mean stomach content as a share of body weight: one value, or one for each season."""
    evacuation: EvacuationRate | None = None
    """With `fullness` and the `temperature` table, it sets consumption."""
    ranks: Annotated[dict[Name, NonNegative], AfterValidator(_a_ranking)] | None = None
    """Type preference by prey, from 1 for the favourite. Ties share their mean rank. 0 is never eaten."""
    overlap: dict[Name, BySeason] | None = None
    """Spatial overlap by prey: one value, or one for each season. By default 1."""
    size_shape: Shape | None = None
    """The beta distribution of the preferred ratio of prey length to predator length."""

    @model_validator(mode="after")
    def _fullness_is_a_share(self) -> Self:
        if self.fullness and max(self.fullness) >= 1:
            raise ValueError("has a `fullness` of 1 or more. Give a share of body weight, not a percentage.")
        return self


class AgeClass(FeedingSettings):
    ages: Ages
    """The first and last age that feed in this way."""
    diet_energy: BySeason | None = None
    """In place of the predator's."""


class LengthClass(FeedingSettings):
    lengths: Lengths
    """The shortest and longest fish of the class, in cm."""
    share: Share
    """Its share of the predator's biomass."""


class ConversionEfficiency(Section):
    maturity_age: Positive
    """Efficiency falls from 0.3 at age 0.5 to 0.1 this many years later."""


class MsvpaPredator(FeedingSettings):
    suitability: Literal["stomachs", "given", "size_preference", "ranks"] | None = None
    """Where suitabilities come from. By default `ranks` if it has any, and otherwise `stomachs`."""
    vulnerability: dict[Name, NonNegative] | None = None
    """`size_preference`: multiplies the suitability of each prey species. By default 1."""
    other_suitability: NonNegative | None = None
    """`size_preference`: the suitability of other food. By default 1."""
    conversion_efficiency: Annotated[ConversionEfficiency, short_for("maturity_age")] | None = None
    """Take the ration from the yearly gain in weight, in place of the species' `consumption`."""
    stomach_correction: bool | None = None
    """Let consumption follow the food available (weak type III). By default true if it has `fullness`."""
    growth: bool = False
    """Let growth follow the energy eaten."""
    diet_energy: BySeason | None = None
    """`growth`: energy density of the diet that gives the input growth. By default the run's own mean."""
    classes: tuple[AgeClass, ...] = ()
    """Age groups with feeding settings of their own."""

    @property
    def source(self) -> str:
        ranked = any(feeding.ranks is not None for feeding in (self, *self.classes))
        return self.suitability or ("ranks" if ranked else "stomachs")

    @model_validator(mode="after")
    def _keys_suit_source(self) -> Self:
        owners = {"vulnerability": "size_preference", "other_suitability": "size_preference"}
        owners |= dict.fromkeys(("ranks", "overlap", "size_shape"), "ranks")
        feedings: list[MsvpaPredator | AgeClass] = [self, *self.classes]
        for feeding in feedings:
            for key, source in owners.items():
                if getattr(feeding, key, None) is not None and self.source != source:
                    raise ValueError(f"has `{key}`, which goes only with `suitability: {source}`.")
            if feeding.fullness and self.conversion_efficiency:
                raise ValueError("has both `fullness` and `conversion_efficiency`. Keep one.")
            if feeding.diet_energy and (not self.growth or min(feeding.diet_energy) <= 0):
                raise ValueError("has `diet_energy`, which must be positive and needs `growth: true`.")
        return self


class BiomassPredator(FeedingSettings):
    stomach_correction: bool = True
    """Let consumption follow the food available (weak type III)."""
    classes: Annotated[tuple[LengthClass, ...], Field(min_length=1)]
    """Its size classes, which results number from 1."""

    @model_validator(mode="after")
    def _shares_sum_to_one(self) -> Self:
        total = sum(size.share for size in self.classes)
        if abs(total - 1) > 1e-6:
            raise ValueError(f"has classes whose shares add up to {total:g}. Make them add up to 1.")
        return self


class OtherPrey(Section):
    biomass: BySeason | None = None
    """Thousand tonnes: one value, or one for each season. Rows of the `other_prey` table take precedence."""
    lengths: Lengths
    """The shortest and longest, in cm."""
    shape: Shape = (3.0, 3.0)
    """The beta distribution of its biomass over those lengths."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if not 0.1 - 1e-9 <= self.lengths[1] - self.lengths[0] <= 1000:
            raise ValueError("needs `lengths` that are between 0.1 and 1000 cm apart.")
        return self


class EnergyDensity(Section):
    value: BySeason
    """Energy per unit of weight, in any unit that all prey share: one value, or one for each season."""
    from_age: dict[Age, BySeason] = Field(default_factory=dict)
    """Other values, each from some age on."""


class Msvpa(Section):
    seasons: SeasonDays = WHOLE_YEAR
    """A number of equal seasons, or the days of each. By default the config's own `seasons`."""
    sizes: Literal["as_given", "mid_season"] | None = None
    """`mid_season` takes annual sizes to be those of 1 January, and grows them to the middle of each season.
    It is the default if any predator has `ranks`. Sizes given by season are always used as they are."""
    predators: dict[Name, Annotated[MsvpaPredator, short_for("suitability")]] = Field(default_factory=dict)
    """How species feed. One with `ranks` needs no entry under `predation`."""
    biomass_predators: dict[Name, BiomassPredator] = Field(default_factory=dict)
    """Predators known only by their biomass, which is in the `predator_biomass` table."""
    other_prey: dict[Name, OtherPrey] = Field(default_factory=dict)
    """Prey of given biomass, for predators with `ranks`."""
    energy_density: dict[Name, Annotated[EnergyDensity, short_for("value")]] = Field(default_factory=dict)
    """By prey, for predators with `growth`."""
    tolerance: Annotated[Number, Field(ge=1e-11, le=0.1)] = 1e-9
    """Iterations stop when no M2, log survivor, log F or log weight changes by more."""
    max_iterations: Count = 2000
    """The most passes that any one iteration may take."""
    step: Annotated[Number, Field(gt=0, le=1)] = 0.5
    """How far each pass moves M2 toward its new value. A smaller step damps oscillation."""
