"""Zeros in the selected tables that probably stand for "not sampled"."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from mscaa.config.schema import Config
from mscaa.data.grids import Grid, cells_named, grid, seasonal_grid
from mscaa.data.rows import Mask
from mscaa.data.tables import Tables
from mscaa.errors import MOST_LISTED, listing, spans

#: An age is not wholly immature if a younger one is this mature.
_MATURE = 0.5
#: An empty cell is doubted if its age and its cohort usually hold this share, and so many fish of its sample.
_COMMON, _EXPECTED_FISH = 0.15, 7.0


def impossible_zeros(config: Config, tables: Tables) -> Iterator[str]:
    """Zeros of biology that the rest of the tables rule out."""
    for table, columns in (
        ("biology", ("weight", "catch_weight", "maturity", "m1", "consumption")),
        ("stomach", ("stomach_weight",)),
    ):
        zeros = {column: tables[table][column].to_numpy() == 0 for column in columns}
        species, found = tables[table]["species"].to_numpy(), []
        for name in pd.unique(species[np.any(list(zeros.values()), axis=0)]):
            cells = _Cells(config, tables, table, name)
            for column in (column for column in columns if (species[zeros[column]] == name).any()):
                if (ruled_out := cells.ruled_out(column)).any():
                    found.append(f"`{column}` of {name} {cells_named(ruled_out, cells.years, cells.ages)}")
        if found:
            yield (
                f"{tables.where(table)}: 0 is used as given, though the other data rule it out, for "
                f"{listing(found, MOST_LISTED)}. If it stands for a value that was not sampled, give an "
                "estimate, such as the mean of nearby years."
            )


class _Cells:
    """One species' rows of a table of biology. Arrays are [year, age]."""

    def __init__(self, config: Config, tables: Tables, table: str, name: str) -> None:
        self.config, self.tables, self.name, self.species = config, tables, name, config.species[name]
        self.years, self.ages = config.years_of(name), self.species.age_range
        self.rows = tables.rows(table, species=name)

    def ruled_out(self, column: str) -> Mask:
        found = np.zeros((len(self.years), len(self.ages)), dtype=bool)
        seasons = self.rows["season"].to_numpy()
        for season in np.unique(seasons) if self._is_used(column) else ():
            rows = (
                self.rows
                if np.isnan(seasons).all()
                else self.rows[np.isclose(seasons, season, equal_nan=True)]
            )
            values = self._grid(rows, column)
            if (values == 0).any():
                found |= (values == 0) & self._must_be_positive(column, values, rows, season)
        return found

    def _is_used(self, column: str) -> bool:
        species, eats = self.species, self.name in dict(self.config.links)
        return {
            "weight": True,
            "catch_weight": not species.known,
            "maturity": not (species.known or species.maturity),
            "m1": not (species.known or species.m1.value),
            "consumption": eats and not species.consumption.given("value", "evacuation"),
            "stomach_weight": eats and species.consumption.evacuation is not None,
        }[column]

    def _must_be_positive(self, column: str, values: Grid, rows: pd.DataFrame, season: float) -> Mask:
        """Stock weights of the first ages may be 0 throughout, as the year begins before they hatch."""
        in_other_years = np.broadcast_to((values > 0).any(axis=0), values.shape)
        younger = np.fmax.accumulate(values, axis=1)
        if column == "catch_weight":
            return self._seen("catch_at_age", season, (younger > 0) | in_other_years)
        present = self._seen("abundance", season, False) if self.species.known else True
        if column == "weight" and not self.species.known:
            caught = np.isnan(self._catch_weight) & np.isnan(self._grid(rows, "catch_weight"))
            caught &= self._seen("catch_at_age", season, False)
            return caught | in_other_years | (younger > 0) | (self._grid(rows, "maturity") > 0)
        if column == "weight":
            return np.asarray(present)
        whole_year = ~(values > 0).any(axis=1, keepdims=True)
        if column == "maturity":
            return (younger >= _MATURE) | (whole_year & in_other_years)
        if column == "m1":
            return in_other_years
        return present & whole_year & in_other_years & (np.isnan(season) or column == "stomach_weight")

    @cached_property
    def _catch_weight(self) -> Grid:
        return self._grid(self.rows[self.rows["season"].isna()], "catch_weight")

    def _seen(self, table: str, season: float, otherwise: Mask | bool) -> Mask:
        """Where a table of numbers has fish. `otherwise` holds where it says nothing."""
        rows = self.tables.rows(table, species=self.name)
        rows = rows if np.isnan(season) else rows[(rows["season"] == season) | rows["season"].isna()]
        amount = rows["number"].fillna(rows.get("proportion", np.nan))
        most = amount.groupby([rows["year"], rows["age"]]).max().reset_index(name="most")
        seen = self._grid(most, "most")
        if table == "catch_at_age":
            catch = (
                self.tables.rows("catch", species=self.name).groupby("year", as_index=False)["catch"].sum()
            )
            otherwise = otherwise & (grid(catch, "catch", self.years) > 0)[:, None]
        return np.where(np.isnan(seen), otherwise, seen > 0)

    def _grid(self, rows: pd.DataFrame, column: str) -> Grid:
        return grid(rows, column, self.years, self.ages)


def empty_years(config: Config, tables: Tables) -> Iterator[str]:
    """A year of nothing between others may be a closure, or a gap."""
    for table, column, meaning in (
        ("catch", "catch", "F is 0. If the catch is only unknown, leave the cell empty"),
        ("abundance", "number", "it eats nothing. If its numbers are only unknown, give an estimate"),
    ):
        rows, found = tables[table], []
        if not (rows[column].to_numpy() == 0).any():
            continue
        owners = [key for key in ("species", "fleet") if key in rows]
        for names, own in rows.groupby(owners, sort=False):
            total = own.groupby("year")[column].sum()
            some = total.index[total > 0]
            if len(years := total.index[(total == 0) & (total.index > some.min())]) and years[0] < some.max():
                found.append(f"{' '.join(names).strip()} in {spans(years[years < some.max()])}")
        if found:
            yield f"{tables.where(table)}: is 0 for {listing(found, MOST_LISTED)}, where {meaning}."


def empty_ages(config: Config, tables: Tables) -> Iterator[str]:
    """No fish at an age that is usually common, of a cohort that is common the year before or after."""
    for table, fleet in (("catch_at_age", "fleet"), ("survey_at_age", "survey")):
        rows, found = tables[table], []
        amount = np.fmax(rows["number"].to_numpy(), rows["proportion"].to_numpy())
        annual = np.isnan(rows["season"].to_numpy())
        empty = zip(
            *(rows[key].to_numpy()[annual & (amount == 0)] for key in ("species", fleet)), strict=True
        )
        for name, own in dict.fromkeys(empty):
            years, ages = config.years_of(name), config.species[name].age_range
            mine = tables.rows(table, species=name, **{fleet: own})
            number, share, size = (
                seasonal_grid(mine, column, years, ages, None)
                for column in ("number", "proportion", "sample_size")
            )
            cells = _unlikely(np.fmax(number, share), size)
            if cells.any():
                found.append(f"{f'{name} {own}'.strip()} {cells_named(cells, years, ages)}")
        if found:
            yield (
                f"{tables.where(table)}: has no fish of {listing(found, MOST_LISTED)}, though that age and "
                "that cohort are common in other years. If the age was not recorded, leave the cell empty."
            )


def _unlikely(amount: Grid, size: Grid) -> Mask:
    total = np.nansum(amount, axis=1, keepdims=True)
    share = amount / np.where(total > 0, total, np.nan)
    usual = np.array([np.median(age[age > 0]) if (age > 0).any() else 0.0 for age in share.T])
    around = np.pad(share, 1, constant_values=np.nan)
    expected = np.minimum(usual, np.fmax(around[:-2, :-2], around[2:, 2:]))
    return (share == 0) & (expected >= _COMMON) & ~(expected * size < _EXPECTED_FISH)
