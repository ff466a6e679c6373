"""`mscaa advise`: a run and an options file in, a table of catch options out."""

import time
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.advice.landings import Landings
from mscaa.analysis.advice.options_file import MSY_RULE, Request, basis, read_request
from mscaa.analysis.progress import Progress, silent
from mscaa.analysis.projection.engine import Outcome
from mscaa.analysis.projection.outline import Control
from mscaa.analysis.projection.recruitment import FutureRecruitment, fit_recruitment
from mscaa.analysis.projection.scenario_file import ScenarioSource
from mscaa.analysis.projection.scenarios import Scenario
from mscaa.analysis.projection.simulation import ProjectedYear, Sea, Simulator
from mscaa.analysis.projection.strains import Strained
from mscaa.analysis.tasks import Task, code_for
from mscaa.config.scenarios import DEFAULT, RecruitmentChoice
from mscaa.data.grids import Grid
from mscaa.errors import check_seed
from mscaa.results.result import Result
from mscaa.results.run import RunSource, attach, to_analyse

_COLUMNS = "option species year catch landings discards f ssb ssb_change advice_change risk basis note"


def advise(
    run: RunSource, options: ScenarioSource | None = None, *, seed: int = 0, progress: Progress = silent
) -> Result:
    """Work out catch options for the year of the advice, and keep them with the run, in `advice/`.

    Args:
        run: A run of `fit` or `msvpa`, or its folder.
        options: An options file, or the same settings as a mapping. Without it, zero catch and status quo.
        seed: Of the draws behind `risk`. All other figures are at the estimates, with mean recruitment.
        progress: Called now and then with a message, the steps done and the steps in all.

    Returns:
        The tables `options`, `assumptions` (the years that lead up to them) and, with predation, `effects`.
    """
    check_seed(seed)
    began, run = time.perf_counter(), to_analyse(run)
    engine_for = code_for(run, Task.ENGINE, "mscaa advise")
    request = read_request(run, {} if options is None else options)
    plan, recruitment = request.plan, fit_recruitment(request.plan)

    progress("Solving the options", 0, 0)
    central = _Central(request, recruitment)
    tables = central.tables(progress)
    draws = None
    if plan.points("b_lim"):
        progress("Drawing parameters", 0, 0)
        simulator = Simulator.drawing(plan, engine_for(plan, seed), recruitment, len(plan.years), seed)
        draws, risks = simulator.engine.draws, _risks(request, simulator, tables["options"], progress)
        tables["options"]["risk"] = np.concatenate(risks)
    info = {
        "year": request.year,
        "draws": draws,
        "seed": seed,
        "iterations": plan.settings.iterations,
        "warnings": plan.findings.notices,
        "settings": request.settings.plain() | ({} if request.intermediate else {"intermediate": False}),
        "timings": {"total": round(time.perf_counter() - began, 3)},
    }
    result = Result(tables, info)
    attach(run, "advice", result)
    return result


def _lead_up(request: Request, simulator: Simulator) -> tuple[Sea, list[ProjectedYear]]:
    """The sea in the year of the advice, and the intermediate year if there is one."""
    if request.intermediate is None:
        return simulator.start, []
    sea, year = simulator.year(simulator.start, request.intermediate)
    return sea, [year]


class _Followed(NamedTuple):
    """An option's own year, and those after it at the same F."""

    year: ProjectedYear
    after: list[Outcome]
    #: By species, the F that was asked for.
    f: Grid


class _Central:
    """The one future that the estimates and mean recruitment give."""

    def __init__(self, request: Request, recruitment: list[FutureRecruitment]) -> None:
        self.request, plan = request, request.plan
        certain = {"iterations": 1, "at_age": True, "recruitment": {DEFAULT: RecruitmentChoice(random=False)}}
        certain |= {"draws": "estimate"} if plan.method.has_objective else {}
        self.plan = plan = replace(plan, settings=plan.settings.model_copy(update=certain), by_chance=False)
        means = [
            replace(each, choice=each.choice.model_copy(update={"random": False})) for each in recruitment
        ]
        engine = code_for(plan.run, Task.ENGINE, "mscaa advise")(plan, 0)
        self.simulator = Simulator.drawing(plan, engine, means, len(plan.years), 0)
        self.landings, self.strained = Landings(plan, engine.labels["at_age"]), Strained(plan)
        self.has_predation = "predation" in engine.labels
        self.sea, self.before = _lead_up(request, self.simulator)

    def tables(self, progress: Progress) -> dict[str, pd.DataFrame]:
        request, options, effects = self.request, [], []
        usual = self._follow(request.status_quo)
        assumptions = self._assumptions(usual)
        for done, (name, scenario) in enumerate(request.options.items()):
            progress(f"Solving {name}", done, len(request.options))
            followed = self._follow(scenario)
            list(self.strained.watching(name, [*self.before, followed.year]))
            options.append(self._option(scenario, followed))
            effects += self._effects(name, followed, usual)
        self.strained.note(list(request.options))
        tables = {"options": pd.concat(options).reindex(columns=_COLUMNS.split()), "assumptions": assumptions}
        return tables | ({"effects": pd.concat(effects)} if self.has_predation else {})

    def _follow(self, scenario: Scenario) -> _Followed:
        sea, year = self.simulator.year(self.sea, scenario)
        after = []
        for _ in range(1 + self.has_predation):
            sea, outcome = self.simulator.held(sea, scenario)
            after.append(outcome)
        return _Followed(year, after, sea.f[0])

    def _rows(self, year: int, outcome: Outcome, *quantities: str) -> pd.DataFrame:
        values = {name: self.simulator.total(outcome, name)[0] for name in quantities}
        if "catch" in values:
            values["landings"] = values["catch"] * self.landings.shares(outcome)
            values["discards"] = values["catch"] - values["landings"]
        return pd.DataFrame({"species": self.plan.species, "year": year} | values)

    def _assumptions(self, usual: _Followed) -> pd.DataFrame:
        request = self.request
        rows = [self._rows(request.year, usual.year.outcome, "recruitment", "ssb")]
        if request.intermediate is not None:
            (year,) = self.before
            own = self._rows(request.year - 1, year.outcome, "recruitment", "ssb", "f", "catch")
            notes = self._notes("the intermediate year", request.intermediate, year, self.sea.f[0])
            rows.insert(0, own.assign(**notes))
        rows.append(self._rows(request.year + 1, usual.after[0], "recruitment"))
        table = pd.concat(rows).sort_index(kind="stable")
        return table.fillna(dict.fromkeys(table.columns.intersection(["basis", "note"]), ""))

    def _option(self, scenario: Scenario, followed: _Followed) -> pd.DataFrame:
        request, name = self.request, scenario.name
        rows = self._rows(request.year, followed.year.outcome, "catch", "f", "ssb")
        left = self.simulator.total(followed.after[0], "ssb")[0]
        if name == MSY_RULE and not request.settings.options:
            for column, b_lim in self.plan.points("b_lim").items():
                if left[column] < b_lim and scenario.control[0, column] == Control.RULE:
                    self.plan.findings.notice_of(
                        f"`{MSY_RULE}` leaves SSB under `b_lim` for ",
                        self.plan.species[column],
                        ". It is not cut further for that: see `ssb_at_b_lim`.",
                    )
        return rows.assign(
            option=name,
            ssb_change=_percent(left, rows["ssb"].to_numpy()),
            ssb=left,
            advice_change=_percent(rows["catch"].to_numpy(), request.previous_advice),
            **self._notes(f"`{name}`", scenario, followed.year, followed.f),
        )

    def _notes(self, title: str, scenario: Scenario, year: ProjectedYear, f: Grid) -> dict[str, list[str]]:
        """`basis`, and a `note` where a target is not met."""
        notes, max_f = [""] * len(f), self.plan.settings.max_f
        for column in np.flatnonzero(year.missed[0]).tolist():
            why = {0.0: "even without a catch", max_f: f"even at F = {max_f:g} (`max_f`)"}
            notes[column] = f"cannot be reached {why.get(f[column], 'by any F that was tried')}"
            self.plan.findings.notice_of(
                f"A target {notes[column]}, so the figures are for that F: ",
                f"{self.plan.species[column]} in {title} ({basis(scenario, column)})",
                ".",
            )
        return {"basis": [basis(scenario, column) for column in range(len(f))], "note": notes}

    def _effects(self, name: str, followed: _Followed, usual: _Followed) -> list[pd.DataFrame]:
        frames = []
        for year, (own, other) in enumerate(
            zip(followed.after, usual.after, strict=True), self.request.year + 1
        ):
            rows = self._rows(year, own, "ssb", "m2", "eaten")
            rows["ssb_difference"] = _percent(rows["ssb"].to_numpy(), self.simulator.total(other, "ssb")[0])
            frames.append(rows.assign(option=name)[["option", *rows]])
        return frames


def _percent(values: Grid, reference: Grid) -> Grid:
    """Rounded far beyond any use, but short of the solver's error: no change is then exactly 0."""
    return np.round(100 * (values / np.where(reference > 0, reference, np.nan) - 1), 6) + 0.0


def _risks(request: Request, simulator: Simulator, options: pd.DataFrame, progress: Progress) -> list[Grid]:
    """By option and species, the share of futures in which taking the option's catches leaves under b_lim."""
    plan, (sea, _), risks = request.plan, _lead_up(request, simulator), []
    b_lim = np.array([plan.points("b_lim").get(column, np.nan) for column in range(len(plan.species))])
    if simulator.engine.draws == "estimate":
        plan.findings.notice("`risk` counts only the chance in recruitment, not error in the estimates.")
    for done, (name, scenario) in enumerate(request.options.items()):
        progress(f"Risk of {name}", done, len(request.options))
        quota, catch = deepcopy(scenario), options["catch"][options["option"] == name].to_numpy()
        weighed = ~np.isnan(catch)
        quota.control[0, weighed], quota.amount[0, weighed] = Control.CATCH, catch[weighed]
        ssb = simulator.total(simulator.held(simulator.year(sea, quota)[0], quota)[1], "ssb")
        # An SSB that was aimed at b_lim is not under it by the solver's error.
        risks.append(np.where(np.isnan(b_lim), np.nan, (ssb < b_lim * (1 - 1e-6)).mean(axis=0)))
    return risks
