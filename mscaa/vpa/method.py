"""What every single-species method is given, and what it returns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.vpa import Vpa
from mscaa.data.grids import Grid
from mscaa.errors import InputError, listing
from mscaa.vpa.cohort import terminal_cells
from mscaa.vpa.iteration import Convergence, Limits

#: Keeps the weight of an index finite when it fits perfectly.
LEAST_VARIANCE = 1e-8


@dataclass(frozen=True)
class Indices:
    """`values` is [fleet, year, age], NaN where unusable, and `timing` [fleet, start or end].

    `factor` scales the values to a year of even rates.
    """

    fleets: tuple[str, ...]
    values: Grid
    timing: Grid
    factor: Grid | float = 1.0


@dataclass(frozen=True)
class Catches:
    """One species' annual data, [year, age], from its first caught age to its oldest true age.

    `place` opens a message about its `vpa:` settings.
    """

    species: str
    place: str
    settings: Vpa
    years: range
    ages: range
    catch: Grid
    indices: Indices
    given_f: Grid

    def refuse(self, complaint: str) -> NoReturn:
        raise InputError(f"{self.place} {complaint}")

    def age_index(self, key: str, age: int, ages: range | None = None) -> int:
        """The column of an age that a setting names."""
        ages = self.ages if ages is None else ages
        if age not in ages:
            self.refuse(f"has `{key}: {age}`. Choose an age from {ages.start} to {ages.stop - 1}.")
        return age - self.ages.start

    def name_cells(self, cells: NDArray[np.bool_]) -> str:
        """`age 3 in 1990, age 4 in 1991`."""
        return listing(f"age {self.ages[age]} in {self.years[year]}" for year, age in np.argwhere(cells))

    def name_cohorts(self, cohorts: NDArray[np.bool_]) -> str:
        """The same for the terminal cells of some cohorts."""
        cells = np.zeros(self.catch.shape, dtype=bool)
        cells[terminal_cells(cells.shape)] = cohorts
        return self.name_cells(cells)


@dataclass(frozen=True)
class Reconstruction:
    """N and F by year and age. `state` restarts the iteration, and `unsettled` names what moved most.

    `evening` holds the logs of the factors on the data that gave it: see `SpeciesVpa.evened`.
    """

    n: Grid
    f: Grid
    state: Grid | None = None
    convergence: Convergence = field(default_factory=Convergence)
    unsettled: str = ""
    evening: Grid | None = None


class VpaMethod(ABC):
    """A single-species method. Making one checks that the data can support it."""

    def __init__(self, data: Catches) -> None:
        self.data, self.settings, self.catch = data, data.settings, data.catch
        self.terminal = terminal_cells(data.catch.shape)

    @abstractmethod
    def solve(self, m: Grid, limits: Limits, state: Grid | None = None) -> Reconstruction:
        """N and F at this natural mortality, starting any iteration from an earlier estimate's `state`."""

    def diagnostics(self, estimate: Reconstruction, m: Grid) -> dict[str, pd.DataFrame]:
        """Result tables that show how well the method fits."""
        return {}

    def warnings(self, estimate: Reconstruction) -> list[str]:
        return []

    def _cohort_name(self, cohort: int) -> str:
        return self.data.name_cohorts(np.arange(len(self.terminal[0])) == cohort)

    def _index_fit(self, used: NDArray[np.bool_], predicted: Grid) -> pd.DataFrame:
        """Rows of `fitted` for the indices, from arrays by fleet, year and age. Residuals are of logs."""
        fleet, year, age = np.nonzero(used)
        observed = self.data.indices.values[used]
        return pd.DataFrame(
            {
                "component": "survey_at_age",
                "fleet": np.array(self.data.indices.fleets, dtype=object)[fleet],
                "year": year + self.data.years.start,
                "age": age + self.data.ages.start,
                "observed": observed,
                "predicted": predicted[used],
                "residual": np.log(observed / predicted[used]),
            }
        )


def statistics(**values: float) -> dict[str, pd.DataFrame]:
    """Single figures that describe a method's fit, as rows of the `tuning` table."""
    return {"tuning": pd.DataFrame({"quantity": list(values), "value": list(map(float, values.values()))})}
