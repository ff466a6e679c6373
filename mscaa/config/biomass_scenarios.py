"""Schema of a scenario file for a production model or a food web, and of the map that makes it Ecospace."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from mscaa.config.base import ORDERED, Name, NonNegative, Positive, Section, Whole, Years, as_list, pair_of
from mscaa.config.food_web import Behaviour, Names
from mscaa.config.limits import LATEST_YEAR, MOST_YEARS
from mscaa.config.scenarios import BySpecies, FBySpecies, Percentiles, Series


class Fishing(Section):
    like: Name | None = None
    """Start from this other scenario. By default from the balance, or from a fit's last year."""
    f: FBySpecies = Field(default_factory=dict)
    """Catch over biomass, in place of what the fleets would take. `last_year` hands it back to them."""
    catch: dict[Name, Series] = Field(default_factory=dict)
    """Catch targets, likewise, in the run's unit of biomass."""
    times: BySpecies = Field(default_factory=dict)
    """Multiplies the F or the catch target, for all species or by species."""
    fleet_times: dict[Name, Series] = Field(default_factory=dict)
    """Multiplies the effort of a fleet or gear. `default` stands for those not named."""


class Closure(Section):
    fleets: Names | None = None
    """By default all."""
    months: Annotated[tuple[Annotated[Whole, Field(ge=1, le=12)], ...], BeforeValidator(as_list)] | None = (
        None
    )
    """By default all, from 1 to 12."""
    years: Years | None = None
    """First and last year. By default all."""


def _named(value: Any) -> Any:
    return value if isinstance(value, dict) else {str(name): {} for name in as_list(value)}


class WebChoice(Behaviour, Fishing):
    forced_catch: dict[Name, Series] = Field(default_factory=dict)
    """Rpath's forced catch, in t/km² a year, on top of the fleets' catch."""
    forced_f: dict[Name, Series] = Field(default_factory=dict)
    """Rpath's forced F, likewise."""
    search: dict[Name, Series] = Field(default_factory=dict)
    """Multiplies a group's search rate. That of a producer forces primary production."""
    availability: dict[Name, Series] = Field(default_factory=dict)
    """Multiplies a prey's availability. `outside` is imported food and what producers grow on."""
    mortality: dict[Name, Series] = Field(default_factory=dict)
    """Multiplies a group's losses to predation and to other natural causes."""
    closed: Annotated[dict[Name, Closure], BeforeValidator(_named)] = Field(default_factory=dict)
    """The map's `areas` that are closed to fishing: their names, or settings by name."""


def _layer(value: Any) -> Any:
    if isinstance(value, str) or (isinstance(value, list | tuple) and value):
        return value
    raise ValueError("must be a list of the map's rows, from the north, or the name of a CSV file of them.")


#: A CSV file of cells, or rows: each a list, words between spaces, or a letter for each cell.
Layer = Annotated[
    str | tuple[str, ...], PlainValidator(_layer), PlainSerializer(lambda rows: rows, return_type=Any)
]
_Place = Annotated[Whole, Field(ge=1, le=1000)]
_Span = Annotated[tuple[_Place, _Place], pair_of("the first and last, like [1, 5]", single=True), ORDERED]


class Area(Section):
    rows: _Span | None = None
    """The first and last, from 1 in the north. By default all."""
    columns: _Span | None = None
    """The first and last, from 1 in the west. By default all."""
    cells: Layer | None = None
    """A layer that is 1 within the area and 0 outside."""


class Habits(Section):
    dispersal: NonNegative = 300.0
    """V, in km a year."""
    prefers: Names | None = None
    """Habitats. By default all."""
    feeding: Positive = 0.5
    """Multiplies its search rate in other habitats."""
    exposure: Positive = 2.0
    """Multiplies its predators' search for it there."""
    leaving: Positive = 5.0
    """Multiplies the rate at which it leaves them."""


class Grounds(Section):
    works: Names | None = None
    """The habitats that the gear can work. By default all."""
    price: dict[Name, NonNegative] = Field(default_factory=dict)
    """By group; otherwise 1."""
    cost: Layer | None = None
    """A layer of the cost of fishing each cell; otherwise 1."""


class Map(Section):
    cell_km: Annotated[Positive, Field(ge=0.001)]
    """The side of a square cell."""
    size: Annotated[tuple[_Place, _Place], pair_of("rows and columns, like [20, 20]", single=True)] | None = (
        None
    )
    """Rows and columns of open water, in place of `habitat`."""
    habitat: Layer | None = None
    """A layer that names each cell's habitat. `.`, `land` or an empty cell is land."""
    production: Layer | None = None
    """A layer of factors on primary production, which are scaled to a mean of 1."""
    areas: dict[Name, Area] = Field(default_factory=dict)
    """Those that scenarios can close, by name."""
    groups: dict[Name, Habits] = Field(default_factory=dict)
    """By group. `default` supplies the keys that a group does not give."""
    fleets: dict[Name, Grounds] = Field(default_factory=dict)
    """By fleet, with `default` for the rest."""

    @model_validator(mode="after")
    def _has_one_extent(self) -> Self:
        if len(self.given("size", "habitat")) != 1:
            raise ValueError("needs either `habitat` or `size`. Give one of the two.")
        return self


class BiomassScenarios(Section):
    years: Annotated[Whole, Field(ge=1, le=MOST_YEARS)] = 20
    """How many years to project."""
    start_year: Annotated[Whole, Field(ge=0, le=LATEST_YEAR)] | None = None
    """What to call the first year; by default 1. A fit is projected from the year after its last."""
    iterations: Annotated[Whole, Field(ge=1, le=10_000)] = 100
    """How many draws of a fit's parameters. All scenarios share them."""
    draws: Literal["auto", "normal", "estimate"] = "auto"
    """`auto` is the normal approximation of a converged fit, except on a map."""
    base: Name | None = None
    """The scenario that others are compared with. By default `base`, else `status_quo`, else the first."""
    percentiles: Percentiles = (2.5, 97.5)
    """Those that results give as `lower` and `upper`."""
    final_years: Annotated[Whole, Field(ge=1)] = 5
    """How many of the last years are averaged into a scenario's outcome and maps."""


class ProductionScenarios(BiomassScenarios):
    scenarios: dict[Name, Fishing] = Field(default_factory=dict)
    """By name."""


class WebScenarios(BiomassScenarios):
    scenarios: dict[Name, WebChoice] = Field(default_factory=dict)
    """By name. A production model's have the first five keys only."""
    map: Map | None = None
    """With a map, a food web is projected by Ecospace."""
