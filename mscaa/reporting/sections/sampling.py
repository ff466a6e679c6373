"""The posterior: how its chains mixed, its intervals, its predictive checks and its priors."""

import pandas as pd

from mscaa.reporting.page import Page
from mscaa.reporting.plots import posterior as plots
from mscaa.reporting.style import quantity_name
from mscaa.results.posterior import LEAST_ESS, MOST_DIVERGENT, MOST_R_HAT
from mscaa.results.result import Result
from mscaa.results.run import Run, analyses

_COMPARED = ("ssb", "recruitment", "f", "m2")
_MOST_SURVEYS_DRAWN = 9


def write(page: Page, run: Run, *others: Run) -> None:
    if (posterior := analyses(run).get("posterior")) is None:
        return
    page.heading("Posterior")
    _mixing(page, run, posterior)
    _intervals(page, run, posterior)
    _checks(page, run, posterior)
    page.subheading("Priors")
    page.table(
        _priors(posterior.priors),
        "Priors, cut off at the parameters' bounds. Where there is a shared shift, the parameters of a group "
        "may also move together by that sd. A deviation gets no prior, as the model gives it a distribution. "
        "`posterior/priors.csv` has a row for each parameter.",
    )


def _mixing(page: Page, run: Run, posterior: Result) -> None:
    info, table = posterior.info, posterior.parameters
    page.verdict(
        "The chains have converged" if posterior.converged else "The chains have not converged",
        f"{info['chains']} × {info['draws']:,} draws by NUTS, seed {info['seed']}. "  # noqa: RUF001
        f"Largest R-hat {table['r_hat'].max():.3f} (limit {MOST_R_HAT}); least effective sample size "
        f"{table['ess_bulk'].min():,.0f} in the bulk and {table['ess_tail'].min():,.0f} in the tails "
        f"(limit {LEAST_ESS}); {info['divergent']} divergent (limit {MOST_DIVERGENT:.1%}).",
        good=posterior.converged,
    )
    page.warning(*posterior.warnings)
    page.figure(
        plots.posterior_mixing,
        run,
        caption="A mark for each parameter. Crosses are on the wrong side of the dashed limit.",
        alt="R-hat and effective sample size by species",
    )
    page.figure(
        plots.posterior_traces,
        run,
        caption="The parameters that mix worst. Chains that have converged overlap, with no drift or steps.",
        alt="Traces of the chains",
    )


def _intervals(page: Page, run: Run, posterior: Result) -> None:
    page.subheading("Posterior and delta-method intervals")
    page.table(
        _comparison(run, posterior),
        "The posterior against the fit, as medians over years. Shift is the posterior median over the "
        "estimate, less 1. Width is that of the posterior's 95% interval over the delta method's.",
        formats={
            f"{quantity_name(quantity)}: {measure}": form
            for quantity in _COMPARED
            for measure, form in (("shift", "+.1%"), ("width", ".2f"))
        },
    )
    for quantity in ("ssb", "f", "m2"):
        page.figure(
            plots.posterior_trends,
            run,
            quantity,
            caption=f"{quantity_name(quantity)}. Where the band and the dashed lines part, the delta "
            "method's normal approximation is poor, or the priors matter.",
            alt=f"Posterior and delta-method intervals: {quantity_name(quantity)}",
        )


def _comparison(run: Run, posterior: Result) -> pd.DataFrame:
    both = posterior.by_year.merge(run.by_year, on=["species", "year", "quantity"], suffixes=("", "_fit"))
    both = both[both["se"] > 0]
    both = both.assign(
        shift=both["median"] / both["value"] - 1,
        width=(both["upper"] - both["lower"]) / (both["upper_fit"] - both["lower_fit"]),
    )
    table = pd.DataFrame({"Species": both["species"].unique()})
    for quantity in _COMPARED:
        medians = both[both["quantity"] == quantity].groupby("species")[["shift", "width"]].median()
        for measure in medians if len(medians) else ():
            table[f"{quantity_name(quantity)}: {measure}"] = table["Species"].map(medians[measure])
    return table


def _checks(page: Page, run: Run, posterior: Result) -> None:
    checks = posterior.checks
    page.subheading("Posterior predictive checks")
    page.figure(
        plots.posterior_checks,
        run,
        caption="Replicates are data simulated from posterior draws, with the errors that the likelihood "
        "assumes. A cross right of the line marks real data that scatter more than that, which makes the "
        "intervals too narrow. Ratios under 0.1 are drawn at 0.1.",
        alt="Residuals of the data against those of replicates",
    )
    # With many surveys, show the species whose indices are covered worst.
    indices = checks[checks["component"] == "survey_index"].sort_values("coverage", kind="stable")
    counts = indices.groupby("species", sort=False).size()
    shown = list(counts.index[counts.cumsum() <= max(_MOST_SURVEYS_DRAWN, counts.max())])
    page.figure(
        plots.posterior_indices,
        run,
        species=shown,
        caption="About one index in twenty should fall outside its band."
        + (" These are the species whose indices do so most often." if len(shown) < len(counts) else ""),
        alt="Survey indices with posterior predictive intervals",
    )
    names = {"species": "Species", "component": "Data", "fleet": "Fleet", "cells": "Values"}
    names |= {"coverage": "Inside 95%", "rms_observed": "RMS observed", "rms_replicated": "RMS replicated"}
    page.table(
        checks.assign(component=checks["component"].str.replace("_", " ")).rename(
            columns=names | {"p_value": "p"}
        ),
        "Pearson residuals of each source. p is the share of replicates that fit worse than the data.",
        formats={"Inside 95%": ".0%", "p": ".3f"},
    )


def _priors(priors: pd.DataFrame) -> pd.DataFrame:
    """One row for all parameters of a kind whose priors differ only in their means."""
    keys = {"parameter": "Parameter", "source": "From", "distribution": "Distribution"}
    keys |= {"sd": "sd", "group_sd": "Shared shift"}
    groups = priors.groupby(list(keys), sort=False, dropna=False)["mean"]
    table = groups.agg(**{"Count": "size", "Lowest mean": "min", "Highest mean": "max"})
    return table.reset_index().rename(columns=keys)
