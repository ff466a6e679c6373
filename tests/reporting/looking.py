"""What a reader would see in a figure."""

from itertools import combinations
from unittest.mock import patch

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def drawn_text(figure):
    """Each label as it is finally drawn, with its box in pixels."""
    found, draw = [], Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found.append((text.get_text(), text.get_window_extent(renderer).frozen()))

    with patch.object(Text, "draw", record):
        FigureCanvasAgg(figure).draw()
    return found


def faults(figure):
    """Labels that overlap or are cut off, and panels with nothing in them."""
    labels, page = drawn_text(figure), figure.bbox.padded(1)
    found = [
        f"{a!r} overlaps {b!r}" for (a, p), (b, q) in combinations(labels, 2) if p.padded(-1).overlaps(q)
    ]
    found += [f"{text!r} is cut off" for text, box in labels if page.count_contains(box.corners()) < 4]
    return found + [f"{axes.get_title('left')!r} is empty" for axes in figure.axes if not axes.has_data()]


def panel(figure, title):
    (axes,) = [axes for axes in figure.axes if axes.get_title("left") == title]
    return axes


def titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title("left"))]
