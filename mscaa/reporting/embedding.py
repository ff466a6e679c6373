"""Figures as text that an HTML page can hold."""

import base64
import io
import re

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mscaa.reporting.canvas import house_style
from mscaa.reporting.panel_layout import pack

_MOST_SVG_MARKS = 1000
_DPI = 200


def embedded(figure: Figure) -> str:
    """A `data:` address: of an SVG, or of a PNG where there are so many marks that SVG is large and slow."""
    with house_style():
        pack(figure)
    kind, image = ("svg+xml", _svg(figure)) if _marks(figure) <= _MOST_SVG_MARKS else ("png", _png(figure))
    return f"data:image/{kind};base64,{base64.b64encode(image).decode('ascii')}"


def _marks(figure: Figure) -> int:
    points = [each.get_offsets() for axes in figure.axes for each in axes.collections]
    points += [line.get_xydata() for axes in figure.axes for line in axes.lines if line.get_marker() == "o"]
    return sum(len(np.asarray(each)) for each in points)


def _svg(figure: Figure) -> bytes:
    """Without its indents, and with coordinates to a hundredth of a point, to keep the page small."""
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    text = re.sub(rb"\n +<", b"<", image.getvalue())
    # Only in shapes, so that numbers in labels stay as they are.
    return re.sub(rb'<path d="[^"]*"|<use [^>]*>', lambda tag: re.sub(rb"(\.\d\d)\d+", rb"\1", tag[0]), text)


def _png(figure: Figure) -> bytes:
    """In 256 colours, which makes it a third of the size."""
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    reduced = pixels.quantize(256, Image.Quantize.FASTOCTREE)
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 250] = 255  # The background must stay the page's white.
    reduced.putpalette(palette.ravel().tolist())
    image = io.BytesIO()
    reduced.save(image, format="png", compress_level=4)
    return image.getvalue()
