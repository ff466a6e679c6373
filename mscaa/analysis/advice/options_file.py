"""An options file, read against a run: the intermediate year, and each option as a scenario of one year."""

from dataclasses import dataclass, replace

import numpy as np

from mscaa.analysis.projection.outline import Control
from mscaa.analysis.projection.scenario_file import Plan, ScenarioSource, plan_for
from mscaa.analysis.projection.scenarios import Scenario, resolve, resolve_one, status_quo
from mscaa.analysis.projection.slips import note_points, note_slips, off_scale
from mscaa.config.advice import CatchOption, OptionsFile
from mscaa.config.document import read_document
from mscaa.config.scenarios import Assumptions, HarvestRule, ScenarioChoice, ScenarioFile
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, listing
from mscaa.results.run import Run, spec_of

MSY_RULE = "msy_rule"
#: An intermediate year, the year of the advice, and two that show what follows from it.
_YEARS = 4


@dataclass(frozen=True)
class Request:
    plan: Plan
    settings: OptionsFile
    #: The year of the advice.
    year: int
    intermediate: Scenario | None
    options: dict[str, Scenario]
    #: The last F in the year of the advice, which the options' effects are measured from.
    status_quo: Scenario
    #: By species, or NaN.
    previous_advice: Grid


def read_request(run: Run, source: ScenarioSource) -> Request:
    """Raises one `InputError` with all problems."""
    document = read_document(source, "options file")
    settings, problems = document.validated(OptionsFile), Findings()
    if not (run.converged or run.info.get("evaluated_only") or settings.draws == "estimate"):
        raise InputError(f"{run.path or run.name}: has not converged, so gives no advice. See its warnings.")
    if settings.start_year is None and (last := _year_of_surveys_only(run)):
        own = {} if "biology" in settings.model_fields_set else {"biology": "fitted"}
        settings = settings.model_copy(update={"start_year": last} | own)
    shared = {key: getattr(settings, key) for key in Assumptions.model_fields}
    stated = settings.model_fields_set & set(shared)
    plan = plan_for(run, document, ScenarioFile.model_construct(stated, **shared, years=_YEARS))
    first, previous = plan.years.start, _previous_advice(plan, settings)
    year, intermediate = first + (settings.intermediate is not None), None
    note_points(plan)
    if settings.intermediate is not None:
        with problems.collecting():
            intermediate = _intermediate(replace(plan, years=range(first, year)), settings.intermediate)
    with problems.collecting():
        advised = replace(plan, years=range(year, year + 1), under="options")
        options = _options(advised, settings.options or _usual_options(plan), previous)
    problems.raise_problems()
    return Request(plan, settings, year, intermediate, options, status_quo(plan, advised.years), previous)


def _year_of_surveys_only(run: Run) -> int | None:
    if "n_random" not in run.info:
        return None
    last = spec_of(run).config.years[1]
    return last if run.fitted["year"][run.fitted["component"].str.startswith("catch")].max() < last else None


def _previous_advice(plan: Plan, settings: OptionsFile) -> Grid:
    previous = np.full(len(plan.species), np.nan)
    for column, (catch, key) in plan.by_species(settings.previous_advice, "previous_advice").items():
        previous[column], what = catch, f"the previous advice for {plan.species[column]}"
        for slip in off_scale(what, np.array([catch]), plan.estimates("catch")[:, column]):
            plan.findings.notice(f"{plan.document.where(*key)}: {slip}")
    return previous


def _intermediate(plan: Plan, choice: ScenarioChoice) -> Scenario:
    if choice.like:
        raise InputError(f"{plan.document.about('intermediate', 'like')} has nothing to refer to. Remove it.")
    _refuse_shares(plan, choice, "intermediate")
    scenario = resolve_one(plan, choice, "intermediate")
    note_slips(plan, {"intermediate": scenario})
    return scenario


def _options(plan: Plan, options: dict[str, CatchOption], previous: Grid) -> dict[str, Scenario]:
    choices = {name: _as_catches(plan, name, option, previous) for name, option in options.items()}
    for name, choice in choices.items():
        _refuse_shares(plan, choice, "options", name)
    scenarios = resolve(replace(plan, settings=plan.settings.model_copy(update={"scenarios": choices})))
    note_slips(plan, scenarios)
    return scenarios


def _refuse_shares(plan: Plan, choice: ScenarioChoice, *key: str) -> None:
    for name, rule in choice.rule.items():
        if rule.unit == "unfished":
            raise InputError(
                f"{plan.document.about(*key, 'rule', name, 'unit')} is `unfished`, which `mscaa advise` does "
                "not work out. Remove it, and give `trigger` and `limit` in thousand tonnes."
            )


def _as_catches(plan: Plan, name: str, option: CatchOption, previous: Grid) -> CatchOption:
    """With each `catch_change` as a `catch`."""
    catch, named = dict(option.catch), set()
    for word in ("f", "catch", "ssb", "rule"):
        entries = plan.by_species(getattr(option, word), "options", name, word)
        named |= {column for column, (_, key) in entries.items() if str(key[-1]).lower() != "default"}
    for column, (percent, key) in plan.by_species(
        option.catch_change, "options", name, "catch_change"
    ).items():
        species = plan.species[column]
        if column in named and str(key[-1]).lower() == "default":
            continue
        if column in named:
            raise InputError(f"{plan.document.about(*key)}: {species} has another setting too. Keep one.")
        if np.isnan(previous[column]):
            raise InputError(
                f"{plan.document.about(*key)} needs the `previous_advice` for {species}. Add it."
            )
        catch[species] = previous[column] * (1 + percent / 100)
    return option.model_copy(update={"catch": catch})


def _usual_options(plan: Plan) -> dict[str, CatchOption]:
    """Each is for all the species that have its reference points. The others keep their last F."""
    b_lim, b_trigger, f_msy = (
        {plan.species[column]: value for column, value in plan.points(point).items()}
        for point in ("b_lim", "b_trigger", "f_msy")
    )
    rules = {
        name: HarvestRule(f=f, trigger=b_trigger[name]) for name, f in f_msy.items() if name in b_trigger
    }
    needing = {
        MSY_RULE: ("rule", rules, "`f_msy` and `b_trigger`"),
        "f_msy": ("f", f_msy, "`f_msy`"),
        "ssb_at_b_lim": ("ssb", b_lim, "`b_lim`"),
        "ssb_at_b_trigger": ("ssb", b_trigger, "`b_trigger`"),
    }
    if lacking := [f"`{name}` ({needs})" for name, (_, found, needs) in needing.items() if not found]:
        plan.findings.notice(
            f"Usual options that need `reference_points` in the options file: {listing(lacking)}."
        )
    chosen: dict[str, dict[str, object]] = {"zero_catch": {"f": 0}, "status_quo": {}}
    chosen |= {name: {key: found} for name, (key, found, _) in needing.items() if found}
    return {name: CatchOption.model_validate(settings) for name, settings in chosen.items()}


def basis(scenario: Scenario, column: int) -> str:
    """What sets a species' F, in words."""
    control, amount = Control(scenario.control[0, column]), scenario.amount[0, column]
    if control < Control.F:
        return f"{amount:.4g} x " * int(amount != 1) + ("last F", "recent F", "fitted F")[control]
    words = {
        Control.F: "F =",
        Control.CATCH: "catch =",
        Control.RULE: "rule, up to F =",
        Control.SSB: "SSB =",
    }
    return f"{words[control]} {amount:.6g}"
