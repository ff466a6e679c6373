"""Result tables of a deterministic run that describe its predators."""

from typing import Any

import numpy as np
import pandas as pd

from mscaa.data.grids import Grid
from mscaa.results.vpa_stocks import long_table
from mscaa.vpa.diets import diet_numbers, food_positions
from mscaa.vpa.loop import State
from mscaa.vpa.predator import Eater, FoodEaten, diet_energy
from mscaa.vpa.suitability import Stomachs
from mscaa.vpa.system import System

#: Rows of `meals` that make up less of a diet than this are left out, to keep the table small.
_LEAST_SHARE = 1e-9


def feeding_tables(system: System, state: State, predator: Eater, meal: FoodEaten) -> dict[str, pd.DataFrame]:
    """One predator's rows of each table."""
    tables = _Tables(system, state, predator, meal)
    found = {
        "predation": tables.predation(),
        "diet": tables.diet(),
        "food_web": tables.food_web(),
        "feeding": tables.feeding(),
        "meals": tables.meals(),
    }
    if isinstance(predator.suitability, Stomachs):
        found["fitted"] = tables.fitted(predator.suitability)
    return found


def _share(part: Grid, whole: Grid) -> Grid:
    return part / np.where(whole > 0, whole, np.nan)


class _Tables:
    """Arrays are [year, season, predator class, food]. Amounts are thousand tonnes in the season."""

    def __init__(self, system: System, state: State, predator: Eater, meal: FoodEaten) -> None:
        self.system, self.state, self.predator, self.meal = system, state, predator, meal
        self.menu, self.duration = system.web.menu, system.inputs.duration[:, None]
        self.years, self.ages = np.array(system.inputs.years), np.array(predator.ages)
        self.shares, self.consumption = meal.diet, meal.eaten * self.duration
        self.eaten = self.shares * self.consumption[..., None]

    def _keys(self, trailing: int) -> dict[str, Any]:
        """Labels for arrays [year, season, predator class], with so many axes after them."""
        return {
            "predator": self.predator.name,
            "predator_age": self.ages.reshape(-1, *[1] * trailing),
            "year": self.years.reshape(-1, *[1] * (trailing + 2)),
            "season": np.array(self.system.inputs.seasons).reshape(-1, *[1] * (trailing + 1)),
        }

    def predation(self) -> pd.DataFrame:
        prey = self.menu.prey
        foods, present = slice(len(prey)), self.system.traits.present[..., prey]
        m2 = (self.meal.m2[..., foods] * present * self.duration).sum(axis=1)
        columns = {
            "year": self.years[:, None],
            "predator": self.predator.name,
            "prey": self.menu.names[foods],
            "prey_age": self.menu.age[foods],
            "m2": m2,
            "eaten": self.eaten.sum(axis=(1, 2))[:, foods],
        }
        there = (self.predator.present.sum(axis=(1, 2)) > 0)[:, None] & present.any(axis=1)
        return long_table(there & self.predator.eats[foods], columns)

    def diet(self) -> pd.DataFrame:
        """Seasons count by the food eaten in them; or by their length, for a class that eats nothing."""
        weight = np.where(self.consumption.any(axis=1, keepdims=True), self.consumption, self.duration)
        eaten = self.menu.by_kind((self.shares * weight[..., None]).sum(axis=1))
        proportion = _share(eaten, eaten.sum(axis=-1, keepdims=True))
        columns = {"predator": self.predator.name, "predator_age": self.ages[:, None]}
        columns |= {"year": self.years[:, None, None], "prey": np.array(self.menu.kinds, dtype=object)}
        linked = self.menu.by_kind(self.predator.eats.astype(float)) > 0
        return long_table(np.isfinite(proportion) & linked, columns | {"proportion": proportion})

    def food_web(self) -> pd.DataFrame:
        time = (self.predator.present * self.duration)[..., None]
        mean = _share((self.meal.suitability * time).sum(axis=(0, 1)), time.sum(axis=(0, 1)))
        columns = {
            "predator": self.predator.name,
            "predator_age": self.ages[:, None],
            "prey": self.menu.names,
            "prey_age": self.menu.age,
            "suitability": mean,
        }
        return long_table(np.isfinite(mean) & self.predator.eats, columns)

    def feeding(self) -> pd.DataFrame:
        predator, meal = self.predator, self.meal
        suitable = meal.availability * meal.usual
        per_head = _share(suitable, meal.biomass)
        columns = {
            "mean_biomass": meal.biomass,
            "consumption": self.consumption,
            "suitable_food": suitable,
            "availability": meal.availability,
            "availability_per_head": _share(per_head, predator.mean_over_years(np.nan_to_num(per_head))),
            "stomach_correction": meal.correction,
        }
        if predator.gut:
            columns["fullness"] = predator.gut.fullness * meal.correction
        if predator.appetite:
            columns["diet_energy"] = diet_energy(meal, predator.appetite.energy)
            columns["growth"] = self.state.gains[predator.name]
        return long_table(predator.present, self._keys(0) | columns)

    def meals(self) -> pd.DataFrame:
        columns = {
            "prey": self.menu.names,
            "prey_age": self.menu.age,
            "suitability": self.meal.suitability,
            "proportion": self.shares,
            "eaten": self.eaten,
            "availability": self.shares * self.meal.availability[..., None],
        }
        if self.predator.appetite:
            energy = self.shares * self.predator.appetite.energy[:, None]
            columns["energy_share"] = _share(energy, energy.sum(axis=-1, keepdims=True))
        return long_table(self.shares > _LEAST_SHARE, self._keys(1) | columns)

    def fitted(self, stomachs: Stomachs) -> pd.DataFrame:
        """Each observed diet share beside the model's for that period. Residuals are their difference."""
        rows = self.system.inputs.tables.rows("diet", predator=self.predator.name)
        diet = diet_numbers(rows)
        shares = np.einsum("dys,ysdq->dq", stomachs.period, self.shares[:, :, stomachs.predator_class])
        food, kind = food_positions(self.menu, rows), pd.Index(self.menu.kinds).get_indexer(rows.prey)
        predicted = np.where(food < 0, self.menu.by_kind(shares)[diet, kind], shares[diet, food])
        names = {"predator": "species", "predator_age": "age", "first_year": "year", "proportion": "observed"}
        kept = [
            "predator",
            "first_year",
            "last_year",
            "season",
            "predator_age",
            "prey",
            "prey_age",
            "proportion",
        ]
        table = rows[kept].rename(columns=names).assign(component="diet", predicted=predicted)
        return table.assign(residual=table.observed - predicted)
