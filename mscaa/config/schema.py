"""The top level of a config."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mscaa.config.base import ORDERED, Name, Number, Positive, Section, Years, as_list, pair_of
from mscaa.config.msvpa import Msvpa
from mscaa.config.predation import Predation
from mscaa.config.seasons import WHOLE_YEAR, SeasonDays
from mscaa.config.species import Species


class Units(Section):
    numbers: Literal["individuals", "thousands", "millions", "billions"] = "millions"
    """Of `number`, except a survey's."""
    weight: Literal["g", "kg"] = "kg"
    """Of one fish, and of its stomach contents."""
    biomass: Literal["kg", "tonnes", "thousand_tonnes", "million_tonnes"] = "thousand_tonnes"
    """Of `catch` and `biomass`. Survey values are never converted: their unit only scales catchability."""


class Prior(Section):
    mean: Number
    """Of a normal prior, on the scale that the parameter's name shows."""
    sd: Positive
    """Its sd."""


class ParameterRule(Section):
    value: Number | None = None
    """The start value, or the fixed one. It takes precedence over a start file."""
    fixed: bool | None = None
    """True holds it at its start value; false frees one that `estimate: false` would hold."""
    bounds: Annotated[tuple[Number, Number], pair_of("[lower, upper]"), ORDERED] | None = None
    """Lower and upper bound."""
    prior: Prior | None = None
    """A normal prior, which adds a term to the objective if the parameter is estimated."""
    shared: Name | None = None
    """A label. All parameters under rules with the same label are one, which has the name of the first."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.given("value", "fixed", "bounds", "prior", "shared"):
            raise ValueError("is empty. Give a `value`, `fixed`, `bounds`, `shared` or a `prior`.")
        return self


class Config(Section):
    name: str = "Unnamed model"
    """The title of reports."""
    years: Years
    """First and last year."""
    seasons: SeasonDays = WHOLE_YEAR
    """A number of equal seasons, or the days of each."""
    data: str | None = None
    """A folder of tables, or a workbook, relative to this file."""
    start: str | None = None
    """A table of start values, such as a run's `parameters.csv`. Those it lacks are chosen automatically.
    With `auto`, or without this key, all are."""
    units: Units = Units()
    """Units of the tables. Settings and results are always in millions, kg and thousand tonnes."""
    missing_as_zero: Annotated[
        tuple[Literal["catch_at_age", "survey_at_age", "catch_at_length", "survey_at_length"], ...],
        BeforeValidator(as_list),
    ] = ()
    """Tables that omit their zeros. An age or length that one of their samples lacks is read as 0."""
    plus_group_biology: Literal["pooled", "own_age"] = "pooled"
    """Where the tables go past a plus group's age: the mean of its ages by numbers, or that one age's row."""
    species: Annotated[dict[Name, Species], Field(min_length=1)]
    """Each species, by its name in the tables. Rows of any others are left out."""
    predation: Predation | None = None
    """Without it, each species has M = M1."""
    msvpa: Msvpa | None = None
    """Settings that only `mscaa msvpa` uses."""
    parameters: dict[Name, ParameterRule] = Field(default_factory=dict)
    """Rules by parameter name, such as `log_vulnerability/cod/herring`. Later rules win."""

    @property
    def year_range(self) -> range:
        return range(self.years[0], self.years[1] + 1)

    def years_of(self, species: str, fleet: str | None = None) -> range:
        """The model years that a species covers, or one of its fleets."""
        settings = self.species[species]
        limits = [self.years, settings.years, settings.fleets[fleet].years if fleet else None]
        spans = [span for span in limits if span]
        return range(max(span[0] for span in spans), min(span[1] for span in spans) + 1)

    def data_years(self, species: str, fleet: str) -> range:
        """`years_of`, and the year after them for a survey that has `after_last_year`."""
        years, settings = self.years_of(species, fleet), self.species[species].fleets[fleet]
        goes_on = years.stop > self.years[1] and (settings.years is None or settings.years[1] > self.years[1])
        return range(years.start, years.stop + (getattr(settings, "after_last_year", False) and goes_on))

    @property
    def modes(self) -> list[str]:
        """The commands it is written for. One for `msvpa` alone has `vpa:` sections and no selectivity."""
        modelled = [species for species in self.species.values() if not species.known]
        has_vpa = [species.vpa is not None for species in modelled]
        fleets = [fleet for species in modelled for fleet in species.fleets.values()]
        if any(has_vpa) and not any(fleet.selectivity or fleet.numbers_at_age for fleet in fleets):
            return ["msvpa"]
        return ["fit", "msvpa"] if any(has_vpa) and all(has_vpa) else ["fit"]

    @property
    def is_state_space(self) -> bool:
        return any(species.random_effects for species in self.species.values())

    @property
    def links(self) -> list[tuple[str, str]]:
        """Every (predator, prey) pair."""
        predators = self.predation.predators if self.predation else {}
        return [(name, prey) for name, predator in predators.items() for prey in predator.prey]
