"""What the projections of biomass models share: their plan, their draws and their tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.analysis.biomass.estimation import Unknowns
from mscaa.analysis.projection.outline import Control, Outline, base_of, controls
from mscaa.analysis.projection.scenario_file import ScenarioSource
from mscaa.analysis.projection.summaries import percentiles
from mscaa.biomass.behaviour import addressed
from mscaa.biomass.targets import NEARLY
from mscaa.config.biomass_scenarios import BiomassScenarios, Fishing
from mscaa.config.document import read_document
from mscaa.config.scenarios import Steps
from mscaa.data.grids import Grid
from mscaa.errors import Failure, InputError, gravest_first, has_failure, listing, spans
from mscaa.results.methods import method_of
from mscaa.results.result import Result
from mscaa.results.run import Run, hessian_of

Settings = TypeVar("Settings", bound=BiomassScenarios)
#: Iterations times years times species, or cells times years times groups.
MOST_VALUES = 30_000_000


def read_outline(
    run: Run, source: ScenarioSource, schema: type[Settings], species: list[str]
) -> Outline[Settings]:
    document = read_document(source, "scenario file")
    settings, past = document.validated(schema), run.info.get("years")
    first = past[1] + 1 if past else 1 if settings.start_year is None else settings.start_year
    if settings.start_year not in (None, first):
        raise InputError(
            f"{document.about('start_year')} must be {first}, the year after the fit's last. Remove it."
        )
    return Outline(run, document, settings, range(first, first + settings.years), species)


@dataclass
class Removals:
    """A scenario's fishing, by [year, species] and [year, fleet]."""

    name: str
    control: NDArray[np.int_]
    #: An F, a catch, or a multiple of what the fleets take.
    amount: Grid
    fleet_times: Grid

    def edit(self, plan: Outline, choice: Fishing, fleets: list[str]) -> None:
        key = ("scenarios", self.name)
        for cells, control, value, place in controls(plan, choice, *key):
            if control in (Control.RECENT, Control.FITTED):
                word = control.name.lower()
                raise InputError(
                    f"{plan.document.about(*place)} has `{word}`, which needs a run with ages. Give a number."
                )
            self.control[cells], self.amount[cells] = control, cast(float, value)
        self.amount *= series_by_name(
            plan, choice.times, plan.species, "a projected species", (*key, "times")
        )
        self.fleet_times *= series_by_name(
            plan, choice.fleet_times, fleets, "a fleet or gear", (*key, "fleet_times")
        )
        if choice.fleet_times and (set_apart := (self.control != Control.LAST_YEAR).any(axis=0)).any():
            plan.findings.notice(
                f"{plan.document.about(*key, 'fleet_times')} does not act on "
                f"{listing(np.array(plan.species)[set_apart])} while `f` or `catch` sets its fishing."
            )

    def under(self, control: Control, otherwise: float) -> Grid:
        return np.where(self.control == control, self.amount, otherwise)


def unchanged(plan: Outline, fleets: list[str]) -> tuple[str, NDArray[np.int_], Grid, Grid]:
    """The fields of `Removals` for fishing as it was."""
    shape = len(plan.years), len(plan.species)
    return "", np.full(shape, Control.LAST_YEAR), np.ones(shape), np.ones((len(plan.years), len(fleets)))


def series_by_name(
    plan: Outline,
    entries: Mapping[str, Steps],
    names: list[str],
    kind: str,
    key: tuple[str, ...],
    before: Grid | float = 1.0,
) -> Grid:
    """[year, name]: `before`, with each entry from its first year on. A name beats `default`."""
    before = before * np.ones((len(plan.years), len(names)))
    values = before.copy()
    for word, column in addressed(entries, names, kind, plan.document, key):
        values[:, column] = before[:, column]
        for year, value in plan.steps(entries[word], (*key, word)):
            values[year:, column] = value
    return values


def draws_of(
    plan: Outline, table: pd.DataFrame | None, seed: int, *, possible: bool = True
) -> tuple[str, Grid]:
    """Where they come from, and [iteration, parameter]."""
    run, settings, hessian = plan.run, plan.settings, hessian_of(plan.run)
    if not run.converged:
        state = "a converged fit" if table is not None else "balanced"
        plan.findings.notice(Failure(f"The run is not {state}, so do not rely on its projections."))
    estimate = np.zeros(0) if table is None else run.parameters["value"].to_numpy()
    if table is not None and len(estimate) != len(table):
        raise InputError(f"{run.path}: parameters.csv does not match its inputs. Make the run again.")
    possible = possible and hessian is not None and len(hessian) > 0 and run.converged
    if settings.draws == "normal" and not possible:
        raise InputError(
            f"{plan.document.about('draws')} is `normal`, which needs a converged fit and no map. Remove it."
        )
    if table is None or hessian is None or settings.draws == "estimate" or not possible:
        return "estimate", estimate[None]
    if settings.iterations * settings.years * len(plan.species) > MOST_VALUES:
        raise InputError(
            f"{plan.document.about('iterations')} is too many to hold for so many years. Use fewer."
        )
    unknowns = Unknowns(table)
    return "normal", unknowns.drawn(unknowns.scaled(estimate), hessian, settings.iterations, seed)


def projection_of(
    plan: Outline,
    scenarios: Mapping[str, Removals],
    paths: Mapping[str, Mapping[str, Grid]],
    info: Mapping[str, Any],
) -> Result:
    """`paths` has each scenario's biomass, catch and f, as [iteration, year, species]."""
    settings, base = plan.settings, base_of(plan)
    final = min(settings.final_years, settings.years)
    summary, outcome = [], []
    for name, path in paths.items():
        _note_missed(plan, scenarios[name], path["catch"])
        last = {key: grid[:, -final:].mean(axis=1, keepdims=True) for key, grid in path.items()}
        last_of_base = {
            key: grid[:, -final:].mean(axis=1, keepdims=True) for key, grid in paths[base].items()
        }
        summary.append(_spread(plan, name, path, paths[base]))
        outcome.append(_spread(plan, name, last, last_of_base).drop(columns="year"))
    warnings = gravest_first(plan.findings.notices)
    about = {
        "converged": not has_failure(warnings),
        "iterations": len(paths[base]["biomass"]),
        "years": [plan.years[0], plan.years[-1]],
        "final_years": final,
        "percentiles": list(settings.percentiles),
        "scenarios": list(paths),
        "base": base,
        "unit": method_of(plan.run).unit,
        "warnings": warnings,
        "settings": settings.plain(),
    }
    return Result({"summary": pd.concat(summary), "outcome": pd.concat(outcome)}, about | dict(info))


def _spread(plan: Outline, scenario: str, path: Mapping[str, Grid], base: Mapping[str, Grid]) -> pd.DataFrame:
    """Ratios are taken within each iteration, whose parameters all scenarios share."""
    ratios = {
        f"{key}_to_base": path[key] / np.where(base[key] > 0, base[key], np.nan)
        for key in ("biomass", "catch")
    }
    quantities = {**path, **ratios}
    spread = percentiles(
        np.stack(list(quantities.values())).transpose(3, 0, 2, 1), (50, *plan.settings.percentiles)
    )
    keys = {
        "scenario": [scenario],
        "species": plan.species,
        "quantity": list(quantities),
        "year": plan.years[: spread.shape[2]],
    }
    index = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).swaplevel()
    return pd.DataFrame(spread.reshape(-1, 3), index, ["median", "lower", "upper"]).dropna().reset_index()


def _note_missed(plan: Outline, scenario: Removals, catch: Grid) -> None:
    missed = (catch < NEARLY * scenario.under(Control.CATCH, 0.0)).mean(axis=0)
    for column in np.flatnonzero(missed.any(axis=0)):
        years, share = spans(np.array(plan.years)[missed[:, column] > 0]), missed[:, column].max()
        what = (
            f"{plan.species[column]} in `{scenario.name}` "
            f"({years}{f', up to {share:.0%} of iterations' * (len(catch) > 1)})"
        )
        plan.findings.notice_of("The catch target cannot be taken for ", what, ". Lower it, or set `f`.")
