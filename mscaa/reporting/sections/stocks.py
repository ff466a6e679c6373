"""The history of each stock."""

from mscaa.reporting.page import Page
from mscaa.reporting.plots.stocks import stock_recruit, trends
from mscaa.reporting.style import quantity_name
from mscaa.results.run import Run

_CAPTIONS = {
    "ssb": "Spawning biomass: the mature part of each stock.",
    "biomass": "Total biomass of all modelled ages at the start of the year.",
    "recruitment": "Recruitment: numbers at each species' first age. The last years rest on few data.",
    "f": "Fishing mortality of all fisheries together. Each panel says which ages it stands for.",
}


def write(page: Page, run: Run, *others: Run) -> None:
    page.heading("Stocks")
    if (run.by_year["se"] > 0).any():
        page.paragraph(
            "Bands are 95% intervals by the delta method. They take the model, its fixed inputs and the "
            "weights of the data as right, so the real uncertainty is larger. Each panel has its own scale, "
            "and a very wide band is cut off at the top."
        )
    for quantity, caption in _CAPTIONS.items():
        page.figure(trends, run, quantity, caption=caption, alt=f"{quantity_name(quantity)} by year")
    page.figure(
        stock_recruit,
        run,
        caption="Each year class against the spawning biomass that produced it, joined in order of time. "
        "Colours that cluster point to periods of high or low productivity.",
        alt="Recruitment against spawning biomass",
    )
