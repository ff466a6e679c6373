"""Projections and reference points."""

from mscaa.reporting.page import Page
from mscaa.reporting.plots import projections, reference_points
from mscaa.results.projection import by_point, describe, final_years, last_per_recruit, outcome_table
from mscaa.results.result import Result
from mscaa.results.run import Run, analyses

#: More lines than this cannot be told apart in one panel.
_MOST_LINES = 7
_POINTS = {
    "species": "Species",
    "current": "Estimated F",
    "unfished": "Unfished",
    "given": "Given F",
    "fmsy": "FMSY",
    "nash": "Nash",
    "max_total": "Largest total yield",
}


def write(page: Page, run: Run, *others: Run) -> None:
    found = analyses(run)
    if "projection" in found:
        _projection(page, run, found["projection"])
    if "reference_points" in found:
        _reference_points(page, run, found["reference_points"])


def _projection(page: Page, run: Run, result: Result) -> None:
    info, final = result.info, final_years(result)
    page.heading("Projections")
    page.paragraph(
        f"{describe(result)} All scenarios share their random draws. The base is `{info['base']}`."
    )
    page.warning(*result.warnings)
    shown = list(dict.fromkeys([info["base"], *info["scenarios"]]))[:_MOST_LINES]
    which = "" if len(shown) == len(info["scenarios"]) else f" Only {len(shown)} scenarios are drawn here."
    lower, upper = info["percentiles"]
    for quantity, name in {"ssb": "SSB", "catch": "catch"}.items():
        page.subheading(f"Projected {name}")
        page.figure(
            projections.projection,
            run,
            quantity,
            scenarios=[each for each in info["scenarios"] if each in shown],
            caption=f"Median {name} by scenario. Bands span percentiles {lower:g} to {upper:g}; among many "
            f"scenarios, only the base has one.{which}",
            alt=f"Projected {name} by species and scenario",
        )
        page.figure(
            projections.projection_trade_offs,
            run,
            quantity,
            caption=f"Trade-offs: {name} over {final} as a multiple of the base scenario's. A row "
            "shows who gains (blue) and who loses (red). Each cell is the median over paired iterations.",
            alt=f"The {name} of each species under each scenario, relative to the base",
        )
        table = outcome_table(result, quantity).rename(columns={"scenario": "Scenario"})
        page.table(table, f"Median {name} over {final}, in thousand tonnes.")
    page.subheading("Risk of depletion")
    for threshold in info["settings"]["thresholds"]:
        page.figure(
            projections.projection_risk,
            run,
            threshold=threshold,
            caption=f"The chance over {final} that SSB is under {100 * threshold:g}% of its level after "
            f"{info['unfished_years']} years without any fishing. For prey that level can be low, as "
            "unfished predators eat more.",
            alt="The chance of depletion by scenario and species",
        )
    if "point_status" in result.tables:
        names = {"ssb": "SSB", "final": f"Over {final}", "ever": "In any year"}
        page.table(
            result.point_status.rename(columns=lambda column: names.get(column, column.capitalize())),
            "The chance that SSB is under each reference point, which is in thousand tonnes.",
            formats={names["final"]: ".1%", names["ever"]: ".1%"},
        )
    page.subheading("Projected predation")
    page.figure(
        projections.projection_predation,
        run,
        "eaten",
        caption=f"What each predator eats of each prey in a year, over {final}. Bars stack medians.",
        alt="Biomass eaten by predator and scenario",
    )
    page.subheading("Future recruitment")
    _recruitment(page, run, "projection")


def _recruitment(page: Page, run: Run, analysis: str) -> None:
    page.figure(
        projections.projection_recruitment,
        run,
        analysis,
        caption="Estimated recruits against the SSB that spawned them, with the assumed mean and a band "
        "of 80% of draws. Open points were not used. Results at SSB outside the points rest on the "
        "assumed form alone.",
        alt="Recruitment models over the estimates",
    )


def _reference_points(page: Page, run: Run, result: Result) -> None:
    page.heading("Reference points")
    page.paragraph("These are at the point estimates. An empty cell is a point that does not exist.")
    page.bullets(result.warnings)
    if "equilibrium" in result.tables:
        _equilibrium(page, run, result)
    page.subheading("Per recruit")
    if "per_recruit" in result.tables:
        table = by_point(last_per_recruit(result), "f")
        page.table(table.rename(columns=_title), "F at per-recruit points, under the last year's M2.")
    page.figure(
        reference_points.per_recruit_points,
        run,
        caption="Per-recruit points under each year's M2, weights and selectivity. In gaps there is none, "
        "and very high ones run off the top.",
        alt="Per-recruit reference points by year",
    )
    page.figure(
        reference_points.per_recruit_by_fleet,
        run,
        caption="Summed yield per recruit, with M2 held. Each species counts by its share of recruits.",
        alt="Summed yield per recruit against effort",
    )


def _equilibrium(page: Page, run: Run, result: Result) -> None:
    given = f"scenario `{result.info['given']}`" if result.info["given"] else "the last year"
    page.subheading("Equilibrium")
    page.paragraph(
        f"Each FMSY holds the other species at the F of {given}, so they cannot all be had at once. At "
        "the Nash equilibrium every species is at its FMSY given the others'. The largest total yield "
        "counts all tonnes alike, and is often reached by removing predators."
    )
    for quantity, name in {"f": "F", "catch": "Yield", "ssb": "SSB"}.items():
        unit = "" if quantity == "f" else ", in thousand tonnes"
        page.table(
            by_point(result.equilibrium, quantity).rename(columns=_title), f"{name} at equilibrium{unit}."
        )
    page.figure(
        reference_points.equilibrium_yield,
        run,
        caption="Equilibrium yield against each species' own F, with predation following all stocks.",
        alt="Equilibrium yield curves",
    )
    if "projection" not in analyses(run) or not analyses(run)["projection"].recruitment.equals(
        result.recruitment
    ):
        _recruitment(page, run, "reference_points")


def _title(point: str) -> str:
    return _POINTS.get(point, point.capitalize())
