"""The random effects of a state-space fit."""

import numpy as np
import pandas as pd

from mscaa.errors import spans
from mscaa.reporting.page import Page
from mscaa.reporting.plots.processes import process_errors
from mscaa.results.population import interval
from mscaa.results.run import Run

_NAMES = {"recruitment": "Recruitment", "survival": "Survival", "f": "Steps of F"}
_CAPTIONS = {
    "recruitment": "Recruits against those that follow from their mean, their curve or the year before.",
    "survival": "Numbers on 1 January against the survivors of the year before: blue for more, red for "
    "fewer. Patches of one colour point to a change in natural mortality, migration or unreported catch.",
    "f": "The yearly steps of F. Long runs of one sign are a trend, which a random walk follows late.",
}


def write(page: Page, run: Run, *others: Run) -> None:
    if "process_errors" not in run.tables:
        return
    page.heading("Process errors")
    page.table(
        _sds(run.process_errors),
        "The sd of each process, on the log scale, with its 95% interval. One that is fixed, or on a bound, "
        "has none.",
        formats=dict.fromkeys(("Sd", "Lower", "Upper"), ".3g"),
    )
    page.paragraph(
        "The errors below are the likeliest ones. They are drawn towards 0, and more so where the data say "
        "little, so they vary less than their sd. Judge the model by its one-step-ahead residuals."
    )
    for process, caption in _CAPTIONS.items():
        page.figure(process_errors, run, process, caption=caption, alt=f"Process errors: {_NAMES[process]}")


def _sds(errors: pd.DataFrame) -> pd.DataFrame:
    rows = errors.groupby(["species", "component", "fleet", "sd"], sort=False, as_index=False).agg(
        ages=("age", lambda ages: spans(ages.dropna()) if ages.notna().any() else "all"),
        se=("sd_se", "first"),
    )
    rows["lower"], rows["upper"] = interval(rows["sd"].to_numpy(), rows["se"].to_numpy())
    rows = rows.assign(process=rows["component"].map(_NAMES), fishery=rows["fleet"].replace("", np.nan))
    shown = rows[["species", "process", "fishery", "ages", "sd", "lower", "upper"]]
    return shown.dropna(axis=1, how="all").rename(columns=str.capitalize)
