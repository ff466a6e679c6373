"""The F that takes a given catch or leaves a given SSB, for hindcasts and projections."""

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
    fish: Callable[[Values], tuple[Outcome, Values]],
    f: Values,
    targets: Values,
    max_f: float,
    leave: NDArray[np.bool_] | bool = False,
) -> Taken[Outcome]:
    """What `fish` gives at the F that takes all `targets` at once. Where a target is NaN, `f` stays.

    `fish` returns its outcome and its catches, [..., stock] like `f`. Every trial is a whole year, so M2
    follows each change of F. Each stock moves by the secant of ln catch on ln F, starting from `f`.
    Where `leave` is true, `fish` returns the SSB that is left instead, and the secant is of -ln SSB on F.
    """
    if np.isnan(targets).all():
        return Taken(fish(f)[0], f, np.zeros(f.shape, dtype=bool))
    sought = np.broadcast_to((targets > 0) | leave, f.shape)
    f = np.where(sought, np.clip(f, min(0.01, max_f), max_f), np.where(targets == 0, 0.0, f))
    wanted = np.log(np.where(sought, np.maximum(targets, 1e-300), 1.0))
    sign, flattest = np.where(leave, -1.0, 1.0), np.where(leave, 1e-4, 0.01)
    slope, moved, before = np.full(f.shape, 0.8), np.zeros(f.shape), np.zeros(f.shape)
    for trial in range(_MOST_TRIALS):
        outcome, catch = fish(f)
        gap = np.where(sought, sign * (np.log(np.fmax(catch, 1e-300)) - wanted), 0.0)
        open_ = ((gap > _TOLERANCE) & (f > 0)) | ((gap < -_TOLERANCE) & (f < max_f))
        if not open_.any() or trial == _MOST_TRIALS - 1:
            break
        # A stock that barely moved learns nothing of its own slope: the others' moves changed its catch.
        telling = np.abs(moved) > np.maximum(0.2 * np.abs(moved).max(axis=-1, keepdims=True), 1e-12)
        secant = (gap - before) / np.where(telling, moved, 1.0)
        slope = np.where(telling, np.clip(secant, flattest, np.where(leave, 10.0, 1.5)), slope)
        step = np.clip(-gap / slope, -_LONGEST_STEP, _LONGEST_STEP)
        new = np.where(open_, np.clip(np.where(leave, f + step, f * np.exp(step)), 0.0, max_f), f)
        moved = np.where(leave, new - f, np.log(np.fmax(new, 1e-300) / np.fmax(f, 1e-300)))
        before, f = gap, new
    return Taken(outcome, f, np.abs(gap) > 1e-6)
