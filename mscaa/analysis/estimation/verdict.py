"""What a scientist must know before trusting a fit, in words, with remedies."""

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.analysis.estimation.state_space import process_warnings
from mscaa.errors import Failure, counted, listing, spans
from mscaa.inference.optimiser import CONVERGED_GRADIENT
from mscaa.inference.uncertainty import Normal
from mscaa.model.equations.objective import Evaluation
from mscaa.population.rates import SETTLED, unsettled

STRONG_CORRELATION = 0.95

# By parameter: what to do when the data do not determine it.
_REMEDIES = {
    "log_recruitment": "Add `recruitment: {sd: 1}` to the species.",
    "log_initial_n": "Add `penalties: {initial_numbers: {sd: 1}}` to the species, or pool old ages.",
    "log_f": "Give the catch of those years, or write 0 if there was none.",
    "selectivity": "Lower `full_age`, use `logistic`, share it with `same_as`, or add composition data.",
    "log_vulnerability": "Add diet data for that pair, remove the link, or fix it under `parameters:`.",
    "log_m1": "Do not `estimate` M1, or give it a prior under `parameters:`.",
    "log_q": "Use analytic catchability, or give it a prior with `value` and `sd`.",
    "log_beta": "The data show no density dependence: use `recruitment: {form: mean}`.",
}
_MISPLACED_PLATEAU = (
    " A selectivity at 1 belongs among the fully selected ages: move `full_age` or `last_full_age` to it. "
    "If older fish are selected less, add `last_full_age`: held flat, they bias F and biomass."
)
_ANY_REMEDY = "Fix one of them, or give it a prior, under `parameters:` in the config."


def verdict(estimator: Estimator, estimate: Estimate, evaluation: Evaluation) -> list[str]:
    """Warnings, gravest first. Each `Failure` is a reason why the fit has not converged."""
    table = estimator.model.parameters.iloc[estimator.free].reset_index(drop=True)
    point, problem = estimate.optimum.point, estimator.problem
    if not point.finite and estimator.random.any() and len(flat := estimator.marginal.laplace.flat):
        names = listing(f"`{name}`" for name in estimator.model.parameters["name"].iloc[flat])
        return [
            Failure(
                f"Not converged: no data determine the random effects {names}, so they cannot be integrated "
                "out. Lower the plus group to an age that is caught in the first year, or start later."
            )
        ]
    if not point.finite:
        return [
            Failure(
                "Not converged: the objective is not a finite number at the start values. Try `--start auto`."
            )
        ]
    warnings: list[str] = []
    if not estimate.optimum.stationary:
        other = "fix or share its sds" if estimator.random.any() else "try `--start auto` or `--starts 16`"
        steepest = problem.steepness(point).argmax()
        warnings.append(
            Failure(
                f"Not converged: the gradient is {estimate.optimum.max_gradient:.2g} at "
                f"`{table['name'][steepest]}`, and must be under {CONVERGED_GRADIENT:g}. "
                f"Look at the fit to that species' data, or {other}."
            )
        )
    if estimate.normal is not None and estimate.optimum.stationary:
        warnings += _flat(table, estimate.normal)
    if estimator.random.any():
        warnings += process_warnings(estimator, estimate)
    if (scarce := evaluation.penalties.get("other_food", np.zeros(1)) > 0).any():
        years = np.array(estimator.model.classes.years)[scarce]
        warnings.append(
            f"The modelled species leave almost no other food in {spans(years)}, so a guard is "
            "shaping the fit. Raise `ecosystem_biomass`, which is in thousand tonnes."
        )
    population, predation = evaluation.state.population, estimator.model.arrays.predation
    gap = unsettled(
        population.n, population.conditions, population.rates, predation and predation.depletes
    ).max()
    if gap > SETTLED:
        warnings.append(
            f"M2 from mean abundance has not settled: mean biomass is still off by {gap:.2%}. "
            "Raise `iterations` under `predation`."
        )
    if len(bounded := np.flatnonzero(estimator.held(estimate))):
        values = estimate.values[estimator.free]
        capped = (table["parameter"].to_numpy() == "selectivity") & (values == 1)
        warnings.append(
            f"{counted(len(bounded), 'parameter')} on a bound, and held there for the standard errors: "
            f"{listing((f'`{estimator.names[i]}` = {values[i]:g}' for i in bounded), most=12)}."
            + _MISPLACED_PLATEAU
            * bool(capped[bounded].any())
        )
    if estimate.normal is not None and (
        pairs := estimate.normal.correlated(STRONG_CORRELATION, ~estimator.random)
    ):
        shown = (f"`{estimator.names[i]}` and `{estimator.names[j]}` ({r:.3f})" for i, j, r in pairs)
        warnings.append(
            f"{counted(len(pairs), 'pair')} of parameters correlated beyond {STRONG_CORRELATION}, which "
            f"the data can hardly tell apart: {listing(shown, most=3)}. See correlations.csv."
        )
    return warnings


def _flat(table: pd.DataFrame, normal: Normal) -> list[str]:
    """One warning for each species that has a part in the flat directions."""
    if normal.positive_definite:
        return []
    part = np.linalg.norm(normal.flat, axis=0)
    involved = table.assign(part=part)[part >= 0.2 * part.max()].sort_values(
        "part", ascending=False, kind="stable"
    )
    warnings: list[str] = []
    for species, rows in involved.groupby("species", sort=False):
        kinds = set(rows["parameter"])
        if {"log_recruitment", "log_f"} <= kinds and len(rows) > 10:
            what = f"the size of the {species} stock"
            remedy = "Add a survey or age compositions, fix a catchability, or lower `full_age`."
        else:
            what = listing(f"`{name}`" for name in rows["name"])
            remedies = [text for kind, text in _REMEDIES.items() if kind in kinds]
            remedy = " ".join(remedies[:2]) or _ANY_REMEDY
        warnings.append(
            Failure(
                f"Not converged: the Hessian is singular, because the data do not determine {what}. {remedy}"
            )
        )
    return warnings
