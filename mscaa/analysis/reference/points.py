"""`mscaa reference-points`."""

import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mscaa.analysis.progress import Progress, silent
from mscaa.analysis.projection.engine import YearSettings
from mscaa.analysis.projection.recruitment import fit_recruitment, recruitment_tables
from mscaa.analysis.projection.scenario_file import Plan, ScenarioSource, read_plan
from mscaa.analysis.projection.scenarios import Control, Scenario, resolve, status_quo
from mscaa.analysis.projection.slips import note_slips
from mscaa.analysis.reference.per_recruit import per_recruit_tables
from mscaa.analysis.tasks import Task, can_do, code_for
from mscaa.errors import InputError, listing
from mscaa.results.result import Result
from mscaa.results.run import RunSource, as_run, attach


def reference_points(
    run: RunSource,
    *,
    scenarios: ScenarioSource | None = None,
    given: str | None = None,
    spr: Sequence[float] = (30, 40),
    equilibrium: bool = True,
    progress: Progress = silent,
) -> Result:
    """Compute reference points at a run's estimates, and keep them with it, in `reference_points/`.

    Args:
        run: A run of `fit` or `msvpa`, or its folder.
        scenarios: A scenario file or mapping, for its `recruitment`, `average` and `max_f`.
        given: The scenario in it that sets the other species' F, and any change of selectivity.
        spr: Percentages of unfished SSB per recruit at which to find F.
        equilibrium: False leaves out FMSY, the Nash equilibrium and the maximum of total yield.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).

    Returns:
        The tables `equilibrium`, `yield_curves`, `per_recruit`, `per_recruit_curves`, `fleet_points` and
        `fleet_curves`, where they apply. A point that does not exist has an empty `f`, and a `note`.
    """
    began, run = time.perf_counter(), as_run(run)
    spr = [spr] if isinstance(spr, int | float) else list(spr)
    if not all(1 <= percent < 100 for percent in spr):
        raise InputError(f"--spr is {listing(spr)}. Give percentages from 1 to below 100, like 40.")
    plan = read_plan(run, {} if scenarios is None else scenarios, from_the_end=True)
    scenario = _given(plan, given)
    if equilibrium:
        note_slips(plan, {scenario.name: scenario})
    if not run.converged:
        plan.findings.notice(
            "The run is not a converged fit, so these are not reference points of estimates."
        )
    tables = _equilibria(plan, scenario, scenarios is not None, progress) if equilibrium else {}
    tables |= per_recruit_tables(plan, spr, YearSettings.of(scenario, -1, plan.years[-1], np.zeros(0)))
    if not tables:
        raise InputError(f"{run.path or run.name}: has no reference points.", *plan.findings.notices)
    if changed := dict.fromkeys(name for name, _ in scenario.selectivity_times):
        plan.findings.notice(
            f"The points of {listing(changed)} are under the selectivity of `{scenario.name}`. Their F is "
            "the one before `selectivity_times`, so measures effort."
        )
    info = {
        "given": None if given is None else scenario.name,
        "spr": spr,
        "max_f": plan.settings.max_f,
        "warnings": plan.findings.notices,
        "settings": plan.settings.plain(),
        "timings": {"total": round(time.perf_counter() - began, 3)},
    }
    result = Result(tables, info)
    attach(run, "reference_points", result)
    return result


def _given(plan: Plan, name: str | None) -> Scenario:
    if name is None:
        return status_quo(plan, plan.years)
    if not plan.settings.scenarios:
        raise InputError(f"--given is `{name}`, but there are no scenarios. Pass their file as --scenarios.")
    scenarios = resolve(plan)
    scenario = scenarios[plan.match(name, scenarios, "a scenario", ("scenarios",))]
    if (scenario.control[-1] > Control.F).any():
        raise InputError(
            f"{plan.document.about('scenarios', scenario.name)} ends with a target or a rule, but "
            "--given needs an F for every species. Choose a scenario that sets `f`."
        )
    return scenario


def _equilibria(plan: Plan, given: Scenario, has_file: bool, progress: Progress) -> dict[str, pd.DataFrame]:
    if not can_do(plan.run, Task.EQUILIBRIA):
        plan.findings.notice(
            f"A {plan.method.short} run has only per-recruit points. To see its long-term yields, project it "
            "at several F."
        )
        return {}
    if not has_file and not (has_ssb := plan.estimates("ssb")[-1] > 0).all():
        lacking = listing(name for name, has in zip(plan.species, has_ssb, strict=True) if not has)
        plan.findings.notice(
            f"No equilibrium points: the run has no maturity for {lacking}. Add `maturity` to the "
            "config, or pass a scenario file with `recruitment: empirical`, which ignores SSB."
        )
        return {}
    equilibrium_tables = code_for(plan.run, Task.EQUILIBRIA, "mscaa reference-points")
    recruitment = fit_recruitment(plan)
    return equilibrium_tables(plan, recruitment, given, progress) | recruitment_tables(recruitment)
