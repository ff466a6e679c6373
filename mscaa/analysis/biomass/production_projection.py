"""`mscaa project` for a production model."""

import functools
from collections.abc import Callable

import numpy as np

from mscaa.analysis.biomass.production_fitting import fishing_mortality, last_f
from mscaa.analysis.biomass.projecting import Removals, draws_of, projection_of, read_outline, unchanged
from mscaa.analysis.biomass.yields import gears_of
from mscaa.analysis.progress import Progress
from mscaa.analysis.projection.outline import Control, resolved
from mscaa.analysis.projection.scenario_file import ScenarioSource
from mscaa.biomass.production import Path, simulate
from mscaa.biomass.production_model import ProductionArrays, build_production, history, stocks_of
from mscaa.biomass.web import share
from mscaa.config.biomass_scenarios import ProductionScenarios
from mscaa.errors import Findings, InputError
from mscaa.results.result import Result
from mscaa.results.run import Run, biomass_spec_of
from mscaa.runtime import Array, compiled, jax, jnp


def project_production(run: Run, source: ScenarioSource, seed: int, progress: Progress) -> Result:
    model = build_production(biomass_spec_of(run), Findings())
    lasting = model.arrays.modelled[-1:].all(axis=0)
    plan = read_outline(run, source, ProductionScenarios, np.array(model.names)[lasting].tolist())
    for name in np.array(model.names)[~lasting]:
        plan.findings.notice_of("Not projected, as its catches end before the run does: ", name, ".")
    gear_names = list(model.spec.config.production.gears)
    usual = Removals(*unchanged(plan, gear_names))
    scenarios = resolved(plan, usual, lambda scenario, choice, _: scenario.edit(plan, choice, gear_names))

    draws, values = draws_of(plan, model.parameters, seed)
    past_of, future_of = _compiled(model.continuous)
    past = jax.device_get(past_of(values, model.arrays))
    recent = last_f(model, past)
    gears = np.reshape(list(gears_of(model, np.median(recent, axis=0)).values()), (-1, len(lasting)))
    geared = gears.sum(axis=0)
    recent = recent if len(model.years) else recent + geared
    kept = np.flatnonzero(~(past.strain != 0).any(axis=(1, 2)) | (draws == "estimate"))
    if dropped := 1 - len(kept) / len(values):
        text = f"{dropped:.0%} of the draws are left out, as they could not have supplied the past catches."
        if not len(kept):
            raise InputError(f"{plan.document.label}: {text} Set `draws: estimate`.")
        plan.findings.notice(text)

    paths, placed = {}, np.eye(len(lasting))[lasting]
    for done, (name, scenario) in enumerate(scenarios.items()):
        progress(f"Projecting {name}", done, len(scenarios))
        effort = np.where(geared > 0, share(scenario.fleet_times @ gears, geared), 1.0)
        f = (
            scenario.under(Control.F, 0.0) @ placed
            + scenario.under(Control.LAST_YEAR, 0.0) @ placed * effort * recent[kept, None]
        )
        catch = scenario.under(Control.CATCH, 0.0) @ placed
        path = jax.device_get(future_of(values[kept], past.biomass[kept, -1], f, catch, model.arrays))
        grids = {
            "biomass": path.biomass[:, :-1],
            "catch": path.catch,
            "f": fishing_mortality(path, model.continuous),
        }
        paths[name] = {key: grid[..., lasting] for key, grid in grids.items()}
    return projection_of(
        plan, scenarios, paths, {"draws": draws, "seed": seed, "model": "Surplus production"}
    )


@functools.cache
def _compiled(continuous: bool) -> tuple[Callable, Callable]:
    """The past and the future, for each draw."""

    def future(values: Array, first: Array, f: Array, catch: Array, arrays: ProductionArrays) -> Path:
        return simulate(stocks_of(values, arrays)[0], first, catch, f, continuous, jnp.ones(f.shape, bool))

    past = functools.partial(history, continuous=continuous)
    return compiled(jax.vmap(past, (0, None))), compiled(jax.vmap(future, (0, 0, 0, None, None)))
