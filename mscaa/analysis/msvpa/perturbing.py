"""Sensitivity runs: a deterministic run made again with one input changed at a time."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mscaa.analysis.msvpa.running import solved_again
from mscaa.analysis.parallel.executor import Executor
from mscaa.analysis.progress import Progress, silent
from mscaa.config.document import Document, read_document
from mscaa.config.sensitivity import SensitivityDesign
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, suggest
from mscaa.results import vpa_stocks
from mscaa.results.result import Result
from mscaa.results.run import RunSource, as_run, attach
from mscaa.vpa.loop import Solution, solve
from mscaa.vpa.perturbation import Variant, control_of, holders, perturbed
from mscaa.vpa.system import System

#: A response to a change is called insensitive below this many percent (ICES 1991, in Jurado-Molina et al.).
_INSENSITIVE = 3.0
#: Relative errors are not taken of an M2 that is this near to none.
_LEAST_M2 = 1e-4
_KEYS = ["species", "quantity", "age", "year"]
_TWO_SOLUTIONS = (
    "With its suitabilities held, this MSVPA has a second solution, as can happen with strong cannibalism. "
    "Changes to suitabilities and prey are measured from that one, which is their `base` in `series`."
)


def sensitivity(
    run: RunSource,
    *,
    design: str | Path | Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Scale, equalise or remove inputs of an MSVPA run, and measure how its results respond.

    Args:
        run: A converged run of `msvpa`, or its folder. The result is kept with it, in `sensitivity/`.
        design: A YAML file or a mapping. By default suitability, ration and M1 move by 10% either way.
        workers: Local processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).

    Returns:
        The tables `summary` (the mean and the median absolute relative error of each response, in percent)
        and `series` (each response by year, beside the base run's).
    """
    run = as_run(run)
    system, base = solved_again(run)
    names = ["suitability", "ration", "m1"] if system.web.predators else ["m1"]
    standard = {"cases": {name: {"scale": name, "by": [0.9, 1.1]} for name in names}}
    document = read_document(standard if design is None else design, "design")
    plan = document.validated(SensitivityDesign)
    variants = list(_variants(system, plan, document))
    solved = {
        p.name: meal.suitability for p, meal in zip(system.web.predators, base.state.meals, strict=True)
    }
    controls = [control_of(system, variant) for variant in variants]
    jobs, answers = [*variants, *dict.fromkeys(filter(None, controls))], {}
    with Executor(
        _prepare, (system, solved, plan.adult_age), workers=workers, scheduler=scheduler
    ) as executor:
        for index, answer in executor.run(jobs):
            answers[index] = answer
            progress("Sensitivity runs", len(answers), len(jobs))

    own, findings, summaries, series = _responses(system, base, plan.adult_age), Findings(), [], []
    for index, (variant, control) in enumerate(zip(variants, controls, strict=True)):
        (responses, failures), baseline = answers[index], own
        if control:
            baseline, control_failures = answers[jobs.index(control)]
            failures += control_failures
            if not (control_failures or np.allclose(baseline.value, own.value, rtol=1e-3, atol=_LEAST_M2)):
                findings.notice(_TWO_SOLUTIONS)
        everywhere = list(variant.species) == holders(system, variant.case)
        label = {"case": variant.name, "input": variant.case.input, "level": variant.value}
        label["applied_to"] = "all" if everywhere else "+".join(variant.species)
        compared = baseline.rename(columns={"value": "base"}).merge(responses, on=_KEYS)
        series.append(_labelled(compared, label))
        summaries.append(_labelled(_errors(compared, not failures), label))
        level = "" if np.isnan(variant.value) else f" at {variant.value:g}"
        for failure in failures:
            findings.notice(f"Case {variant.name}{level} ({label['applied_to']}). {failure}")
    converged = not any(failures for _, failures in answers.values())
    info = {
        "converged": converged,
        "runs": len(variants),
        "design": plan.plain(),
        "warnings": findings.notices,
    }
    result = Result({"summary": pd.concat(summaries), "series": pd.concat(series)}, info)
    attach(run, "sensitivity", result)
    return result


def _labelled(frame: pd.DataFrame, label: dict[str, Any]) -> pd.DataFrame:
    return frame.assign(**label)[[*label, *frame]]


def _variants(system: System, plan: SensitivityDesign, document: Document) -> Iterator[Variant]:
    menu = system.web.menu
    for name, case in plan.cases.items():
        place, possible = document.about("cases", name), holders(system, case)
        foods = list(menu.names[len(menu.prey) :] if case.input == "other_food" else menu.kinds)
        if not possible or (case.input == "other_food" and not foods):
            raise InputError(f"{place} changes `{case.input}`, which this run does not use. Remove the case.")
        prey = [
            *(case.prey or ()),
            *(case.remove or ()),
            *(each for group in case.groups or () for each in group),
        ]
        for named, known in [(case.species or (), possible), (prey, foods)]:
            for unknown in set(named) - set(known):
                raise InputError(f"{place} cannot be applied to `{unknown}`. {suggest(unknown, known)}")
        together = tuple(each for each in possible if each in (case.species or possible))
        alone = [(each,) for each in together] if case.each and len(together) > 1 else []
        for value in case.by or case.to or (np.nan,):
            yield from (Variant(name, case, value, species) for species in [together, *alone])


def _prepare(shared: tuple[System, dict[str, Grid], int]) -> Callable[[Variant], Any]:
    system, solved, adult_age = shared

    def rerun(variant: Variant) -> tuple[pd.DataFrame, tuple[str, ...]]:
        changed = perturbed(system, variant, solved)
        solution = solve(changed)
        return _responses(changed, solution, adult_age), solution.failures

    return rerun


def _responses(system: System, solution: Solution, adult_age: int) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        annual = vpa_stocks.Annual(system, solution.state)
        totals, classes = vpa_stocks.by_year(annual), vpa_stocks.at_age(annual)
    names = [stock.name for stock in system.stocks]
    classes = classes[classes.species.isin(names)]
    frames = [classes[classes.species.isin(system.web.menu.kinds)].assign(quantity="m2", value=classes.m2)]
    for quantity, age in {"abundance": 0, "adult_abundance": adult_age}.items():
        summed = classes[classes.age >= age].groupby(["species", "year"], as_index=False, sort=False).n.sum()
        frames.append(summed.assign(quantity=quantity, value=summed.n))
    frames.append(totals[totals.species.isin(names) & ~totals.quantity.isin(["catch", "m2"])])
    return pd.concat([frame.reindex(columns=[*_KEYS, "value"]) for frame in frames if len(frame)])


def _errors(compared: pd.DataFrame, converged: bool) -> pd.DataFrame:
    """Over years; but for `mean_m2`, over ages, of the mean over years. A run that failed has no errors."""
    m2 = compared[compared.quantity == "m2"]
    means = m2.groupby(["species", "age"], as_index=False, sort=False)[["base", "value"]].mean()
    rows = pd.concat([means.assign(quantity="mean_m2", age=np.nan), compared])
    rows = rows[rows.base > np.where(rows.quantity.str.endswith("m2"), _LEAST_M2, 0.0)]
    error = 100 * (rows.value / rows.base - 1) if converged else rows.base * np.nan
    groups = rows.assign(mre=error, mdare=error.abs()).groupby(_KEYS[:3], dropna=False, sort=False)
    table = groups.agg({"mre": "mean", "mdare": "median"}).reset_index()
    return table.assign(sensitive=np.fmax(table.mre.abs(), table.mdare) >= _INSENSITIVE, converged=converged)
