import runpy
from pathlib import Path

import mscaa


def balanced(frames, **settings):
    return mscaa.balance({"food_web": settings}, data=frames)


def grid(projection, scenario, quantity="biomass"):
    """By year and species."""
    rows = projection.summary.query("scenario == @scenario and quantity == @quantity")
    return rows.pivot(index="year", columns="species", values="median")[rows["species"].unique()]


def script(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "scripts" / f"{name}.py"))
