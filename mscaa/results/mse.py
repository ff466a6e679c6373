"""Readings of a management strategy evaluation that the command line and the report share."""

import pandas as pd

from mscaa.errors import counted, spans
from mscaa.results.result import Result

#: The species of a statistic of the total catch.
ALL_SPECIES = "all species"
#: The statistics that are shown first, with their headings and formats.
HEADLINES = {
    "risk_worst_year": ("Risk", ".0%"),
    "catch": ("Catch", ",.1f"),
    "catch_variability": ("Variability", ".0%"),
    "ssb": ("SSB", ",.1f"),
    "ssb_error": ("SSB error", "+.0%"),
}


def describe(result: Result) -> str:
    info, counts = result.info, result.assessments
    made, years = counts["assessments"].sum(), spans(range(info["years"][0], info["years"][1] + 1))
    models, futures = counted(len(info["draws"]), "operating model"), counted(info["iterations"], "future")
    failed = f" {counts['failed'].sum():,} of {made:,} assessments failed." if made else ""
    return (
        f"{counted(len(info['procedures']), 'procedure')} in {models}, {futures} each, for {years}.{failed}"
    )


def meaning(result: Result) -> str:
    """Of the `HEADLINES`."""
    years = spans(range(result.info["statistics_from"], result.info["years"][1] + 1))
    return (
        f"Over {years}. Risk is the chance that SSB is under b_lim in the worst year. The rest are medians "
        "over futures: of mean catch and SSB in thousand tonnes, of the change in catch from year to year, "
        "and of the assessments' mean error."
    )


def headlines(rows: pd.DataFrame) -> pd.DataFrame:
    """The `HEADLINES` side by side, under their headings, with each species' procedures together."""
    keys = [key for key in ("species", "operating_model", "procedure") if key in rows]
    rows = rows[rows["statistic"].isin(HEADLINES)]
    order = pd.MultiIndex.from_product([rows[key].unique() for key in keys], names=keys)
    table = rows.pivot(index=keys, columns="statistic", values="median").reindex(
        order, columns=list(HEADLINES)
    )
    table = table.dropna(how="all").dropna(axis="columns", how="all").rename_axis(columns=None).reset_index()
    return table.rename(columns=lambda key: HEADLINES.get(key, [key.replace("_", " ").capitalize()])[0])
