"""What each input table holds. Readers, checks and the docs all work from this list."""

from dataclasses import dataclass, field
from typing import Literal

#: Key columns that hold names. All other key columns hold numbers, whole ones except for lengths.
NAME_COLUMNS = ("species", "fleet", "survey", "predator", "prey", "parameter", "group", "type", "pool")


@dataclass(frozen=True)
class Value:
    """A column of measurements: its valid range, and the `units:` setting that scales it."""

    low: float = 0.0
    high: float = float("inf")
    above_low: bool = False
    unit: Literal["numbers", "weight", "biomass"] | None = None


@dataclass(frozen=True)
class Table:
    """A row is identified by `keys` and `optional_keys`. It has one or more `values`, and any `extras`."""

    keys: tuple[str, ...]
    optional_keys: tuple[str, ...]
    values: dict[str, Value]
    extras: dict[str, Value] = field(default_factory=dict)

    @property
    def all_keys(self) -> tuple[str, ...]:
        return self.keys + self.optional_keys

    @property
    def measurements(self) -> dict[str, Value]:
        return self.values | self.extras


_AMOUNT = Value()
_POSITIVE = Value(above_low=True)
_NUMBERS = Value(unit="numbers")
_WEIGHT = Value(unit="weight")
_CV = {"cv": _POSITIVE}
_SAMPLES = {"sample_size": _AMOUNT}
# Survey values are kept as given: their unit depends on the survey, and only scales catchability.
_SURVEYED = {"number": _AMOUNT, "proportion": _AMOUNT}
_CAUGHT = {"number": _NUMBERS, "proportion": _AMOUNT}

TABLES = {
    "catch": Table(("species", "year"), ("fleet", "season"), {"catch": Value(unit="biomass")}, _CV),
    "catch_at_age": Table(("species", "year", "age"), ("fleet", "season"), _CAUGHT, _SAMPLES | _CV),
    "catch_at_length": Table(("species", "year", "length"), ("fleet",), _CAUGHT, _SAMPLES),
    "survey": Table(("species", "survey", "year"), ("season",), {"index": _AMOUNT}, _CV),
    "survey_at_age": Table(("species", "survey", "year", "age"), ("season",), _SURVEYED, _SAMPLES | _CV),
    "survey_at_length": Table(("species", "survey", "year", "length"), (), _SURVEYED, _SAMPLES),
    "survey_selectivity": Table(("species", "survey", "age"), ("year",), {"selectivity": _AMOUNT}),
    "biology": Table(
        ("species", "age"),
        ("year", "season"),
        {
            "weight": _WEIGHT,
            "catch_weight": _WEIGHT,
            "maturity": Value(high=1),
            "m1": _AMOUNT,
            "consumption": _AMOUNT,
            "length": _AMOUNT,
            "landed_share": Value(high=1),
            "landings_weight": _WEIGHT,
            "discards_weight": _WEIGHT,
            "share_in_area": Value(high=1),
            "f_before_spawning": Value(high=1),
            "m_before_spawning": Value(high=1),
        },
    ),
    "diet": Table(
        ("predator", "predator_age", "first_year", "last_year", "prey"),
        ("prey_age", "season"),
        {"proportion": _AMOUNT},
        _SAMPLES,
    ),
    "stomach_contents": Table(
        ("predator", "year", "predator_length", "prey"),
        ("season", "prey_length"),
        {"proportion": _AMOUNT},
        _SAMPLES | dict.fromkeys(("predator_weight", "prey_weight"), Value(above_low=True, unit="weight")),
    ),
    "length_key": Table(("species", "age", "length"), ("year", "season"), {"proportion": Value(high=1)}),
    "abundance": Table(("species", "year", "age"), ("season",), {"number": _NUMBERS}),
    "length_at_age": Table(("species", "age", "length"), (), {"proportion": _AMOUNT}),
    "ageing_error": Table(("species", "age", "read_age"), (), {"proportion": _AMOUNT}),
    "stomach": Table(("species", "age"), ("year", "season"), {"stomach_weight": _WEIGHT}),
    "temperature": Table((), ("species", "year", "season"), {"temperature": Value(low=-5, high=45)}),
    "terminal_f": Table(("species", "year", "age"), (), {"f": _AMOUNT}),
    "adult_abundance": Table(("species", "year"), (), {"number": Value(above_low=True, unit="numbers")}),
    "suitability": Table(
        ("predator", "predator_age", "prey"), ("prey_age", "year", "season"), {"suitability": _AMOUNT}
    ),
    "other_prey": Table(("prey",), ("year", "season"), {"biomass": Value(unit="biomass")}),
    "predator_biomass": Table(("predator", "year"), (), {"biomass": Value(above_low=True, unit="biomass")}),
}

#: Start values. A run's `parameters.csv` is one.
CATCHES = ("catch", "catch_at_age", "catch_at_length")
SURVEYS = ("survey", "survey_at_age", "survey_at_length")

START = Table(
    ("parameter",), ("species", "fleet", "prey", "year", "season", "age"), {"value": Value(low=-float("inf"))}
)
