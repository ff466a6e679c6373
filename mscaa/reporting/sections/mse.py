"""How management procedures fare in a closed loop."""

from mscaa.config.yaml_file import yaml_text
from mscaa.reporting.page import Page
from mscaa.reporting.plots.mse import mse_robustness, mse_trade_offs, mse_trends
from mscaa.results.mse import HEADLINES, describe, headlines, meaning
from mscaa.results.result import Result
from mscaa.results.run import Run, analyses

_FORMATS = dict(HEADLINES.values())


def write(page: Page, run: Run, *others: Run) -> None:
    result = analyses(run).get("mse")
    if result is None:
        return
    models, (lower, upper) = list(result.info["draws"]), result.info["percentiles"]
    pooled = " All operating models count alike." * (len(models) > 1)
    page.heading("Management strategy evaluation")
    page.paragraph(
        f"{describe(result)} All procedures share their random numbers, from seed {result.info['seed']}."
    )
    page.warning(*result.warnings)
    page.table(headlines(result.summary), meaning(result) + pooled, formats=_FORMATS)
    page.subheading("Trade-offs")
    for x, name in {"risk_worst_year": "risk", "catch_variability": "its variability"}.items():
        bars = "; those of risk, its sampling error" * (name == "risk")
        page.figure(
            mse_trade_offs,
            run,
            x,
            caption=f"Mean catch against {name}. Up and to the left is better. Bars span percentiles "
            f"{lower:g} to {upper:g} of the futures{bars}.{pooled}",
            alt=f"Catch against {name}, by species and procedure",
        )
    if len(models) > 1:
        page.subheading("By operating model")
        for statistic, name in {"risk_worst_year": "Risk", "catch": "Mean catch"}.items():
            caption = f"{name} of each procedure in each operating model."
            page.figure(mse_robustness, run, statistic, caption=caption, alt=caption)
        page.table(headlines(result.by_operating_model), "The same statistics in each.", formats=_FORMATS)
    page.subheading("Through the years")
    for quantity, name in {
        "ssb": "SSB",
        "catch": "catch",
        "ssb_error": "error in the last assessed SSB",
    }.items():
        page.figure(
            mse_trends,
            run,
            quantity,
            caption=f"Median {name} in the operating model `{models[0]}`. Bands span percentiles "
            f"{lower:g} to {upper:g}; among many procedures, only the first has one.",
            alt=f"Median {name} by year, species and procedure",
        )
    _basis(page, result)


def _basis(page: Page, result: Result) -> None:
    page.subheading("What it rests on")
    captions = {
        "assessments": "The assessments that were made, and what followed one that failed.",
        "limits": "The SSB that risks refer to, in thousand tonnes.",
        "sampling": "The series that go on, and the years from one sample to the next.",
    }
    for name, caption in captions.items():
        rows = result.tables[name]
        rows = rows[rows["assessments"] > 0] if name == "assessments" else rows
        titles = {key: key.replace("_", " ").capitalize() for key in rows if key != "b_lim"}
        page.table(rows.rename(columns=titles), caption)
    page.listing("The design", yaml_text(result.info["design"]))
