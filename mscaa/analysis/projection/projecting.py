"""`mscaa project`: a run and a scenario file in, tables of percentiles out."""

import itertools
import time

import numpy as np
import pandas as pd

from mscaa.analysis.progress import Progress, silent
from mscaa.analysis.projection.engine import Engine
from mscaa.analysis.projection.outline import Control, base_of
from mscaa.analysis.projection.recruitment import fit_recruitment, recruitment_tables
from mscaa.analysis.projection.scenario_file import Plan, ScenarioSource, read_plan
from mscaa.analysis.projection.scenarios import Scenario, resolve, status_quo
from mscaa.analysis.projection.simulation import Simulator
from mscaa.analysis.projection.slips import note_points, note_slips
from mscaa.analysis.projection.strains import Strained
from mscaa.analysis.projection.summaries import NEGLIGIBLE, Summaries
from mscaa.analysis.tasks import Task, can_do, code_for
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, check_seed, spans
from mscaa.inference.threads import in_threads
from mscaa.results.result import Result
from mscaa.results.run import RunSource, any_run, attach

#: Unfished SSB is the median over iterations, averaged over this many of the last years without fishing.
_SETTLED_YEARS = 5
#: Years times iterations times species. A projection holds about 200 bytes for each.
_MOST_CELLS = 30_000_000
_UNFISHED = "without fishing"


def project(
    run: RunSource, scenarios: ScenarioSource, *, seed: int = 0, progress: Progress = silent
) -> Result:
    """Project a run under fishing scenarios, and keep the result with it, in `projection/`.

    Args:
        run: A run of any method, or its folder.
        scenarios: A scenario file, or the same settings as a mapping.
        seed: Of the parameter draws and recruitments, which all scenarios share.
        progress: Called now and then with a message, the steps done and the steps in all.

    Returns:
        The tables `summary` (by year), `outcome` (over the final years), `risk`, `status`, `predation`,
        `unfished` and those of recruitment. `info["draws"]` says where the parameters came from.
        A biomass model has `summary` and `outcome`, and on a map also `maps` and `cells`.
    """
    check_seed(seed)
    began, run = time.perf_counter(), any_run(run)
    if can_do(run, Task.BIOMASS_PROJECTION):
        result: Result = code_for(run, Task.BIOMASS_PROJECTION, "mscaa project")(
            run, scenarios, seed, progress
        )
        result.info["timings"] = {"total": round(time.perf_counter() - began, 3)}
        attach(run, "projection", result)
        return result
    engine_for = code_for(run, Task.ENGINE, "mscaa project")
    plan, problems = read_plan(run, scenarios), Findings()
    settings = plan.settings
    with problems.collecting():
        resolved = resolve(plan)
        base = base_of(plan)
    with problems.collecting():
        note_points(plan)
    with problems.collecting():
        recruitment = fit_recruitment(plan)
    problems.raise_problems()
    _check_size(plan)
    note_slips(plan, resolved)

    progress("Drawing parameters", 0, 0)
    engine: Engine = engine_for(plan, seed)
    settling = settling_years(plan, engine)
    simulator = Simulator.drawing(plan, engine, recruitment, max(settling, settings.years + 1), seed)
    strained = Strained(plan)
    progress("Projecting without fishing", 0, len(resolved) + 1)
    unfished = unfished_ssb(simulator, settling, strained) if settling else np.full(len(plan.species), np.nan)
    ordered = sorted(resolved.values(), key=lambda scenario: scenario.name != base)
    tables = _summarised(simulator, ordered, unfished, strained, progress) | recruitment_tables(recruitment)
    strained.note([_UNFISHED, *resolved])
    tables["unfished"] = pd.DataFrame({"species": plan.species, "ssb": unfished}).dropna()
    info = {
        "draws": engine.draws,
        "seed": seed,
        "iterations": settings.iterations,
        "years": [plan.years[0], plan.years[-1]],
        "final_years": min(settings.final_years, settings.years),
        "unfished_years": settling,
        "percentiles": list(settings.percentiles),
        "scenarios": list(resolved),
        "base": base,
        "warnings": plan.findings.notices,
        "settings": settings.plain(),
        "timings": {"total": round(time.perf_counter() - began, 3)},
    }
    result = Result(tables, info)
    attach(run, "projection", result)
    return result


def settling_years(plan: Plan, engine: Engine) -> int:
    """The years without fishing that define unfished SSB; 0 if it is not worked out."""
    if plan.settings.unfished_years:
        return plan.settings.unfished_years
    return max(engine.years_to_settle, plan.settings.years) if engine.years_to_settle else 0


def _summarised(
    simulator: Simulator, scenarios: list[Scenario], unfished: Grid, strained: Strained, progress: Progress
) -> dict[str, pd.DataFrame]:
    """The base stands first. The rest depend only on it, so compiled engines run them side by side."""
    plan, done = simulator.plan, itertools.count(1)
    summaries = Summaries(plan, simulator.engine.labels, unfished)

    def run(scenario: Scenario) -> Grid:
        progress(f"Projecting {scenario.name}", next(done), len(scenarios) + 1)
        years = strained.watching(scenario.name, simulator.run(scenario, unfished))
        return summaries.add(scenario.name, years).missed.mean(axis=1)

    base, *others = scenarios
    missed = [run(base)]
    missed += in_threads(run, others) if simulator.engine.compiled else map(run, others)
    for scenario, shares in zip(scenarios, missed, strict=True):
        _note_missed_targets(plan, scenario, shares)
    return summaries.tables()


def _check_size(plan: Plan) -> None:
    settings = plan.settings
    years = max(settings.years, settings.unfished_years or 100)
    most = _MOST_CELLS // (years * len(plan.species))
    if settings.iterations > most:
        raise InputError(
            f"{plan.document.about('iterations')} is {settings.iterations}, too many to hold in memory for "
            f"{years} years. Use at most {most}, or fewer years."
        )


def unfished_ssb(simulator: Simulator, years: int, strained: Strained) -> Grid:
    """By species, with all fishing stopped and predation following the stocks."""
    plan = simulator.plan
    scenario = status_quo(plan, range(plan.years.start, plan.years.start + years))
    scenario.amount[:] = 0.0
    outcomes = strained.watching(_UNFISHED, simulator.run(scenario, np.zeros(len(plan.species))))
    medians = [np.median(year.outcome["summary"]["ssb"][:, : len(plan.species)], axis=0) for year in outcomes]
    unfished = np.mean(medians[-_SETTLED_YEARS:], axis=0)
    least_estimated = pd.DataFrame(plan.estimates("ssb")).min()
    for name, ssb, lowest in zip(plan.species, unfished, least_estimated, strict=True):
        if ssb < max(0.01 * lowest, NEGLIGIBLE):
            plan.findings.notice(
                f"{name} dies out when nothing is fished, so shares of its unfished SSB mean little. "
                "Check its recruitment: a prey withstands more predation if it falls off at a lower SSB, as "
                "with `empirical_hockey_stick` and a lower `break_at`."
            )
    return unfished


def _note_missed_targets(plan: Plan, scenario: Scenario, missed: Grid) -> None:
    """`missed` is the share of iterations, [year, species]."""
    leave = scenario.control == Control.SSB
    for column in np.flatnonzero((missed * leave).any(axis=0)):
        share, name = (missed * leave)[:, column], plan.species[column]
        plan.findings.notice(
            f"{plan.document.where('scenarios', scenario.name, 'ssb', name)}: in `{scenario.name}`, no F "
            f"from 0 to {plan.settings.max_f:g} (`max_f`) leaves the SSB target of {name} after "
            f"{spans(np.array(plan.years)[share > 0])}, in up to {100 * share.max():.3g}% of iterations. The "
            "nearer of those two is used."
        )
    for column in np.flatnonzero((missed * ~leave).any(axis=0)):
        share = (missed * ~leave)[:, column]
        worst, name = int(share.argmax()), plan.species[column]
        where = plan.document.where("scenarios", scenario.name, "catch", name)
        plan.findings.notice(
            f"{where}: in `{scenario.name}`, the catch "
            f"target of {name} cannot be taken in {spans(np.array(plan.years)[share > 0])}, even at F = "
            f"{plan.settings.max_f:g} (`max_f`), which is used instead. In {plan.years[worst]} the target of "
            f"{scenario.amount[worst, column]:g} thousand tonnes is out of reach in "
            f"{100 * share[worst]:.3g}% of iterations. Lower the target, or use a `rule`."
        )
