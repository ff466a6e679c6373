"""Compositions laid over their prediction as it lies, which saves picking their cells in the inner loop."""

import numpy as np

from mscaa.model.equations.arrays import Arrays, Prediction
from mscaa.model.equations.likelihoods import Multinomial
from mscaa.model.layouts.diet_columns import DietColumns
from mscaa.model.layouts.shares import NO_SAMPLE


def for_objective(arrays: Arrays) -> Arrays:
    """NumPy arrays that give `objective` the same value and gradient sooner. They serve nothing else."""
    observations = dict(arrays.observations)
    for key, each in arrays.observations.items():
        if (
            type(each) is Multinomial
            and each.source is not None
            and each.target is None
            and key.prediction != Prediction.STOMACHS
        ):
            real, size = each.sample != NO_SAMPLE, prediction_size(arrays, key.prediction)
            counts, sample = np.zeros(size), np.full(size, NO_SAMPLE, dtype=np.int32)
            counts[each.source[real]], sample[each.source[real]] = each.counts[real], each.sample[real]
            observations[key] = each._replace(source=None, observed=None, counts=counts, sample=sample)
    predation = arrays.predation
    if predation and (g := predation.size_preference) is not None and np.array_equal(g, g > 0):
        predation = predation._replace(size_preference=g > 0)  # An eighth of the memory to read.
    return arrays._replace(observations=observations, predation=predation)


def prediction_size(arrays: Arrays, prediction: Prediction) -> int:
    periods, predation = arrays.diet_periods, arrays.predation
    if prediction != Prediction.DIETS or periods is None or predation is None:
        return arrays.fleets.amount.size
    blocks, ages, slots = predation.links.linked.shape
    columns = DietColumns(len(arrays.stock.species), blocks, ages, slots, periods.by_age is not None)
    return len(periods.weight) * columns.width
