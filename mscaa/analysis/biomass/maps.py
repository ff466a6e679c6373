"""A scenario file's map as Ecospace's arrays, and its results as tables by cell."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.analysis.biomass.projecting import MOST_VALUES
from mscaa.analysis.projection.outline import Outline
from mscaa.biomass.behaviour import addressed
from mscaa.biomass.ecosim import Course, Habitat
from mscaa.biomass.ecospace import Seascape, dispersal_of
from mscaa.biomass.web import Web
from mscaa.config.base import Section
from mscaa.config.biomass_scenarios import Area, Grounds, Habits, WebChoice, WebScenarios
from mscaa.config.document import Key
from mscaa.config.text import name_key, position
from mscaa.data.grids import Grid
from mscaa.data.layers import layer_names, layer_numbers
from mscaa.errors import InputError

#: In half a step. Beyond this, dispersal mixes the map faster than is worth computing.
_MOST_JUMPS = 1000


class Chart:
    """Arrays by cell hold the water cells, in reading order."""

    def __init__(self, plan: Outline[WebScenarios], web: Web, steps: int) -> None:
        assert plan.settings.map is not None
        self.plan, self.web, self.document, given = plan, web, plan.document, plan.settings.map
        if given.habitat is None:
            names = np.full(given.size or (1, 1), "water", dtype=object)
        else:
            names = layer_names(given.habitat, self.document, ("map", "habitat"), plan.findings)
        self.water = (names != "") & (np.vectorize(name_key)(names) != "land")
        spelled = {name_key(name): name for name in names[self.water][::-1]}
        self.habitat = np.array([spelled[name_key(name)] for name in names[self.water]], dtype=object)
        if not 0 < len(self.habitat) * len(plan.years) * max(len(web.groups), len(web.fleets)) <= MOST_VALUES:
            raise InputError(
                f"{self.document.about('map')} has {len(self.habitat):,} cells of water. It needs one or "
                "more, "
                f"and cells times years times groups may be at most {MOST_VALUES:,}."
            )
        habits = self._settings(given.groups, web.groups, "group", Habits())
        grounds = self._settings(given.fleets, web.fleets, "fleet", Grounds())
        poor = ~self._among([(each.prefers, (*key, "prefers")) for each, key in habits])
        feeding, exposure, leaving = (
            np.where(poor, [getattr(each, name) for each, _ in habits], 1.0)
            for name in ("feeding", "exposure", "leaving")
        )
        rate = leaving * [each.dispersal / (np.pi * given.cell_km) for each, _ in habits]
        if 4 * rate.max() / (24 * steps) > _MOST_JUMPS:
            raise InputError(
                f"{self.document.about('map', 'cell_km')} is too small for the dispersal of "
                f"{web.groups[rate.max(axis=0).argmax()]}. Use larger cells, or lower its `dispersal`."
            )
        self.production = self._positive(given.production, ("map", "production"), zeros=True)
        self.production /= self.production.mean()
        self.workable = self._among([(each.works, (*key, "works")) for each, key in grounds])
        self.areas = {name: self._area(area, ("map", "areas", name)) for name, area in given.areas.items()}
        price, cost = np.ones((len(web.fleets), len(web.groups))), np.ones(self.workable.shape)
        for fleet, (each, key) in enumerate(grounds):
            cost[:, fleet] = self._positive(each.cost, (*key, "cost"))
            for word, group in addressed(each.price, web.groups, "a group", self.document, (*key, "price")):
                price[fleet, group] = each.price[word]
        exposed = None if (exposure == 1).all() else np.pad(exposure, ((0, 0), (0, 1)), constant_values=1.0)
        habitat = Habitat(feeding, exposed, 1 + np.outer(self.production - 1, web.producer_share))
        self.seascape = Seascape(habitat, dispersal_of(self.water, rate, 1 / (24 * steps)), price, cost)

    def _settings(
        self, given: Mapping[str, Section], names: list[str], kind: str, usual: Any
    ) -> list[tuple[Any, Key]]:
        """By group or fleet, each with its key: its own settings, over those of `default`."""
        within = ("map", f"{kind}s")
        found: list[tuple[Any, Key]] = [(usual, within)] * len(names)
        for word, place in addressed(given, names, f"a {kind}", self.document, within):
            stated = {key: getattr(given[word], key) for key in given[word].model_fields_set}
            for each in np.atleast_1d(np.arange(len(names))[place]):
                found[each] = found[each][0].model_copy(update=stated), (*within, word)
        return found

    def _among(self, choices: list[tuple[Iterable[str] | None, Key]]) -> NDArray[np.bool_]:
        """[cell, choice]: whether the cell's habitat is one of those chosen. None chooses all."""
        names, within = list(dict.fromkeys(self.habitat)), np.ones((len(self.habitat), len(choices)), bool)
        for column, (words, key) in enumerate(choices):
            if words is not None:
                chosen = [
                    names[position(word, names, "a habitat of the map", self.document.where(*key))]
                    for word in words
                ]
                within[:, column] = np.isin(self.habitat, chosen)
        return within

    def _positive(self, layer: Any, key: Key, zeros: bool = False) -> Grid:
        if layer is None:
            return np.ones(len(self.habitat))
        values = layer_numbers(layer, self.water, self.document, key, self.plan.findings)
        if not (values > 0).any() or not (zeros or values.all()):
            raise InputError(
                f"{self.document.about(*key)} must be above 0 in {'some' if zeros else 'every'} cell of "
                "water."
            )
        return values

    def _area(self, area: Area, key: Key) -> NDArray[np.bool_]:
        inside = self._positive(area.cells, (*key, "cells"), zeros=True) > 0
        for name, place, size in zip(
            ("rows", "columns"), np.nonzero(self.water), self.water.shape, strict=True
        ):
            first, last = getattr(area, name) or (1, size)
            if last > size:
                raise InputError(
                    f"{self.document.about(*key, name)} goes past the map's {size} {name}. Lower it."
                )
            inside &= (place >= first - 1) & (place < last)
        if not inside.any():
            raise InputError(f"{self.document.about(*key)} holds no water. Move it, or remove it.")
        return inside

    def open_to_fishing(self, choices: list[tuple[str, WebChoice]]) -> NDArray[np.bool_]:
        """[year, month, cell, fleet], under the closures of a scenario and of those that it is like."""
        years, fleets = np.array(self.plan.years), self.web.fleets
        is_open = np.tile(self.workable, (len(years), 12, 1, 1))
        for name, choice in choices:
            for word, closure in choice.closed.items():
                key = ("scenarios", name, "closed", word)
                cells = self.areas[self.plan.match(word, self.areas, "an area of the map", key)]
                first, last = closure.years or (years[0], years[-1])
                if first > years[-1] or last < years[0]:
                    raise InputError(
                        f"{self.document.about(*key, 'years')} must meet {years[0]}-{years[-1]}, the "
                        "projected years."
                    )
                barred = [
                    position(each, fleets, "a fleet", self.document.where(*key, "fleets"))
                    for each in closure.fleets or fleets
                ]
                months = np.array(closure.months or range(1, 13)) - 1
                is_open[np.ix_((years >= first) & (years <= last), months, cells, np.array(barred, int))] = (
                    False
                )
        return is_open

    def _places(self) -> dict[str, Grid]:
        return dict(zip(("row", "column"), np.argwhere(self.water).T + 1, strict=True))

    def table(self, scenario: str, course: Course, effort: Grid) -> pd.DataFrame:
        """Means over the final years. An effort's `name` is a fleet, and any other's a group."""
        final, parts = slice(-self.plan.settings.final_years, None), []
        for quantity, grid in {"biomass": course.biomass, "catch": course.catch, "effort": effort}.items():
            names = self.web.fleets if quantity == "effort" else self.web.groups
            for name, values in zip(names, np.asarray(grid)[final].mean(axis=0).T, strict=True):
                if quantity != "catch" or values.any():
                    keys = {"scenario": scenario, "quantity": quantity, "name": name}
                    parts.append(pd.DataFrame(keys | self._places() | {"value": values}))
        return pd.concat(parts)

    def cells(self, is_open: Mapping[str, NDArray[np.bool_]]) -> pd.DataFrame:
        """`closed` is whether a scenario closes the cell to any fleet in any of the final years."""
        final, fixed = (
            slice(-self.plan.settings.final_years, None),
            {"habitat": self.habitat, "production": self.production},
        )
        return pd.concat(
            pd.DataFrame(
                {"scenario": name}
                | self._places()
                | fixed
                | {"closed": (self.workable & ~each[final]).any(axis=(0, 1, 3))}
            )
            for name, each in is_open.items()
        )
