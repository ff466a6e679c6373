"""Every figure of the report, as a function.

Each takes a run or its folder, and returns a matplotlib figure. It shows itself in Jupyter, and
`figure.savefig("name.png")` saves it as PNG, SVG or PDF. Where the run holds nothing that the figure shows,
the function raises `mscaa.InputError`.
"""

from mscaa.reporting.plots.stocks import trends

__all__ = [
    "trends",
]
