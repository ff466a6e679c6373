"""The model's two main axes: years, and classes. A class is one species at one age."""

import numpy as np
from numpy.typing import NDArray

from mscaa.config.schema import Config
from mscaa.data.grids import Grid


class Classes:
    """Classes run species by species, in the config's order, and from young to old."""

    def __init__(self, config: Config) -> None:
        self.years = config.year_range
        self.names = list(config.species)
        counts = [len(species.age_range) for species in config.species.values()]
        self._first = dict(zip(self.names, np.cumsum([0, *counts]).tolist(), strict=False))
        self._config = config
        #: For each class, its species' position in `names`, and its age.
        self.species = np.repeat(np.arange(len(counts)), counts)
        self.age = np.concatenate([np.array(species.age_range) for species in config.species.values()])
        #: [year, class]: whether the species is in the model that year.
        self.present = self.gathered(dict.fromkeys(self.names, 1.0)) > 0

    def __len__(self) -> int:
        return len(self.age)

    def of(self, name: str) -> slice:
        """The classes of a species."""
        return slice(self._first[name], self._first[name] + len(self._config.species[name].age_range))

    def during(self, name: str, fleet: str | None = None) -> slice:
        """The years of a species, or of one of its fleets."""
        years = self._config.years_of(name, fleet)
        return slice(years.start - self.years.start, max(years.start, years.stop) - self.years.start)

    def gathered(self, by_species: dict[str, Grid] | dict[str, float]) -> Grid:
        """[year, class] from each species' own [year, age], with 0 elsewhere."""
        result = np.zeros((len(self.years), len(self)))
        for name, values in by_species.items():
            result[self.during(name), self.of(name)] = values
        return result

    @property
    def labels(self) -> NDArray[np.object_]:
        """The species' name of each class."""
        return np.array(self.names, dtype=object)[self.species]

    @property
    def youngest(self) -> NDArray[np.intp]:
        """The first class of each species."""
        return np.array(list(self._first.values()))
