"""What the importers share: arrays as long tables, and labels as names."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mscaa.config.schema import Units
from mscaa.data.layout import word
from mscaa.data.reading import read_tables
from mscaa.data.tables import Tables


def long_rows(
    axes: Mapping[str, Sequence[Any]], values: Mapping[str, ArrayLike], **keys: Any
) -> pd.DataFrame:
    """A row for each cell of arrays over `axes` at which some value is not NaN."""
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    shape = tuple(map(len, axes.values()))
    frame = pd.DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in values.items()}, index)
    return frame.dropna(how="all").reset_index().assign(**keys)


def joined_tables(parts: Mapping[str, list[pd.DataFrame]]) -> Tables:
    """Checked tables from their parts, with values as they are."""
    filled = {name: [part for part in each if len(part)] for name, each in parts.items()}
    return read_tables({name: pd.concat(each) for name, each in filled.items() if each}, Units())


def as_names(labels: Iterable[str], fallback: str, taken: Iterable[str] = ()) -> list[str]:
    """Distinct names that are easy to type: `SpinyDogfish` gives `spiny_dogfish`."""
    names, used = [], {"other", "nan", *taken}
    for number, label in enumerate(labels, 1):
        name = word(label) or f"{fallback}_{number}"
        while name in used:
            name += f"_{number}"
        used.add(name)
        names.append(name)
    return names
