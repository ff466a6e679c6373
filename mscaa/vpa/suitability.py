"""The sources of a predator's suitabilities. Each gives [..., predator class, food]."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mscaa.data.grids import Grid
from mscaa.predation.kernel import lognormal_preference
from mscaa.predation.preference import (
    Cumulative,
    beta_cumulative,
    binned_preference,
    length_preference,
    type_preference,
)

Positions = NDArray[np.intp]

_SMALLEST_SIZE = 1e-30


@dataclass(frozen=True)
class Foods:
    """The food axis: classes of modelled prey, then other prey and any other food, whose `age` is NaN.

    `prey` is the class of each of the first. `kind` is each food's position in `kinds`, the distinct names.
    """

    kinds: tuple[str, ...]
    kind: Positions
    age: Grid
    prey: Positions

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def names(self) -> NDArray[np.object_]:
        return np.array(self.kinds, dtype=object)[self.kind]

    def by_kind(self, values: Grid) -> Grid:
        """Sum the last axis, of foods, to kinds."""
        return values @ np.eye(len(self.kinds))[self.kind]


@dataclass(frozen=True)
class Scene:
    """What predators meet: sizes [..., class] and biomass [..., food]. `season` indexes arrays by season."""

    weight: Grid
    length: Grid
    food: Grid
    season: Positions | int


class Suitability(Protocol):
    def at(self, scene: Scene) -> Grid: ...


@dataclass(frozen=True)
class Given:
    """`values` is [year, season, predator class, food], or the same without years."""

    values: Grid

    def at(self, scene: Scene) -> Grid:
        return self.values[..., scene.season, :, :]


@dataclass(frozen=True)
class ByWeight:
    """Ursin's (1973) lognormal preference. `level` is by food, and `curve` the mean and sds by prey."""

    own: slice
    prey: Positions
    level: Grid
    curve: Grid

    def at(self, scene: Scene) -> Grid:
        log_weight = np.log(np.maximum(scene.weight, _SMALLEST_SIZE))
        log_ratio = log_weight[..., self.own, None] - log_weight[..., None, self.prey]
        values = np.ones((*log_ratio.shape[:-1], len(self.level)))
        values[..., : len(self.prey)] = lognormal_preference(log_ratio, *self.curve)
        return values * self.level


@dataclass(frozen=True)
class Stomachs:
    """Suitabilities that reproduce observed diets at the current biomass, averaged over the diets.

    For each diet, `period` [diet, year, season] averages biomass, `by_food` holds the shares that are known
    by prey age, and `by_kind` those that are not, which `split` [diet, food] and biomass divide among ages.
    `averaging` [season, predator class, diet] takes the means. A class with no diet has `fallback`.
    """

    menu: Foods
    predator_class: Positions
    period: Grid
    by_food: Grid
    by_kind: Grid
    split: Grid
    averaging: Grid
    fallback: Grid

    def at(self, scene: Scene) -> Grid:
        food = np.tensordot(self.period, scene.food, 2)
        pooled = _ratio(self.by_kind, self.menu.by_kind(self.split * food))[:, self.menu.kind]
        values = _ratio(self.by_food, food) + pooled * self.split
        return self.averaging @ _ratio(values, values.sum(axis=1, keepdims=True)) + self.fallback


def _ratio(above: Grid, below: Grid) -> Grid:
    return above / np.where(below > 0, below, np.inf)


@dataclass(frozen=True)
class Ranked:
    """Overlap x type preference x size preference on length (Garrison et al. 2010).

    By predator class, `ranks` is [class, kind], `overlap` [season, class, kind] and `shape` [class, 2].
    `bins` holds the edges and shares of each kind of other prey. A species' lengths are those of its `own`
    classes, and a biomass predator's are each class's `spans`. `stretch` multiplies the preferred ratios.
    """

    menu: Foods
    ranks: Grid
    overlap: Grid
    shape: Grid
    bins: dict[int, tuple[Grid, Grid]]
    own: slice | None
    spans: tuple[Grid, ...] = ()
    stretch: float = 1.0

    @property
    def attraction(self) -> Grid:
        """Overlap x type preference: [season, predator class, food]."""
        return (self.overlap * type_preference(self.ranks))[..., self.menu.kind]

    def cumulative(self, row: int) -> Cumulative:
        beta = beta_cumulative(tuple(self.shape[row]))
        return lambda ratio: beta(ratio / self.stretch)

    def at(self, scene: Scene) -> Grid:
        size = np.zeros((*scene.length.shape[:-1], len(self.ranks), len(self.menu)))
        for row, ranks in enumerate(self.ranks):
            lengths = self.spans[row] if self.own is None else scene.length[..., self.own][..., row, None]
            lengths, cumulative = np.maximum(lengths, _SMALLEST_SIZE), self.cumulative(row)
            eaten = np.flatnonzero(ranks[self.menu.kind[: len(self.menu.prey)]])
            prey = scene.length[..., self.menu.prey[eaten], None]
            size[..., row, eaten] = length_preference(cumulative, lengths[..., None, :], prey).mean(axis=-1)
            for food, bins in self.bins.items():
                if ranks[self.menu.kind[food]]:
                    size[..., row, food] = binned_preference(cumulative, lengths, *bins).mean(axis=-1)
        return size * self.attraction[scene.season]
