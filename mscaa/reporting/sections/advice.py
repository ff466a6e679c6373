"""Catch options."""

from mscaa.reporting.page import Page
from mscaa.results.advice import describe, sheets
from mscaa.results.run import Run, analyses


def write(page: Page, run: Run, *others: Run) -> None:
    if (advice := analyses(run).get("advice")) is None:
        return
    page.heading("Catch options")
    page.paragraph(f"{describe(advice)} Each option is solved for all species together.")
    page.warning(*advice.warnings)
    for table, title in sheets(advice):
        percents = {name: ".1f" for name in table if name.endswith("%")}
        page.table(table, f"{title}.", formats=percents)
