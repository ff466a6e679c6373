"""What a self-test's replicates say: bias, spread, coverage and convergence."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mscaa.errors import listing
from mscaa.results.population import interval

#: Coverage is warned of below this share, given at least so many replicates to judge it by.
_LOW_COVERAGE, _ENOUGH_REPLICATES = 0.9, 50


def summary_tables(targets: pd.DataFrame, records: Iterable[np.ndarray]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A case's rows of `summary` and of `replicates`. Only the estimates are held, for their percentiles."""
    true, estimates, outcomes = targets["true"].to_numpy(), [], []
    covered, estimated = np.zeros(len(true)), np.zeros(len(true), dtype=bool)
    for number, record in enumerate(records, 1):
        problem = str(record["problem"])
        outcomes.append(
            (number, not problem, float(record["objective"]), float(record["max_gradient"]), problem)
        )
        if not problem:
            estimates.append(record["value"].copy())
            lower, upper = interval(record["value"], record["se"])
            covered += (lower <= true) & (true <= upper)  # Without an interval, it is a miss.
            estimated |= record["se"] > 0
    values = np.array(estimates) if estimates else np.full((1, len(true)), np.nan)
    mean = values.mean(axis=0)
    sd = values.std(axis=0, ddof=1) if len(values) > 1 else np.nan
    lower, median, upper = np.percentile(values, [2.5, 50, 97.5], axis=0, overwrite_input=True)
    summary = targets.assign(
        median=median,
        lower=lower,
        upper=upper,
        sme=mean / true - 1,
        cv=sd / np.where(mean > 0, mean, np.nan),
        coverage=np.where(estimated, covered / len(values), np.nan),
        converged=len(estimates) / len(outcomes),
    )
    columns = ["replicate", "converged", "objective", "max_gradient", "problem"]
    # `prey` goes last, so that the other columns are the same for all quantities.
    return summary[[*summary.columns.drop("prey"), "prey"]], pd.DataFrame(outcomes, columns=columns)


def pooled(summary: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Medians and ranges of SME and CV, and mean coverage, over the rows that share `by`."""
    statistics = {
        f"{column}{suffix}": (column, function)
        for column in ("sme", "cv")
        for suffix, function in (("", "median"), ("_min", "min"), ("_max", "max"))
    }
    return summary.groupby(by, sort=False).agg(**statistics, coverage=("coverage", "mean")).reset_index()


def cases_table(replicates: pd.DataFrame) -> pd.DataFrame:
    flags = replicates.groupby("case", sort=False)["converged"]
    return flags.agg(
        replicates="size", failed=lambda each: int((~each).sum()), converged="mean"
    ).reset_index()


def warnings_of(replicates: pd.DataFrame, by_quantity: pd.DataFrame, as_assumed: list[str]) -> list[str]:
    """Low coverage is a surprise only in the cases `as_assumed`, where model and errors are the true ones."""
    warnings = []
    for name, rows in replicates.groupby("case", sort=False):
        problems = Counter(rows["problem"][~rows["converged"]])
        if problems:
            warnings.append(
                f"{problems.total()} of {len(rows)} replicates of `{name}` failed, and are in none of its "
                f"statistics: {listing((f'{what} ({n})' for what, n in problems.most_common()), most=3)}. "
                "See replicates.csv."
            )
        low = by_quantity[(by_quantity["case"] == name) & (by_quantity["coverage"] < _LOW_COVERAGE)]
        if name in as_assumed and len(low) and rows["converged"].sum() >= _ENOUGH_REPLICATES:
            shown = listing(f"{row.quantity} ({row.coverage:.0%})" for row in low.itertuples())
            warnings.append(
                f"In `{name}`, 95% intervals hold the truth too seldom for {shown}. Penalties, priors or "
                "bounds may be pulling the estimates: see the bias of each species in by_species.csv."
            )
    return warnings
