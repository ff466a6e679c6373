"""New values for a model's own observations, with the errors that its likelihood assumes."""

from dataclasses import replace

import numpy as np

from mscaa.model.build import Model
from mscaa.model.equations.arrays import DataSet
from mscaa.model.equations.conditions import with_zero
from mscaa.runtime import Array

#: A number for each observed cell.
Cells = dict[DataSet, Array]


def draw(model: Model, values: Array, predicted: Cells, rng: np.random.Generator) -> Cells:
    """For `Model.observing`."""
    theta = with_zero(values)
    return {key: each.draw(theta, predicted[key], rng) for key, each in model.arrays.observations.items()}


def error_levels(model: Model, values: Array) -> Cells:
    """For each cell, the sd of its log or the size of its sample."""
    return {key: each.level(with_zero(values)) for key, each in model.arrays.observations.items()}


def with_errors(model: Model, values: Array, levels: Cells) -> Model:
    """The same model, with these `error_levels` at these parameter values."""
    theta = with_zero(values)
    changed = {key: each.at_level(theta, levels[key]) for key, each in model.arrays.observations.items()}
    return replace(model, arrays=model.arrays._replace(observations=changed))
