"""Whether a posterior's draws can be trusted, in words, with the parameters at fault and remedies."""

from typing import Any

import numpy as np
import pandas as pd

from mscaa.errors import Failure, counted, has_failure, listing
from mscaa.inference.chains import Draws
from mscaa.inference.mixing import displacement, energy_fraction
from mscaa.inference.nuts import MAX_TREE_DEPTH
from mscaa.results.posterior import EXTREME_P, LEAST_ESS, MOST_DIVERGENT, MOST_R_HAT

_LEAST_ENERGY_FRACTION = 0.3
#: Beyond this, more draws are unlikely to be enough.
_CHAINS_APART = 1.1
#: The data say little of a parameter whose posterior sd is above this share of its prior's.
_PRIOR_LED = 0.5
#: Another optimum matters if its objective is within this of the best.
_RIVAL = 10.0
#: Residuals matter if they are this many times those of the replicates.
_OVERDISPERSED = 1.5


def judge(parameters: pd.DataFrame, draws: Draws) -> dict[str, Any]:
    """The verdict's entries of `summary.json`. `parameters` has a row for each element of the draws."""
    stats = draws.stats
    warnings = [
        *_disagreement(parameters, stats["lp"]),
        *_too_few(parameters),
        *_divergences(parameters, draws),
        *_inefficiency(stats),
    ]
    return {
        "converged": not has_failure(warnings),
        "max_r_hat": parameters["r_hat"].max(skipna=False),
        "min_ess_bulk": parameters["ess_bulk"].min(),
        "median_ess_bulk": parameters["ess_bulk"].median(),
        "min_ess_tail": parameters["ess_tail"].min(),
        "divergent": int(stats["diverging"].sum()),
        "steps_per_draw": float(stats["n_steps"].mean()),
        "gradients": int(stats["n_steps"].sum()) + draws.warmup_steps,
        "warnings": warnings,
    }


def _named(rows: pd.DataFrame, figures: pd.Series, form: str) -> str:
    """How many, of which species, and the first few."""
    species = listing(f"{name} {count}" for name, count in rows["species"].value_counts().items())
    worst = listing(f"`{name}` ({figures[row]:{form}})" for row, name in rows["name"].items())
    return f"{counted(len(rows), 'parameter')} ({species}): {worst}"


def _disagreement(parameters: pd.DataFrame, lp: np.ndarray) -> list[str]:
    if (still := np.flatnonzero(np.ptp(lp, axis=1) == 0)).size:
        return [
            Failure(f"Not converged: chain {listing(still)} never moved. Raise --warmup and --target-accept.")
        ]
    r_hat = parameters["r_hat"].fillna(np.inf).sort_values(ascending=False, kind="stable")
    rows = parameters.loc[r_hat.index[r_hat > MOST_R_HAT]]
    if rows.empty:
        return []
    remedy = "Raise --draws."
    if r_hat.iloc[0] > _CHAINS_APART and lp.shape[1] >= LEAST_ESS:
        remedy = (
            "The chains may be in different modes: look at their traces in the report, search with "
            "`mscaa fit --starts 16`, and give those parameters firmer --priors."
        )
    return [Failure(f"Not converged: R-hat is above {MOST_R_HAT} for {_named(rows, r_hat, '.3f')}. {remedy}")]


def _too_few(parameters: pd.DataFrame) -> list[str]:
    ess = parameters[["ess_bulk", "ess_tail"]].fillna(0.0).min(axis=1).sort_values(kind="stable")
    rows = parameters.loc[ess.index[ess < LEAST_ESS]]
    if rows.empty:
        return []
    return [
        Failure(
            f"Not converged: the bulk or tail effective sample size is under {LEAST_ESS} for "
            f"{_named(rows, np.floor(ess), '.0f')}. Raise --draws."
        )
    ]


def _divergences(parameters: pd.DataFrame, draws: Draws) -> list[str]:
    diverging = draws.stats["diverging"]
    if not diverging.any():
        return []
    shift = displacement(draws.values, diverging)
    # The largest of n standard normals is seldom above sqrt(2 ln n) + 1.
    chance = np.sqrt(2 * np.log(len(shift))) + 1
    suspects = [
        f"`{parameters['name'].iloc[i]}` is {'high' if shift[i] > 0 else 'low'}"
        for i in np.argsort(-np.abs(shift))
        if abs(shift[i]) > chance
    ]
    where = f"mostly where {listing(suspects, most=4)}" if suspects else "with no one parameter standing out"
    text = f"{diverging.sum()} of {diverging.size} draws ({diverging.mean():.2%}) diverged, {where}."
    if diverging.mean() < MOST_DIVERGENT:
        return [f"{text} That is under the limit of {MOST_DIVERGENT:.1%}."]
    return [Failure(f"Not converged: {text} Raise --target-accept toward 0.99, or give firmer --priors.")]


def _inefficiency(stats: dict[str, np.ndarray]) -> list[str]:
    warnings = []
    if (cut := (stats["n_steps"] >= 2**MAX_TREE_DEPTH - 1).mean()) > 0.01:
        warnings.append(
            f"{cut:.0%} of the draws reached the limit of {2**MAX_TREE_DEPTH - 1} steps, so the posterior is "
            "far from normal and slow to explore. Raise --warmup, or give firmer --priors."
        )
    if (low := np.flatnonzero(energy_fraction(stats["energy"]) < _LEAST_ENERGY_FRACTION)).size:
        warnings.append(
            f"The energy changes slowly in chain {listing(low)} (E-BFMI under {_LEAST_ENERGY_FRACTION}), so "
            "the tails may be poorly explored. Raise --draws, or give firmer --priors."
        )
    return warnings


def cautions(parameters: pd.DataFrame, priors: pd.DataFrame, optima: pd.DataFrame | None) -> list[str]:
    """What even well-mixed chains do not show: a default prior that shapes the result, or another mode."""
    warnings = []
    prior_sd = priors["sd"].fillna((priors["upper"] - priors["lower"]) / np.sqrt(12))
    share = (parameters["sd"] / prior_sd)[priors["source"] == "default"].sort_values(ascending=False)
    if len(rows := parameters.loc[share.index[share > _PRIOR_LED]]):
        warnings.append(
            f"The data say little about {_named(rows, share, '.0%')}. These are posterior sds as a share of "
            "the default priors'. See whether other --priors change your conclusions."
        )
    if optima is not None and len(rivals := optima.iloc[1:].query(f"above_best < {_RIVAL}")):
        rival = rivals.iloc[0]
        warnings.append(
            f"The chains started near the best optimum, and may not have visited another that is only "
            f"{rival['above_best']:.2f} higher and differs in {rival['species_differing']}. See optima.csv."
        )
    return warnings


def misfits(checks: pd.DataFrame) -> list[str]:
    """The sources of data that scatter far more than their replicates do."""
    rows = checks.assign(ratio=checks["rms_observed"] / checks["rms_replicated"])
    rows = rows[(rows["p_value"] < EXTREME_P) & (rows["ratio"] > _OVERDISPERSED)]
    if rows.empty:
        return []
    worst = (
        f"`{'/'.join(filter(None, (row.component, row.species, row.fleet)))}` ({row.ratio:.1f} times)"
        for row in rows.sort_values("ratio", ascending=False).itertuples()
    )
    return [
        f"Residuals are far larger than the likelihood assumes in {counted(len(rows), 'source')} of data, so "
        f"the intervals are too narrow: {listing(worst, most=3)}. See checks.csv, and `mscaa reweight`."
    ]
