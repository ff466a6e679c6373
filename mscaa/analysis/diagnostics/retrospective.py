"""Retrospective analysis: refits without the last years, Mohn's rho, and hindcast skill."""

from collections.abc import Callable, Iterator
from functools import cache
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.diagnostics import hindcast
from mscaa.analysis.diagnostics.peeling import peeled, peeled_model, too_late
from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.estimation.refitting import Refitter
from mscaa.analysis.estimation.verdict import verdict
from mscaa.analysis.msvpa.running import run_msvpa
from mscaa.analysis.parallel.executor import Executor
from mscaa.analysis.progress import Progress, silent
from mscaa.analysis.tasks import Task, code_for
from mscaa.config.schema import Config
from mscaa.config.species import Species
from mscaa.errors import Failure, InputError, counted, listing, spans
from mscaa.model.build import Model
from mscaa.model.layouts.padding import padded
from mscaa.results.methods import method_of
from mscaa.results.result import Result
from mscaa.results.run import Run, RunSource, as_run, attach, spec_of

_QUANTITIES = ("ssb", "f", "recruitment", "m2", "biomass")
_SERIES = ["species", "year", "quantity", "value"]
#: The rule of thumb of Hurtado-Ferro et al. (2015) for the SSB of long-lived species.
_USUAL_RHO = (-0.15, 0.20)
_FEWEST_YEARS = 3
#: A year class this many times its later estimate was not so much estimated as left free.
_WILD = 10


class _Peel(NamedTuple):
    converged: bool
    #: Why not, if not.
    note: str
    by_year: pd.DataFrame
    forecasts: pd.DataFrame
    objective: float = np.nan
    max_gradient: float = np.nan
    #: Those that the whole run does not have.
    warnings: tuple[str, ...] = ()


def retro(
    run: RunSource,
    *,
    peels: int = 5,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Refit without the last 1, 2, ... years, and keep the result with the run, in `retro`.

    Args:
        run: A converged fit or tuned VPA, or its folder.
        peels: The most years to take off.
        workers: Local processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Called now and then with a message, the steps done and the steps in all.

    Returns:
        The tables `mohn`, `mase`, `peels`, `by_year` and `hindcast`. Peels that did not converge are marked
        in the last three, and left out of the first two.
    """
    run = as_run(run)
    config = spec_of(run).config
    peeler = code_for(run, Task.PEELS, "mscaa retro")
    _check(run, config, peels)
    executor = Executor(*peeler(run), workers=workers, scheduler=scheduler)
    found: dict[int, _Peel] = {}
    progress("Peels", 0, peels)
    with executor:
        for index, peel in executor.run([config.years[1] - back for back in range(1, peels + 1)]):
            found[index + 1] = peel
            progress("Peels", len(found), peels)
    tables = _tables(run, dict(sorted(found.items())))
    info = {
        "converged": all(peel.converged for peel in found.values()),
        "peels": peels,
        "warnings": [*_warnings(tables), *_passed_on(found)],
        "notices": list(_notices(run, config, config.years[1] - peels)),
    }
    result = Result(tables, info)
    attach(run, "retro", result)
    return result


def _check(run: Run, config: Config, peels: int) -> None:
    where, most = run.path or run.name, len(config.year_range) - _FEWEST_YEARS
    if most < 1:
        raise InputError(f"{where}: has {len(config.year_range)} years, which are too few to peel.")
    if not isinstance(peels, Integral) or not 1 <= peels <= most:
        raise InputError(
            f"--peels is {peels!r}. Give 1 to {most}, since a peel must keep {_FEWEST_YEARS} years."
        )


def peeler_of_fit(run: Run) -> tuple[Callable[[Refitter], Callable[[int], _Peel]], Refitter]:
    estimator, estimate = reopen(run, "mscaa retro")
    return _prepare_fit, Refitter(estimator.model, estimate.optimum.hessian)


def peeler_of_vpa(run: Run) -> tuple[Callable[[Run], Callable[[int], _Peel]], Run]:
    where = run.path or run.name
    if not run.converged:
        raise InputError(f"{where}: has not converged, which `mscaa retro` needs. See its warnings.")
    if all(_is_given(run, each) for each in spec_of(run).config.species.values()):
        raise InputError(
            f"{where}: every terminal F is given, so a peel has nothing to estimate anew. "
            "Tune a species with `vpa: {method: xsa}` or `laurec_shepherd`."
        )
    return _prepare_vpa, run


def _is_given(run: Run, species: Species) -> bool:
    """Whether the size of the stock in its last year is an input."""
    if not method_of(run).reconstructs or species.vpa is None:
        return species.known or not species.estimate
    return species.vpa.method in ("cohort", "separable") and not species.vpa.fit_terminal_f


def _or_refusal(peel: Callable[[int], _Peel]) -> Callable[[int], _Peel]:
    """Inputs that serve the whole run may not serve a shorter one."""

    def attempt(last_year: int) -> _Peel:
        try:
            return peel(last_year)
        except InputError as error:
            by_year, forecasts = pd.DataFrame(columns=_SERIES), pd.DataFrame(columns=hindcast.COLUMNS)
            return _Peel(False, f"Not fitted: {error.problems[0]}", by_year, forecasts)

    return attempt


def _prepare_fit(refitter: Refitter) -> Callable[[int], _Peel]:
    base = Estimator(refitter.base)

    @cache
    def model_to(last_year: int) -> Model:
        return peeled_model(base.model.spec, last_year)

    def longest_like(model: Model) -> Model:
        """For a peel that has lost a species or a kind of data: the first that lost it."""
        if padded(model.arrays, base.model.arrays):
            return base.model
        for year in range(base.model.classes.years[-2], model.classes.years[-1], -1):
            try:
                if padded(model.arrays, model_to(year).arrays):
                    return model_to(year)
            except InputError:
                continue
        return model

    def peel(last_year: int) -> _Peel:
        model = model_to(last_year)
        # With errors, for a parameter that the peel's data leave free would keep the whole run's estimate.
        refit = refitter.fit(model, like=longest_like(model), errors=True)
        estimate = refit.estimate
        reasons = verdict(refit.estimator, estimate, refit.evaluation)
        note = " ".join(reason for reason in reasons if isinstance(reason, Failure))
        with np.errstate(all="ignore"):
            forecasts = hindcast.statistical_forecasts(base, refit)
        return _Peel(
            estimate.converged,
            note,
            refit.by_year,
            forecasts,
            estimate.objective,
            estimate.optimum.max_gradient,
        )

    return _or_refusal(peel)


def _prepare_vpa(base: Run) -> Callable[[int], _Peel]:
    def peel(last_year: int) -> _Peel:
        run = run_msvpa(peeled(spec_of(base), last_year))
        with np.errstate(all="ignore"):
            forecasts = hindcast.vpa_forecasts(base, run)
        note = _lost_stomachs(base, run) if run.converged else run.warnings[0]
        new = tuple(warning for warning in run.warnings if warning not in base.warnings)
        return _Peel(not note, note, _series(run), forecasts, warnings=() if note else new)

    return _or_refusal(peel)


def _lost_stomachs(base: Run, peel: Run) -> str:
    """Names the predators that stop eating the modelled prey, for want of stomachs in the peel's years."""
    config, keys = spec_of(peel).config, ["species", "age"]
    whole, kept = (
        run.tables.get("fitted", pd.DataFrame()).reindex(columns=["component", *keys, "prey", "observed"])
        for run in (base, peel)
    )
    whole = whole[(whole["component"] == "diet") & (whole["observed"] > 0)]
    linked = pd.MultiIndex.from_frame(whole[["species", "prey"]]).isin(config.links)
    sampled = pd.MultiIndex.from_frame(kept.loc[kept["component"] == "diet", keys])
    lost = whole[linked & ~pd.MultiIndex.from_frame(whole[keys]).isin(sampled)]
    if lost.empty:
        return ""
    names = (f"{name} at age {spans(rows['age'])}" for name, rows in lost.groupby("species", sort=False))
    return (
        f"No stomachs of {listing(names)} are left, so that predation is missing. Use fewer peels, or "
        "give the predator `suitability: given` under `msvpa.predators`."
    )


def _series(run: Run) -> pd.DataFrame:
    """A run's `by_year`, with the largest M2 at age if it lacks it."""
    rows = run.by_year[_SERIES]
    if (rows["quantity"] == "m2").any():
        return rows
    m2 = run.at_age.groupby(["species", "year"], sort=False, as_index=False)["m2"].max()
    return pd.concat([rows, m2.rename(columns={"m2": "value"}).assign(quantity="m2")], ignore_index=True)


def _tables(run: Run, found: dict[int, _Peel]) -> dict[str, pd.DataFrame]:
    config = spec_of(run).config
    whole = _series(run)
    modelled = [name for name, species in config.species.items() if not species.known]
    whole = whole[whole["species"].isin(modelled) & whole["quantity"].isin(_QUANTITIES)]
    whole = whole[whole.groupby(["species", "quantity"])["value"].transform("max") > 0]
    wanted = whole[["species", "quantity"]].drop_duplicates()
    rank = {"species": modelled.index, "quantity": _QUANTITIES.index}
    wanted = wanted.sort_values(list(rank), key=lambda column: column.map(rank[str(column.name)]))

    def stacked(parts: dict[int, pd.DataFrame]) -> pd.DataFrame:
        marked = [rows.assign(peel=n, converged=n == 0 or found[n].converged) for n, rows in parts.items()]
        table = pd.concat([rows for rows in marked if len(rows)] or marked, ignore_index=True)
        return table[["peel", *table.columns.drop("peel")]]

    by_year = stacked({0: whole} | {n: peel.by_year for n, peel in found.items()}).merge(wanted)
    by_year["terminal"] = by_year["year"] == config.years[1] - by_year["peel"]
    biases = _biases(by_year).groupby(["species", "quantity"], as_index=False)["bias"]
    mohn = biases.agg(rho="mean", peels="count")
    forecasts = stacked({n: peel.forecasts for n, peel in found.items()})
    forecasts = forecasts.sort_values("species", key=lambda names: names.map(modelled.index), kind="stable")
    status = [
        (n, config.years[1] - n, peel.converged, peel.objective, peel.max_gradient, peel.note)
        for n, peel in found.items()
    ]
    return {
        "mohn": wanted.merge(mohn, how="left").fillna({"peels": 0}).astype({"peels": int}),
        "mase": hindcast.skill(forecasts),
        "peels": pd.DataFrame(
            status, columns=["peel", "last_year", "converged", "objective", "max_gradient", "note"]
        ),
        "by_year": by_year,
        "hindcast": forecasts,
    }


def _biases(by_year: pd.DataFrame) -> pd.DataFrame:
    """(peel - whole) / whole, in the last year of each peel that converged."""
    whole = by_year[(by_year["peel"] == 0) & (by_year["value"] > 0)]
    tips = by_year[(by_year["peel"] > 0) & by_year["converged"] & by_year["terminal"]]
    pairs = tips.merge(whole, on=["species", "quantity", "year"], suffixes=("", "_whole"))
    return pairs.assign(bias=pairs["value"] / pairs["value_whole"] - 1)


def _warnings(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    status, mohn = tables["peels"], tables["mohn"]
    for note, rows in status[~status["converged"]].groupby("note", sort=False):
        peels, verb = ("Peel", "is") if len(rows) == 1 else ("Peels", "are")
        yield (
            f"{peels} {spans(rows['peel'])}, to {spans(rows['last_year'])}, {verb} left out of rho and MASE. "
            f"{note}"
        )
    sizes = mohn[mohn["quantity"].isin(["ssb", "biomass"])].drop_duplicates("species")
    biased = sizes[(sizes["rho"] < _USUAL_RHO[0]) | (sizes["rho"] > _USUAL_RHO[1])]
    if len(biased):
        shown = (
            f"{r.species} {r.quantity.replace('ssb', 'SSB')} ({r.rho:+.2f})" for r in biased.itertuples()
        )
        yield (
            f"Mohn's rho is outside the usual range of {_USUAL_RHO[0]:.2f} to {_USUAL_RHO[1]:+.2f} for "
            f"{listing(shown, most=12)}. Look for a change in catchability, selectivity, natural mortality "
            "or the reporting of catches."
        )
    wild = _biases(tables["by_year"]).query(f"quantity == 'recruitment' and bias > {_WILD - 1}")
    if len(wild):
        shown = (f"{r.species} in {r.year} ({r.bias + 1:,.0f} times)" for r in wild.itertuples())
        yield (
            f"A peel's last year class is far larger than the whole run's for {listing(shown)}, which swamps "
            "rho for recruitment, and may do so for biomass and M2. The last year's data hardly determine "
            "it: restrain it with `recruitment: {sd: 1}`, or in a VPA with shrinkage."
        )


def _passed_on(found: dict[int, _Peel]) -> Iterator[str]:
    for warning in dict.fromkeys(warning for n in sorted(found) for warning in found[n].warnings):
        peels = [n for n, peel in found.items() if warning in peel.warnings]
        yield f"In peel{'s' * (len(peels) > 1)} {spans(peels)}: {warning}"


def _notices(run: Run, config: Config, earliest: int) -> Iterator[str]:
    given = [
        name for name, species in config.species.items() if _is_given(run, species) and not species.known
    ]
    if given:
        yield f"The recent size of {listing(given)} is given, not estimated, so rho does not test it."
    for name in too_late(config, earliest):
        yield f"Peels to {config.years_of(name).start} or before leave out {name}, which begins then."
    diets = spec_of(run).tables["diet"]
    predators = config.predation.predators if config.predation else {}
    late = diets[(diets["last_year"] > earliest) & (diets["first_year"] < diets["last_year"])]
    late = late[(late["first_year"] < config.years[1]) & (late["last_year"] <= config.years[1])]
    constant = [name for name, predator in predators.items() if predator.diet.constant]
    if constant:
        yield (
            f"The diets of {listing(constant)} are `constant`, so a peel keeps a period that it cuts, "
            "though some of its stomachs may be from later years."
        )
    if len(constant) < len(predators) and len(late):
        periods = sorted(set(zip(late["first_year"].astype(int), late["last_year"].astype(int), strict=True)))
        yield (
            f"A peel leaves out the whole of a diet period that it cuts: {counted(len(periods), 'period')} "
            f"here ({listing(spans(range(first, last + 1)) for first, last in periods)})."
        )
