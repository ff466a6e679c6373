"""A food web as arrays, in t/km² and years."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mscaa.data.grids import Grid

#: The prey that stands for food from beyond the web: in a diet, and in Ecosim, where it also feeds producers.
IMPORT, OUTSIDE = "import", "outside"


@dataclass(frozen=True)
class LifeHistory:
    """A species whose age ranges, or stanzas, are groups of the web. Arrays run from the youngest stanza."""

    name: str
    groups: NDArray[np.int_]
    first_month: NDArray[np.int_]
    z: Grid
    #: The group whose biomass and QB are given.
    leading: int
    #: Von Bertalanffy's K, and the power of weight in consumption.
    k: float
    d: float
    #: Over the asymptotic weight.
    maturity_weight: float
    accumulation_rate: float
    recruitment_power: float


@dataclass(frozen=True)
class Web:
    """Arrays are by group, living or detritus, unless they say otherwise. NaN is unknown."""

    groups: list[str]
    fleets: list[str]
    #: Where each group was given, to open a message.
    places: list[str]
    is_pool: NDArray[np.bool_]
    #: 1 for a producer, 0 for a consumer or a pool.
    producer_share: Grid
    biomass: Grid
    pb: Grid
    qb: Grid
    ee: Grid
    ge: Grid
    accumulation: Grid
    unassimilated: Grid
    detritus_input: Grid
    #: [prey, predator]: shares of the predator's consumption. The last row is imported food.
    diet: Grid
    #: [group, fleet]
    landings: Grid
    discards: Grid
    #: [group, pool] and [fleet, pool]: the shares of waste and of discards that reach each pool.
    fate: Grid
    discard_fate: Grid
    life_histories: tuple[LifeHistory, ...] = ()
    #: Rpath's accounts of detritus: a pool's input and surplus do not both reach the next pool.
    rpath_detritus: bool = False
    #: Rpath's accounts of discards: in Ecosim, those that reach no pool are never caught.
    rpath_discards: bool = False

    @property
    def catch(self) -> Grid:
        """[group, fleet]: landings and discards."""
        return self.landings + self.discards

    @property
    def eaten(self) -> Grid:
        """[prey, predator]: the flows, with imports in the last row."""
        return self.diet * self.biomass * self.qb

    @property
    def m0(self) -> Grid:
        """Mortality that is neither predation nor fishing. For a pool, the rate of its surplus."""
        return self.pb * (1 - self.ee)

    def named(self, chosen: NDArray[np.bool_]) -> list[str]:
        return [name for name, each in zip(self.groups, chosen, strict=True) if each]


def share(part: Grid, whole: Grid) -> Grid:
    """part / whole, and 0 where the whole is 0."""
    return part / np.where(whole == 0, np.inf, whole)
