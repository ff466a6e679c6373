"""Which fit a run is, and whether an analysis was made from it."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mscaa.results.result import Result
from mscaa.results.store import plain_values

#: In the summary of a run and of each of its analyses, and an attribute in posterior.nc.
FIT_ID = "fit_id"


def fit_id(info: Mapping[str, Any]) -> str:
    """A run that was stored without one is known by its objective and its timings."""
    marks = plain_values([info.get(key) for key in ("mode", "objective", "max_gradient", "timings")])
    return str(
        info.get(FIT_ID) or hashlib.sha256(json.dumps(marks, sort_keys=True).encode()).hexdigest()[:32]
    )


def is_of(run: Result, name: str, analysis: Result) -> bool:
    """Where neither has an id, what the analysis repeats of its fit must agree with the run."""
    if FIT_ID in analysis.info or FIT_ID in run.info:
        return analysis.info.get(FIT_ID) == fit_id(run.info)
    if name == "posterior" and "parameters" in analysis.tables:
        return agree(analysis.parameters.set_index("name")["fit"], run.parameters.set_index("name")["value"])
    if name == "retro" and "by_year" in analysis.tables:
        return agree(_ssb(analysis.by_year[analysis.by_year["peel"] == 0]), _ssb(run.by_year))
    return not name.startswith("profile/") or analysis.info.get("objective") == run.info.get("objective")


def agree(some: pd.Series, others: pd.Series) -> bool:
    """By label, and to the two decimals that a spreadsheet may have left."""
    matched = others[~others.index.duplicated()].reindex(some.index)
    return bool(np.allclose(some, matched, rtol=1e-3, atol=0.01, equal_nan=True))


def _ssb(by_year: pd.DataFrame) -> pd.Series:
    return by_year[by_year["quantity"] == "ssb"].set_index(["species", "year"])["value"]
