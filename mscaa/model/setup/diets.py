"""Setting up the observed diets."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.config.predation import OTHER, Predator
from mscaa.model.equations.arrays import DataSet, DietPeriods, Prediction
from mscaa.model.equations.likelihoods import COMPOSITIONS
from mscaa.model.layouts.diet_columns import DietColumns
from mscaa.model.setup.compositions import sample_sizes
from mscaa.model.setup.context import Context
from mscaa.model.setup.observations import Observed, SampleList
from mscaa.model.setup.predation import DIET_KEYS, LinkPlaces, sampled_seasons


class _Cell(NamedTuple):
    prey: str
    prey_age: float
    share: float
    #: Its `DietColumns`.
    columns: list[int]


def set_up_diets(context: Context, links: LinkPlaces) -> tuple[DietPeriods | None, dict[DataSet, Observed]]:
    assert context.config.predation is not None
    diets = _Diets(context, links)
    for name, predator in context.config.predation.predators.items():
        with context.findings.collecting():
            diets.add(name, predator)
    if not diets.periods:
        return None, {}
    years = np.array(context.classes.years)
    weights = np.array(
        [
            np.outer((years >= first) & (years <= last), context.duration * seasons)
            for first, last, seasons in diets.periods
        ]
    )
    observed = {
        DataSet(Prediction.DIETS, name): each.finished(COMPOSITIONS[name])
        for name, each in diets.lists.items()
    }
    by_age = np.zeros(()) if diets.columns.by_age else None
    return DietPeriods(weights / weights.sum(axis=(1, 2), keepdims=True), by_age), observed


class _Diets:
    def __init__(self, context: Context, links: LinkPlaces) -> None:
        assert context.config.predation is not None
        self.context, self.links = context, links
        by_age = any(p.diet.by_prey_age for p in context.config.predation.predators.values())
        self.columns = DietColumns(len(context.classes), *links.shape, by_age)
        self.periods: dict[tuple[int, int, tuple[bool, ...]], int] = {}
        self.lists: dict[str, SampleList] = defaultdict(SampleList)

    def add(self, name: str, predator: Predator) -> None:
        context, choice = self.context, predator.diet
        rows = context.tables.rows("diet", predator=name)
        if not len(rows):
            return
        diets, given = _by_sample(rows)
        where = ("diet", name, ("predation", "predators", name, "diet"))
        sizes = sample_sizes(context, np.array(given), choice.sample_size, len(rows), where)
        if sizes is None:
            return
        empty = sum(len(diet) for diet, size in zip(diets.values(), sizes, strict=True) if size == 0)
        context.left_out("diet", empty, name, "their sample size is 0")
        cells: list[tuple] = []
        sources, targets = [], []
        for sample, (key, diet) in enumerate(
            item for item, size in zip(diets.items(), sizes, strict=True) if size
        ):
            first, last, season, age = key
            seasons = tuple(sampled_seasons(context, name, season, age))
            start = self.periods.setdefault((first, last, seasons), len(self.periods)) * self.columns.width
            for cell in self._cells(name, predator, key, diet):
                sources += [start + column for column in cell.columns]
                targets += [len(cells)] * len(cell.columns)
                cells.append((sample, first, last, season or np.nan, age, *cell[:3]))
        if not cells:
            return
        parameter = 0
        if choice.estimate:
            parameter = context.parameters.add("log_diet_precision", name, value=0.0, lower=-7.0, upper=7.0)
        sample_of, year, last_year, season_of, ages, prey, prey_age, share = map(
            np.array, zip(*cells, strict=True)
        )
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
            season=season_of,
            age=ages,
            prey=prey.astype(object),
            prey_age=prey_age,
        )

    def _cells(
        self, name: str, predator: Predator, key: tuple[int, ...], diet: list[tuple[str, float, float]]
    ) -> list[_Cell]:
        """One diet's cells, other food last. A prey that it does not list is zero."""
        classes, species = self.context.classes, self.context.config.species
        first, last, _, age = key
        index = age - species[name].ages[0]
        cells, unmodelled = [], []
        for prey in predator.prey:
            block, run = self.links.place[name, prey]
            slot = run.start + index
            shares = {prey_age: share for eaten, prey_age, share in diet if eaten == prey}
            years = self.context.config.years_of(prey)
            if first not in years or last not in years:  # Its observed share is in other food, too.
                unmodelled.append(self.columns.species(block, slot))
            elif predator.diet.by_prey_age and not np.isnan(list(shares)).any():
                cells += [
                    _Cell(prey, a, shares.get(a, 0.0), [self.columns.age(block, slot, i)])
                    for i, a in enumerate(species[prey].age_range)
                ]
            else:
                cells.append(_Cell(prey, np.nan, sum(shares.values()), [self.columns.species(block, slot)]))
        share = sum(share for eaten, _, share in diet if eaten == OTHER)
        other = _Cell(
            OTHER, np.nan, float(share), [self.columns.other(classes.of(name).start + index), *unmodelled]
        )
        if predator.diet.likelihood != "dirichlet":
            return [*cells, other]
        # The Dirichlet is undefined at zero: prey that were not seen join other food, or go with it.
        other.columns.extend(column for cell in cells if cell.share == 0 for column in cell.columns)
        return [cell for cell in (*cells, other) if cell.share > 0]


def _by_sample(rows: pd.DataFrame) -> tuple[dict[tuple[int, ...], list], list[float]]:
    """The (prey, prey age, share) rows of each sample of `DIET_KEYS`, and their sizes. Season 0 is none."""
    rows = rows.fillna({"season": 0}).sort_values(DIET_KEYS, kind="stable")
    keys = map(tuple, rows[DIET_KEYS].to_numpy().astype(int).tolist())
    columns = (rows[name].tolist() for name in ("sample_size", "prey", "prey_age", "proportion"))
    diets: dict = defaultdict(list)
    sizes = {}
    for key, size, *row in zip(keys, *columns, strict=True):
        diets[key].append(tuple(row))
        sizes[key] = size
    return diets, list(sizes.values())
