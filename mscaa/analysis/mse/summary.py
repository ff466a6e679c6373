"""From the records of all futures to statistics of performance."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mscaa.analysis.mse.loop import MANAGED, TRUE, Trial
from mscaa.analysis.projection.engine import STRAINS
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.summaries import NEGLIGIBLE
from mscaa.config.mse import MseDesign
from mscaa.data.grids import Grid
from mscaa.errors import Findings
from mscaa.results.mse import ALL_SPECIES

_SPREAD = ["median", "lower", "upper"]
_FALLBACKS = {"last_quota": "the quotas were kept", "last_assessment": "the last good one was carried on"}


class Outcome(NamedTuple):
    trial: Trial
    #: [future], of `Trial.record_type`.
    records: np.ndarray

    @property
    def keys(self) -> dict[str, str]:
        return {"operating_model": self.trial.operating.name, "procedure": self.trial.procedure.name}


def limits(plan: Plan) -> pd.DataFrame:
    """species, b_lim, source: the design's, or else the lowest SSB that the run estimates."""
    lowest = pd.DataFrame(plan.estimates("ssb")).where(lambda ssb: ssb > 0).min()
    table = pd.DataFrame({"species": plan.species, "b_lim": lowest, "source": "lowest estimate"})
    for column, b_lim in plan.points("b_lim").items():
        table.loc[column, ["b_lim", "source"]] = b_lim, "design"
    return table


def _measures(outcome: Outcome, first: int) -> dict[tuple[str, str], Grid]:
    """By species and statistic: [future], or for `below` [future, year]. From the year at `first` on."""
    plan, records = outcome.trial.operating.plan, outcome.records
    ssb, catch, quota = (records[name][:, first:] for name in ("ssb", "catch", "quota"))
    earlier = np.concatenate(
        [np.tile(plan.estimates("catch")[-1], (len(records), 1, 1)), records["catch"]], 1
    )
    every = {
        "below": np.where(np.isnan(ssb), np.nan, ssb < limits(plan)["b_lim"].to_numpy()),
        "catch": catch.mean(axis=1),
        "catch_variability": _variability(earlier[:, first:]),
        "closed": np.where(np.isnan(quota), np.nan, quota < NEGLIGIBLE).mean(axis=1),
        "quota_missed": np.where(np.isnan(quota), np.nan, records["missed"][:, first:]).mean(axis=1),
        "ssb": ssb.mean(axis=1),
        "final_ssb": ssb[:, -1],
        "lowest_ssb": ssb.min(axis=1),
        "f": records["f"][:, first:].mean(axis=1),
        "ssb_error": np.nanmean(records["ssb_error"][:, first:], axis=1),
        "ssb_absolute_error": np.nanmean(np.abs(records["ssb_error"][:, first:]), axis=1),
        "f_error": np.nanmean(records["f_error"][:, first:], axis=1),
    }
    found = {(name, key): grid[..., i] for i, name in enumerate(plan.species) for key, grid in every.items()}
    if len(plan.species) > 1:
        found[ALL_SPECIES, "catch"] = catch.sum(axis=2).mean(axis=1)
        found[ALL_SPECIES, "catch_variability"] = _variability(earlier[:, first:].sum(axis=2))
    return found


def _variability(catch: Grid) -> Grid:
    """The sum of changes from year to year, over the sum of the catches after the first."""
    total = catch[:, 1:].sum(axis=1)
    return np.abs(np.diff(catch, axis=1)).sum(axis=1) / np.where(total > NEGLIGIBLE, total, np.nan)


def _chance(p: float, futures: int, percentiles: Sequence[float]) -> list[float]:
    """With Wilson's limits for a share of so many futures."""
    z = ndtri(np.clip(np.array(percentiles) / 100, 1e-9, 1 - 1e-9))
    ends = (p + z**2 / (2 * futures) + z * np.sqrt((p * (1 - p) + z**2 / (4 * futures)) / futures)) / (
        1 + z**2 / futures
    )
    return [p, *ends.clip(0, 1).round(12)]


def _statistics(parts: Sequence[Mapping[tuple[str, str], Grid]], design: MseDesign) -> pd.DataFrame:
    """Over all futures of these `_measures`. Operating models share random numbers, so add no precision."""
    rows = []
    for species, name in dict.fromkeys(key for part in parts for key in part):
        values = np.concatenate([part[species, name] for part in parts if (species, name) in part])
        if np.isnan(values).all():
            continue
        if name != "below":
            rows.append([species, name, *np.nanpercentile(values, [50, *design.percentiles])])
            continue
        values = values[~np.isnan(values).any(axis=1)]
        risks = {"risk": values.mean(), "risk_worst_year": values.mean(axis=0).max()}
        for risk, p in (risks | {"risk_ever": values.max(axis=1).mean()}).items():
            rows.append([species, risk, *_chance(p, design.iterations, design.percentiles)])
    return pd.DataFrame(rows, columns=["species", "statistic", *_SPREAD])


def _by_year(outcome: Outcome, design: MseDesign) -> pd.DataFrame:
    plan, names = outcome.trial.operating.plan, [*TRUE, *MANAGED]
    values = np.stack([outcome.records[name] for name in names], axis=1).transpose(0, 3, 1, 2)
    spread = np.nanpercentile(values.reshape(len(values), -1), [50, *design.percentiles], axis=0)
    rows = pd.MultiIndex.from_product(
        [plan.species, names, plan.years], names=["species", "quantity", "year"]
    )
    table = pd.DataFrame(spread.T, rows, _SPREAD).dropna().reset_index()
    return table[["species", "year", "quantity", *_SPREAD]]


def _futures(outcome: Outcome) -> pd.DataFrame:
    plan, records = outcome.trial.operating.plan, outcome.records
    axes = {"future": range(1, len(records) + 1), "species": plan.species, "year": plan.years}
    columns = {name: records[name].swapaxes(1, 2).ravel() for name in (*TRUE, *MANAGED)}
    return pd.DataFrame(columns, pd.MultiIndex.from_product(axes.values(), names=axes)).reset_index()


def _failures(outcome: Outcome) -> pd.DataFrame:
    problems = outcome.records["problem"]
    future, t = np.nonzero(problems != "")
    year = t + outcome.trial.operating.plan.years.start
    return pd.DataFrame({"future": future + 1, "year": year, "problem": problems[future, t].astype(object)})


def _assessments(outcome: Outcome) -> pd.DataFrame:
    made, failed = int(outcome.records["assessed"].sum()), int((outcome.records["problem"] != "").sum())
    fallback = outcome.trial.procedure.choice.fallback if made else ""
    return pd.DataFrame([{"assessments": made, "failed": failed, "fallback": fallback}])


def _stacked(parts: Iterator[tuple[Mapping[str, str], pd.DataFrame]]) -> pd.DataFrame:
    return pd.concat([part.assign(**keys)[[*keys, *part]] for keys, part in parts], ignore_index=True)


def summary_tables(outcomes: Sequence[Outcome], design: MseDesign) -> dict[str, pd.DataFrame]:
    models = {each.trial.operating.name: each.trial.operating for each in outcomes}
    start = outcomes[0].trial.operating.plan.years.start
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Mean of empty slice|All-NaN slice")
        measured = [
            (each.keys, _measures(each, (design.statistics_from or start) - start)) for each in outcomes
        ]
        by_year = _stacked((each.keys, _by_year(each, design)) for each in outcomes)
    pooled = {
        name: [part for keys, part in measured if keys["procedure"] == name] for name in design.procedures
    }
    return {
        "summary": _stacked(({"procedure": name}, _statistics(own, design)) for name, own in pooled.items()),
        "by_operating_model": _stacked((keys, _statistics([part], design)) for keys, part in measured),
        "by_year": by_year,
        "futures": _stacked((each.keys, _futures(each)) for each in outcomes),
        "assessments": _stacked((each.keys, _assessments(each)) for each in outcomes),
        "failures": _stacked((each.keys, _failures(each)) for each in outcomes),
        "limits": _stacked(({"operating_model": k}, limits(v.plan).dropna()) for k, v in models.items()),
        "sampling": _stacked(({"operating_model": k}, v.sampling.intervals()) for k, v in models.items()),
    }


def note_outcomes(outcomes: Sequence[Outcome], findings: Findings) -> None:
    """Failed assessments, quotas that could not be caught, and a model under strain."""
    several = len({each.trial.operating.name for each in outcomes}) > 1
    for (operating, procedure), records in outcomes:
        name = f"`{procedure.name}`" + f" in `{operating.name}`" * several
        if problems := Counter(records["problem"][records["problem"] != ""].tolist()):
            findings.notice_of(
                "Assessments failed: ",
                f"{problems.total()} of {records['assessed'].sum()} of {name}",
                f". Then {_FALLBACKS[procedure.choice.fallback]} (`fallback`). `failures.csv` says why.",
            )
        for species, share in zip(operating.plan.species, records["missed"].mean(axis=(0, 1)), strict=True):
            if share:
                findings.notice_of(
                    f"Even F = {operating.plan.settings.max_f:g} (`max_f`) could not catch the quota of ",
                    f"{species} in {100 * share:.3g}% of the years of {name}",
                    ". That F was used.",
                )
        for strain, (what, remedy) in STRAINS.items():
            if records[strain].any():
                findings.notice_of("In some futures of ", name, f", {what}. {remedy}.")
