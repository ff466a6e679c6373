"""The objective, other optima and the parameters of a statistical fit."""

import pandas as pd

from mscaa.reporting.page import Page
from mscaa.reporting.plots.comparisons import optima
from mscaa.reporting.style import component_name, quantity_name
from mscaa.results.run import Run

_YEARLY = ("log_initial_n", "log_n", "log_recruitment", "log_f")
_OPTIMA = {
    "optimum": "Optimum",
    "objective": "Objective",
    "above_best": "Above best",
    "reached": "Starts",
    "from_first_start": "First start",
    "species_differing": "Species that differ from the best",
}


def write(page: Page, run: Run, *others: Run) -> None:
    if "objective" not in run.tables:
        return
    page.heading("Objective and parameters")
    _objective(page, run)
    if "optima" in run.tables:
        _optima(page, run)
    _parameters(page, run)


def objective_by_species(run: Run) -> pd.DataFrame:
    """Species by component, with totals. A term that is not a number makes its totals missing too."""
    rows = run.objective.assign(species=run.objective["species"].replace("", "(shared)"))
    rows = rows[rows["value"].ne(0).groupby(rows["component"]).transform("any")]
    table = rows.groupby(["species", "component"], sort=False)["value"].sum(skipna=False).unstack(sort=False)
    table.insert(0, "total", rows.groupby("species")["value"].sum(skipna=False))
    totals = rows.groupby("component")["value"].sum(skipna=False)
    totals["total"] = rows["value"].sum(skipna=False)
    table = pd.concat([table, totals.to_frame("Total").T])
    return table.rename(columns=component_name).rename_axis("Species").reset_index()


def _objective(page: Page, run: Run) -> None:
    page.subheading("Objective")
    if not run.objective["value"].ne(0).any():
        return
    table = objective_by_species(run)
    page.table(
        table,
        "The objective, a negative log-likelihood up to constants, by species and component. Diets count "
        "under their predator, and components that are zero throughout are left out. The largest terms are "
        "not always the worst fits: they may hold the most data.",
        formats=dict.fromkeys(table.columns[1:], ",.1f"),
    )


def _optima(page: Page, run: Run) -> None:
    page.subheading("Other optima")
    page.table(
        run.optima[list(_OPTIMA)].rename(columns=_OPTIMA),
        f"The distinct optima that {run.info.get('starts')} starts reached. This run holds the first. The "
        "data hardly prefer it to any that lies within about 2 of it.",
        formats={"Objective": ",.3f", "Above best": ".3f"},
    )
    for quantity in ("biomass", "m2") if len(run.optima) > 1 else ():
        name = f"{quantity_name(quantity)} at the best optima"
        caption = f"{name}, at most six. Where the lines part, the intervals of one fit understate the doubt."
        page.figure(optima, run, quantity, caption=caption, alt=name)


def _parameters(page: Page, run: Run) -> None:
    page.subheading("Parameters")
    rows = run.parameters[
        run.parameters["estimated"].astype(bool) & ~run.parameters["parameter"].isin(_YEARLY)
    ]
    table = {"Parameter": rows["name"], "Estimate": rows["value"], "Standard error": rows["se"]}
    page.table(
        pd.DataFrame(table | {"Note": rows["at_bound"].map({True: "on a bound"})}).dropna(axis=1, how="all"),
        "Estimated parameters other than numbers at age, recruitments and yearly F. `parameters.csv` has "
        "them all.",
    )
    page.table(
        run.catchability.rename(columns={"fleet": "survey", "year": "first year", "last_year": "last year"})
        .rename(columns=str.capitalize)
        .rename(columns={"Q": "Catchability"}),
        "Catchability: the index for each million fish, or thousand tonnes, that the survey selects.",
    )
    page.table(
        run.correlations.rename(columns=str.capitalize),
        "Pairs of parameters that the data can hardly tell apart.",
        formats={"Correlation": "+.3f"},
    )
