"""What is given about every class (a species at an age): when it is there, its size, maturity and M1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mscaa.config.species import Growth
from mscaa.data.biology import Biology
from mscaa.data.grids import Grid, grid, require
from mscaa.model.setup.context import season_at
from mscaa.vpa.inputs import Inputs

_REMEDIES = {
    "weight": "Add those weights, or give the species `growth: {linf, k, length_weight}` in the config.",
    "length": "Add those lengths, or give the species `growth: {linf, k}` or `length_weight` in the config.",
    "m1": "Add it there, or set `m1` for the species in the config.",
    "consumption": "Add it there, or give the predator `consumption`, `fullness` or `conversion_efficiency`.",
}


@dataclass(frozen=True)
class Traits:
    """Arrays are [year, season, class], NaN where nothing is given.

    `known` holds the numbers of species whose abundance is known. `first_weight` is [year, class], for the
    day on which the class enters the year. So are the spawners' traits, unless there is a `spawning_time`.
    """

    present: NDArray[np.bool_]
    known: Grid
    m1: Grid
    weight: Grid
    length: Grid
    catch_weight: Grid
    first_weight: Grid
    maturity: Grid
    spawning_weight: Grid
    spawning_season: Grid
    #: [year, F or M, season, class]: for how many years each season's rate acts before SSB is counted.
    before_spawning: Grid


def along_cohorts(values: Grid, fraction: Grid) -> Grid:
    """Sizes on 1 January, [year, age], moved each `fraction` of the way to the cohort's next.

    The last year and the last age borrow the increment before theirs.
    """
    gain = np.zeros_like(values)
    if min(values.shape) > 1:
        gain = np.pad(values[1:, 1:] - values[:-1, :-1], ((0, 1), (0, 1)), mode="edge")
    return np.maximum(values + fraction[:, None, None] * np.nan_to_num(gain), 0.01 * values)


def weight_at_length(growth: Growth | None, length: Grid) -> Grid:
    """kg from cm, or NaN without a length-weight relation."""
    relation = growth.length_weight if growth else None
    return relation.a * length**relation.b if relation else np.full_like(length, np.nan)


def length_at_weight(growth: Growth | None, weight: Grid) -> Grid:
    """The inverse of `weight_at_length`."""
    relation = growth.length_weight if growth else None
    return (weight / relation.a) ** (1 / relation.b) if relation else np.full_like(weight, np.nan)


def first_given(*choices: Grid) -> Grid:
    """Cell by cell, the first that is not NaN."""
    result = choices[0]
    for choice in choices[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result


def sizes_at(annual: Biology, fraction: Grid) -> tuple[Grid, Grid]:
    """Weight and length [fraction of the year, year, age], from annual rows or the growth curve."""
    growth = annual.settings.growth
    if growth and growth.linf:
        length = np.stack([annual.length(timing) for timing in fraction])
    else:
        length = along_cohorts(annual.length(), fraction)
    weight = first_given(along_cohorts(annual.weight(), fraction), weight_at_length(growth, length))
    return weight, first_given(length, length_at_weight(growth, weight))


def grows_within_years(inputs: Inputs) -> bool:
    settings = inputs.settings
    ranked = any(predator.source == "ranks" for predator in settings.predators.values())
    return settings.sizes == "mid_season" if settings.sizes else ranked or bool(settings.biomass_predators)


def build_traits(inputs: Inputs) -> Traits:
    classes = inputs.classes
    arrays: dict[str, Grid] = {}
    for name in inputs.config.species:
        for key, values in _species_traits(inputs, name).items():
            shape = (len(inputs.years), *values.shape[1:-1], len(classes))
            array = arrays.setdefault(key, np.full(shape, np.nan))
            array[classes.during(name), ..., classes.of(name)] = values
    present, known = arrays.pop("present") == 1, np.nan_to_num(arrays.pop("known"))
    arrays["spawning_season"] = np.nan_to_num(arrays["spawning_season"])
    return Traits(present, known, **arrays)


def _species_traits(inputs: Inputs, name: str) -> dict[str, Grid]:
    species, seasons = inputs.config.species[name], inputs.biology[name]
    annual = Biology(inputs.config, inputs.tables, name)
    years, ages, rows = annual.years, annual.ages, inputs.tables.rows("biology", species=name)
    known = np.nan_to_num(
        inputs.seasonal_grid(inputs.tables.rows("abundance", species=name), "number", years, ages)
    )
    present = known > 0 if species.known else np.ones(known.shape, dtype=bool)
    entry = np.zeros(len(ages), dtype=int)
    if species.vpa and not species.known:
        if species.first_season not in inputs.seasons:
            inputs.refuse(("species", name, "vpa", "first_season"), f"must be at most {len(inputs.seasons)}.")
        entry[0] = species.first_season - 1
        present[:, : entry[0], 0] = False

    def seasonal(column: str) -> Grid:
        return np.stack([grid(rows[rows.season == s], column, years, ages) for s in inputs.seasons], axis=1)

    def in_season(values: Grid, by_age: NDArray[np.intp]) -> Grid:
        return values[:, by_age, np.arange(len(ages))]

    grows = grows_within_years(inputs)
    middles, starts = (
        np.swapaxes(sizes_at(annual, fractions * grows), 1, 2)
        for fractions in (inputs.start + inputs.duration / 2, inputs.start)
    )
    weight = first_given(seasonal("weight"), middles[0])
    first_weight = spawning_weight = in_season(first_given(starts[0], weight), entry)
    mature = np.stack([biology.maturity() for biology in seasons], axis=1)
    spawns = np.maximum(entry, season_at(inputs.duration, species.spawning_time or 0.0))
    if species.spawning_time:
        grown = sizes_at(annual, np.array([species.spawning_time * grows]))[0][0]
        spawning_weight = first_given(in_season(seasonal("weight"), spawns), grown, first_weight)
    return {
        "present": present.astype(float),
        "known": known,
        "m1": np.stack([biology.m1() for biology in seasons], axis=1),
        "weight": weight,
        "length": first_given(seasonal("length"), middles[1], length_at_weight(species.growth, weight)),
        "catch_weight": inputs.seasonal_grid(rows, "catch_weight", years, ages),
        "first_weight": first_weight,
        "maturity": first_given(in_season(mature, spawns), in_season(mature, entry)),
        "spawning_weight": spawning_weight,
        "spawning_season": np.tile(spawns, (len(years), 1)),
        "before_spawning": seasons[0].before_spawning(inputs.duration).swapaxes(0, 1),
    }


def demand(inputs: Inputs, traits: Traits, name: str, what: str, values: Grid | None = None) -> None:
    """Refuse gaps in a trait, or in a species' own `values`, wherever the species is present."""
    cells = np.s_[inputs.classes.during(name), :, inputs.classes.of(name)]
    values = getattr(traits, what)[cells] if values is None else values
    missing = np.isnan(values) & traits.present[cells]
    season = int(np.argmax(missing.any(axis=(0, 2))))
    subject = f"{what} of {name}" + f" in season {season + 1}" * (len(inputs.seasons) > 1)
    biology = inputs.biology[name][0]
    require(
        missing[:, season], inputs.tables, "biology", subject, biology.years, biology.ages, _REMEDIES[what]
    )
