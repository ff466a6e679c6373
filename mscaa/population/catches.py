"""The F that takes a given catch, for hindcasts and projections."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Outcome = TypeVar("Outcome")

#: Of ln(catch / target).
_TOLERANCE = 1e-9
_MOST_TRIALS = 60
_LONGEST_STEP = 5.0


class Taken(NamedTuple, Generic[Outcome]):
    outcome: Outcome
    f: Values
    #: Where a target was not reached.
    missed: NDArray[np.bool_]


def take_catches(
    fish: Callable[[Values], tuple[Outcome, Values]], f: Values, targets: Values, max_f: float
) -> Taken[Outcome]:
    """What `fish` gives at the F that takes all `targets` at once. Where a target is NaN, `f` stays.

    `fish` returns its outcome and its catches, [..., stock] like `f`. Every trial is a whole year, so M2
    follows each change of F. Each stock moves by the secant of ln catch on ln F, starting from `f`.
    """
    if np.isnan(targets).all():
        return Taken(fish(f)[0], f, np.zeros(f.shape, dtype=bool))
    sought = np.broadcast_to(targets > 0, f.shape)
    f = np.where(sought, np.clip(f, min(0.01, max_f), max_f), np.where(targets == 0, 0.0, f))
    slope, moved, before = np.full(f.shape, 0.8), np.zeros(f.shape), np.zeros(f.shape)
    for trial in range(_MOST_TRIALS):
        outcome, catch = fish(f)
        gap = np.where(sought, np.log(np.fmax(catch, 1e-300)) - np.log(np.where(sought, targets, 1.0)), 0.0)
        open_ = (gap > _TOLERANCE) | ((gap < -_TOLERANCE) & (f < max_f))
        if not open_.any() or trial == _MOST_TRIALS - 1:
            break
        # A stock that barely moved learns nothing of its own slope: the others' moves changed its catch.
        telling = np.abs(moved) > np.maximum(0.2 * np.abs(moved).max(axis=-1, keepdims=True), 1e-12)
        slope = np.where(telling, np.clip((gap - before) / np.where(telling, moved, 1.0), 0.01, 1.5), slope)
        new = np.minimum(f * np.exp(np.clip(-gap / slope, -_LONGEST_STEP, _LONGEST_STEP)), max_f)
        new = np.where(open_, new, f)
        moved, before, f = np.log(np.where(open_, new, 1.0) / np.where(open_, f, 1.0)), gap, new
    return Taken(outcome, f, np.abs(gap) > 1e-6)
