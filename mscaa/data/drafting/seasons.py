"""Drafting what tables by season add. All else is drafted from their yearly sums and means."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mscaa.config.commented import Block, Noted, assumed
from mscaa.data.columns import TABLES
from mscaa.data.tables import Tables
from mscaa.errors import InputError, spans

#: Tables that run through the year, and those that only sample it.
_THROUGHOUT = ("catch", "catch_at_age", "biology", "abundance")
_SAMPLED = ("survey", "survey_at_age", "diet", "stomach_contents")
_USUAL_COUNTS = (4, 12)


@dataclass(frozen=True)
class SeasonDraft:
    """`tables` are as given, by season."""

    tables: Tables
    count: int

    def setting(self) -> Noted:
        return assumed(self.count, "of equal length. Or give the days of each, like [90, 91, 92, 92].")

    def of_recruits(self, species: str, first_age: int) -> Block:
        """They enter in the first season in which they have a weight."""
        rows = self.tables.rows("biology", species=species)
        first = rows.season[(rows.age == first_age) & (rows.weight > 0)].fillna(1).min()
        why = f"Age {first_age} has no weight before it."
        return Block(recruitment_season=Noted(int(first), why)) if first > 1 else Block()

    def timing(self, species: str, survey: str, first_age: int) -> Noted | None:
        """The season that its rows give; or else, if it catches late recruits, a time after they enter."""
        names = [name for name in ("survey", "survey_at_age") if name in self.tables.frames]
        found = {name: self.tables.rows(name, species=species, survey=survey).season for name in names}
        seasons = {int(season) for own in found.values() for season in own.dropna()}
        if len(seasons) > 1:
            where = self.tables.where(max(found, key=lambda name: found[name].nunique()))
            raise InputError(
                f"{where}: has {species} {survey} in seasons {spans(seasons)}. Give each season's survey a "
                "name of its own."
            )
        if not seasons:
            rows = self.tables.rows("survey_at_age", species=species, survey=survey)
            entry = self.of_recruits(species, first_age).get("recruitment_season")
            if entry is None or not (rows.age == first_age).any():
                return None
            why = f"after age {first_age} enters. Give the fraction of the year at which it is made."
            return assumed(round((1 + (entry.value - 1) / self.count) / 2, 4), why)
        (season,) = seasons
        why = f"all of season {season}. Narrow it to when the survey is made, as fractions of the year."
        return assumed([round(end / self.count, 4) for end in (season - 1, season)], why)

    def pattern(self, at_age: pd.DataFrame, first_age: int, last_age: int) -> Block:
        """For a fishery's numbers at age. The youngest grow into it, so have a pattern of their own."""
        caught = at_age[at_age.number > 0]
        if caught.season.isna().any():
            return Block()
        groups = {first_age: caught[caught.age == first_age], first_age + 1: caught[caught.age > first_age]}
        if first_age == last_age:
            groups = {first_age: caught}
        pattern = {
            age: [int(season in set(rows.season)) for season in range(1, self.count + 1)]
            for age, rows in groups.items()
            if len(rows)
        }
        why = "from each of these ages, F is spread alike in every year; 0 where nothing was ever caught."
        settings = Block(pattern=assumed(pattern, why), estimate=True)
        return Block(settings | _closures(caught, set(caught.season)))

    def closures(self, totals: pd.DataFrame) -> Block:
        """For a fishery whose every season has an F of its own. A catch of 0 closes a season by itself."""
        return Block() if totals.season.isna().any() else _closures(totals, set(range(1, self.count + 1)))


def _closures(rows: pd.DataFrame, seasons: set[int]) -> Block:
    idle = {int(year): seasons - set(rows.season[rows.year == year]) for year in np.unique(rows.year)}
    closed = {year: sorted(map(int, own)) for year, own in idle.items() if own}
    why = "no fishing in these seasons, since the tables have no catch in them."
    return Block(closures=assumed(closed, why)) if closed else Block()


def draft_seasons(tables: Tables) -> SeasonDraft | None:
    """None if an annual model can use the tables: it leaves out seasonal rows beside annual ones."""
    seasons = {name: tables[name].season for name in (*_THROUGHOUT, *_SAMPLED) if len(tables[name])}
    if not any(own.notna().any() if "catch" in name else own.notna().all() for name, own in seasons.items()):
        return None
    last = int(pd.concat(seasons.values()).max())
    if last > 1 and any(own.max() == last for name, own in seasons.items() if name in _THROUGHOUT):
        return SeasonDraft(tables, last)
    return SeasonDraft(tables, next((count for count in _USUAL_COUNTS if count >= last), last))


def yearly(tables: Tables) -> Tables:
    """Catches summed over the seasons, and biology and known numbers as means. Surveys lose their season."""
    frames = {}
    for name in (*_THROUGHOUT, "survey", "survey_at_age"):
        rows, table = tables[name], TABLES[name]
        if rows.season.isna().all():
            continue
        keys = [key for key in table.all_keys if key != "season"]
        if name == "biology":  # A weight of 0 is that of fish that have yet to enter.
            rows = rows.assign(**{key: rows[key].where(rows[key] > 0) for key in ("weight", "catch_weight")})
        if "sample_size" in rows:
            sample = [key for key in table.all_keys if key != "age"]
            rows = rows.assign(sample_size=rows.groupby(sample, dropna=False).sample_size.transform("max"))
        groups = rows.groupby(keys, dropna=False, sort=False)
        values = groups[[key for key in table.values if key in rows]]
        merged = values.sum(min_count=1) if name.startswith("catch") else values.mean()
        for extra in table.extras:  # Missing if any season lacks it.
            merged[extra] = groups[extra].max().where(groups[extra].count() == groups.size())
        frames[name] = merged.assign(line=groups.line.first(), season=np.nan).reset_index()
    return tables.having(**frames)
