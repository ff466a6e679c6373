"""How a species' years pass, season by season, from the tables of any kind of run."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from mscaa.config.schema import Config
from mscaa.data.biology import Biology
from mscaa.data.grids import Grid, grid
from mscaa.data.tables import Tables
from mscaa.model.setup.context import season_at
from mscaa.population.step import deaths, durations, reaching


def weighted(values: Grid, weights: Grid, otherwise: Grid) -> Grid:
    """The mean over the seasons; with the weights `otherwise` where these are all 0."""
    weights = np.where(weights.sum(axis=1, keepdims=True) > 0, weights, otherwise)
    return np.where(weights > 0, weights * values, 0.0).sum(axis=1) / weights.sum(axis=1)


class StockSeasons:
    """Arrays are [year, season, age] over its own years. Rates are totals over a season, not per year."""

    def __init__(
        self, config: Config, tables: Tables, name: str, results: Mapping[str, pd.DataFrame]
    ) -> None:
        """`tables` are the run's selected inputs, and `results` its own tables."""
        self.name, self.species, self._results = name, config.species[name], results
        self.years, self.ages = config.years_of(name), self.species.age_range
        self.is_vpa = "population" in results
        days = max(config.seasons, config.msvpa.seasons if self.is_vpa and config.msvpa else (), key=len)
        self.duration, self.is_seasonal = durations(days), len(days) > 1
        seasons = range(1, len(days) + 1) if self.is_seasonal else [None]
        self.biology = [Biology(config, tables, name, season) for season in seasons]
        #: The years that a fish spends in each season.
        self.time = np.tile(self.duration[:, None], (len(self.years), 1, len(self.ages)))
        if self.is_seasonal and (self.is_vpa or len(self.ages) > 1 or not self.species.plus_group):
            self.time[:, : self.species.first_season - 1, 0] = 0.0

        # A VPA of annual catches applies the year's rates evenly.
        even = self.is_vpa and tables.rows("catch_at_age", species=name)["season"].isna().all()
        if even or not self.is_seasonal:
            shares = self.time / self.time.sum(axis=1, keepdims=True)
            self.f, m1, m2 = (self.annual("at_age", rate)[:, None] * shares for rate in ("f", "m1", "m2"))
        else:
            self.f, m1, m2 = (self._total("by_season", rate) for rate in ("f", "m1", "m2"))
        self.m = m1 + np.nan_to_num(m2)

    def _rows(self, table: str, fleet: str | None) -> pd.DataFrame:
        rows = self._results[table]
        own = (rows["species"] == self.name) & (fleet is None or rows["fleet"] == fleet)
        return rows[own].astype({"year": float, "age": float})

    def has(self, table: str, column: str) -> bool:
        return table in self._results and column in self._results[table]

    def annual(self, table: str, column: str, fleet: str | None = None) -> Grid:
        """[year, age] of a column of the run's."""
        return grid(self._rows(table, fleet), column, self.years, self.ages)

    def _seasonal(self, table: str, column: str, fleet: str | None = None) -> Grid:
        rows, seasons = self._rows(table, fleet), range(1, len(self.duration) + 1)
        return np.stack([grid(rows[rows["season"] == s], column, self.years, self.ages) for s in seasons], 1)

    def _total(self, table: str, rate: str, fleet: str | None = None) -> Grid:
        return np.nan_to_num(self._seasonal(table, rate, fleet)) * self.time

    def f_of(self, fleet: str) -> Grid:
        """That of one fishery of a statistical fit."""
        if not self.is_seasonal:
            return np.nan_to_num(self.annual("selectivity", "f", fleet))[:, None]
        return self._total("fleets_by_season", "f", fleet) if len(self.species.fisheries) > 1 else self.f

    def caught(self, f: Grid) -> Grid:
        """The millions that this part of F takes."""
        z = self.f + self.m
        return deaths(self.annual("at_age", "n")[:, None] * reaching(z), f, z)

    @cached_property
    def catch_weight(self) -> Grid:
        """A VPA has its own weights, as its fish may grow by season or with their food."""
        if not self.is_seasonal and self.has("population", "catch_weight"):
            return self.annual("population", "catch_weight")[:, None]
        if not self.is_vpa:
            found = np.stack([each.catch_weight() for each in self.biology], axis=1)
        elif self.is_seasonal:
            given = np.stack([each.given("catch_weight") for each in self.biology], axis=1)
            found = np.where(np.isnan(given), self._seasonal("by_season", "weight"), given)
        else:
            given = self.biology[0].catch_weight()
            found = np.where(np.isnan(given), self.annual("population", "weight"), given)[:, None]
        return np.where(self.time > 0, found, 0.0)

    @cached_property
    def spawners(self) -> tuple[Grid, Grid]:
        """Their weight and maturity, [year, age]."""
        first, own = (
            self.biology[0],
            self.biology[season_at(self.duration, self.species.spawning_time or 0.0)],
        )
        maturity = np.where(np.isnan(own.maturity()), first.maturity(), own.maturity())
        if not self.is_vpa:
            unborn = (self.time[:, 0] == 0) & ~np.isnan(maturity).all()
            return own.weight(), np.where(unborn, 0.0, maturity)
        weight = "spawning_weight" if self.has("population", "spawning_weight") else "weight"
        if self.has("population", "maturity"):
            maturity = self.annual("population", "maturity")
        return self.annual("population", weight), maturity

    @cached_property
    def before_spawning(self) -> Grid:
        """[F or M, year, season, age]: the share of each season's rate that acts before SSB is counted."""
        return self.biology[0].before_spawning(self.duration) / self.duration[:, None]
