"""One species' catch at age and tuning indices in numbers, from whichever form the tables have."""

from typing import Any

import numpy as np

from mscaa.data.grids import Grid, grid, raised, require
from mscaa.data.selection import has_plus_group
from mscaa.errors import InputError
from mscaa.vpa.inputs import Inputs
from mscaa.vpa.method import Indices
from mscaa.vpa.traits import Traits, first_given


def catch_at_age(inputs: Inputs, traits: Traits, name: str) -> Grid:
    """Millions caught by all fleets: [year, season, age], with one season if the catches are annual."""
    rows = inputs.tables.rows("catch_at_age", species=name)
    if rows.empty:
        raise InputError(
            f"{inputs.tables.where('catch_at_age')}: has no rows for {name}. A VPA needs the catch at every "
            "age in every year. Add them, or give the species `abundance: known`."
        )
    if rows.season.isna().any() and rows.season.notna().any():
        raise InputError(
            f"{inputs.tables.where('catch_at_age', rows.line[rows.season.isna()].iloc[0])}: has no season, "
            f"but other rows of {name} have one. Give a season in all of them, or in none."
        )
    cells = np.s_[inputs.classes.during(name), :, inputs.classes.of(name)]
    weight, present = first_given(traits.catch_weight, traits.weight)[cells], traits.present[cells]
    fleets = list(inputs.config.species[name].fisheries) or list(rows.fleet.unique())
    periods: list[tuple[int | None, Grid, Any]]
    if rows.season.isna().all():
        mean_weight = np.nansum(weight * present * inputs.duration[:, None], axis=1)
        mean_weight /= (present * inputs.duration[:, None]).sum(axis=1)
        periods = [(None, np.where(mean_weight > 0, mean_weight, np.nan), present.any(axis=1))]
    else:
        periods = [(season, weight[:, season - 1], present[:, season - 1]) for season in inputs.seasons]
    catch = []
    for season, weights, there in periods:
        caught = np.sum(
            [_fleet_catch(inputs, name, fleet, season, weights, there) for fleet in fleets], axis=0
        )
        if (caught[~there] > 0).any():
            inputs.refuse(
                ("species", name, "vpa", "first_season"),
                f"is after season {season}, in which the first age is caught. Make it earlier.",
            )
        catch.append(caught)
    return np.stack(catch, axis=1)


def _fleet_catch(
    inputs: Inputs, name: str, fleet: str, season: int | None, weight: Grid, present: np.ndarray
) -> Grid:
    species, years = inputs.config.species[name], inputs.config.years_of(name)
    ages, fishery = species.age_range, species.fisheries.get(fleet)
    rows, totals = (
        inputs.tables.rows(table, species=name, fleet=fleet) for table in ("catch_at_age", "catch")
    )
    if season:
        rows, totals = rows[rows.season == season], totals[totals.season == season]
    total = grid(totals.groupby("year", as_index=False).catch.sum(), "catch", years)
    catch = first_given(
        grid(rows, "number", years, ages), raised(grid(rows, "proportion", years, ages), total, weight)
    )
    expected = present & (total != 0)[:, None]
    if fishery:
        first, last = fishery.ages or species.ages
        first = max(first, (fishery.selectivity and fishery.selectivity.first_age) or 0)
        if last < ages[-1] and has_plus_group(species, fishery):
            inputs.refuse(
                ("species", name, "fisheries", fleet, "ages"),
                f"ends in a plus group at age {last}, which a VPA cannot split. End the species' ages there.",
            )
        expected &= np.isin(years, inputs.config.years_of(name, fleet))[:, None]
        expected &= np.isin(ages, range(first, last + 1))[None, :]
    what = f"catch of {name}" + f" by {fleet}" * bool(fleet) + f" in season {season}" * bool(season)
    remedy = "A VPA needs every catch: write 0 only where none was taken. `mscaa fit` allows gaps."
    if rows.proportion.notna().any():
        remedy += " Proportions also need that year's `catch`, and weights."
    require(np.isnan(catch) & expected, inputs.tables, "catch_at_age", what, years, ages, remedy)
    return np.nan_to_num(catch)


def tuning_indices(inputs: Inputs, traits: Traits, name: str, tuned: range) -> Indices:
    """Each survey's index of numbers at the `tuned` ages. A notice counts the rows that cannot serve."""
    species, years = inputs.config.species[name], inputs.config.years_of(name)
    ages, values = species.age_range, []
    weight = traits.first_weight[inputs.classes.during(name), inputs.classes.of(name)]
    for fleet, survey in species.surveys.items():
        rows, totals = (
            inputs.tables.rows(table, species=name, survey=fleet) for table in ("survey_at_age", "survey")
        )
        repeated = rows.line[rows.duplicated(["year", "age"])]
        if len(repeated):
            raise InputError(
                f"{inputs.tables.where('survey_at_age', repeated.iloc[0])}: survey {fleet} of {name} has "
                "several seasons in one year. Give each season a survey name of its own."
            )
        unit = weight if survey.unit == "biomass" else np.ones_like(weight)
        scaled = raised(grid(rows, "proportion", years, ages), grid(totals, "index", years), unit)
        index = first_given(grid(rows, "number", years, ages), scaled)
        if survey.ages and survey.ages[1] < ages[-1] and has_plus_group(species, survey):
            index[:, survey.ages[1] - ages.start] = np.nan
        index = np.where(index > 0, index, np.nan)[:, tuned.start - ages.start : tuned.stop - ages.start]
        unused = len(rows) - int(np.isfinite(index).sum())
        where = inputs.tables.where("survey_at_age")
        if unused:
            inputs.note(
                f"{where}: rows left out of the tuning, for zeros, plus groups, ages never caught, or "
                "proportions without an index",
                f"{unused} of {name} {fleet}",
            )
        elif rows.empty:
            inputs.note(f"{where}: has no rows for these surveys, so they tune nothing", f"{name} {fleet}")
        values.append(index)
    timing = np.array([survey.timing for survey in species.surveys.values()]).reshape(-1, 2)
    return Indices(tuple(species.surveys), np.reshape(values, (-1, len(years), len(tuned))), timing)
