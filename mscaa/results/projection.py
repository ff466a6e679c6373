"""Readings of projections and reference points that the command line and the report share."""

import pandas as pd

from mscaa.errors import counted, spans
from mscaa.results.result import Result

_DRAWS = {
    "posterior": "Parameters are posterior draws.",
    "normal": "Parameters are draws from the normal approximation at the optimum, not posterior draws.",
    "estimate": "Parameters are the point estimates, so any spread comes from recruitment alone.",
}


def describe(projection: Result) -> str:
    """What was projected, and from what."""
    info = projection.info
    years = spans(range(info["years"][0], info["years"][1] + 1))
    if "model" in info:  # A biomass model, which has no random recruitment.
        draws = f" {info['iterations']} iterations. {_DRAWS['normal']}" * (info["draws"] == "normal")
        return f"{info['model']}: {counted(len(info['scenarios']), 'scenario')} for the years {years}.{draws}"
    return (
        f"{counted(len(info['scenarios']), 'scenario')} for {years}, "
        f"{counted(info['iterations'], 'iteration')} each. {_DRAWS[info['draws']]}"
    )


def final_years(projection: Result) -> str:
    """Those that `outcome` averages over, like `2036-2040`."""
    end = projection.info["years"][1] + 1
    return spans(range(end - projection.info["final_years"], end))


def spread(rows: pd.DataFrame, index: str, columns: str, value: str) -> pd.DataFrame:
    """A pivot that keeps the order of the rows."""
    table = rows.pivot(index=index, columns=columns, values=value)
    return table.reindex(index=rows[index].unique(), columns=rows[columns].unique()).rename_axis(columns=None)


def outcome_table(projection: Result, quantity: str) -> pd.DataFrame:
    """Medians over the final years, by scenario and species. Less than half a kilogram shows as 0."""
    rows = projection.outcome[projection.outcome["quantity"] == quantity]
    return spread(rows, "scenario", "species", "median").round(6).reset_index(allow_duplicates=True)


def outcome_tables(projection: Result) -> dict[str, pd.DataFrame]:
    """The main outcomes, by title. A biomass model may have many groups, so they are the rows."""
    unit, rows = projection.info.get("unit"), projection.outcome
    if unit is None:
        tables = {"SSB": outcome_table(projection, "ssb"), "catch": outcome_table(projection, "catch")}
    else:
        rows = rows[rows.groupby(["species", "quantity"])["upper"].transform("max") > 0]
        own = {name: rows[rows["quantity"] == name] for name in ("biomass", "catch")}
        tables = {
            name: spread(each, "species", "scenario", "median").reset_index(allow_duplicates=True)
            for name, each in own.items()
        }
    ending = f"over {final_years(projection)} ({unit or 'thousand tonnes'})"
    return {f"Median {name} {ending}": table for name, table in tables.items() if len(table)}


def by_point(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    """Reference points side by side, with a row for each species."""
    return spread(rows, "species", "point", value).reset_index()


def last_per_recruit(points: Result) -> pd.DataFrame:
    """Each species' per-recruit points in its last year."""
    rows = points.per_recruit
    return rows[rows["year"] == rows.groupby("species")["year"].transform("max")]
