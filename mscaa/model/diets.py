"""Diets: what the model predicts, and setting up the observed ones against it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from mscaa.config.predation import OTHER, Predator
from mscaa.model.cells import Observed, SampleList
from mscaa.model.compositions import sample_sizes
from mscaa.model.feeding import Meal, Web
from mscaa.model.food_web import Links
from mscaa.model.indexing import pick
from mscaa.model.setting import Setting
from mscaa.predation.kernel import diet_shares
from mscaa.runtime import Array, jnp


class Periods(NamedTuple):
    """The weight of each year in each period's mean diet."""

    by_species: Float[Array, "period year"]
    #: The same, if any diet is fitted by prey age.
    by_age: Float[Array, "period year"] | None

    def mean_diets(self, web: Web, meals: Meal, preference: Array) -> Float[Array, "period share"]:
        """Side by side: other food by class, prey species by [block, slot], then any [block, slot, age]."""
        years = len(meals.food)
        per_food = 1.0 / meals.food
        shares = [meals.other[:, None] * per_food, (meals.found * web.to_slots(per_food)).reshape(years, -1)]
        means = [self.by_species @ share for share in shares]
        if self.by_age is not None:
            suitability = preference.mT * meals.attraction[..., None]
            at_age = diet_shares(suitability, pick(meals.biomass, web.prey), web.to_slots(meals.food))
            means.append(self.by_age @ at_age.reshape(years, -1))
        return jnp.concatenate(means, axis=1)

    def size(self, web: Web) -> int:
        """Of the array that `mean_diets` returns."""
        return len(self.by_species) * _width(web.linked.shape, len(web.place), self.by_age is not None)


def _width(web_shape: tuple[int, ...], classes: int, by_age: bool) -> int:
    blocks, ages, slots = web_shape
    return classes + blocks * slots * (1 + ages * by_age)


class _Cell(NamedTuple):
    prey: str
    prey_age: float
    share: float
    #: Its columns in `mean_diets`.
    columns: list[int]


def set_up_diets(setting: Setting, links: Links) -> tuple[Periods | None, dict[str, Observed]]:
    """The periods, and the observed diets by the name of their likelihood."""
    assert setting.config.predation is not None
    diets = _Diets(setting, links)
    for name, predator in setting.config.predation.predators.items():
        with setting.findings.collecting():
            diets.add(name, predator)
    if not diets.periods:
        return None, {}
    years = np.array(setting.classes.years)
    inside = np.array([(years >= first) & (years <= last) for first, last in diets.periods])
    weights = inside / inside.sum(axis=1, keepdims=True)
    observed = {name: samples.finished(name) for name, samples in diets.lists.items()}
    return Periods(weights, weights if diets.by_age else None), observed


class _Diets:
    def __init__(self, setting: Setting, links: Links) -> None:
        assert setting.config.predation is not None
        self.setting, self.links = setting, links
        self.by_age = any(p.diet.by_prey_age for p in setting.config.predation.predators.values())
        self.width = _width(links.shape, len(setting.classes), self.by_age)
        self.periods: dict[tuple[int, int], int] = {}
        self.lists: dict[str, SampleList] = defaultdict(SampleList)

    def add(self, name: str, predator: Predator) -> None:
        setting, choice = self.setting, predator.diet
        rows = setting.tables.rows("diet", predator=name)
        if not len(rows):
            return
        diets, given = _by_sample(rows)
        where = ("diet", name, ("predation", "predators", name, "diet"))
        sizes = sample_sizes(setting, np.array(given), choice.sample_size, len(rows), where)
        if sizes is None:
            return
        empty = sum(len(diet) for diet, size in zip(diets.values(), sizes, strict=True) if size == 0)
        setting.left_out("diet", empty, name, "their sample size is 0")
        cells: list[tuple] = []
        sources, targets = [], []
        for sample, (key, diet) in enumerate(
            item for item, size in zip(diets.items(), sizes, strict=True) if size
        ):
            first, last, age = key
            start = self.periods.setdefault((first, last), len(self.periods)) * self.width
            for cell in self._cells(name, predator, key, diet):
                sources += [start + column for column in cell.columns]
                targets += [len(cells)] * len(cell.columns)
                cells.append((sample, first, last, age, *cell[:3]))
        if not cells:
            return
        parameter = 0
        if choice.estimate:
            parameter = setting.parameters.add("log_diet_precision", name, value=0.0, lower=-7.0, upper=7.0)
        sample_of, year, last_year, ages, prey, prey_age, share = map(np.array, zip(*cells, strict=True))
        self.lists[choice.likelihood].add(
            sample_of,
            share,
            sizes[sizes > 0] * choice.multiplier,
            parameter,
            (np.array(targets), np.array(sources), 1.0),
            component="diet",
            species=name,
            year=year,
            last_year=last_year,
            age=ages,
            prey=prey.astype(object),
            prey_age=prey_age,
        )

    def _cells(
        self, name: str, predator: Predator, key: tuple[int, int, int], diet: list[tuple[str, float, float]]
    ) -> list[_Cell]:
        """One diet's cells, other food last. A prey that it does not list is zero."""
        classes, species = self.setting.classes, self.setting.config.species
        blocks, ages, slots = self.links.shape
        first, last, age = key
        index = age - species[name].ages[0]
        cells, unmodelled = [], []
        for prey in predator.prey:
            block, run = self.links.place[name, prey]
            slot = block * slots + run.start + index
            shares = {prey_age: share for eaten, prey_age, share in diet if eaten == prey}
            years = self.setting.config.years_of(prey)
            if first not in years or last not in years:  # Its observed share is in other food, too.
                unmodelled.append(len(classes) + slot)
            elif predator.diet.by_prey_age and not np.isnan(list(shares)).any():
                start = len(classes) + blocks * slots + slot * ages
                cells += [
                    _Cell(prey, a, shares.get(a, 0.0), [start + i])
                    for i, a in enumerate(species[prey].age_range)
                ]
            else:
                cells.append(_Cell(prey, np.nan, sum(shares.values()), [len(classes) + slot]))
        share = sum(share for eaten, _, share in diet if eaten == OTHER)
        other = _Cell(OTHER, np.nan, float(share), [classes.of(name).start + index, *unmodelled])
        if predator.diet.likelihood != "dirichlet":
            return [*cells, other]
        # The Dirichlet is undefined at zero: prey that were not seen join other food, or go with it.
        other.columns.extend(column for cell in cells if cell.share == 0 for column in cell.columns)
        return [cell for cell in (*cells, other) if cell.share > 0]


def _by_sample(rows: pd.DataFrame) -> tuple[dict[tuple[int, int, int], list], list[float]]:
    """The (prey, prey age, share) rows of each (first year, last year, predator age), and their sizes."""
    rows = rows.sort_values(["first_year", "last_year", "predator_age"], kind="stable")
    keys = map(tuple, rows[["first_year", "last_year", "predator_age"]].to_numpy().astype(int).tolist())
    columns = (rows[name].tolist() for name in ("sample_size", "prey", "prey_age", "proportion"))
    diets: dict = defaultdict(list)
    sizes = {}
    for key, size, *row in zip(keys, *columns, strict=True):
        diets[key].append(tuple(row))
        sizes[key] = size
    return diets, list(sizes.values())
