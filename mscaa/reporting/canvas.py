"""The figure class, and the decorator that every figure function wears.

No figure is known to pyplot, and matplotlib's settings change only while one is made or drawn.
"""

import functools
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ParamSpec

import matplotlib
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text

from mscaa.errors import InputError
from mscaa.reporting.fonts import fonts_for
from mscaa.reporting.style import RC

P = ParamSpec("P")


class NothingToDraw(InputError):
    """The run holds nothing that this figure shows. A report leaves the figure out."""


@contextmanager
def house_style(fonts: Sequence[str] = ()) -> Iterator[None]:
    """With further `fonts`, and without a warning for each missing letter: `fonts_for` says it once."""
    with matplotlib.rc_context(RC | {"font.family": [*RC["font.family"], *fonts]}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


class Canvas(Figure):
    """A figure that keeps its style whenever it is drawn, and shows itself in Jupyter."""

    def draw(self, renderer: Any) -> None:
        with house_style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with house_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Make a figure in the shared style, with plain numbers on its axes."""

    @functools.wraps(draw)
    def in_style(*arguments: P.args, **options: P.kwargs) -> Figure:
        def made(fonts: Sequence[str]) -> Figure:
            with house_style(fonts):
                figure = draw(*arguments, **options)
                for axes in figure.axes:
                    _plain_ticks(axes.xaxis)
                    _plain_ticks(axes.yaxis)
            return figure

        figure = made(())
        with house_style():
            fonts = fonts_for("".join(text.get_text() for text in figure.findobj(Text)))
        return made(fonts) if fonts else figure

    return in_style


def _plain_ticks(axis: Axis) -> None:
    """Matplotlib labels a log axis in mathtext, which is off, and puts a power of ten where the title is."""
    low, high = sorted(axis.get_view_interval())
    formatter, ordinary = axis.get_major_formatter(), 1e-3 < max(-low, high) < 1e4
    if not isinstance(
        formatter, ticker.LogFormatter if ordinary else ticker.LogFormatter | ticker.ScalarFormatter
    ):
        return
    axis.set_major_formatter(lambda value, _: f"{value:,.0f}" if 1e5 <= abs(value) < 1e8 else f"{value:,g}")
    axis.set_minor_locator(ticker.NullLocator())
    if axis.get_scale() == "log" and high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    elif axis.get_scale() == "log":
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=6))
