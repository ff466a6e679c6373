"""One species' biology by year and age, from its config and the selected tables."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.schema import Config
from mscaa.config.species import Evacuation
from mscaa.data.grids import Grid, grid, require, seasonal_grid
from mscaa.data.tables import Tables
from mscaa.predation.ration import evacuated

_DAYS_A_YEAR = 365.0

_REMEDIES = {
    "weight": "Add those weights; a row without a year holds in every year.",
    "catch_weight": "Add a `catch_weight` or a `weight` for them.",
    "m1": "Add it there, or set `m1` for the species in the config.",
    "maturity": "Add it there, or set `maturity` for the species in the config.",
    "consumption": "Add it there, set `consumption` in the config, or fill `stomach` and `temperature`.",
    "length": "Add it there, or give the species `growth: {linf, k}` in the config.",
}


class Biology:
    """Each method gives [year, age] over the species' own years, with NaN where a value is missing.

    The config takes precedence over the tables. With a `season`, its rows take precedence over annual ones.
    """

    def __init__(self, config: Config, tables: Tables, name: str, season: int | None = None) -> None:
        self.name, self.settings, self.tables, self.season = name, config.species[name], tables, season
        self.years, self.ages = config.years_of(name), self.settings.age_range
        self._rows = tables.rows("biology", species=name)

    def required(self, what: str, used: NDArray[np.bool_] | bool = True) -> Grid:
        """One of the quantities below. It is an error to lack it where it is `used`; elsewhere gaps are 0."""
        values = getattr(self, what)()
        missing = np.isnan(values) & used
        if missing.any():
            when = f" in season {self.season}" if self.season and self._rows["season"].notna().any() else ""
            require(
                missing,
                self.tables,
                "biology",
                f"{what} of {self.name}{when}",
                self.years,
                self.ages,
                _REMEDIES[what],
            )
        return np.nan_to_num(values)

    def given(self, column: str) -> Grid:
        """A column of `biology` as it stands."""
        return self._column(self._rows, column, self.season)

    def weight(self) -> Grid:
        """kg."""
        return self.given("weight")

    def catch_weight(self) -> Grid:
        """kg."""
        given = self.given("catch_weight")
        return np.where(np.isnan(given), self.weight(), given)

    def m1(self) -> Grid:
        """Per year."""
        return self._set_or_read(self.settings.m1.value, "m1") * self.settings.m1.multiplier

    def maturity(self) -> Grid:
        """The share mature."""
        setting = self.settings.maturity
        if setting and setting.knife_edge is not None:
            return self._every_year(np.array(self.ages) >= setting.knife_edge)
        return self._set_or_read(setting.value if setting else None, "maturity")

    def consumption(self, weight: Grid | None = None) -> Grid:
        """Body weights per year. Food from stomach contents is per kg of `weight`, by default the table's."""
        setting = self.settings.consumption
        if setting.evacuation:
            return self._evacuated(setting.evacuation, weight) * setting.multiplier
        return self._set_or_read(setting.value, "consumption") * setting.multiplier

    def share_in_area(self) -> Grid:
        """1 where none is given."""
        return np.nan_to_num(self.given("share_in_area"), nan=1.0)

    def before_spawning(self, durations: Grid) -> Grid:
        """[F or M, year, season, age]: for how many years each season's rate acts before SSB is counted."""
        if (time := self.settings.spawning_time) is not None:
            passed = np.clip(time - (np.cumsum(durations) - durations), 0.0, durations)
            return np.tile(passed[:, None], (2, len(self.years), 1, len(self.ages)))
        shares = [self.given(f"{rate}_before_spawning") for rate in "fm"]
        return np.nan_to_num(shares)[:, :, None] * durations[:, None]

    def length(self, timing: float = 0.0) -> Grid:
        """Mean length in cm: the growth curve's at `timing` of the year, or else the table's."""
        curve = self.settings.growth
        if curve and curve.linf and curve.k:
            age = np.maximum(np.array(self.ages) + timing - curve.t0, 0.0)
            return self._every_year(curve.linf * -np.expm1(-curve.k * age))
        return self.given("length")

    def annual(self, column: str) -> Grid:
        """A column of `biology` as it stands; where it is given only by season, the mean over those."""
        rows = self._rows.reindex(columns=["year", "age", "season", column])
        means = rows.groupby(["year", "age"], dropna=False, as_index=False)[column].mean()
        given = self._column(rows, column, None)
        return np.where(np.isnan(given), grid(means, column, self.years, self.ages), given)

    def _evacuated(self, rate: Evacuation, weight: Grid | None) -> Grid:
        """Without a `season`, the mean over the seasons of the stomachs and temperatures, taken as equal."""
        stomachs = self.tables.rows("stomach", species=self.name)
        waters = self.tables.rows("temperature", species=self.name)
        waters = waters if len(waters) else self.tables.rows("temperature", species="")
        sampled = pd.concat([stomachs.season, waters.season]).dropna().unique()
        seasons = list(sampled) if self.season is None and len(sampled) else [self.season]
        rations = []
        for season in seasons:
            warmth = self._column(waters.assign(age=self.ages[0]), "temperature", season)[:, :1]
            content = self._column(stomachs, "stomach_weight", season)
            rations.append(evacuated(content, warmth, rate.alpha, rate.beta, _DAYS_A_YEAR))
        weight = self.weight() if weight is None else weight
        return np.mean(rations, axis=0) / np.where(weight == 0, np.inf, weight)

    def _column(self, rows: pd.DataFrame, column: str, season: float | None) -> Grid:
        return seasonal_grid(rows, column, self.years, self.ages, season)

    def _set_or_read(self, setting: tuple[float, ...] | None, column: str) -> Grid:
        if setting is None:
            return self._column(self._rows, column, self.season)
        return self._every_year(np.array(setting))

    def _every_year(self, by_age: NDArray[np.float64] | NDArray[np.bool_]) -> Grid:
        return np.broadcast_to(by_age, (len(self.years), len(self.ages))).astype(float)
