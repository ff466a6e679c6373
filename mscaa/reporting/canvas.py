"""The figure class, and the decorator that every figure function wears.

No figure is known to pyplot, and matplotlib's settings change only while one is made or drawn.
"""

import base64
import functools
import io
from collections.abc import Callable
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mscaa.errors import InputError
from mscaa.reporting.style import RC

P = ParamSpec("P")

_MOST_SVG_MARKS = 1000


class NothingToDraw(InputError):
    """The run holds nothing that this figure shows. A report leaves the figure out."""


class Canvas(Figure):
    """A figure that keeps its style whenever it is drawn, and shows itself in Jupyter."""

    def draw(self, renderer: Any) -> None:
        with matplotlib.rc_context(RC):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(RC):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def embedded(figure: Figure) -> str:
    """The figure as a `data:` address: SVG, or PNG if it has so many marks that SVG would be slow."""
    marks = sum(len(np.asarray(each.get_offsets())) for axes in figure.axes for each in axes.collections)
    marks += sum(
        len(line.get_xydata()) for axes in figure.axes for line in axes.lines if line.get_marker() == "o"
    )
    image = io.BytesIO()
    if marks <= _MOST_SVG_MARKS:
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    else:
        figure.set_dpi(200)
        pixels = FigureCanvasAgg(figure)
        pixels.draw()
        colours = Image.fromarray(np.asarray(pixels.buffer_rgba())).convert("RGB")
        colours.quantize(256, Image.Quantize.FASTOCTREE).save(image, format="png", compress_level=3)
    kind = "svg+xml" if marks <= _MOST_SVG_MARKS else "png"
    return f"data:image/{kind};base64,{base64.b64encode(image.getvalue()).decode('ascii')}"


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Make a figure in the shared style, with plain numbers on its axes."""

    @functools.wraps(draw)
    def in_style(*arguments: P.args, **options: P.kwargs) -> Figure:
        with matplotlib.rc_context(RC):
            figure = draw(*arguments, **options)
            for axes in figure.axes:
                _plain_log_ticks(axes.xaxis)
                _plain_log_ticks(axes.yaxis)
        return figure

    return in_style


def _plain_log_ticks(axis: Axis) -> None:
    """Matplotlib's own labels for a log axis are mathtext, which is switched off."""
    if not isinstance(axis.get_major_formatter(), ticker.LogFormatter):
        return
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_locator(ticker.NullLocator())
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(4))
    elif axis.get_scale() == "log":
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=6))
