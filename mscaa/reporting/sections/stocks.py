"""The history of each stock."""

from mscaa.reporting.page import Page
from mscaa.reporting.plots.stocks import trends
from mscaa.results.run import Run


def write(page: Page, run: Run, *others: Run) -> None:
    page.heading("Stocks")
    page.figure(trends, run, "ssb", caption="Spawning biomass, with 95% intervals.", alt="SSB by year")
