"""Making the seasons of the rows agree with those of the model."""

import numpy as np
import pandas as pd

from mscaa.config.schema import Config
from mscaa.config.seasons import SeasonalFishing
from mscaa.data.columns import TABLES
from mscaa.data.tables import Tables
from mscaa.errors import Findings, counted, spans
from mscaa.population.step import durations

#: These may be seasonal in an annual model: they are averaged into a year's consumption.
_AVERAGED_OVER_SEASONS = ("stomach", "temperature")


def for_the_seasons(config: Config, tables: Tables, findings: Findings) -> Tables:
    """Catches that are to be annual are summed. Surveys have their `timing`, so lose their seasons."""
    frames, count = {}, len(config.seasons)
    for name, frame in tables.frames.items():
        if "season" not in frame or frame["season"].isna().all():
            continue
        if name in ("catch", "catch_at_age"):
            frames[name] = frame = _catches(config, tables, name, findings)
        if count == 1:
            if name not in _AVERAGED_OVER_SEASONS and frame["season"].notna().any():
                frames[name] = _annual(frame, tables.where(name), findings)
        elif len(beyond := frame[frame["season"] > count]):
            findings.problem(
                f"{tables.where(name, beyond['line'].iloc[0])}: has season {beyond['season'].iloc[0]:g}, "
                f"but the config has {count} `seasons`. Correct the one or the other."
            )
        elif name in ("survey", "survey_at_age"):
            frames[name] = _surveys(config, tables, name, findings)
    return tables.having(**frames)


def _annual(frame: pd.DataFrame, where: str, findings: Findings) -> pd.DataFrame:
    kept = frame[frame["season"].isna()]
    if len(kept):
        rows = counted(len(frame) - len(kept), "row")
        findings.notice(f"{where}: {rows} left out, for having a season: this model is annual.")
    else:
        findings.problem(
            f"{where}: is by season, but the statistical model is annual. "
            f"Set `seasons: {max(frame['season'].max(), 2):g}` in the config, or give annual rows."
        )
    return kept


def _catches(config: Config, tables: Tables, table: str, findings: Findings) -> pd.DataFrame:
    parts, value = [], "catch" if table == "catch" else "number"
    for (species, fleet), rows in tables[table].groupby(["species", "fleet"], sort=False):
        fishery, dated = config.species[str(species)].fisheries.get(str(fleet)), rows["season"].notna()
        summed = fishery is not None and fishery.seasons.catches == "annual" and dated.any()
        if dated.any() and not dated.all() and (summed or len(config.seasons) > 1):
            findings.problem(
                f"{tables.where(table, rows['line'][~dated].iloc[0])}: has no season, but other rows of "
                f"{species} {fleet} have one. Give a season in all of them, or in none."
            )
        elif summed and rows[value].isna().any():
            findings.problem(
                f"{tables.where(table, rows['line'][rows[value].isna()].iloc[0])}: has only a proportion, "
                "which `catches: annual` cannot sum over seasons. Give numbers, or annual rows."
            )
        elif summed:
            assert fishery is not None
            _note_partial_sums(rows, fishery.seasons, tables.where(table), f"{species} {fleet}", findings)
            groups = rows.groupby([key for key in TABLES[table].all_keys if key != "season"], sort=False)
            added = [column for column in (value, "sample_size") if column in rows]
            totals = groups[added].transform("sum", min_count=1)
            rows = rows.assign(**totals, cv=groups["cv"].transform("max"), season=np.nan)[
                groups.cumcount() == 0
            ]
        parts.append(rows)
    return pd.concat(parts)


def _note_partial_sums(
    rows: pd.DataFrame, choice: SeasonalFishing, where: str, whose: str, findings: Findings
) -> None:
    """Of years whose sum lacks a season that is open, and that has rows of that age in other years."""
    age = ["age"] * ("age" in rows)
    years, seasons = (rows[[key, *age]].drop_duplicates() for key in ("year", "season"))
    wanted = years.merge(seasons, how="inner" if age else "cross")
    lacking = wanted[wanted.merge(rows, how="left")["line"].isna().to_numpy()]
    cells = zip(lacking["year"], lacking["season"], strict=True)
    if short := [year for year, season in cells if season not in choice.closures.get(year, ())]:
        findings.notice_of(
            f"{where}: a season is missing from the annual catch of ",
            f"{whose} ({spans(short)})",
            ", and counts as 0. If that is right, write 0. If not, empty that year's other seasons too.",
        )


def _surveys(config: Config, tables: Tables, table: str, findings: Findings) -> pd.DataFrame:
    frame, ends = tables[table], np.cumsum([0, *durations(config.seasons)])
    for (species, survey), rows in frame[frame["season"].notna()].groupby(["species", "survey"], sort=False):
        first, last = config.species[str(species)].surveys[str(survey)].timing
        season = rows["season"].to_numpy(int)
        if (wrong := (first > ends[season] + 0.01) | (last < ends[season - 1] - 0.01)).any():
            own = season[wrong][0]
            findings.problem(
                f"{tables.where(table, rows['line'][wrong].iloc[0])}: has {species} {survey} in season "
                f"{own}, which runs from {ends[own - 1]:.3g} to {ends[own]:.3g} of the year, but its "
                f"`timing` is {first:g}. Correct the timing, or give each season's survey a name of its own."
            )
    frame = frame.assign(season=np.nan)
    if (twice := frame.duplicated(list(TABLES[table].all_keys))).any():
        findings.problem(
            f"{tables.where(table, frame['line'][twice].iloc[0])}: has a survey in two seasons of one year. "
            "Give each season's survey a name of its own."
        )
    return frame
