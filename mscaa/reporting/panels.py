"""Grids of panels that stay readable at any count, and the marks and legends that go on them."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from mscaa.errors import suggest
from mscaa.reporting.canvas import Canvas, NothingToDraw

#: Inches. All figures but single panels are this wide, so that type is one size throughout a report.
WIDTH = 9.0
_LETTERS_PER_INCH = 13.5
_LONGEST_ROW_LABEL = 60


def panels(
    titles: Sequence[str | None],
    *,
    xlabel: str = "Year",
    ylabel: str = "",
    columns: int | None = None,
    height: float | None = None,
) -> tuple[Figure, list[Axes]]:
    """A panel for each title, row by row; None leaves a gap, and has no entry in the list of axes.

    `height` is a row's, in inches. An `xlabel` that begins `Year`, `Age` or `Season` gets whole ticks.
    """
    if not any(title is not None for title in titles):
        raise NothingToDraw("The run holds nothing that this figure shows.")
    count = len(titles)
    columns = columns or (2 if count == 4 else min(count, 3) if count <= 15 else 4)
    rows = math.ceil(count / columns)
    width = 6.0 if columns == 1 else WIDTH
    height = height or {1: 3.0, 2: 2.5, 3: 2.0}.get(columns, 1.7) + 0.2 * (rows == 1)
    figure = Canvas(figsize=(width, rows * height + 0.3), layout="constrained")
    grid, made = figure.add_gridspec(rows, columns), []
    for index, title in enumerate(titles):
        if title is not None:
            axes = figure.add_subplot(grid[divmod(index, columns)])
            axes.set_title(wrapped(title, (width - 0.3) / columns - 0.5))
            most = 6 if columns <= 2 else 4 if columns == 3 else 3
            whole = xlabel.startswith(("Year", "Age", "Season"))
            axes.xaxis.set_major_locator(_ticks(most, whole))
            axes.yaxis.set_major_locator(_ticks(4 if height < 2.5 else 5, False))
            made.append(axes)
    if count == 1:
        made[0].set(xlabel=xlabel, ylabel=wrapped(ylabel, height - 0.3))
        return figure, made
    if xlabel:
        figure.supxlabel(xlabel)
    if ylabel:
        figure.supylabel(wrapped(ylabel, rows * height), multialignment="center")
    return figure, made


def listed_rows(labels: Sequence[str], xlabel: str) -> tuple[Figure, Axes]:
    """One wide panel with a labelled row for each item: the first at y = 0, at the top."""
    figure, (axes,) = panels([""] if labels else [], xlabel=xlabel, height=0.5 + 0.21 * max(len(labels), 3))
    figure.set_figwidth(WIDTH)
    shown = [label if len(label) <= _LONGEST_ROW_LABEL else f"{label[:30]}…{label[-29:]}" for label in labels]
    axes.set_yticks(range(len(labels)), shown)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color="#eeeeee", linewidth=0.6)
    return figure, axes


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(_ticks(4, True))


def _ticks(most: int, whole: bool) -> MaxNLocator:
    return MaxNLocator(most + 1, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 2)


def wrapped(text: str, inches: float) -> str:
    """Broken into lines of about that width, by preference before a unit or after a comma."""
    letters = max(8, int(inches * _LETTERS_PER_INCH))
    if len(text) > letters and "\n" not in text:
        for broken in (text.replace(" (", "\n(", 1), text.replace(", ", ",\n", 1)):
            if max(map(len, broken.split("\n"))) <= letters:
                return broken
    return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))


def chosen(available: Iterable[str], wanted: str | Iterable[str] | None) -> list[str]:
    """What a figure's `species=` argument picks from those that it can show; by default all."""
    names = list(dict.fromkeys(available))
    if wanted is None:
        return names
    picked = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted))
    for name in picked:
        if name not in names:
            raise NothingToDraw(f"This figure has nothing for `{name}`. {suggest(name, names)}")
    return picked


def band(
    axes: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: Any, alpha: float = 0.2
) -> bool:
    """Shade an interval, if there is one, and say whether there was."""
    x, lower, upper = (np.asarray(values, dtype=float) for values in (x, lower, upper))
    if not (upper > lower).any():
        return False
    axes.fill_between(x, lower, upper, color=colour, alpha=alpha, linewidth=0)
    return True


def series(axes: Axes, rows: pd.DataFrame, value: str = "value", *, x: str = "year", **line: Any) -> None:
    """A line, over a band from the columns `lower` and `upper` if the rows have them."""
    (drawn,) = axes.plot(rows[x].to_numpy(float), rows[value].to_numpy(float), **line)
    if len(rows) == 1:
        drawn.set_marker("o")
    if "lower" in rows:
        band(axes, rows[x], rows["lower"], rows["upper"], drawn.get_color())


def from_zero(axes: Axes, reach: float = 2.5) -> None:
    """Start the y axis at 0. Bands are cut off at `reach` times the highest line, lest they flatten it."""
    heights = [np.asarray(line.get_ydata(), dtype=float) for line in axes.lines]
    highest = max((values[np.isfinite(values)].max(initial=0.0) for values in heights), default=0.0)
    top = min(axes.dataLim.y1, reach * highest) if highest > 0 else axes.dataLim.y1
    axes.set_ylim(0, 1.06 * top if 0 < top < np.inf else 1)


def line_key(**style: Any) -> Artist:
    """A legend's sample of a line or a marker."""
    return Line2D([], [], **style)


def patch_key(colour: Any, **style: Any) -> Artist:
    """A legend's sample of an area."""
    return Patch(facecolor=colour, **style)


def legend(figure: Figure, keys: Mapping[Any, Artist], title: str | None = None) -> None:
    """One legend, above the panels. The figure grows to make room for it."""
    if not keys:
        return
    width, height = figure.get_size_inches()
    labels = [wrapped(str(label), width - 1.0) for label in keys]
    sizes = [max(map(len, label.split("\n"))) / _LETTERS_PER_INCH + 0.6 for label in labels]
    columns = len(labels) if sum(sizes) < width else max(1, int(width / max(sizes)))
    rows = math.ceil(len(labels) / columns)
    box = figure.legend(
        list(keys.values()),
        ["-"] * len(labels),
        loc="outside upper center",
        ncols=math.ceil(len(labels) / rows),
        title=title,
        columnspacing=1.4,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)  # Only now, since matplotlib drops labels that begin with an underscore.
    lines = rows + bool(title) + sum(label.count("\n") for label in labels)
    figure.set_size_inches(width, height + 0.19 * lines + 0.1)


def colour_bar(figure: Figure, scale: ScalarMappable, label: str, *, whole: bool = False) -> None:
    """One colour scale, to the right of all the panels. `whole` keeps its ticks to whole numbers."""
    height = figure.get_figheight()
    bar = figure.colorbar(scale, ax=figure.axes, shrink=min(0.9, 2.6 / height), aspect=22, pad=0.02)
    bar.set_label(wrapped(label, min(height, 3.0)))
    bar.outline.set_visible(False)
    if whole:
        bar.locator = _ticks(5, True)
