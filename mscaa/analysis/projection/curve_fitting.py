"""Fitting a stock-recruitment curve to spawners and recruits, or one to those of each draw."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mscaa.data.grids import Grid
from mscaa.population.recruitment import FORMS, BevertonHolt, Curve, recruits_at

#: A curve's turning point is sought within this factor of the estimated SSBs.
_REACH = 100.0
_SHEPHERD_POWERS = (0.2, 10.0)
_MOST_STEPS = 200


def fit_curve(form: str, ssb: Grid, recruits: Grid) -> tuple[Curve, NDArray[np.bool_]]:
    """Least squares on ln R, and whether the curve's shape ended on a limit of the search.

    The arrays are [year], or [year, draw] for a curve through each draw.
    """
    if form == "ricker":
        slope, least = -_line(ssb, np.log(recruits / ssb))[0], 1 / (_REACH * ssb.max(axis=0))
        shape, on_limit = np.maximum(slope, least)[None], slope < least
    else:
        shape, on_limit = _best_shape(form, ssb, recruits)
    scale = np.exp(np.log(recruits / recruits_at(FORMS[form](1.0, *shape), ssb)).mean(axis=0))
    return FORMS[form](scale, *shape), on_limit


def _line(x: Grid, y: Grid) -> tuple[Grid, Grid]:
    """The slope and intercept by least squares, along the first axis."""
    slope = ((x - x.mean(axis=0)) * y).mean(axis=0) / x.var(axis=0)
    return slope, y.mean(axis=0) - slope * x.mean(axis=0)


def _best_shape(form: str, ssb: Grid, recruits: Grid) -> tuple[Grid, NDArray[np.bool_]]:
    """[parameter, ...]: those other than `a`, which only shifts ln R. A grid guards against local minima."""
    reach = 1.0 if form in ("hockey_stick", "smooth_hockey_stick") else _REACH
    turns = np.stack([ssb.min(axis=0) / reach, ssb.max(axis=0) * reach], axis=-1)
    powers = [np.broadcast_to(_SHEPHERD_POWERS, turns.shape)] * (form == "shepherd")
    low, high = np.moveaxis(np.log([*powers, turns]), (-1, 0), (0, -1))

    def residuals(place: Grid) -> Grid:
        """`place` is [..., parameter], from 0 at its lower limit to 1 at its upper."""
        shape = np.moveaxis(np.exp(low + place * (high - low)), -1, 0)
        gaps = np.log(recruits / recruits_at(FORMS[form](1.0, *shape), ssb))
        return gaps - gaps.mean(axis=0)

    count = low.shape[-1]
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 200 // count**3)] * count), axis=-1).reshape(-1, count)
    place = _descend(
        residuals, grid[np.argmin([(residuals(each) ** 2).sum(axis=0) for each in grid], axis=0)]
    )
    on_limit = (np.minimum(place, 1 - place) * (high - low) < 1e-3).any(axis=-1)
    return np.moveaxis(np.exp(low + place * (high - low)), -1, 0), on_limit


def _descend(residuals: Callable[[Grid], Grid], place: Grid) -> Grid:
    """Levenberg-Marquardt within the unit cube, for all draws at once: SciPy would take them one by one."""
    unit, gaps, damping = np.eye(place.shape[-1]), residuals(place), np.full(place.shape[:-1], 1e-6)
    for _ in range(_MOST_STEPS):
        slopes = (
            np.stack([residuals(place + 1e-6 * e) - residuals(place - 1e-6 * e) for e in unit], -1) / 2e-6
        )
        downhill = -(slopes * gaps[..., None]).sum(axis=0)
        free = np.where(downhill > 0, place < 1, place > 0)
        curvature = np.einsum("y...i,y...j->...ij", slopes * free, slopes * free)
        step = np.linalg.solve(curvature + damping[..., None, None] * unit, (downhill * free)[..., None])
        trial = np.clip(place + step[..., 0], 0.0, 1.0)
        if np.abs(trial - place).max() < 1e-9:
            break
        better = (residuals(trial) ** 2).sum(axis=0) < (gaps**2).sum(axis=0)
        place, damping = np.where(better[..., None], trial, place), damping * np.where(better, 0.3, 10.0)
        gaps, damping = residuals(place), np.clip(damping, 1e-9, 1e12)
    return place


def regress_beverton_holt(ssb: Grid, recruits: Grid) -> BevertonHolt | None:
    """From S/R = c + d S, as MSVPA-X does; None unless both are positive, in every draw."""
    d, c = _line(ssb, ssb / recruits)
    return BevertonHolt(1 / d, c / d) if (c > 0).all() and (d > 0).all() else None
