"""What only a deterministic run has: its tuning, feeding, per-recruit benchmarks and sensitivity runs."""

from mscaa.reporting.page import Page
from mscaa.reporting.plots import feeding, tuning
from mscaa.results.methods import method_of
from mscaa.results.run import Run, analyses

_SURVIVORS = {
    "species": "Species",
    "age": "Age",
    "survivors": "Survivors (millions)",
    "points": "Estimates",
    "internal_se": "Internal SE",
    "external_se": "External SE",
}
_CATCHABILITY = {"log_q": "Log q", "se": "SE", "r_squared": "R²", "terminal_f": "Terminal F"}
_FIGURES = {
    "sum_of_squares": "Sum of squares",
    "cv_percent": "CV (%)",
    "terminal_f": "Terminal F",
    "residual_sd": "SD of log residuals",
    "mre_percent": "MRE (%)",
    "mdare_percent": "MDARE (%)",
}


def write(page: Page, run: Run, *others: Run) -> None:
    if not method_of(run).reconstructs:
        return
    page.heading("VPA tuning")
    _tuning(page, run)
    _tuning_tables(page, run)
    page.heading("Feeding and growth")
    _feeding(page, run)
    page.heading("Per-recruit benchmarks")
    _benchmarks(page, run)
    page.heading("Sensitivity")
    _sensitivity(page, run)


def _tuning(page: Page, run: Run) -> None:
    page.figure(
        tuning.vpa_catchability,
        run,
        caption="Log catchability at age, with one standard error of the residuals either side. A long bar "
        "is an index that gets little weight. Ages under XSA's power model are in the table only.",
        alt="Catchability at age of each tuning fleet",
    )
    page.figure(
        tuning.vpa_survivor_weights,
        run,
        caption="Where XSA's estimate of each age in the last year comes from. Where shrinkage has much of "
        "the weight, that age's F is largely assumed, and a real change in F will be understated.",
        alt="Weight of each source in the estimates of survivors",
    )
    page.figure(
        tuning.vpa_catch_ratios,
        run,
        caption="Residuals of the log ratio of each cohort's catch in the next year to that in this. Blocks "
        "of one colour are changes in selectivity, which a separable VPA takes to be constant.",
        alt="Residuals of the separable VPA",
    )
    page.figure(
        tuning.vpa_abundance_fit,
        run,
        caption="The outside estimates that terminal F was fitted to, and this run's adults.",
        alt="Outside estimates of adult numbers, and the run's",
    )


def _tuning_tables(page: Page, run: Run) -> None:
    if "survivors" in run.tables:
        rows = run.survivors[run.survivors["source"] == "combined"]
        rows = rows[rows["year"] == rows.groupby("species")["year"].transform("max")]
        page.table(
            rows[list(_SURVIVORS)].rename(columns=_SURVIVORS),
            "Survivors of the last year. The internal standard error, of the log, follows from the weights, "
            "and the external one from how far the estimates disagree.",
        )
    if "catchability" in run.tables:
        rows = run.catchability.rename(columns=lambda name: _CATCHABILITY.get(name, name.capitalize()))
        page.table(rows, "The fit of each tuning index.")
    if "tuning" in run.tables:
        rows = run.tuning.pivot_table("value", "species", "quantity", sort=False).reset_index()
        page.table(rows.rename(columns=_FIGURES | {"species": "Species"}), "How terminal F was fitted.")
    if "catch_curves" in run.tables:
        rows = run.catch_curves.rename(columns=lambda name: _FIGURES.get(name, name.capitalize()))
        page.table(
            rows, "Each cohort's last year and age, its catch-curve Z, and the source of its terminal F."
        )


def _feeding(page: Page, run: Run) -> None:
    page.figure(
        feeding.vpa_consumption,
        run,
        caption="All that each predator ate in a year, including food that is not modelled.",
        alt="Food eaten by each predator, by year and prey",
    )
    page.figure(
        feeding.vpa_consumption,
        run,
        share=True,
        caption="The same as shares: each predator's diet over the years.",
        alt="Diet of each predator by year",
    )
    if page.figure(
        feeding.seasonal_rates,
        run,
        caption="Predation mortality through the year, as a yearly rate, with a line for each age of prey.",
        alt="Predation mortality by season",
    ):
        page.figure(
            feeding.vpa_consumption,
            run,
            "season",
            share=True,
            caption="Each predator's diet through the seasons, over all years.",
            alt="Diet of each predator by season",
        )
    page.figure(
        feeding.vpa_food_availability,
        run,
        caption="Food availability: suitable prey biomass over its mean for that class and season, averaged "
        "over the seasons. Below 1, a predator with the stomach correction eats less than its usual ration.",
        alt="Food availability by year",
    )
    page.figure(
        feeding.vpa_food_availability,
        run,
        per_head=True,
        caption="The same for each tonne of the predator class, so a strong year class has less.",
        alt="Food availability per head by year",
    )
    page.figure(
        feeding.vpa_growth,
        run,
        caption="Weight at age in the first season, as it follows the energy eaten. Cohorts start from their "
        "input weight, so the first year shows no effect.",
        alt="Modelled weight at age by year",
    )


def _benchmarks(page: Page, run: Run) -> None:
    page.figure(
        feeding.vpa_benchmarks,
        run,
        caption="F, and benchmarks with each year's M1 + M2 and weights held fixed. F10% and F3% leave "
        "those shares of unfished SSB per recruit. A missing line is off the scale, or does not exist.",
        alt="Fishing mortality and its benchmarks by year",
    )
    for quantity, name in {"ypr": "Yield", "spr": "Spawning biomass"}.items():
        page.figure(
            feeding.vpa_benchmarks,
            run,
            quantity,
            caption=f"{name} per recruit at each year's own F, and the most that the year allows.",
            alt=f"{name} per recruit by year",
        )
        page.figure(
            feeding.vpa_per_recruit,
            run,
            quantity,
            caption=f"{name} per recruit against F, with a line for each year.",
            alt=f"{name} per recruit against fishing mortality",
        )


def _sensitivity(page: Page, run: Run) -> None:
    result = analyses(run).get("sensitivity")
    if result is None:
        return
    page.warning(*result.warnings)
    for quantity, name in {
        "mean_m2": "M2 at age, averaged over years",
        "adult_abundance": "adult numbers",
    }.items():
        page.figure(
            tuning.vpa_sensitivity,
            run,
            quantity,
            caption=f"The mean relative error of {name}, against this run. Within the band, of 3% either "
            "way, a response counts as insensitive. All responses are in `sensitivity/summary.csv`.",
            alt=f"Sensitivity of {name}",
        )
