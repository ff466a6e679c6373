"""Running the deterministic mode: single-species VPAs, MSVPA and MSVPA-X."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.analysis.progress import Progress, silent
from mscaa.data.contradictions import contradictions
from mscaa.data.reading import DataSource
from mscaa.data.spec import ConfigSource, Spec, load_spec
from mscaa.errors import InputError, spans
from mscaa.results import vpa_stocks
from mscaa.results.methods import MSVPA, method_of
from mscaa.results.run import Run, RunSource, as_run, check_destination, provenance, save_checked, spec_of
from mscaa.results.vpa_feeding import feeding_tables
from mscaa.vpa.loop import Solution, State, solve
from mscaa.vpa.suitability import Stomachs
from mscaa.vpa.system import System, build_system
from mscaa.vpa.traits import first_given

_FITTED_COLUMNS = (
    *("component", "species", "fleet", "year", "last_year", "season", "age", "prey", "prey_age"),
    *("observed", "predicted", "residual"),
)
_IMPLAUSIBLE_RATE = 5.0


def msvpa(
    config: ConfigSource,
    out: str | Path | None = None,
    *,
    data: DataSource | None = None,
    fit_to: RunSource | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Run:
    """Reconstruct the stocks from their catches by VPA, with predation if the config has any.

    Args:
        config: A YAML file, or the same settings as a mapping.
        out: The run folder to write, if any.
        data: In place of the config's `data`: a folder, a workbook, or DataFrames by table name.
        fit_to: A run or its folder, to whose numbers the species with `fit_terminal_f` are fitted.
        force: Replace an earlier run in `out`. Files that mscaa did not write stay.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).

    Returns:
        A run without standard errors: `by_year`, `at_age`, `population`, `benchmarks`, and the tables of
        tuning and feeding that apply. Check its `converged`.
    """
    replacing = out is not None and check_destination(Path(out), force)
    spec = load_spec(config, data)
    run = run_msvpa(spec if fit_to is None else _with_abundance_of(spec, as_run(fit_to)), progress)
    if out is not None:
        save_checked(run, Path(out), replacing)
    return run


def run_msvpa(spec: Spec, progress: Progress = silent) -> Run:
    began = time.perf_counter()
    system = build_system(spec)
    solution = solve(system, on_pass=lambda count: progress(f"MSVPA, pass {count}", count, 0))
    with np.errstate(all="ignore"):
        tables = _tables(system, solution.state)
    doubts = contradictions(spec.config, system.inputs.tables)
    info = provenance(MSVPA.mode, []) | {
        "converged": not solution.failures,
        "iterations": _iterations(system, solution),
        "tolerance": system.inputs.settings.tolerance,
        "methods": {stock.name: stock.settings.method for stock in system.stocks},
        "warnings": [*solution.failures, *doubts, *_warnings(system, solution.state)],
        "notices": [notice for notice in system.inputs.notices if notice not in doubts],
        "timings": {"total": time.perf_counter() - began},
    }
    return Run(tables, info, spec)


def solved_again(run: Run) -> tuple[System, Solution]:
    """The arrays behind a stored run, found in a pass or two from its own M2 and weights."""
    if method_of(run) != MSVPA or not run.converged:
        raise InputError(
            f"{run.path or run.name}: is not a converged run of `mscaa msvpa`. Give one that is."
        )
    system = build_system(spec_of(run))
    inputs, m2, weight = system.inputs, np.zeros_like(system.traits.m1), np.nan_to_num(system.traits.weight)
    rows = run.tables.get("by_season", run.at_age.assign(season=1))
    axes = pd.MultiIndex.from_tuples(
        (year, season, name, age)
        for year in inputs.years
        for season in inputs.seasons
        for name, age in zip(inputs.classes.labels, inputs.classes.age, strict=True)
    )
    rows = rows.set_index(["year", "season", "species", "age"]).reindex(axes, columns=["m2", "weight"])
    stored = rows.to_numpy(float).T.reshape(2, *m2.shape)
    return system, solve(system, start=(first_given(stored[0], m2), first_given(stored[1], weight)))


def _iterations(system: System, solution: Solution) -> int:
    """Passes of the M2 loop; or, without predation, of the slowest VPA."""
    if system.web.predators:
        return solution.convergence.passes
    return max(history.estimate.convergence.passes for history in solution.state.histories.values())


def _with_abundance_of(spec: Spec, run: Run) -> Spec:
    """The spec with the run's numbers as its `adult_abundance`, so that its own run folder holds them."""
    frames = []
    for name, species in spec.config.species.items():
        if species.vpa and (fit := species.vpa.fit_terminal_f):
            rows = run.at_age[run.at_age.species == name]
            if not (rows.age == fit.min_age).any():
                raise InputError(f"{run.path or run.name}: has no {name} of age {fit.min_age} to fit to.")
            adults = rows[rows.age >= fit.min_age].groupby(["species", "year"], as_index=False).n.sum()
            frames.append(adults.rename(columns={"n": "number"}))
    if not frames:
        raise InputError(
            f"{spec.document.label}: no species has `fit_terminal_f` in its `vpa:` section, so nothing "
            "can be fitted to a run. Add it, or leave out --fit-to."
        )
    table = pd.concat(frames, ignore_index=True).astype({"year": float}).assign(line=0)
    return replace(spec, tables=spec.tables.having(adult_abundance=table[table.number > 0]))


def _tables(system: System, state: State) -> dict[str, pd.DataFrame]:
    annual = vpa_stocks.Annual(system, state)
    tables = {
        "at_age": vpa_stocks.at_age(annual),
        "by_year": vpa_stocks.by_year(annual),
        "population": vpa_stocks.population(annual),
    }
    if len(system.inputs.seasons) > 1 or any(predator.appetite for predator in system.web.predators):
        tables["by_season"] = vpa_stocks.by_season(annual)
    parts = vpa_stocks.method_tables(annual, tables)
    for predator, meal in zip(system.web.predators, state.meals, strict=True):
        for name, frame in feeding_tables(system, state, predator, meal).items():
            parts[name].append(frame)
    tables |= {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    if "fitted" in tables:
        fitted = tables["fitted"]
        used = [
            name for name in _FITTED_COLUMNS if name in fitted and (name != "season" or fitted[name].any())
        ]
        tables["fitted"] = fitted[used]
    return tables


def _warnings(system: System, state: State) -> Iterator[str]:
    inputs = system.inputs
    for stock in system.stocks:
        yield from stock.warnings(state.histories[stock.name])
        for label, rate in {"F": state.f, "M2": state.m2}.items():
            year, age = np.nonzero((rate[stock.cells] * stock.time).sum(axis=1) > _IMPLAUSIBLE_RATE)
            if len(year):
                yield (
                    f"{stock.name}: {label} exceeds {_IMPLAUSIBLE_RATE:g} a year at age "
                    f"{spans(age + stock.ages.start)} in {spans(year + stock.years.start)}. Check inputs."
                )
        exceeded = (state.m1[stock.cells] == 0) & (system.traits.m1[stock.cells] > 0)
        if stock.settings.subtract_m2 and exceeded.any():
            ages = spans(np.array(stock.ages)[exceeded.any(axis=(0, 1))])
            yield f"{stock.name}: mean M2 exceeds the single-species M at age {ages}, so M1 is 0 there."
    for predator in system.web.predators:
        if isinstance(predator.suitability, Stomachs) and not len(predator.suitability.period):
            yield (
                f"{predator.name} has no stomach data, so eats only other food. Add its diets, or set "
                f"`msvpa.predators.{predator.name}.suitability`."
            )
    if system.web.is_ecosystem and (gone := (state.meals[0].food[..., -1] <= 0).any(axis=1)).any():
        yield (
            f"The modelled species outweigh `ecosystem_biomass` in {spans(np.array(inputs.years)[gone])}, "
            "which leaves no other food. Raise it."
        )
