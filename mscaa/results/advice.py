"""Catch options laid out as on an advice sheet, for the command line and the report."""

from collections.abc import Iterator

import pandas as pd

from mscaa.results.projection import spread
from mscaa.results.result import Result

_DRAWS = {"posterior": "posterior draws", "normal": "normal draws", "estimate": "draws of recruitment alone"}


def describe(advice: Result) -> str:
    info = advice.info
    text = f"Catch options for {info['year']}, at the estimates and with mean recruitment."
    if info["draws"] is None:
        return text
    return (
        f"{text} Risk is the chance that taking an option's catches leaves SSB under Blim in "
        f"{info['year'] + 1}, over {info['iterations']} {_DRAWS[info['draws']]}."
    )


def sheets(advice: Result) -> Iterator[tuple[pd.DataFrame, str]]:
    """Each table and its title. Columns that say nothing of a species are left out."""
    year = advice.info["year"]
    yield _tidied(advice.assumptions, {"ssb": "SSB"}), "Assumptions (thousand tonnes; recruits in millions)"
    names = {"ssb": f"SSB {year + 1}", "ssb_change": "SSB change %", "advice_change": "Advice change %"}
    for species, rows in advice.options.groupby("species", sort=False):
        rows = rows.drop(columns=["species", "year"]).assign(risk=100 * rows["risk"])
        rows = rows[list(dict.fromkeys(["option", "basis", *rows]))].round(
            dict.fromkeys(("ssb_change", "advice_change", "risk"), 1)
        )
        yield _tidied(rows, names | {"risk": "Risk %"}), f"{species} in {year} (thousand tonnes)"
    if "effects" in advice.tables:
        rows = advice.effects[advice.effects["year"] == year + 2]
        table = spread(rows, "option", "species", "ssb_difference").round(1) + 0.0
        yield (
            table.rename_axis("Option").reset_index(allow_duplicates=True),
            f"Effects on all species: SSB in {year + 2} if an option's F goes on, in % above status quo",
        )


def _tidied(rows: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    if "discards" in rows and not (rows["discards"] > 0).any():
        rows = rows.drop(columns=["landings", "discards"])
    rows = rows.loc[:, (rows.notna() & (rows != "")).any()]
    return rows.rename(columns=lambda name: names.get(name, name.capitalize()))
