"""New values for a model's random effects, with the errors that their densities assume."""

from collections.abc import Callable, Container

import numpy as np

from mscaa.model.build import Model
from mscaa.model.equations.conditions import with_zero
from mscaa.runtime import Array

_SETTLED = 1e-10
#: Beyond a round for each year, for recruits of age 0 that change their parents' survival.
_FURTHER_ROUNDS = 50


def draw_effects(
    model: Model, kinds: Container[str], errors_at: Callable[[Array], Array], rng: np.random.Generator
) -> Array:
    """The model's values, with new errors in the series of these `kinds`. The rest keep their errors.

    `errors_at` gives the process errors, [year, series], of any values. Effects without a density stay.
    """
    processes, values = model.arrays.processes, model.values.copy()
    assert processes is not None
    errors = errors_at(values)
    wanted = np.where([kind in kinds for kind in model.series["component"]], _drawn(model, rng), errors)
    moves = (processes.counted > 0) & np.append(False, model.parameters["estimated"])[processes.position]
    # What is expected of an effect follows from earlier ones, so each round settles a year at least.
    for _ in range(len(errors) + _FURTHER_ROUNDS):
        gap = (wanted - errors)[moves]
        if not (np.abs(gap) > _SETTLED).any():
            break
        values[processes.position[moves] - 1] += gap
        errors = errors_at(values)
    return values


def _drawn(model: Model, rng: np.random.Generator) -> Array:
    processes, theta = model.arrays.processes, with_zero(model.values)
    assert processes is not None
    z = rng.standard_normal(processes.counted.shape)
    for series, earlier in enumerate(() if processes.depends_on is None else processes.depends_on.T):
        rho, k = np.tanh(theta[processes.correlation[series]]), earlier.sum()
        slope = rho / (1 + (max(k, 1) - 1) * rho)
        z[:, series] = slope * (z @ earlier) + np.sqrt(1 - k * rho * slope) * z[:, series]
    lasting = processes.stationary * np.tanh(theta[processes.autocorrelation]) ** 2
    return z * np.exp(processes.log_sd.at(theta)) / np.sqrt(1 - lasting)
