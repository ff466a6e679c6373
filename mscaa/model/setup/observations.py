"""Collecting observations, with their labels, into the flat lists that the observation models hold."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.model.equations.likelihoods import Likelihood, Multinomial

#: What identifies a cell. In a diet, `species` and `age` are the predator's and `year` begins the period.
#: In a sample of stomachs, `length` is the predator's.
LABELS: dict[str, Any] = {
    "component": "",
    "species": "",
    "fleet": "",
    "year": np.nan,
    "last_year": np.nan,
    "season": np.nan,
    "age": np.nan,
    "length": np.nan,
    "prey": "",
    "prey_age": np.nan,
}


class Component(NamedTuple):
    #: The input table of such data, and the config key of their errors.
    table: str
    key: str


#: By their names in a run's tables.
COMPONENTS = {
    "catch": Component("catch", "catch"),
    "survey_index": Component("survey", "index"),
    "catch_age_composition": Component("catch_at_age", "age_composition"),
    "survey_age_composition": Component("survey_at_age", "age_composition"),
    "catch_length_composition": Component("catch_at_length", "length_composition"),
    "survey_length_composition": Component("survey_at_length", "length_composition"),
    "catch_at_age": Component("catch_at_age", "numbers_at_age"),
    "survey_at_age": Component("survey_at_age", "numbers_at_age"),
    "diet": Component("diet", "diet"),
    "stomachs": Component("stomach_contents", "stomachs"),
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

    def sums(self, cells: int) -> dict[str, NDArray | None]:
        """`source`, `target` and `factor`. The last two are None if each cell is one plain entry."""
        target, factor = self["target"], self["factor"].astype(float)
        direct = np.array_equal(target, np.arange(cells)) and bool((factor == 1).all())
        return {
            "source": self["source"],
            "target": None if direct else target,
            "factor": None if direct else factor,
        }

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

    def finished(self, kind: type[Multinomial]) -> Observed:
        shares = kind(self.cells["sample"], self.samples["parameter"], **self.entries.sums(self.cells.length))
        return Observed(shares.observing(self.cells["observed"], self.samples["size"]), self.cells.labels())
