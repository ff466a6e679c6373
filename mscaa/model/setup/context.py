"""What every part of the model is set up from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mscaa.data.biology import Biology
from mscaa.data.grids import Grid
from mscaa.data.spec import Spec
from mscaa.data.tables import Tables
from mscaa.errors import Findings, counted
from mscaa.model.layouts.data_layers import DataLayers
from mscaa.model.setup.classes import Classes
from mscaa.model.setup.fleets import Fleet, fishery_layers, list_fleets, survey_layers
from mscaa.model.setup.parameters import ParameterList
from mscaa.population.step import durations

#: Fractions of the year that are closer than this are one moment.
SAME_TIME = 1e-9


def season_at(duration: Grid, time: float) -> int:
    """The position of the season that holds a fraction of the year."""
    return min(int(np.searchsorted(np.cumsum(duration), time + SAME_TIME)), len(duration) - 1)


class Context:
    """A specification's selected rows and axes. Parts add their parameters and findings to it."""

    def __init__(self, spec: Spec, tables: Tables, findings: Findings) -> None:
        self.config, self.document, self.tables, self.findings = spec.config, spec.document, tables, findings
        self.classes = Classes(spec.config)
        self.fleets = list_fleets(spec.config, tables)
        self.fishery_layers = fishery_layers(spec.config)
        self.layers = self.fishery_layers + survey_layers(spec.config)
        #: Each season's length in years, and its number. That of an annual model is None.
        self.duration = durations(spec.config.seasons)
        self.seasons: Sequence[int | None] = (
            range(1, len(self.duration) + 1) if len(self.duration) > 1 else [None]
        )
        after = any(len(spec.config.data_years(f.species, f.name)) > len(f.years) for f in self.fleets)
        surveys = self.layers - self.fishery_layers
        self.data_layers = DataLayers(len(self.seasons), self.fishery_layers, surveys, after)
        #: By species, and then by season.
        self.biology = {
            name: [Biology(spec.config, tables, name, season) for season in self.seasons]
            for name in spec.config.species
        }
        self.parameters = ParameterList(spec.config.parameters)

    def cells(self, name: str) -> tuple[slice, slice, slice]:
        """Of a species, in an array by year, season and class."""
        return self.classes.during(name), slice(None), self.classes.of(name)

    def zeros(self, *inner: int, dtype: type = float) -> NDArray:
        """[year, season, ...]."""
        return np.zeros((len(self.classes.years), len(self.seasons), *inner), dtype=dtype)

    def places(self, fleet: Fleet, year: NDArray, season: NDArray) -> tuple[NDArray, NDArray]:
        return self.data_layers.places(fleet.layer, year, season, len(self.classes.years))

    def in_sea(self, name: str) -> NDArray[np.bool_]:
        """[season, age]: false for the first age before it is recruited."""
        species = self.config.species[name]
        there = np.ones((len(self.seasons), len(species.age_range)), dtype=bool)
        if len(self.seasons) > 1 and (len(species.age_range) > 1 or not species.plus_group):
            there[: species.first_season - 1, 0] = False
        return there

    def by_season(self, name: str, what: str, used: NDArray[np.bool_] | bool = True) -> Grid:
        """[year, season, age] of a quantity of `Biology`, which must be there where it is `used`."""
        biology, there = self.biology[name], self.in_sea(name)
        used = np.broadcast_to(used & there, (len(biology[0].years), *there.shape))
        return np.stack([each.required(what, used[:, s]) for s, each in enumerate(biology)], axis=1) * there

    def left_out(self, table: str, count: int, whose: str, why: str) -> None:
        if count:
            rows = f"{counted(int(count), 'row')} of {whose}"
            self.findings.notice_of(f"{self.tables.where(table)}: ", rows, f" left out: {why}.")
