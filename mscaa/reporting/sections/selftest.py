"""How well the model gives back a known truth."""

import pandas as pd

from mscaa.errors import listing
from mscaa.reporting.page import Page
from mscaa.reporting.plots.selftest import NAMES, selftest_cases, selftest_trends, selftest_vulnerability
from mscaa.results.result import Result
from mscaa.results.run import Run, analyses

_HEADINGS = {
    "sme": "SME",
    "sme_min": "SME from",
    "sme_max": "SME to",
    "cv": "CV",
    "cv_min": "CV from",
    "cv_max": "CV to",
}
_FORMATS = {name: "+.1%" if name.startswith("SME") else ".1%" for name in (*_HEADINGS.values(), "Coverage")}


def write(page: Page, run: Run, *others: Run) -> None:
    result = analyses(run).get("selftest")
    if result is None:
        return
    page.heading("Self-test")
    page.paragraph(
        "This fit was taken as the truth. Data were simulated from it and refitted, many times. Bias is the "
        "scaled mean error (SME), mean estimate / truth - 1. CV is the sd of the estimates over their mean. "
        "Coverage is the share of refits whose 95% interval holds the truth. All three leave out the "
        "replicates that failed."
    )
    if redrawn := result.info.get("redrawn"):
        page.paragraph(
            f"In {listing(f'`{name}`' for name in redrawn)}, each replicate has new process errors, and so a "
            "truth of its own. Its estimates are shown times this fit's value over that truth."
        )
    page.warning(*result.warnings)
    cases = result.cases.assign(simulated=[_described(result, name) for name in result.cases["case"]])
    caption = f"The cases, from seed {result.info['seed']}."
    page.table(cases.rename(columns=str.capitalize), caption, formats={"Converged": ".1%"})
    page.table(_shown(result.by_quantity), "Medians and ranges over species and years.", formats=_FORMATS)
    if len(cases) > 1:
        for statistic, words in (("sme", "median bias"), ("cv", "median CV"), ("coverage", "mean coverage")):
            caption = f"Each species' {words} over the years, in each case."
            page.figure(selftest_cases, run, statistic, caption=caption, alt=caption)
    for case in result.summary.dropna(subset="sme")["case"].tail(1):
        _write_case(page, run, result, case)


def _write_case(page: Page, run: Run, result: Result, case: str) -> None:
    if len(result.cases) > 1:
        page.subheading(f"Case: {case}")
        page.paragraph("`mscaa.figures.selftest_trends(run, case=...)` draws any other case.")
    for quantity in ("ssb", "f", "recruitment", "m2"):
        page.figure(
            selftest_trends,
            run,
            quantity,
            case=case,
            caption=f"{NAMES[quantity]}: where the median leaves the truth, the estimate is biased.",
            alt=f"True and refitted {quantity} by year",
        )
    page.figure(
        selftest_vulnerability,
        run,
        case=case,
        caption="Vulnerabilities. A bar that reaches 0 is a link that some simulated diets missed.",
        alt="Refitted vulnerabilities over the true ones",
    )
    rows = result.by_species[result.by_species["case"] == case].drop(columns="case")
    page.table(_shown(rows), "Medians and ranges over years, by species.", formats=_FORMATS)


def _shown(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(quantity=rows["quantity"].map(NAMES)).dropna(axis="columns", how="all")
    return rows.rename(columns=lambda name: _HEADINGS.get(name, name.capitalize()))


def _described(result: Result, name: str) -> str:
    """A case's settings, in words."""
    case = result.info["design"].get(name, {})
    errors, parts = dict(case.get("errors", {})), []
    others = errors.pop("others", "assumed")
    for source, levels in errors.items():
        for level in levels:
            words = [f"{k} {v:g}" if isinstance(v, float | int) else v for k, v in level.items()]
            parts.append(f"{source}: {', '.join(words)}".replace("_", " "))
    parts.append(f"{'other errors' if parts else 'errors'}: {others}")
    if "redraw" in case:
        parts.append(f"new process errors: {', '.join(case['redraw']) or 'none'}")
    if case.get("config"):
        parts.append(f"refitted with {case['config']}")
    if case.get("remove"):
        parts.append(f"refitted without {', '.join(case['remove'])}")
    if case.get("set"):
        parts.append(f"refitted with {case['set']}")
    return "; ".join(parts + [f"{key}: {case[key]}" for key in ("weights", "start") if key in case])
