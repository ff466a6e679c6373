"""The report of a production model or a food web."""

import pandas as pd

from mscaa.errors import counted
from mscaa.reporting.page import Page
from mscaa.reporting.plots import biomass, webs
from mscaa.reporting.sections.inputs import write_settings
from mscaa.reporting.sections.verdict import evidence, state
from mscaa.results.methods import method_of
from mscaa.results.projection import describe, final_years, outcome_tables
from mscaa.results.result import Result
from mscaa.results.run import Run, analyses

_HEADINGS = {
    **{name: name.upper() for name in ("pb", "qb", "ee", "ge", "m0", "m2", "f", "se", "rmse")},
    **{
        "q": "q",
        "q_se": "SE of q",
        "fleet": "Survey",
        "rmse_at_start": "RMSE before fitting",
        "nll": "Objective",
    },
    "f_per_effort": "F at effort 1",
}
_BALANCE = ["group", "trophic_level", "biomass", "pb", "qb", "ee", "ge", "m0", "m2", "f", "catch", "computed"]


def _headed(frame: pd.DataFrame) -> pd.DataFrame:
    kept = frame.dropna(axis=1, how="all")
    return kept.rename(columns=lambda name: _HEADINGS.get(name, name.replace("_", " ").capitalize()))


def write(page: Page, run: Run) -> None:
    page.heading("Verdict")
    if method_of(run).has_objective:
        page.verdict(state(run), evidence(run), good=run.converged)
    else:
        over = counted(int((run.balance["ee"] > 1 + 1e-9).sum()), "group")
        detail = (
            "No group loses more than it produces."
            if run.converged
            else f"More is taken than produced of {over}."
        )
        page.verdict("Balanced" if run.converged else "Not balanced", detail, good=run.converged)
    page.warning(*run.warnings)
    page.paragraph(f"A {method_of(run).title}. Biomass is in {method_of(run).unit}, and rates are per year.")
    if "balance" in run.tables:
        _balance(page, run)
    else:
        _production(page, run)
    if "fitted" in run.tables:
        _fit(page, run)
    if projection := analyses(run).get("projection"):
        _projection(page, run, projection)
    page.heading("Data and settings")
    write_settings(page, run)


def _balance(page: Page, run: Run) -> None:
    page.heading("Balance")
    caption = (
        "The food web. A circle grows with the log of biomass, and has a red rim if its EE is over 1. A line "
        "grows with the share of the diet or the catch that it supplies; those under 2% are left out."
    )
    page.figure(
        webs.flow_diagram, run, caption=caption, alt="Groups by trophic level, and the flows between them"
    )
    page.table(
        _headed(run.balance[_BALANCE]),
        "PB and QB are production and consumption over biomass, GE their ratio, and EE the share of "
        "production "
        "that is eaten, caught or accumulated. M2 is predation, and M0 other natural mortality.",
    )
    caption = "What becomes of production. The web balances if no EE is over 1."
    page.figure(webs.production_fates, run, caption=caption, alt="Shares of production eaten and caught")
    page.subheading("Network")
    page.table(
        _headed(run.levels[run.levels["throughput"] > 1e-9 * run.levels["throughput"].max()]),
        "Whole trophic levels, among which each group is shared by the lengths of its food chains. Transfer "
        "efficiency is what is eaten or caught, over throughput.",
    )
    caption = (
        "The direct and indirect effects of a little more of the group in each row on that in each column."
    )
    page.figure(webs.trophic_impacts, run, caption=caption, alt="Mixed trophic impacts")


def _production(page: Page, run: Run) -> None:
    page.heading("Stocks")
    page.table(
        _headed(run.estimates),
        "Estimates, with 95% intervals. MSY is given for stocks that do not interact; for others, see "
        "the yields.",
    )
    captions = {
        "biomass": "Biomass at the start of each year, with 95% intervals.",
        "f": "Fishing mortality, with 95% intervals.",
        "biomass_to_msy": "Biomass against that which gives the largest sustainable yield.",
        "f_to_msy": "Fishing mortality against that which gives the largest sustainable yield.",
    }
    for quantity, caption in captions.items():
        page.figure(biomass.biomass_trends, run, quantity, caption=caption, alt=caption)
    if "efforts" in run.tables:
        page.heading("Equilibrium yields")
        for quantity, name in {"catch": "Yield", "biomass": "Biomass"}.items():
            alt = f"{name} at equilibrium against effort"
            caption = (
                f"{alt}, with other fishing unchanged. A stock's yield is to all gears. A cross marks the "
                "effort at which a stock is lost."
            )
            page.figure(biomass.production_yields, run, quantity, caption=caption, alt=alt)
        page.table(
            _headed(run.efforts),
            "The efforts at which each stock is lost and yields most, and the best for the gear's total "
            "yield.",
        )


def _fit(page: Page, run: Run) -> None:
    page.heading("Fit to the indices")
    page.figure(
        biomass.biomass_fit,
        run,
        caption="Each index, and catchability times biomass.",
        alt="Observed and fitted indices",
    )
    page.table(
        _headed(run.surveys),
        "Each series. Sigma is the sd of its logs in the fit, and RMSE that of its residuals.",
    )
    if "vulnerability" in run.tables:
        page.subheading("Vulnerabilities")
        caption = (
            "To the left, prey set the flow to the predator; to the right, the predator does. Lines are "
            "95% intervals."
        )
        page.figure(webs.web_vulnerability, run, caption=caption, alt="Fitted vulnerabilities")
        caption = (
            "Informed is the share of the prior's variance that the data remove. Near 0, the value is "
            "the prior's."
        )
        page.table(_headed(run.vulnerability), caption)
    else:
        page.table(
            _headed(run.parameters[["name", "value", "se", "estimated", "at_bound"]]), "The parameters."
        )


def _projection(page: Page, run: Run, result: Result) -> None:
    page.heading("Projections")
    page.paragraph(describe(result))
    page.warning(*result.warnings)
    alt = f"Biomass in each scenario over that in the base, in {final_years(result)}"
    page.figure(
        biomass.biomass_changes, run, caption=f"{alt}. Ratios beyond tenfold stand at the edge.", alt=alt
    )
    for quantity in ("biomass", "catch"):
        alt = f"{quantity.capitalize()} under each scenario"
        caption = f"{alt}, for up to 16 that change most. Any bands are percentiles of the draws."
        page.figure(biomass.biomass_projection, run, quantity, caption=caption, alt=alt)
    for title, table in outcome_tables(result).items():
        page.table(table, f"{title}.")
    page.subheading("Maps")
    for quantity in ("biomass", "effort", "catch"):
        alt = f"Maps of {quantity} in {final_years(result)}"
        caption = (
            f"{alt}, for up to six that vary most. North is up, land is grey, and closed areas are outlined."
        )
        page.figure(webs.web_maps, run, quantity, caption=caption, alt=alt)
