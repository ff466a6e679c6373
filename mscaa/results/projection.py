"""Readings of a projection's result that the command line and the report share."""

import pandas as pd

from mscaa.errors import counted, spans
from mscaa.results.result import Result

_DRAWS = {
    "posterior": "Parameters are posterior draws.",
    "normal": "Parameters are draws from the normal approximation of the Hessian, not from a sampled posterior.",
    "estimate": "Parameters are the point estimates, so only recruitment is uncertain.",
}


def describe(projection: Result) -> str:
    """What was projected, and from what."""
    info = projection.info
    return (
        f"{counted(len(info['scenarios']), 'scenario')} for {spans(range(info['years'][0], info['years'][1] + 1))}, "
        f"{counted(info['iterations'], 'iteration')} each. {_DRAWS[info['draws']]}"
    )


def final_years(projection: Result) -> str:
    """Those that `outcome` averages over, like `2036-2040`."""
    end = projection.info["years"][1] + 1
    return spans(range(end - projection.info["final_years"], end))


def by_scenario(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    """A column of `rows` with a row for each scenario and a column for each species, in their own order."""
    table = rows.pivot(index="scenario", columns="species", values=value)
    return table.reindex(index=rows["scenario"].unique(), columns=rows["species"].unique())


def outcome_table(projection: Result, quantity: str) -> pd.DataFrame:
    """Medians over the final years, by scenario and species. Less than a kilogram shows as 0."""
    rows = projection.outcome[projection.outcome["quantity"] == quantity]
    return by_scenario(rows, "median").round(6).rename_axis(columns=None).reset_index(allow_duplicates=True)
