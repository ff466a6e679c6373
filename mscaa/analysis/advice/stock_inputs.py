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
from mscaa.model.setup.context import season_at
from mscaa.results.run import Run, spec_of
from mscaa.results.stock_seasons import StockSeasons, weighted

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
        self._seasons = seasons = StockSeasons(self.config, tables, name, run.tables)
        self.m1, self.m2 = seasons.annual("at_age", "m1"), np.nan_to_num(seasons.annual("at_age", "m2"))
        #: By column of `biology`, all but `m1`.
        self.biology = self._sizes() | self._others()
        self.numbers, self.tonnes, weighed = self._catch()
        if seasons.is_seasonal and not seasons.is_vpa:  # So that numbers times weights give the catch.
            np.divide(weighed, self.numbers, out=self.biology["catch_weight"], where=self.numbers > 0)
        found = {fleet: self._index(fleet, survey) for fleet, survey in self.species.surveys.items()}
        self.surveys = {fleet: index for fleet, index in found.items() if index is not None}
        if self.species.ageing_error or len(tables.rows("ageing_error", species=name)):
            findings.notice_of("Ages are as they were read, without the ageing error of ", name, ".")

    def _sizes(self) -> dict[str, Grid]:
        """The weight and maturity of the spawners, and the mean weight of the year's catch."""
        seasons, (weight, maturity) = self._seasons, self._seasons.spawners
        landed = weighted(seasons.catch_weight, seasons.caught(seasons.f), seasons.time)
        found = {"weight": weight, "catch_weight": landed, "maturity": maturity}
        for column in ("weight", "catch_weight"):
            found[column] = np.where(np.isnan(found[column]), self._biology.annual("weight"), found[column])
        if self.species.female_share != 1:
            self.findings.notice_of(
                "To keep SSB, maturity is multiplied by `female_share` for ", self.name, "."
            )
        return found | {"maturity": found["maturity"] * self.species.female_share}

    def _others(self) -> dict[str, Grid]:
        """The shares before spawning are of the run's own F and M, so give its SSB."""
        seasons, found = self._seasons, {column: self._biology.annual(column) for column in _OPTIONAL}
        for column, share, rate in zip(
            _SPAWNING_TIME, seasons.before_spawning, (seasons.f, seasons.m), strict=True
        ):
            found[column] = weighted(share, rate, seasons.time)
        return found

    def _catch(self) -> tuple[Grid, Grid, Grid]:
        """Numbers at age, tonnes, and numbers times weights, summed over fisheries and seasons."""
        at_age, totals = (self.tables.rows(table, species=self.name) for table in ("catch_at_age", "catch"))
        numbers, tonnes, products = np.zeros_like(self.m1), np.zeros(len(self.years)), np.zeros_like(self.m1)
        for fleet in dict.fromkeys([*at_age["fleet"], *totals["fleet"]]):
            rows, total = (_one_kind(table[table["fleet"] == fleet]) for table in (at_age, totals))
            periods: list[tuple[int | None, pd.DataFrame, pd.DataFrame]] = [(None, rows, total)]
            if rows["season"].notna().any():
                seasons = pd.concat([rows["season"], total["season"]]).dropna().unique()
                periods = [(int(s), rows[rows["season"] == s], total[total["season"] == s]) for s in seasons]
            for period in periods:
                caught, weighed, by_age = self._fishery(fleet, *period)
                numbers, tonnes, products = numbers + caught, tonnes + weighed, products + by_age
        if np.isnan(numbers).any():
            self.findings.notice_of(
                "The catch numbers are marked as missing where a fishery has none by age: ",
                f"{self.name} {cells_named(np.isnan(numbers), self.years, self.ages)}",
                ".",
            )
        return numbers, tonnes, products

    def _fishery(
        self, fleet: str, season: int | None, rows: pd.DataFrame, totals: pd.DataFrame
    ) -> tuple[Grid, Grid, Grid]:
        total = grid(totals.groupby("year", as_index=False)["catch"].sum(), "catch", self.years)
        weight = self.biology["catch_weight"]
        if season is not None:
            seasonal = Biology(self.config, self.tables, self.name, season).catch_weight()
            weight = np.where(np.isnan(seasonal), weight, seasonal)
        given, shares = (grid(rows, column, self.years, self.ages) for column in ("number", "proportion"))
        seasons = self._seasons
        # A VPA has every catch, so has taken none where there is no row.
        f = np.zeros_like(seasons.f) if seasons.is_vpa else seasons.f_of(fleet)
        during = slice(season - 1, season) if season and seasons.is_seasonal else slice(None)
        # Proportions that leave out some fished ages stand for the fit's share of the catch at theirs.
        fitted, f = np.nan_to_num(seasons.caught(f)[:, during].sum(axis=1) * weight), f[:, during].sum(axis=1)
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
        products = np.where(numbers == 0, 0.0, numbers * weight)
        return numbers, np.where(np.isnan(total), products.sum(axis=1), total), products

    def _unit(self, survey: Survey) -> Grid:
        """What a fish adds to its index."""
        seasons, weight = self._seasons, self.biology["weight"]
        if survey.unit != "biomass":
            return weight * self.biology["maturity"] if survey.unit == "ssb" else np.ones_like(weight)
        if seasons.is_vpa:
            return seasons.annual("population", "weight")
        own = seasons.biology[season_at(seasons.duration, float(np.mean(survey.timing)))].weight()
        return np.where(np.isnan(own), weight, own)

    def _index(self, fleet: str, survey: Survey) -> Index | None:
        rows, totals = (
            self.tables.rows(t, species=self.name, survey=fleet) for t in ("survey_at_age", "survey")
        )
        given, shares = (grid(rows, column, self.years, self.ages) for column in ("number", "proportion"))
        unit = self._unit(survey)
        total = grid(totals, "index", self.years)
        # A fit takes the level from the index, if there is one, and a VPA from the numbers.
        if not self._seasons.is_vpa and len(totals) and not survey.numbers_at_age:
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
        if lost := set(totals["year"]) & set(self.years) - set(years + self.years.start):
            self.findings.notice_of(
                "Left out, for having no index by age: ", f"{self.name} {fleet} in {spans(lost)}", "."
            )
        if self.years.stop in {*rows["year"], *totals["year"]}:
            self.findings.notice_of(
                "Left out, as the run has no M for that year: ",
                f"{self.name} {fleet} in {self.years.stop}",
                ".",
            )
        during, at = slice(years[0], years[-1] + 1), slice(ages[0], ages[-1] + 1)
        return Index(survey.timing, self.years[during], self.ages[at], numbers[during, at])


def _one_kind(rows: pd.DataFrame) -> pd.DataFrame:
    """The annual rows, if there are any."""
    return rows[rows["season"].isna()] if rows["season"].isna().any() else rows
