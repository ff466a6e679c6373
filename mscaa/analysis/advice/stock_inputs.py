"""What a single-species assessment needs of one species of a run, as arrays by year and age."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.config.fleets import Survey
from mscaa.data.biology import Biology
from mscaa.data.grids import Grid, cells_named, grid, raised
from mscaa.data.selection import has_plus_group
from mscaa.data.tables import Tables
from mscaa.errors import Findings, spans
from mscaa.population.step import deaths
from mscaa.results.run import Run, spec_of

_OPTIONAL = ("landed_share", "landings_weight", "discards_weight")
_SPAWNING_TIME = ("f_before_spawning", "m_before_spawning")


class Index(NamedTuple):
    """A survey's numbers, [year, age]."""

    timing: tuple[float, float]
    years: range
    ages: range
    numbers: Grid


class StockInputs:
    """In millions, kg and thousand tonnes, over the species' own years and ages. NaN is missing."""

    def __init__(self, run: Run, tables: Tables, name: str, findings: Findings) -> None:
        """`tables` are the run's selected tables."""
        self.run, self.tables, self.name, self.findings = run, tables, name, findings
        self.config = spec_of(run).config
        self.species, self._biology = self.config.species[name], Biology(self.config, tables, name)
        self.years, self.ages = self._biology.years, self._biology.ages
        self.m1, self.m2 = self._result("at_age", "m1"), np.nan_to_num(self._result("at_age", "m2"))
        #: By column of `biology`, all but `m1`.
        self.biology = self._sizes() | self._others()
        self.numbers, self.tonnes = self._catch()
        found = {fleet: self._index(fleet, survey) for fleet, survey in self.species.surveys.items()}
        self.surveys = {fleet: index for fleet, index in found.items() if index is not None}
        if self.species.ageing_error or len(tables.rows("ageing_error", species=name)):
            findings.notice_of("Ages are as they were read, without the ageing error of ", name, ".")

    def _result(self, table: str, column: str, fleet: str | None = None) -> Grid:
        rows = self.run.tables[table]
        own = (rows["species"] == self.name) & (fleet is None or rows["fleet"] == fleet)
        return grid(rows[own].astype({"year": float, "age": float}), column, self.years, self.ages)

    def _sizes(self) -> dict[str, Grid]:
        """A VPA has its own, as its fish may grow by season or with their food."""
        seasonal = "by_season" in self.run.tables or np.isnan(self._biology.weight()).any()
        first = Biology(self.config, self.tables, self.name, 1 if seasonal else None)
        found = {"weight": first.weight(), "catch_weight": self._biology.annual("catch_weight")}
        found["maturity"] = first.maturity()
        for column in self.run.tables.get("population", pd.DataFrame()).columns.intersection(list(found)):
            found[column] = self._result("population", column)
        for column in ("weight", "catch_weight"):
            found[column] = np.where(np.isnan(found[column]), self._biology.annual("weight"), found[column])
        if self.species.female_share != 1:
            self.findings.notice_of(
                "To keep SSB, maturity is multiplied by `female_share` for ", self.name, "."
            )
        return found | {"maturity": found["maturity"] * self.species.female_share}

    def _others(self) -> dict[str, Grid]:
        found = {column: self._biology.annual(column) for column in _OPTIONAL}
        return found | {column: np.nan_to_num(self._biology.annual(column)) for column in _SPAWNING_TIME}

    def _catch(self) -> tuple[Grid, Grid]:
        """Numbers at age and tonnes, summed over fisheries and seasons."""
        at_age, totals = (self.tables.rows(table, species=self.name) for table in ("catch_at_age", "catch"))
        numbers, tonnes = np.zeros_like(self.m1), np.zeros(len(self.years))
        for fleet in dict.fromkeys([*at_age["fleet"], *totals["fleet"]]):
            rows, total = (_one_kind(table[table["fleet"] == fleet]) for table in (at_age, totals))
            periods: list[tuple[int | None, pd.DataFrame, pd.DataFrame]] = [(None, rows, total)]
            if rows["season"].notna().any():
                seasons = pd.concat([rows["season"], total["season"]]).dropna().unique()
                periods = [(int(s), rows[rows["season"] == s], total[total["season"] == s]) for s in seasons]
            for period in periods:
                caught, weighed = self._fishery(fleet, *period)
                numbers, tonnes = numbers + caught, tonnes + weighed
        if np.isnan(numbers).any():
            self.findings.notice_of(
                "The catch numbers are marked as missing where a fishery has none by age: ",
                f"{self.name} {cells_named(np.isnan(numbers), self.years, self.ages)}",
                ".",
            )
        return numbers, tonnes

    def _fishery(
        self, fleet: str, season: int | None, rows: pd.DataFrame, totals: pd.DataFrame
    ) -> tuple[Grid, Grid]:
        total = grid(totals.groupby("year", as_index=False)["catch"].sum(), "catch", self.years)
        weight = self.biology["catch_weight"]
        if season is not None:
            seasonal = Biology(self.config, self.tables, self.name, season).catch_weight()
            weight = np.where(np.isnan(seasonal), weight, seasonal)
        given, shares = (grid(rows, column, self.years, self.ages) for column in ("number", "proportion"))
        if "selectivity" in self.run.tables:
            f = np.nan_to_num(self._result("selectivity", "f", fleet))
        else:  # A VPA has every catch, so has taken none where there is no row.
            f = np.zeros_like(weight)
        # Proportions that leave out some fished ages stand for the fit's share of the catch at theirs.
        fitted = np.nan_to_num(deaths(self._result("at_age", "n"), f, self._result("at_age", "z")) * weight)
        fishery, pooled = self.species.fisheries.get(fleet), len(self.ages)
        if (
            fishery
            and fishery.ages
            and fishery.ages[1] < self.ages[-1]
            and has_plus_group(self.species, fishery)
        ):
            pooled = self.ages.index(fishery.ages[1])
        given[:, pooled:] = np.nan
        known = np.where(np.arange(len(self.ages)) < pooled, shares, np.nan)
        unseen = (fitted * np.isnan(known)).sum(axis=1) / np.maximum(fitted.sum(axis=1), 1e-300)
        numbers = np.where(np.isnan(given), raised(known, total * (1 - unseen), weight), given)
        numbers = np.where(np.isnan(numbers) & (f == 0), 0.0, numbers)
        products = np.where(numbers == 0, 0.0, numbers * weight).sum(axis=1)
        return numbers, np.where(np.isnan(total), products, total)

    def _index(self, fleet: str, survey: Survey) -> Index | None:
        rows, totals = (
            self.tables.rows(t, species=self.name, survey=fleet) for t in ("survey_at_age", "survey")
        )
        given, shares = (grid(rows, column, self.years, self.ages) for column in ("number", "proportion"))
        unit = self.biology["weight"] if survey.unit == "biomass" else np.ones_like(given)
        total = grid(totals, "index", self.years)
        # A fit takes the level from the index, if there is one, and a VPA from the numbers.
        if "selectivity" in self.run.tables and len(totals):
            given, shares = np.full_like(given, np.nan), np.where(np.isnan(shares), given, shares)
        numbers = np.where(np.isnan(given), raised(shares, total, unit), given)
        last = survey.ages[1] if survey.ages else rows["age"].max()
        if survey.plus_group and last < self.ages[-1]:
            numbers[:, self.ages.index(int(last))] = np.nan
            self.findings.notice_of(
                "Left out, as a survey's own plus group: ", f"{self.name} {fleet} {last:g}+", "."
            )
        years, ages = (np.flatnonzero((~np.isnan(numbers)).any(axis=axis)) for axis in (1, 0))
        if not len(years):
            self.findings.notice_of("Left out, for having no index by age: ", f"{self.name} {fleet}", ".")
            return None
        if lost := set(totals["year"]) - set(years + self.years.start):
            self.findings.notice_of(
                "Left out, for having no index by age: ", f"{self.name} {fleet} in {spans(lost)}", "."
            )
        during, at = slice(years[0], years[-1] + 1), slice(ages[0], ages[-1] + 1)
        return Index(survey.timing, self.years[during], self.ages[at], numbers[during, at])


def _one_kind(rows: pd.DataFrame) -> pd.DataFrame:
    """The annual rows, if there are any."""
    return rows[rows["season"].isna()] if rows["season"].isna().any() else rows
