"""Reweighting: sample sizes and index sds, iterated until they agree with the residuals that they lead to."""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.fit_tables import fitted_table
from mscaa.analysis.estimation.fitting import fit_model, reopen
from mscaa.analysis.estimation.goodness_of_fit import SERIES, goodness_table
from mscaa.analysis.estimation.refitting import Refitter
from mscaa.analysis.estimation.starts import Starts
from mscaa.analysis.progress import Progress, silent
from mscaa.config.document import Key
from mscaa.config.schema import Config
from mscaa.config.text import name_key
from mscaa.errors import InputError, counted, listing, suggest
from mscaa.model.build import Model, build_model
from mscaa.model.setup.observations import COMPONENTS
from mscaa.model.setup.parameters import as_start
from mscaa.results.result import Result
from mscaa.results.run import Run, RunSource, as_run, check_destination, save_checked

_METHODS = ("francis", "mcallister_ianelli")
#: The weights have settled when none would change by more than this share.
_TOLERANCE = 0.01
_FEWEST_SAMPLES = 5
#: A series that the model can fit exactly would gain weight without end, so it stops at these.
_LEAST_SD, _MOST_GROWTH = 0.05, 10.0
#: The argument that asks for each component, where it is not that for compositions.
_KINDS = {"survey_index": "index", "survey_at_age": "index", "diet": "diet", "stomachs": "diet"}


class _Series(NamedTuple):
    """One row of the `goodness` table, and where its `multiplier` stands in the config."""

    key: Key
    multiplier: float
    #: The column of `goodness` that its weight is to agree with.
    method: str
    #: Why it is left as it is, if it is.
    reason: str


def reweight(
    run: RunSource,
    out: str | Path | None = None,
    *,
    method: str = "francis",
    indices: bool = True,
    compositions: bool = True,
    diets: bool = True,
    iterations: int = 30,
    force: bool = False,
    progress: Progress = silent,
) -> Run:
    """Refit until each series' input error agrees with its residuals, and return the last fit.

    Args:
        run: A converged fit, or its folder.
        out: The run folder to write, if any. Its `inputs/config.yaml` has the new `multiplier`s.
        method: For age and length compositions: "francis" or "mcallister_ianelli". Diets take the second.
        indices, compositions, diets: False leaves that kind of data with the weights it has. Numbers at age
            count as indices for a survey and as compositions for a fishery, and stomachs as diets.
        iterations: The most refits to make.
        force: Replace an earlier run in `out`.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).

    Returns:
        A run with three more tables: `weights` before and after, `weights_history` and `weights_effect`.
        It has not `converged` unless the weights have settled.
    """
    run, method = as_run(run), name_key(str(method)).replace("-", "_")
    _check(run, out, method, iterations)
    replacing = out is not None and check_destination(Path(out), force)
    estimator, estimate = reopen(run, "mscaa reweight", to_attach=False)
    if estimator.random.any():
        raise InputError(
            f"{run.path or run.name}: has random effects, which take up part of every residual, so `mscaa "
            "reweight` would mislead. Estimate the errors in the fit, with `estimate: true` or "
            "`dirichlet_multinomial`."
        )
    model, hessian = estimator.model, estimate.optimum.hessian
    before = _goodness(model, estimate.values, estimator.evaluate(estimate.optimum.point.x)[0])
    wanted = {"index": indices, "composition": compositions, "diet": diets}
    series = [_series(model.spec.config, row, method, wanted) for row in before.itertuples()]
    if all(each.reason for each in series):
        reasons = listing(dict.fromkeys(each.reason for each in series))
        raise InputError(f"{run.path or run.name}: has no series to reweight ({reasons}).")
    history, fitted = [np.array([each.multiplier for each in series])], True
    wish = _next(series, before, history[0])
    while fitted and len(history) <= iterations and (gap := _gap(wish, history[-1])) > _TOLERANCE:
        progress(f"Reweighting, round {len(history)}: weights still change by {gap:.0%}", 0, 0)
        changes = {each.key: float(new) for each, new in zip(series, wish, strict=True) if not each.reason}
        refit = Refitter(model, hessian).fit(build_model(model.spec.edited(changes), automatic=True))
        model, hessian = replace(refit.model, parameters=refit.parameters), refit.estimate.optimum.hessian
        history.append(wish)
        fitted = refit.estimate.converged
        wish = _next(series, _goodness(model, refit.estimate.values, refit.evaluation), wish)
    new = fit_model(_to_take_away(model), starts=Starts(seed=run.info.get("seed", 0)), progress=progress)
    _describe(new, run, before, series, history, method)
    if out is not None:
        save_checked(new, Path(out), replacing)
    return new


def _check(run: Run, out: str | Path | None, method: str, iterations: int) -> None:
    if method not in _METHODS:
        raise InputError(f"--method is `{method}`. {suggest(method, _METHODS)}")
    if not isinstance(iterations, Integral) or iterations < 1:
        raise InputError(f"--iterations is {iterations!r}. Give 1 or more.")
    if out is not None and run.path is not None and Path(out).resolve() == run.path.resolve():
        raise InputError(f"{out}: is the run to be reweighted. Choose another --out.")


def _goodness(model: Model, values: Any, evaluation: Any) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        return _weighable(goodness_table(fitted_table(model, values, evaluation)))


def _weighable(goodness: pd.DataFrame) -> pd.DataFrame:
    """Each catch has an F of its own, so its residuals say nothing of its error."""
    return goodness[goodness["component"] != "catch"].reset_index(drop=True)


def _series(config: Config, row: Any, method: str, wanted: dict[str, bool]) -> _Series:
    species, kind = config.species[row.species], _KINDS.get(row.component, "composition")
    key: Key = ("predation", "predators", row.species, COMPONENTS[row.component].key)
    if kind != "diet":
        fleets = "fisheries" if row.fleet in species.fisheries else "surveys"
        key = ("species", row.species, fleets, row.fleet, COMPONENTS[row.component].key)
    error: Any = config.plain()
    for part in key:
        error = error[part]
    method = "rmse" if row.assumed_sd > 0 else "mcallister_ianelli" if kind == "diet" else method
    reasons = {
        "not asked for": not wanted[kind],
        "the fit estimates its weight": error.get("estimate")
        or error.get("likelihood") == "dirichlet_multinomial",
        "the species is not estimated": kind != "diet" and not species.estimate,
        f"fewer than {_FEWEST_SAMPLES} samples": row.samples < _FEWEST_SAMPLES,
        "its residuals do not vary": not getattr(row, method) > 0,
    }
    reason = next((text for text, applies in reasons.items() if applies), "")
    return _Series((*key, "multiplier"), error["multiplier"], method, reason)


def _errors(series: list[_Series], goodness: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The sd or sample size of each series: as the likelihood assumes it, and as the residuals imply it."""
    assumed = goodness["assumed_sd"].fillna(goodness["assumed_size"]).to_numpy()
    return assumed, np.array([goodness.loc[row, each.method] for row, each in enumerate(series)])


def _wished(series: list[_Series], goodness: pd.DataFrame, now: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The multipliers that the residuals ask for, and the same within their limits."""
    assumed, implied = _errors(series, goodness)
    given, is_sd = np.array([each.multiplier for each in series]), goodness["assumed_sd"].notna()
    moves = np.array([not each.reason for each in series]) & (implied > 0)
    wish = np.where(moves, now * implied / assumed, now)
    floor = np.minimum(now * _LEAST_SD / assumed, given)
    return wish, np.where(is_sd, np.maximum(wish, floor), np.minimum(wish, _MOST_GROWTH * given))


def _next(series: list[_Series], goodness: pd.DataFrame, now: np.ndarray) -> np.ndarray:
    """To four figures, which a config can be read with."""
    limited = _wished(series, goodness, now)[1]
    return np.where(limited == now, now, [float(f"{value:.4g}") for value in limited])


def _gap(wish: np.ndarray, now: np.ndarray) -> float:
    return float(np.abs(wish / now - 1).max())


def _to_take_away(model: Model) -> Model:
    """With the estimates as its start file, so that its inputs lead to this optimum again."""
    name = model.spec.config.name.removesuffix(", reweighted") + ", reweighted"
    start = as_start(model.parameters)
    return replace(model, spec=replace(model.spec.edited({("name",): name}), start=start))


def _describe(
    new: Run, old: Run, before: pd.DataFrame, series: list[_Series], history: list[np.ndarray], method: str
) -> None:
    after, now = _weighable(new.goodness), history[-1]
    wish, limited = _wished(series, after, now)
    weights = before[SERIES].assign(
        measure=np.where(before["assumed_sd"].notna(), "sd", "sample_size"),
        method=[each.method for each in series],
        multiplier_before=history[0],
        multiplier_after=now,
    )
    for when, goodness in (("before", before), ("after", after)):
        weights[f"assumed_{when}"], weights[f"implied_{when}"] = _errors(series, goodness)
    moving, stopped = np.abs(limited / now - 1) > 1.1 * _TOLERANCE, np.abs(wish / limited - 1) > _TOLERANCE
    weights["note"] = np.select(
        [moving, stopped], ["not settled", "at its limit"], [s.reason for s in series]
    )
    rounds = [before[SERIES].assign(iteration=count, multiplier=each) for count, each in enumerate(history)]
    tables = {"weights": weights, "weights_history": pd.concat(rounds), "weights_effect": _effect(old, new)}
    new.tables |= Result(tables, {}).tables
    new.info |= {
        "reweighting": {"method": method, "iterations": len(history) - 1, "settled": not moving.any()},
        "converged": new.converged and not moving.any(),
        "warnings": [*_warnings(weights, len(history) - 1), *new.warnings],
    }


def _effect(old: Run, new: Run) -> pd.DataFrame:
    """Each species in its last year, before and after."""
    keys = ["species", "year", "quantity"]
    rows = old.by_year[old.by_year["year"] == old.by_year.groupby("species")["year"].transform("max")]
    rows = rows[rows["quantity"].isin(["biomass", "ssb", "recruitment", "f", "m2"]) & (rows["value"] > 0)]
    before, after = (
        table[[*keys, "value"]].rename(columns={"value": when})
        for table, when in ((rows, "before"), (new.by_year, "after"))
    )
    return before.merge(after, on=keys).assign(change=lambda both: both["after"] / both["before"] - 1)


def _warnings(weights: pd.DataFrame, rounds: int) -> Iterator[str]:
    def named(note: str) -> str:
        rows = weights.loc[weights["note"] == note, ["species", "fleet", "component"]].to_numpy()
        return listing(" ".join(filter(None, [*row[:2], row[2].replace("_", " ")])) for row in rows)

    if names := named("not settled"):
        yield (
            f"Not converged: after {counted(rounds, 'round')} the weights of {names} have not settled. "
            "Raise --iterations, or try the other --method."
        )
    if names := named("at its limit"):
        yield (
            f"The weights of {names} stopped at their limit: an sd of {_LEAST_SD:g}, or {_MOST_GROWTH:g} "
            "times the sample size. The model follows those data so closely that their residuals understate "
            "their error. Set their weights from what is known of the sampling."
        )
