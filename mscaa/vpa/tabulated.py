"""Size preference read from tables, for forecasts in which lengths change with each day and replicate."""

from functools import partial
from typing import Any

import numpy as np

from mscaa.data.grids import Grid
from mscaa.predation.preference import binned_preference, length_preference
from mscaa.vpa.suitability import Ranked, Scene

_RATIOS = np.linspace(0.0, 1.0, 2**15 + 1)
_LOG_LENGTHS = np.linspace(np.log(0.1), np.log(1000.0), 2**12 + 1)


def _read(table: Grid, points: Grid, row: np.ndarray, x: Grid) -> Grid:
    """Interpolate linearly in `table` [row, point], whose `points` are evenly spaced."""
    position = (x - points[0]) * (1 / (points[1] - points[0]))
    np.minimum(np.maximum(position, 0.0, out=position), len(points) - 1.000001, out=position)
    index = position.astype(np.intp)
    position -= index
    index += row * len(points)
    below = table.take(index)
    return below + position * (table.take(index + 1) - below)


class Tabulated:
    """A species' `Ranked` suitabilities, to about four figures, for all its classes at once."""

    def __init__(self, source: Ranked) -> None:
        self.source, self.attraction = source, source.attraction
        _, first, shape = np.unique(source.shape, axis=0, return_index=True, return_inverse=True)
        self.shape = shape.reshape(-1, 1)
        self.cumulative = np.array([source.cumulative(row)(_RATIOS) for row in first])
        curves: list[Any] = [partial(np.interp, xp=_RATIOS, fp=values) for values in self.cumulative]
        lengths = np.exp(_LOG_LENGTHS)
        self.other = np.array(
            [binned_preference(curve, lengths, *bins) for curve in curves for bins in source.bins.values()]
        )
        self.foods = list(source.bins)
        self.other_row = self.shape * len(self.foods) + np.arange(len(self.foods))

    def at(self, scene: Scene) -> Grid:
        menu = self.source.menu
        length = np.maximum(scene.length[..., self.source.own, None], 1e-30)
        size = np.zeros((*length.shape[:-1], len(menu)))
        size[..., : len(menu.prey)] = length_preference(
            lambda ratio: _read(self.cumulative, _RATIOS, self.shape, ratio),
            length,
            scene.length[..., None, menu.prey],
        )
        if self.foods:
            log_length = np.log(length).repeat(len(self.foods), axis=-1)
            size[..., self.foods] = _read(self.other, _LOG_LENGTHS, self.other_row, log_length)
        return size * self.attraction[scene.season]
