"""A quick layout for plain grids of panels, from the sizes of their labels.

Matplotlib's constrained layout suits any figure, but doubles the time that a report takes. All lengths
here are in inches.
"""

import functools
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

_LINE_SPACING = 1.25
#: A tick mark and the space between it and its label.
_TICK = 0.11
_GAP = 0.05
_BAR_WIDTH, _BAR_HEIGHT = 0.12, 2.2


class _Label(NamedTuple):
    text: str
    size: float
    value: float
    #: From 0 to 1 along the axis.
    place: float


def pack(figure: Figure) -> None:
    """Fix the places of the panels, if they form a plain grid. Otherwise leave the figure as it is."""
    grid = [axes for axes in figure.axes if axes.get_subplotspec() is not None]
    bars = [axes for axes in figure.axes if axes not in grid]
    if not _is_plain(figure, grid, bars):
        return
    figure.set_layout_engine(None)
    width, height = figure.get_size_inches()
    canvas = FigureCanvasAgg(figure)
    top = sum(
        box.get_window_extent(canvas.get_renderer()).height / figure.dpi + 0.12 for box in figure.legends
    )
    left = bottom = right = _GAP
    for label in figure.texts:
        if label.get_rotation():
            label.set_x(_GAP / width)
            left += _depth(label)
        else:
            label.set_y(_GAP / height)
            bottom += _depth(label)
    for bar in bars:
        right += _BAR_WIDTH + _margins(bar)[0] + _GAP
        tall = min(_BAR_HEIGHT, height - top - bottom - 0.5)
        low = bottom + (height - top - bottom - tall) / 2
        bar.set_box_aspect(None)
        bar.set_position(((width - right + _GAP) / width, low / height, _BAR_WIDTH / width, tall / height))
    _place(grid, (left, width - right), (top, height - bottom))


def _is_plain(figure: Figure, grid: list[Axes], bars: list[Axes]) -> bool:
    """One grid with a panel to a cell, labelled at the left and below, and at most one colour bar."""
    cells = [spec for axes in grid if (spec := axes.get_subplotspec())]
    return (
        len({id(cell.get_gridspec()) for cell in cells}) == 1
        and len({cell.num1 for cell in cells if cell.num1 == cell.num2}) == len(grid)
        and all(axes.axison for axes in grid)
        and not figure.get_suptitle()
        and [axes.get_label() for axes in bars] in ([], ["<colorbar>"])
        and not any(axes.texts or axes.get_legend() or axes.child_axes for axes in grid)
        and not any(axes.xaxis.majorTicks[0].label1.get_rotation() for axes in grid)
    )


def _place(grid: list[Axes], across: tuple[float, float], down: tuple[float, float]) -> None:
    """`across` is the room from the figure's left edge, and `down` from its top."""
    cells = [spec for axes in grid if (spec := axes.get_subplotspec())]
    rows, columns = cells[0].get_gridspec().get_geometry()
    sides, ends = np.zeros((columns, 2)), np.zeros((rows, 2))
    for axes, cell in zip(grid, cells, strict=True):
        row, column = divmod(cell.num1, columns)
        margins = _margins(axes)
        sides[column], ends[row] = np.maximum(sides[column], margins[:2]), np.maximum(ends[row], margins[2:])
    (lefts, wide), (tops, tall) = _shared_out(sides, *across), _shared_out(ends, *down)
    width, height = np.divide(grid[0].figure.bbox.size, grid[0].figure.dpi)
    for axes, cell in zip(grid, cells, strict=True):
        row, column = divmod(cell.num1, columns)
        axes.set_position(
            (lefts[column] / width, 1 - (tops[row] + tall) / height, wide / width, tall / height)
        )
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_visible() and len(axis.majorTicks) == 1 and not axis.get_label_text():
                axis.set_visible(False)
                axes.add_artist(_Ticks(axis))


class _Ticks(Artist):
    """Stands in for an unlabelled axis. It stamps one tick at each place, since making ticks is slow."""

    zorder = 0.5

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis = axis

    def draw(self, renderer: RendererBase) -> None:
        tick = self._axis.majorTicks[0]
        for label in _tick_labels(self._axis):
            tick.update_position(label.value)
            tick.label1.set_text(label.text)
            tick.draw(renderer)


def _shared_out(margins: np.ndarray, start: float, stop: float) -> tuple[np.ndarray, float]:
    """Where each of equal panels begins, between its two margins, and their size."""
    size = (stop - start - margins.sum()) / len(margins)
    return start + np.cumsum(margins.sum(axis=1) + size) - size - margins[:, 1], size


def _margins(axes: Axes) -> tuple[float, float, float, float]:
    """What the labels need: beside the y axis, on the other side, above and below."""
    beside = max((_width(each.text, each.size) for each in _tick_labels(axes.yaxis)), default=0.0)
    below = _tick_labels(axes.xaxis)
    # How far the last label may stand out beyond a narrow panel.
    overhang = max((_width(each.text, each.size) / 2 - 1.2 * (1 - each.place) for each in below), default=0.0)
    lines = max((_height(each.text, each.size) for each in below), default=0.0)
    title = max(_height(axes.get_title(side), 9.5) for side in ("left", "center"))
    return (
        _TICK + beside + _depth(axes.yaxis.label),
        max(overhang, 0.0) + 2 * _GAP,
        title + 2.5 * _GAP,
        _TICK + lines + _depth(axes.xaxis.label),
    )


def _tick_labels(axis: Axis) -> list[_Label]:
    """Those that are in view."""
    ticks = axis.get_majorticklocs()
    scaled = axis.get_transform().transform(np.append(axis.get_view_interval(), ticks)).ravel()
    places = (scaled[2:] - scaled[0]) / (scaled[1] - scaled[0])
    size = float(axis.majorTicks[0].label1.get_fontsize())
    labels = zip(axis.get_major_formatter().format_ticks(list(ticks)), ticks, places, strict=True)
    return [_Label(text, size, tick, place) for text, tick, place in labels if -1e-6 <= place <= 1 + 1e-6]


@functools.lru_cache(maxsize=4096)
def _width(text: str, size: float) -> float:
    font, measure = FontProperties(size=size), text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n")) / 72


def _height(text: str, size: float) -> float:
    return len(text.splitlines()) * size * _LINE_SPACING / 72


def _depth(label: Text) -> float:
    """The room that an axis label takes, across its lines."""
    return _height(label.get_text(), float(label.get_fontsize())) + _GAP * bool(label.get_text())
