"""What fish die of, and which ages the fleets take."""

from mscaa.reporting.page import Page
from mscaa.reporting.plots.feeding import seasonal_rates
from mscaa.reporting.plots.preferences import selectivity
from mscaa.reporting.plots.stocks import at_age, mortality
from mscaa.results.methods import method_of
from mscaa.results.run import Run


def write(page: Page, run: Run, *others: Run) -> None:
    page.heading("Mortality and selectivity")
    page.figure(
        mortality,
        run,
        caption="What each age dies of, as a mean over the years. The height of a bar is total mortality Z. "
        "M1 is all natural mortality other than that from the modelled predators.",
        alt="Mortality at age, by cause",
    )
    for rate, name in {"f": "Fishing", "m2": "Predation"}.items():
        if rate == "f" or method_of(run).has_objective:  # A VPA's section has its M2 beside the diets.
            page.figure(
                seasonal_rates,
                run,
                rate,
                caption=f"{name} mortality through the year, as a yearly rate and a mean over the years, "
                "with a line for each age.",
                alt=f"{name} mortality by season",
            )
    selective = page.figure(
        selectivity,
        run,
        caption="Selectivity at age of each fishery and survey. Where it changes over time, each period has "
        "its own line. A curve that falls at old ages implies fish that the fleet does not see.",
        alt="Selectivity at age of each fleet",
    )
    if not selective:
        page.figure(
            at_age,
            run,
            "f",
            caption="Fishing mortality, with a line for each age. Lines that keep their order show a steady "
            "pattern of selection.",
            alt="Fishing mortality by age and year",
        )
