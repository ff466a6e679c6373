"""The retrospective analysis."""

from mscaa.reporting.page import Page
from mscaa.reporting.plots.retrospective import retro_hindcast, retro_trends
from mscaa.reporting.style import quantity_name
from mscaa.results.run import Run, analyses


def write(page: Page, run: Run, *others: Run) -> None:
    if (retro := analyses(run).get("retro")) is None:
        return
    page.heading("Retrospective analysis")
    page.warning(*retro.warnings)
    used = int(retro.peels["converged"].sum())
    page.paragraph(
        "Each peel is the same model fitted without its last years. Mohn's rho is the mean relative "
        "difference between a peel's last year and the whole run: above 0, later data have revised the "
        "estimates down. "
        f"It rests on the peels that converged: {used} of {len(retro.peels)}."
    )
    page.bullets(retro.info["notices"])
    rho = retro.mohn.pivot_table("rho", "species", "quantity", sort=False).rename(columns=quantity_name)
    formats = dict.fromkeys(rho.columns, "+z.2f")
    page.table(rho.reset_index(names="Species"), "Mohn's rho. M2 is the largest at age.", formats=formats)
    if not retro.converged:
        names = {"peel": "Peel", "last_year": "Last year", "converged": "Converged", "note": "Note"}
        page.table(retro.peels[list(names)].rename(columns=names), "The peels.")
    size = "ssb" if (retro.mohn["quantity"] == "ssb").any() else "biomass"
    for quantity in (size, "f", "recruitment", "m2"):
        page.figure(
            retro_trends,
            run,
            quantity,
            caption=f"{quantity_name(quantity)} in each peel. Ends that all lie on one side of the whole run "
            "point to something that the model takes as constant and is not.",
            alt=f"Retrospective peels: {quantity_name(quantity)}",
        )
    page.subheading("Hindcast skill")
    page.figure(
        retro_hindcast,
        run,
        caption="Each peel's forecast of the next year's surveys, which it has not seen. A mean absolute "
        "scaled error (MASE) under 1 beats the naive forecast, which is the survey's last value.",
        alt="Forecasts of each survey, one year ahead",
    )
    names = {"species": "Species", "fleet": "Survey", "mase": "MASE", "error": "Mean log error"}
    names |= {"naive_error": "Naive log error", "forecasts": "Forecasts"}
    page.table(retro.mase.rename(columns=names), "Hindcast skill, from the peels that converged.")
