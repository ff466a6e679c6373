"""Warnings about an Ecosim run: that it does not start at rest, or that its steps are too long."""

import numpy as np

from mscaa.biomass.ecosim import Dynamics
from mscaa.biomass.web import Web
from mscaa.config.food_web import MOST_STEPS
from mscaa.data.grids import Grid
from mscaa.errors import Failure, listing

#: A year, as a share of biomass.
_DRIFT = 0.005
#: Errors of a step, as means over a year, at which a run is doubted and at which it has failed.
_DOUBTFUL, _USELESS = 0.005, 0.05


def drift(web: Web, dynamics: Dynamics) -> list[str]:
    gain = dynamics.efficiency * dynamics.flows.sum(axis=0) - dynamics.flows[:-1].sum(axis=1)
    rate = np.where(
        web.is_pool, 0.0, gain * dynamics.per_biomass - dynamics.m0 - dynamics.fleet_f.sum(axis=0)
    )
    moving = [f"{web.groups[i]} ({rate[i]:+.1%})" for i in np.argsort(-np.abs(rate)) if abs(rate[i]) > _DRIFT]
    causes = {
        "`accumulation`": web.accumulation.any(),
        "`discards: rpath`": web.rpath_discards
        and (web.discards * (1 - web.discard_fate.sum(axis=1)) > 1e-6).any(),
        "diets that do not sum to 1": (np.abs(web.diet.sum(axis=0) - 1) > 1e-3)[web.qb > 0].any(),
    }
    cause = " or ".join(name for name, holds in causes.items() if holds) or "groups with no unknown"
    text = (
        f"The balance is not at rest. With no change at all, these start to move, a year: {listing(moving)}. "
        f"That comes from {cause}. Compare scenarios with the base, and not with the balance."
    )
    return [text] if moving else []


def more_steps(web: Web, steps: int) -> str:
    """The remedy. The rule is stable up to a rate of 33 a year for each, and the fastest is near a PB."""
    enough = min(max(2 * steps, int(np.ceil(web.pb.max() / 20))), MOST_STEPS)
    return f"Set `steps_per_month: {enough}` under `food_web:`, and make the run again."


def step_error(web: Web, error: Grid, steps: int, what: str) -> list[str]:
    """`error` is that of a `Course`."""
    worst = np.nan_to_num(error, nan=np.inf).reshape(-1, len(web.groups)).max(axis=0)
    text = f"n {what}, {web.groups[worst.argmax()]} changes faster than the time step can follow"
    if worst.max() > _USELESS:
        return [Failure(f"Not converged: i{text}. {more_steps(web, steps)}")]
    return [f"I{text} closely. {more_steps(web, steps)}"] if worst.max() > _DOUBTFUL else []
