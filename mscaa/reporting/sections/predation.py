"""Who eats whom, how much, and why."""

from mscaa.reporting.page import Page
from mscaa.reporting.plots import predation, preferences
from mscaa.reporting.plots.stocks import at_age
from mscaa.reporting.rows import prey_of
from mscaa.results.run import Run


def write(page: Page, run: Run, *others: Run) -> None:
    if not prey_of(run):
        return
    page.heading("Predation")
    _losses(page, run)
    _food_web(page, run)
    _preferences(page, run)


def _losses(page: Page, run: Run) -> None:
    page.subheading("Losses to predators")
    page.figure(
        at_age,
        run,
        "m2",
        caption="Predation mortality, with a line for each age of prey. A single-species assessment takes "
        "natural mortality as given; the movement in these lines is what it would miss.",
        alt="Predation mortality by age and year",
    )
    page.figure(
        predation.m2_by_predator,
        run,
        caption="Which predators cause it, at the age of each prey with the highest mean M2. The layers add "
        "up to that age's M2.",
        alt="Predation mortality split by predator",
    )
    page.figure(
        predation.eaten_and_caught,
        run,
        caption="Biomass eaten by the modelled predators, and biomass caught. Predators mostly take younger "
        "fish than fisheries do, so a tonne eaten is more fish than a tonne caught. Bands are any 95% "
        "intervals.",
        alt="Biomass eaten and caught, by year",
    )


def _food_web(page: Page, run: Run) -> None:
    page.subheading("Food web")
    page.figure(
        predation.food_web,
        run,
        caption="Who eats whom. Each ribbon is as wide as the mean biomass eaten a year, and has its "
        "predator's colour. Food from outside the model is left out.",
        alt="Flows of biomass between predators and prey",
    )
    page.figure(
        predation.consumption,
        run,
        caption="The modelled prey that each predator ate, stacked by prey.",
        alt="Biomass of prey eaten by each predator, by year",
    )
    page.figure(
        predation.diet_by_age,
        run,
        caption="How each predator's modelled diet changes as it grows, as a mean over the years. `other` "
        "is all food from outside the model.",
        alt="Diet of each predator at age",
    )


def _preferences(page: Page, run: Run) -> None:
    page.subheading("Preferences")
    page.figure(
        preferences.size_preference,
        run,
        caption="Size preference. Further right, the prey is smaller beside its predator: 2.3 is a tenth of "
        "its weight and 4.6 a hundredth. The bars below span the ratios between the predator's ages and "
        "each prey's, so only that part of a curve matters. A grey curve serves several prey. Any "
        "`size_range` cuts a curve off, which is not drawn.",
        alt="Size preference of each predator",
    )
    estimated = page.figure(
        preferences.vulnerability,
        run,
        caption="Vulnerability: how much more readily a predator eats a tonne of prey of its preferred size "
        "than a tonne of other food. Lines are 95% intervals, cut short if very wide. An open dot was held "
        "fixed, or ended on a bound. The values scale with the assumed amount of other food.",
        alt="Vulnerability of each prey to each predator",
    )
    if not estimated:
        page.figure(
            preferences.suitability,
            run,
            caption="Suitability of each age of prey to each age of predator, as a mean over time. Each "
            "panel is scaled to its own highest value.",
            alt="Suitability by age of predator and prey",
        )
