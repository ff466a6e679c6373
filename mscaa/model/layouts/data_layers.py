"""All that fleets observe in a year as one array, so that a likelihood picks all of its cells at once.

Its *data layers* are the year's catch of each fishery and what each survey meets; then, with seasons, each
season's catches; then, if any is fitted, each survey on the next 1 January.
"""

from typing import NamedTuple

import numpy as np

from mscaa.runtime import Array, jnp


class DataLayers(NamedTuple):
    seasons: int
    fisheries: int
    surveys: int
    after_last_year: bool

    @property
    def total(self) -> int:
        return self._seasonal.stop + self.surveys * self.after_last_year

    @property
    def _seasonal(self) -> slice:
        first = self.fisheries + self.surveys
        return slice(first, first + self.seasons * self.fisheries * (self.seasons > 1))

    def of_season(self, layer: int, season: int | None) -> int:
        """Seasons count from 1. None is the whole year."""
        if season is None or self.seasons == 1:
            return layer
        return self._seasonal.start + (season - 1) * self.fisheries + layer

    def after(self, layer: int) -> int:
        return self._seasonal.stop + layer - self.fisheries

    def places(self, layer: int, year: Array, season: Array, years: int) -> tuple[Array, Array]:
        """The rows and data layers of a fleet's observations. `year` counts from 0, and season 0 is none."""
        by_season = np.array([self.of_season(layer, each or None) for each in range(self.seasons + 1)])
        return np.minimum(year, years - 1), np.where(year < years, by_season[season], self.after(layer))

    def stacked(self, caught: Array, seen: Array, after: Array | None) -> Array:
        """[year, data layer, class], from catches [year, season, fishery, class] and surveys."""
        parts = [caught.sum(axis=1), seen]
        parts += [caught.reshape(len(caught), -1, caught.shape[-1])] * (self.seasons > 1)
        return jnp.concatenate(parts if after is None else [*parts, after], axis=1)

    def with_annual_catches(self, totals: Array) -> Array:
        """A year's catch in weight is the sum of its seasons', whose fish differ in weight."""
        if self.seasons == 1:
            return totals
        seasonal = totals[:, self._seasonal].reshape(len(totals), self.seasons, self.fisheries, -1)
        return jnp.concatenate([seasonal.sum(axis=1), totals[:, self.fisheries :]], axis=1)
