"""`mscaa production`: surplus-production models fitted to catches and indices."""

import functools
import time
from collections.abc import Callable
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.analysis.biomass.estimation import Fit, Unknowns, index_tables, yearly_table
from mscaa.analysis.biomass.yields import yield_tables
from mscaa.analysis.progress import Progress, silent
from mscaa.biomass.indices import IndexFit, fit_indices
from mscaa.biomass.production import Path as StockPath
from mscaa.biomass.production import Stocks, msy_alone
from mscaa.biomass.production_model import (
    ProductionArrays,
    ProductionModel,
    build_production,
    history,
    reached,
    stocks_of,
)
from mscaa.data.biomass_spec import load_production_spec
from mscaa.data.grids import Grid
from mscaa.data.reading import DataSource
from mscaa.data.spec import ConfigSource
from mscaa.errors import Failure, Findings, InputError, check_seed, listing, spans
from mscaa.inference.optimiser import Optimum, minimise
from mscaa.inference.problem import Problem
from mscaa.inference.threads import linear_algebra_for
from mscaa.results.methods import PRODUCTION
from mscaa.results.run import Run, check_destination, provenance, save_checked
from mscaa.runtime import Array, compiled, jax

#: The weight of a catch that a stock cannot supply.
_STRAIN = 100.0
#: A standard error of log K beyond which the size of a stock is not known.
_VAGUE = 1.0


def production(
    config: ConfigSource,
    out: str | Path | None = None,
    *,
    data: DataSource | None = None,
    starts: int = 8,
    seed: int = 0,
    force: bool = False,
    progress: Progress = silent,
) -> Run:
    """Fit surplus-production models, with standard errors, and work out their equilibrium yields.

    Args:
        config: A YAML file with a `production` section, or the same settings as a mapping.
        out: The run folder to write, if any.
        data: In place of the config's `data`: a folder, a workbook, or DataFrames by table name.
        starts: How many starts to try. Each set of interacting stocks keeps its best.
        seed: Of the further starts.
        force: Replace an earlier run in `out`. Files that mscaa did not write stay.
        progress: Called now and then with a message, the steps done and the steps in all.

    Returns:
        The tables `estimates`, `parameters`, `by_year`, `fitted`, `surveys`, `yields` and `efforts`.
    """
    if not isinstance(starts, Integral) or not 1 <= starts <= 1000:
        raise InputError(f"--starts is {starts!r}. Give 1 to 1,000 starts.")
    check_seed(seed)
    began, replacing = time.perf_counter(), out is not None and check_destination(Path(out), force)
    spec, findings = load_production_spec(config, data), Findings()
    model = build_production(spec, findings)
    unknowns, arrays = Unknowns(model.parameters), jax.device_put(model.arrays)
    evaluate, gradient = compiled_model(model.continuous)
    problem = unknowns.problem(lambda values: gradient(values, arrays))
    with linear_algebra_for(len(unknowns.start)):
        fit = Fit(unknowns, problem, _search(model, unknowns, problem, starts, seed, progress))

    _, stocks, path, index_fit = jax.device_get(evaluate(fit.values, arrays))
    found = fit.with_errors(lambda values: _quantities(model, *jax.device_get(evaluate(values, arrays))[1:]))
    yearly = {name: found.pop(name) for name in ("biomass", "f", "catch", "biomass_to_msy", "f_to_msy")}
    indices = index_tables(model.labels, model.arrays.indices, index_fit, found.pop("q")["se"])
    estimates = pd.concat(
        pd.DataFrame({"species": model.names, "quantity": name} | each) for name, each in found.items()
    )
    tables = {
        "estimates": estimates.dropna(subset="value").sort_index(kind="stable"),
        "parameters": fit.parameters(),
    }
    tables |= {"by_year": yearly_table(yearly, model.names, model.years.start), **indices}
    warnings = fit.verdict("Give one of them in the config, or a prior under `parameters:`.")
    warnings += _doubts(model, path, tables["parameters"])
    progress("Equilibrium yields", 0, 0)
    tables |= yield_tables(model, stocks, last_f(model, path), findings)
    info = fit.summary(warnings, len(model.labels)) | {"starts": int(starts), "seed": int(seed)}
    info |= {"years": [model.years[0], model.years[-1]] if model.years else None}
    info |= {
        "notices": [*spec.tables.notices, *findings.notices],
        "timings": {"total": round(time.perf_counter() - began, 3)},
    }
    run = Run(tables, provenance(PRODUCTION.mode, ["scipy", "jax"]) | info, spec, fit.optimum.hessian)
    if out is not None:
        save_checked(run, Path(out), replacing)
    return run


@functools.cache
def compiled_model(continuous: bool) -> tuple[Callable, Callable]:
    """Functions of the values and the arrays: everything that follows from them, and the gradient."""

    def evaluate(values: Array, arrays: ProductionArrays) -> tuple[Array, Stocks, StockPath, IndexFit]:
        path, data = history(values, arrays, continuous), arrays.indices
        fit = fit_indices(path.biomass, data)
        stock = jax.ops.segment_max(data.stock, data.series, len(data.log_q))
        by_stock = (_STRAIN * path.strain**2).sum(axis=0).at[stock].add(fit.nll)
        return by_stock, stocks_of(values, arrays)[0], path, fit

    return compiled(evaluate), compiled(jax.value_and_grad(lambda *given: evaluate(*given)[0].sum()))


def _search(
    model: ProductionModel, unknowns: Unknowns, problem: Problem, starts: int, seed: int, progress: Progress
) -> Optimum:
    """Stocks that do not interact have separate objectives, so each community keeps its own best start."""
    table, rng = model.parameters, np.random.default_rng(seed)
    community = model.community[[model.names.index(name) for name in table["species"]]]
    spread = table["parameter"].map({"log_r": 0.7, "log_k": 0.7, "log_first_biomass": 0.3}).fillna(0.0)
    scaled = table["parameter"].isin(["interaction", "r"]).to_numpy()[unknowns.free]
    best, least = unknowns.start.copy(), np.full(community.max() + 1, np.inf)
    for attempt in range(starts * bool(len(best))):
        progress("Fitting", attempt, starts)
        z = rng.standard_normal(len(best)) * (attempt > 0)
        start = unknowns.start * np.exp(0.7 * z * scaled) + z * spread.to_numpy()[unknowns.free]
        x = minimise(problem, start, exact_hessian=False).point.x
        values = unknowns.values(x)
        by_stock = np.asarray(compiled_model(model.continuous)[0](values, model.arrays)[0])
        objective = np.bincount(model.community, by_stock) + np.bincount(community, unknowns.priors(values))
        better = objective < least
        best, least = np.where(better[community[unknowns.free]], x, best), np.where(better, objective, least)
    return minimise(problem, best)


def last_f(model: ProductionModel, path: StockPath) -> Grid:
    """By stock, in its own last year. 0 without data."""
    modelled = model.arrays.modelled
    last = modelled & ~np.pad(modelled[1:], ((0, min(len(modelled), 1)), (0, 0)))
    return (fishing_mortality(path, model.continuous) * last).sum(axis=-2)


def fishing_mortality(path: StockPath, continuous: bool) -> Grid:
    """Catch over the biomass at the year's start, or in continuous time over that at its middle."""
    first, last = path.biomass[..., :-1, :], path.biomass[..., 1:, :]
    return path.catch / (np.sqrt(first * last) if continuous else first)


def _quantities(model: ProductionModel, stocks: Stocks, path: StockPath, fit: IndexFit) -> dict[str, Grid]:
    modelled, crowded = np.where(model.arrays.modelled, 1.0, np.nan), np.where(stocks.crowded, 1.0, np.nan)
    b_msy, f_msy = (
        np.asarray(each) * np.where(model.alone, crowded, np.nan) for each in compiled(msy_alone)(stocks)
    )
    biomass = np.where(reached(model.arrays.modelled), path.biomass, np.nan)
    f = modelled * fishing_mortality(path, model.continuous)
    yearly = {"biomass": biomass, "f": f, "catch": modelled * path.catch}
    yearly |= {"biomass_to_msy": biomass / b_msy, "f_to_msy": f / f_msy}
    constants = {"r": stocks.r, "k": crowded * stocks.k, "first_biomass": path.biomass[0]}
    return yearly | constants | {"msy": b_msy * f_msy, "b_msy": b_msy, "f_msy": f_msy, "q": np.exp(fit.log_q)}


def _doubts(model: ProductionModel, path: StockPath, parameters: pd.DataFrame) -> list[str]:
    warnings: list[str] = []
    for stock in np.flatnonzero((path.strain > 0).any(axis=0)):
        warnings.append(
            Failure(
                f"Not converged: {model.names[stock]} cannot supply its catch, or collapses, in "
                f"{spans(np.array(model.years)[path.strain[:, stock] > 0])}. Check the catches, and free or "
                "raise any given `r`, `k` and `depletion`."
            )
        )
    sizes = parameters[parameters["parameter"] == "log_k"]
    if len(vague := sizes["species"][(sizes["se"] > _VAGUE) | sizes["at_bound"]]):
        warnings.append(
            f"The data say little about the size of {listing(vague)}, so do not rely on its biomass or its "
            "yields. Give its `r`, or a prior on `log_r` or `log_k` under `parameters:`."
        )
    return warnings
