"""The config and selected tables, as every builder of the deterministic mode sees them."""

from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from mscaa.config.msvpa import Msvpa
from mscaa.config.predation import OwnOtherFood
from mscaa.config.text import name_key
from mscaa.data.biology import Biology
from mscaa.data.grids import Grid, grid
from mscaa.data.plausibility import warn_of_mistakes
from mscaa.data.selection import select
from mscaa.data.spec import Spec
from mscaa.data.tables import Tables
from mscaa.errors import Findings, InputError, counted, listing, spans
from mscaa.model.setup.classes import Classes
from mscaa.population.step import durations

_SEASONAL_TABLES = ("catch_at_age", "biology", "abundance", "diet", "suitability", "other_prey")


class Inputs:
    """`duration` is each season's share of the year, and `start` the share that has passed when it begins."""

    def __init__(self, spec: Spec) -> None:
        self.config, self.document, self.findings = spec.config, spec.document, Findings()
        self.settings = spec.config.msvpa or Msvpa()
        self.all_tables = spec.tables
        self.tables = select(spec.config, self._without_biomass_predators(spec.tables), self.findings)
        self.findings.raise_problems()
        self.years, self.classes = spec.config.year_range, Classes(spec.config)
        days = max(self.settings.seasons, self.config.seasons, key=len)
        self.days, self.duration = np.array(days), durations(days)
        self.start = np.cumsum(self.duration) - self.duration
        self.seasons = range(1, len(self.days) + 1)
        for table in _SEASONAL_TABLES:
            self.check_seasons(table, self.tables[table])
        self.biology = {
            name: [Biology(self.config, self.tables, name, season) for season in self.seasons]
            for name in self.config.species
        }
        self._refuse_settings_of_fit()
        warn_of_mistakes(self.config, self.tables, self.findings)

    def _without_biomass_predators(self, tables: Tables) -> Tables:
        """Their temperatures are read from `all_tables`, so must not be reported as left out."""
        rows, names = tables["temperature"], [name_key(name) for name in self.settings.biomass_predators]
        return tables.having(temperature=rows[~rows.species.map(name_key).isin(names)])

    def _refuse_settings_of_fit(self) -> None:
        """Those that would change M2, if this method had them."""
        keys: list[tuple[str, ...]] = [
            ("species", name, "dies_of_predation")
            for name, own in self.config.species.items()
            if not own.dies_of_predation
        ]
        for name, predator in self.config.predation.predators.items() if self.config.predation else ():
            ranges = predator.size_range or any(link.size_range for link in predator.prey.values())
            used = {
                "size_range": ranges,
                "overlap": predator.overlap,
                "other_food": predator.other_food != OwnOtherFood(),
            }
            keys += [("predation", "predators", name, key) for key, given in used.items() if given]
        for key in keys:
            self.refuse(key, "is an option of `mscaa fit` alone. Remove it to run `mscaa msvpa`.")
        if (self.tables["biology"]["share_in_area"] < 1).any():
            raise InputError(
                f"{self.tables.where('biology')}: `share_in_area` is an option of `mscaa fit` alone. "
                "Remove the column to run `mscaa msvpa`."
            )

    def check_seasons(self, table: str, rows: pd.DataFrame) -> None:
        """Refuse rows of a season that the config does not have."""
        beyond = rows[rows.season > len(self.seasons)]
        if len(beyond):
            raise InputError(
                f"{self.tables.where(table, beyond.line.iloc[0])}: has season {beyond.season.iloc[0]:g}, "
                f"but the config has {counted(len(self.seasons), 'season')}. "
                f"Set `msvpa: {{seasons: {rows.season.max():g}}}`, or give the days of each."
            )

    def note(self, opening: str, item: str) -> None:
        """Add to the notice that lists everything with this opening."""
        self.findings.notice_of(f"{opening}: ", item, ".")

    @property
    def notices(self) -> list[str]:
        return self.findings.notices

    def refuse(self, key: Sequence[str | int], complaint: str) -> NoReturn:
        raise InputError(f"{self.document.about(*key)} {complaint}")

    def by_season(self, key: Sequence[str | int], values: Sequence[float]) -> Grid:
        """A setting that has one value, or one for each season."""
        if len(values) not in (1, len(self.seasons)):
            self.refuse(key, f"has {len(values)} values. Give one, or one per season ({len(self.seasons)}).")
        return np.broadcast_to(np.array(values, dtype=float), self.days.shape)

    def named_rows(self, table: str, column: str, names: Iterable[str]) -> pd.DataFrame:
        """The rows of these names in the model's years, spelled as given. A notice counts the others."""
        rows = self.tables[table]
        spelled = rows[column].map(name_key).map({name_key(name): name for name in names})
        outside = (rows.year < self.years.start) | (rows.year >= self.years.stop)
        for left, why in [
            (
                spelled.isna(),
                f"names that this run does not use ({listing(rows[column][spelled.isna()].unique())})",
            ),
            (spelled.notna() & outside, f"other years ({spans(rows.year[outside])})"),
        ]:
            if left.any():
                self.findings.notice(
                    f"{self.tables.where(table)}: {counted(left.sum(), 'row')} left out, for {why}."
                )
        return rows.assign(**{column: spelled})[spelled.notna() & ~outside]

    def seasonal_grid(self, rows: pd.DataFrame, column: str, years: range, ages: range | None = None) -> Grid:
        """[year, season] or [year, season, age], NaN where missing. A row without a season fills the gaps."""
        annual = grid(rows[rows.season.isna()], column, years, ages)
        seasons = [grid(rows[rows.season == season], column, years, ages) for season in self.seasons]
        return np.stack([np.where(np.isnan(values), annual, values) for values in seasons], axis=1)

    def complete(self, values: Grid, years: range, table: str, what: str, remedy: str) -> Grid:
        """Refuse gaps in an array by year, or by year and season."""
        missing = np.isnan(values).reshape(len(years), -1)
        if missing.any():
            seasons = f" season {spans(np.flatnonzero(missing.any(axis=0)) + 1)} of" * (missing.shape[1] > 1)
            raise InputError(
                f"{self.tables.where(table)}: {what} is missing in{seasons} "
                f"{spans(np.array(years)[missing.any(axis=1)])}. {remedy}"
            )
        return values
