"""Collecting observations, with their labels, into the flat lists that the observation models hold."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.model.likelihoods import COMPOSITIONS, Likelihood, Shares

#: What identifies a cell. In a diet, `species` and `age` are the predator's and `year` begins the period.
LABELS: dict[str, Any] = {
    "component": "",
    "species": "",
    "fleet": "",
    "year": np.nan,
    "last_year": np.nan,
    "age": np.nan,
    "length": np.nan,
    "prey": "",
    "prey_age": np.nan,
}


class Observed(NamedTuple):
    """An observation model, and a row of `LABELS` for each of its cells."""

    likelihood: Likelihood
    labels: pd.DataFrame


class Columns:
    """Arrays that grow by parts. A single value stands for the whole of a part."""

    def __init__(self) -> None:
        self._parts: dict[str, list[NDArray]] = defaultdict(list)
        self.length = 0

    def add(self, count: int, **columns: Any) -> None:
        for name, values in columns.items():
            self._parts[name].append(
                np.broadcast_to(np.asarray(values, dtype=object if isinstance(values, str) else None), count)
            )
        self.length += count

    def __getitem__(self, name: str) -> NDArray:
        return np.concatenate(self._parts[name])

    def labels(self) -> pd.DataFrame:
        return pd.DataFrame({name: self[name] for name in LABELS})


class SampleList:
    """Compositions that share one likelihood and one source array."""

    def __init__(self) -> None:
        self.samples, self.cells, self.entries = Columns(), Columns(), Columns()

    def add(
        self,
        sample: NDArray[np.intp],
        amount: NDArray[np.float64],
        size: NDArray[np.float64],
        parameter: int,
        entries: tuple[NDArray, NDArray, NDArray | float],
        **labels: Any,
    ) -> None:
        """Add cells. `sample` numbers them from 0, in order; `entries` are their (target, source, factor)."""
        target, source, factor = entries
        observed = amount / np.bincount(sample, amount)[sample]
        self.entries.add(len(target), target=target + self.cells.length, source=source, factor=factor)
        self.cells.add(len(sample), sample=sample + self.samples.length, observed=observed, **LABELS | labels)
        self.samples.add(len(size), size=size, parameter=parameter)

    def finished(self, likelihood: str) -> Observed:
        target, factor = self.entries["target"], self.entries["factor"].astype(float)
        direct = np.array_equal(target, np.arange(self.cells.length)) and bool((factor == 1).all())
        shares = Shares(
            self.cells["observed"],
            self.cells["sample"],
            self.samples["size"],
            self.samples["parameter"],
            self.entries["source"],
            None if direct else target,
            None if direct else factor,
        )
        return Observed(COMPOSITIONS[likelihood](shares), self.cells.labels())
