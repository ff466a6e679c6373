"""`mscaa fit-web`: Ecosim's vulnerabilities, estimated from surveys under the catches of the past."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.biomass.balancing import balance_of
from mscaa.analysis.biomass.ecosim_checks import drift, step_error
from mscaa.analysis.biomass.estimation import Fit, Unknowns, index_tables, yearly_table
from mscaa.analysis.progress import Progress, silent
from mscaa.biomass.behaviour import behaviour_of
from mscaa.biomass.building import positions
from mscaa.biomass.ecosim import Behaviour, Course, Dynamics, Forcing, dynamics_of, simulate, start, unforced
from mscaa.biomass.indices import IndexFit, Indices, fit_indices, indices_of
from mscaa.biomass.targets import NEARLY
from mscaa.biomass.web import Web, share
from mscaa.config.limits import MOST_YEARS
from mscaa.config.text import position
from mscaa.data.biomass_spec import WebSpec, load_web_spec
from mscaa.data.grids import Grid
from mscaa.data.reading import DataSource
from mscaa.data.spec import ConfigSource
from mscaa.errors import Findings, InputError, listing, spans
from mscaa.inference.optimiser import minimise
from mscaa.inference.threads import linear_algebra_for
from mscaa.model.setup.parameters import ParameterList, apply_rules
from mscaa.results.methods import WEB_FIT
from mscaa.results.run import Run, check_destination, provenance, save_checked
from mscaa.runtime import Array, compiled, jax, jnp

_PARAMETER = "log_excess_vulnerability"
#: Of vulnerability - 1.
_LEAST, _MOST = 0.01, 1000.0


class Past(NamedTuple):
    """What a web is fitted to."""

    years: range
    forcing: Forcing
    indices: Indices
    labels: pd.DataFrame
    #: Those with an estimated vulnerability, and a row of `parameters` for each.
    predators: Grid
    parameters: pd.DataFrame
    #: The config's.
    behaviour: Behaviour

    def fitted(self, values: Grid) -> Behaviour:
        vulnerability = self.behaviour.vulnerability.copy()
        vulnerability[:, self.predators] = 1 + np.exp(values)
        return self.behaviour._replace(vulnerability=vulnerability)


def fit_web(
    config: ConfigSource,
    out: str | Path | None = None,
    *,
    data: DataSource | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Run:
    """Balance a food web, and fit its vulnerabilities to the table `survey`, with standard errors.

    Args:
        config: A YAML file with a `food_web` section, or the same settings as a mapping.
        out: The run folder to write, if any.
        data: In place of the config's `data`: a folder, a workbook, or DataFrames by table name.
        force: Replace an earlier run in `out`. Files that mscaa did not write stay.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).

    Returns:
        The tables of `balance`, and `vulnerability`, `by_year`, `fitted`, `surveys` and `parameters`.
        `project` carries the run on from its last year.
    """
    began, replacing = time.perf_counter(), out is not None and check_destination(Path(out), force)
    spec, findings = load_web_spec(config, data), Findings()
    web, tables, info = balance_of(spec)
    if not info["balanced"]:
        raise InputError(f"{spec.document.label}: must balance before it is fitted.", *info["warnings"])
    past, steps = past_of(spec, web, findings), spec.config.food_web.steps_per_month
    unknowns, dynamics = Unknowns(past.parameters), dynamics_of(web, past.behaviour, steps)
    given = jax.device_put((past.predators, dynamics, past.forcing, past.indices))
    problem = unknowns.problem(lambda values: compiled(_value_and_gradient)(values, *given))

    def course_at(values: Grid) -> Course:
        now = given[1]._replace(behaviour=past.fitted(values))
        return Course(*map(np.asarray, compiled(simulate)(now, given[2], start(now))[1]))

    progress("Compiling", 0, 0)
    with linear_algebra_for(len(unknowns.start)):
        optimum = minimise(
            problem, unknowns.start, report=lambda at: progress(f"Objective {at.value:.3f}", 0, 0)
        )
    progress("Standard errors", 0, 0)
    fit = Fit(unknowns, problem, optimum)
    tables |= _tables(web, past, fit, course_at)
    course = course_at(fit.values)
    warnings = fit.verdict("Lower `prior_sd`, or leave that group out of `predators`.")
    warnings += step_error(web, course.error, steps, "the fit") + _unsupplied(web, past, course)
    info |= fit.summary(warnings + info["warnings"] + drift(web, dynamics), len(past.labels))
    info |= {
        "objective_at_start": problem.at(unknowns.start).value,
        "years": [past.years[0], past.years[-1]],
        "notices": info["notices"] + findings.notices,
        "timings": {"total": round(time.perf_counter() - began, 3)},
    }
    run = Run(tables, provenance(WEB_FIT.mode, ["scipy", "jax"]) | info, spec, optimum.hessian)
    if out is not None:
        save_checked(run, Path(out), replacing)
    return run


def _tables(web: Web, past: Past, fit: Fit, course_at: Callable[[Grid], Course]) -> dict[str, pd.DataFrame]:
    def index_fit(biomass: Grid) -> IndexFit:
        return compiled(fit_indices)(biomass, past.indices)

    def quantities(values: Grid) -> dict[str, Grid]:
        biomass, catch, _ = course_at(values)
        yearly = {"biomass": biomass, "catch": catch, "f": share(catch, biomass)}
        return yearly | {"q": np.exp(index_fit(biomass).log_q), "excess": np.exp(values)}

    found, parameters = fit.with_errors(quantities), fit.parameters()
    excess, q = found.pop("excess"), found.pop("q")
    tables, before = (
        index_tables(past.labels, past.indices, index_fit(course_at(values).biomass), q["se"])
        for values in (fit.values, fit.unknowns.values(fit.unknowns.start))
    )
    tables["surveys"]["rmse_at_start"] = before["surveys"]["rmse"]
    tables["fitted"]["at_start"] = before["fitted"]["predicted"]
    columns = {"predator": parameters["species"]} | {
        key: each + (key != "se") for key, each in excess.items()
    }
    columns["informed"] = 1 - (parameters["se"] / past.parameters["prior_sd"]).clip(upper=1) ** 2
    by_year = yearly_table(found, web.groups, past.years.start)
    return {"vulnerability": pd.DataFrame(columns), "by_year": by_year, **tables, "parameters": parameters}


def _unsupplied(web: Web, past: Past, course: Course) -> list[str]:
    if past.forcing.catch is None or not (short := course.catch < NEARLY * past.forcing.catch).any():
        return []
    return [
        f"The web cannot supply the catches of {listing(web.named(short.any(axis=0)), most=12)} in some "
        "years, so less is taken. Check their units, and the biomass and PB of those groups."
    ]


def _nll(values: Array, predators: Array, dynamics: Dynamics, forcing: Forcing, indices: Indices) -> Array:
    vulnerability = dynamics.behaviour.vulnerability.at[:, predators].set(1 + jnp.exp(values)[None])
    dynamics = dynamics._replace(behaviour=dynamics.behaviour._replace(vulnerability=vulnerability))
    return fit_indices(simulate(dynamics, forcing, start(dynamics))[1].biomass, indices).nll.sum()


def _value_and_gradient(*arguments: Array) -> tuple[Array, Array]:
    return jax.value_and_grad(_nll)(*arguments)


def past_of(spec: WebSpec, web: Web, findings: Findings) -> Past:
    settings, tables, document = spec.config.food_web.fit, spec.tables, spec.document
    if settings is None:
        raise InputError(
            f"{document.about('food_web')} needs `fit`. Add it, like `fit: {{years: [1991, 2017]}}`."
        )
    years, key = range(settings.years[0], settings.years[1] + 1), ("food_web", "fit")
    if len(years) > MOST_YEARS:
        raise InputError(
            f"{document.about(*key, 'years')} is past the limit of {MOST_YEARS} years. Use fewer."
        )

    def named(setting: str) -> list[int]:
        words = getattr(settings, setting)
        return sorted(
            {position(word, web.groups, "a group", document.where(*key, setting)) for word in words}
        )

    rows = tables["survey"].assign(stock=positions(tables, "survey", "group", web.groups, "a group"))
    rows = rows.rename(columns={"group": "species", "biomass": "index"}).dropna(subset="index")
    rows["cv"] = rows["cv"].fillna(rows["sd"].where(rows["sd"] > 0) / rows["index"])
    covered = np.tile(web.biomass > 0, (len(years), 1))
    indices, labels = indices_of(rows, years.start, covered, {}, tables.where("survey"), findings)
    if not len(labels):
        raise InputError(
            f"{tables.where('survey')}: has nothing to fit in {spans(years)}. Add rows of those years."
        )
    indices.log_q[indices.series[np.isin(indices.stock, named("absolute"))]] = 0.0
    predators = np.unique(indices.stock) if settings.predators is None else np.array(named("predators"), int)
    if settings.predators is not None and web.is_pool[predators].any():
        raise InputError(f"{document.about(*key, 'predators')} has detritus, which eats nothing. Remove it.")
    predators = predators[~web.is_pool[predators]]

    behaviour, declared = behaviour_of(web, spec.config.food_web, document, ("food_web",)), ParameterList({})
    for predator in predators:
        own = np.log(behaviour.vulnerability[:, predator] - 1)
        if np.ptp(own):
            closing = " is replaced by one estimate for all its prey."
            findings.notice_of(
                f"{document.label}: the vulnerability by link of ", web.groups[predator], closing
            )
        centre, bounds = float(np.median(own)), {"lower": np.log(_LEAST), "upper": np.log(_MOST)}
        declared.add(
            _PARAMETER,
            web.groups[predator],
            value=centre,
            prior_mean=centre,
            prior_sd=settings.prior_sd,
            **bounds,
        )
    table = declared.table().assign(scale=1.0)
    apply_rules(table, spec.config.parameters, document, findings)
    findings.raise_problems()
    return Past(years, _forcing(spec, web, years, findings), indices, labels, predators, table, behaviour)


def _forcing(spec: WebSpec, web: Web, years: range, findings: Findings) -> Forcing:
    def grid(table: str, key: str, names: list[str], column: str, otherwise: str) -> Grid:
        rows, where = spec.tables[table], spec.tables.where(table)
        owner, inside = (
            positions(spec.tables, table, key, names, f"a {key}"),
            rows["year"].isin(years).to_numpy(),
        )
        values = np.full((len(years), len(names)), np.nan)
        values[rows["year"][inside].astype(int) - years.start, owner[inside]] = rows[column][inside]
        if not inside.all():
            findings.notice(
                f"{where}: rows of {spans(rows['year'][~inside])} are left out, being outside the years."
            )
        for each in np.unique(owner):
            if len(gaps := np.array(years)[np.isnan(values[:, each])]):
                findings.notice_of(
                    f"{where}: lacks years of ", f"{names[each]} ({spans(gaps)})", f", in which {otherwise}."
                )
        return values

    catch = grid("catch", "group", web.groups, "catch", "the fleets fish at their effort")
    return unforced(web, len(years))._replace(
        effort=np.nan_to_num(grid("effort", "fleet", web.fleets, "effort", "it is 1"), nan=1.0),
        search=np.nan_to_num(grid("search", "group", web.groups, "factor", "it is 1"), nan=1.0),
        catch=None if np.isnan(catch).all() else catch,
    )
