"""The runs side by side."""

from collections.abc import Iterator

import pandas as pd

from mscaa.reporting.page import Page
from mscaa.reporting.plots.comparisons import compare, compare_mortality, labelled_runs
from mscaa.reporting.rows import prey_of, yearly
from mscaa.reporting.sections.verdict import state
from mscaa.reporting.style import quantity_name, species_of
from mscaa.results.methods import method_of
from mscaa.results.run import Run, spec_of

_RATIOS = {"biomass": "Biomass", "ssb": "SSB", "recruitment": "Recruitment", "f": "F"}
_READING = {
    "ssb": "Bands are 95% intervals. Where they do not overlap, the choice of model matters more than the "
    "noise in the data.",
    "biomass": "It includes the young fish, on which predation bears most.",
    "recruitment": "A run in which more young fish are eaten needs more recruits to give the same catches.",
    "f": "Each run's own measure of F is shown: the largest at age, or the mean over its `fbar_ages`.",
    "m2": "This is the largest M2 at any age. Runs without predation have no line.",
}


def write(page: Page, run: Run, *others: Run) -> None:
    if not others:
        return
    runs = [run, *others]
    labelled = labelled_runs(runs)
    page.heading("Comparison of runs")
    page.table(
        _overview(labelled),
        "The runs. Objectives and AIC can be compared only between runs fitted to the same data with the "
        "same weights: one with diets and one without cannot. All other sections describe the first run.",
        formats={"Objective": ",.2f", "AIC": ",.1f"},
    )
    for label, other in list(labelled.items())[1:]:
        page.warning(*(f"{label}: {message}" for message in other.warnings))
    page.warning(*unlike(runs))
    page.table(
        ratios(labelled),
        "Each run as a multiple of the first: the ratio of their means over the years that they share.",
        formats=dict.fromkeys(_RATIOS.values(), ".2f"),
    )
    page.figure(
        compare_mortality,
        runs,
        caption="Natural mortality at age, as a mean over the years. This is where single-species and "
        "multispecies runs part: the one assumes it, and the other works out predation's share.",
        alt="Natural mortality at age in each run",
    )
    for quantity, reading in _READING.items():
        if quantity != "m2" or sum(bool(prey_of(each)) for each in runs) > 1:
            name = f"{quantity_name(quantity)} in each run"
            page.figure(compare, runs, quantity, caption=f"{name}. {reading}", alt=name)


def unlike(runs: list[Run]) -> Iterator[str]:
    """Where the runs mean different things by a quantity."""
    for name in species_of(*runs):
        settings = [
            each for run in runs if (each := spec_of(run).config.species.get(name)) and not each.known
        ]
        differ: dict[str, set[object]] = {
            "recruitment and total biomass": {each.ages[0] for each in settings},
            "F": {each.fbar_ages for each in settings},
            "SSB": {each.female_share for each in settings},
        }
        if quantities := [quantity for quantity, values in differ.items() if len(values) > 1]:
            yield (
                f"The runs define {name}'s {', '.join(quantities)} differently (see `ages`, `fbar_ages` and "
                "`female_share`), so those are not like for like."
            )


def _overview(runs: dict[str, Run]) -> pd.DataFrame:
    rows = [
        {
            "Run": label,
            "Method": method_of(run).short,
            "Species": len(species_of(run)),
            "Years": "{}\N{NON-BREAKING HYPHEN}{}".format(*spec_of(run).config.years),
            "Predation": bool(prey_of(run)),
            "Verdict": state(run).lower(),
            "Parameters": run.info.get("n_parameters"),
            "Objective": run.info.get("objective"),
            "AIC": run.info.get("aic"),
        }
        for label, run in runs.items()
    ]
    return (
        pd.DataFrame(rows)
        .astype({"Parameters": "Int64", "Objective": float, "AIC": float})
        .dropna(axis=1, how="all")
    )


def ratios(runs: dict[str, Run]) -> pd.DataFrame:
    """A row for each later run and each species that it shares with the first."""
    (_, first), *later = runs.items()
    found: dict[tuple[str, str], dict[str, float]] = {}
    for label, other in later:
        for quantity, heading in _RATIOS.items():
            shared = yearly(first, quantity).merge(yearly(other, quantity), on=["species", "year"])
            for name, rows in shared.groupby("species", sort=False):
                if (base := rows["value_x"].mean()) > 0:
                    found.setdefault((label, name), {})[heading] = rows["value_y"].mean() / base
    return pd.DataFrame([{"Run": label, "Species": name, **row} for (label, name), row in found.items()])
