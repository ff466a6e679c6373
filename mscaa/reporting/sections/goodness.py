"""The errors that the fit assumes, against those that its residuals show."""

from mscaa.reporting.page import Page
from mscaa.reporting.plots import weights
from mscaa.results.run import Run

_RESIDUALS = {"osa_mean": "Residual mean", "osa_sd": "Residual sd", "runs_p": "Runs test p"}
_FORMATS = {"Residual mean": "+z.2f", "Residual sd": ".2f", "Runs test p": ".3f"}
_TOTALS = {"samples": "Values", "input_sd": "Input sd", "assumed_sd": "Assumed sd", "rmse": "RMSE"}
_SHARES = {
    "samples": "Samples",
    "input_size": "Input",
    "assumed_size": "Assumed",
    "mcallister_ianelli": "McAllister-Ianelli",
    "francis": "Francis",
}


def write(page: Page, run: Run, *others: Run) -> None:
    if "goodness" not in run.tables:
        return
    page.heading("Data weights")
    page.paragraph(
        "If a series has the error that the fit assumes, its one-step-ahead residuals have a mean near 0 and "
        "an sd near 1. A runs test with p under 0.05 means that the sign of its residuals, or of those of "
        "its mean age, persists from year to year. "
        + (
            "Random effects take up part of every other residual, so RMSE is too small here, and effective "
            "sizes too large."
            if "n_random" in run.info
            else "`mscaa reweight` brings the weights into line with the residuals."
        )
    )
    rows = run.goodness.assign(Series=weights.series_names(run.goodness))
    for chosen, columns, caption in (
        (
            rows["input_sd"].notna(),
            _TOTALS,
            "Catches, indices and numbers at age: the mean sd of the log. Each total catch has an F of its "
            "own, so its residuals are small.",
        ),
        (
            rows["input_size"].notna(),
            _SHARES,
            "Compositions and diets: mean sample sizes. The assumed size differs from the input where the "
            "likelihood allows for overdispersion. A series that is fitted exactly has no effective size.",
        ),
    ):
        names = columns | _RESIDUALS
        page.table(rows.loc[chosen, ["Series", *names]].rename(columns=names), caption, formats=_FORMATS)
    page.figure(
        weights.effective_sizes,
        run,
        caption="A series has too much weight where its effective sizes lie well left of the assumed one. "
        "Francis's size is the smaller where neighbouring ages err together.",
        alt="Assumed and effective sample sizes",
    )
    page.subheading("AIC")
    for each in (run, *others):
        if "aic_note" in each.info:
            value = "" if each.info["aic"] is None else f"AIC is {each.info['aic']:.2f}. "
            page.paragraph((f"{each.name}: " if others else "") + value + each.info["aic_note"])
