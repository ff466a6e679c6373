"""Every fit to data, with its residuals."""

from mscaa.errors import listing
from mscaa.reporting.page import Page
from mscaa.reporting.plots import fits, numbers_at_age, residuals, stomachs
from mscaa.reporting.rows import held_species
from mscaa.results.methods import method_of
from mscaa.results.run import Run, spec_of

_BUBBLES = "Filled blue bubbles are observations above the prediction, and open orange ones below."
_BARS = "Bars are the 95% intervals that each observation's sd implies"


def write(page: Page, run: Run, *others: Run) -> None:
    if "fitted" not in run.tables:
        return
    page.heading("Fits to the data")
    if held := held_species(run):
        page.paragraph(
            f"The parameters of {listing(held)} are held, so their catches and surveys are shown beside the "
            "model, but were not fitted by it. Series that it matches exactly have no residual plots."
        )
    _totals(page, run)
    for source in ("catch", "survey"):
        _numbers(page, run, source)
        for by in ("age", "length"):
            _compositions(page, run, source, by)
    _diets(page, run)
    _stomachs(page, run)
    _all_residuals(page, run)


def _totals(page: Page, run: Run) -> None:
    page.subheading("Catches and surveys")
    page.figure(
        fits.catch_fit,
        run,
        caption=f"Catches. {_BARS}. Catches usually have a small sd, so a visible gap means that other data "
        "disagree with them.",
        alt="Observed and predicted catches",
    )
    page.figure(
        fits.survey_fit,
        run,
        caption=f"Survey indices. {_BARS}. The line should pass through about 19 in 20 of them; if it "
        "misses many more, the survey has more weight than its scatter supports.",
        alt="Observed and predicted survey indices",
    )
    page.figure(
        residuals.total_residuals,
        run,
        caption=f"Standardised residuals of catches and survey indices. {_BUBBLES} A long run of one colour "
        "is a trend that the model misses, such as a change in catchability.",
        alt="Residuals of catches and survey indices by year",
    )
    page.figure(
        residuals.survey_at_age_residuals,
        run,
        caption=f"Log catchability residuals of the tuning indices. {_BUBBLES} A column of one colour is a "
        "year effect, and a drift from left to right a trend in catchability.",
        alt="Residuals of the tuning indices by year and age",
    )


def _numbers(page: Page, run: Run, source: str) -> None:
    page.subheading(f"{source.capitalize()} numbers at age")
    page.figure(
        numbers_at_age.numbers_fit,
        run,
        source,
        caption=f"The log of the {source} numbers, summed over any seasons. Each age has a row, centred on "
        "its mean, and the rows of a panel share one scale. A strong year class climbs a row each year.",
        alt=f"Observed and predicted {source} numbers at age",
    )
    page.figure(
        numbers_at_age.numbers_residuals,
        run,
        source,
        caption=f"Standardised residuals of the {source} numbers. {_BUBBLES} A row of one colour suggests "
        "ages that should not share a parameter, a column a year effect, a diagonal a misjudged cohort.",
        alt=f"Residuals of {source} numbers by year and age",
    )
    if source == "survey":
        page.figure(
            numbers_at_age.catchability_at_age,
            run,
            caption="The index for each million fish of an age, in the surveys of several ages. A fall at "
            "old ages implies fish that the survey does not see.",
            alt="Catchability at age of each survey",
        )


def _compositions(page: Page, run: Run, source: str, by: str) -> None:
    what = f"{source} at {by}"
    page.subheading(what.capitalize())
    page.figure(
        fits.composition_fit,
        run,
        source,
        by,
        caption=f"{what.capitalize()}, pooled over the years by sample size. A lasting gap between the dots "
        "and the line suggests that selectivity has the wrong shape.",
        alt=f"Observed and predicted {what}, all years together",
    )
    page.figure(
        fits.composition_means,
        run,
        source,
        by,
        caption=f"Mean {by} in each year's {source}. Bars are the 95% intervals of a random sample of the "
        "size that the likelihood assumes. If the line misses many, the samples hold less information.",
        alt=f"Observed and predicted mean {by} in the {source}",
    )
    cohorts = "a diagonal a misjudged year class, " if by == "age" else ""
    page.figure(
        residuals.composition_residuals,
        run,
        source,
        by,
        caption=f"Pearson residuals of {what}. {_BUBBLES} A row of one colour suggests wrong selectivity, "
        f"{cohorts}and a block a change over time.",
        alt=f"Residuals of {what} by year",
    )


def _pooling(run: Run) -> str:
    predation = spec_of(run).config.predation
    used = {each.diet.likelihood for each in predation.predators.values()} if predation else set()
    if "dirichlet" in used and method_of(run).has_objective:
        return " Under the Dirichlet, a prey that a sample lacks joins other food, in the prediction too."
    return ""


def _diets(page: Page, run: Run) -> None:
    page.subheading("Diets")
    captions = {
        "age": "Diets by age of predator, as means over the sampled periods. The rest of each diet is other "
        "food. A gap that grows with age suggests the wrong size preference." + _pooling(run),
        "year": "Diets over time, as means over the sampled ages of predator, at the middle of each period. "
        "Dots that follow the lines suggest that predators eat more of what is more abundant.",
        "prey_age": "Diets by age of prey, as means over all samples. They show whether predators take the "
        "ages that the model says.",
    }
    for by, caption in captions.items():
        alt = f"Observed and predicted diets by {by.replace('_', ' ')}"
        page.figure(fits.diet_fit, run, by, caption=caption, alt=alt)
    for by, what in {"year": "each prey species' share", "prey_age": "each prey age's share"}.items():
        page.figure(
            residuals.diet_residuals,
            run,
            by,
            caption=f"Pearson residuals of {what} in the diets. {_BUBBLES} A very large one is usually a "
            "prey that was found where the model expects almost none.",
            alt=f"Residuals of {what} in the diets",
        )


def _stomachs(page: Page, run: Run) -> None:
    page.subheading("Stomachs")
    hints = {
        "length": "A gap that changes with length suggests the wrong size preference, or other food by size.",
        "season": "A gap in one season suggests an `overlap`.",
        "year": "Dots that follow the lines suggest that predators eat more of what is more abundant.",
    }
    for by, hint in hints.items():
        page.figure(
            stomachs.stomach_fit,
            run,
            by,
            caption=f"Stomach contents by {by}, as means over the samples. The rest is other food. Under the "
            f"Dirichlet, a prey that a sample lacks is not predicted in it either. {hint}",
            alt=f"Observed and predicted stomach contents by {by}",
        )
    for by in ("length", "year"):
        page.figure(
            stomachs.stomach_residuals,
            run,
            by,
            caption=f"Pearson residuals of each prey's share, by {by}. Those of the samples are summed and "
            f"divided by the root of their number, so are near N(0, 1) if the model is right. {_BUBBLES}",
            alt=f"Residuals of stomach contents by {by}",
        )


def _all_residuals(page: Page, run: Run) -> None:
    page.subheading("Residuals as a whole")
    kind = "osa" if "osa" in run.fitted and run.fitted["osa"].notna().any() else "pearson"
    name = f"{residuals.KINDS[kind][1]}s"
    expected = {
        "osa": "If the model is right they are independent and standard normal, and lie along the line.",
        "pearson": "Those of compositions are skewed and correlated even if the model is right.",
    }
    page.figure(
        residuals.residual_qq,
        run,
        kind=kind,
        caption=f"{name} against the standard normal. {expected[kind]} A steeper slope means more scatter "
        "than the weights assume. Total catches are left out, since each has its own F.",
        alt="Normal quantile plots of the residuals",
    )
