"""Drafting the fisheries and surveys of one species."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mscaa.config.commented import Block, Noted, assumed
from mscaa.data.drafting.coverage import CATCHES, SURVEYS, biology_of, distinct, ends, span
from mscaa.data.grids import grid
from mscaa.data.layout import word
from mscaa.data.tables import PlusMark, Tables

#: The name of a species' one fishery, where its rows give none.
FISHERY = "fishery"
_CATCH_SD, _INDEX_SD, _SAMPLE_SIZE = 0.1, 0.3, 50
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
#: Words in a survey's name that hint at its time of year. The seasons are the northern ones.
_TIMES = (
    {"winter": 0.1, "spring": 0.3, "summer": 0.55, "autumn": 0.8, "fall": 0.8}
    | {f"q{quarter}": (quarter - 0.5) / 4 for quarter in range(1, 5)}
    | {
        name: round((number + 0.5) / 12, 2)
        for number, month in enumerate(_MONTHS)
        for name in (month, month[:3])
    }
)


@dataclass(frozen=True)
class FleetDraft:
    """`timings` are those of surveys whose timing is known."""

    tables: Tables
    species: str
    years: range
    ages: range
    has_length_key: bool
    timings: Mapping[str, Noted]

    def _rows(self, table: str, fleet: str) -> pd.DataFrame:
        key = {"survey" if table.startswith("survey") else "fleet": fleet}
        rows = self.tables.rows(table, species=self.species, **key)
        rows = rows[rows.year.isna() | rows.year.between(*ends(self.years))]
        return rows[rows.age >= self.ages[0]] if "age" in rows else rows

    def fisheries(self) -> Block:
        given = distinct(self.tables, CATCHES, "fleet", species=self.species)
        named = [name for name in given if name]
        if len(named) == 1 and len(given) == 2:  # Rows without a name belong to the one fishery.
            own = {
                name: self.tables.rows(name, species=self.species).assign(fleet=named[0]) for name in CATCHES
            }
            return replace(self, tables=self.tables.having(**own)).fisheries()
        drafted = Block()
        for fleet in named or given:
            catch, at_age = self._rows("catch", fleet), self._rows("catch_at_age", fleet)
            years = span(catch.dropna(subset="catch").year) or span(at_age.dropna(subset="number").year)
            if not years:
                continue
            settings = Block()
            if len(named) > 1 and years != self.years:
                settings["years"] = assumed(ends(years), "it caught nothing outside these.")
            settings["selectivity"] = self._selectivity("catch", fleet, self.ages, lag=2)
            if catch.empty or catch.cv.isna().any():
                settings["catch"] = assumed({"sd": _CATCH_SD}, "catches are known to about 10%.")
            drafted[fleet or FISHERY] = Block(settings | self._compositions("catch", fleet, self.ages))
        return drafted

    def surveys(self) -> Block:
        drafted = Block()
        for survey in distinct(self.tables, SURVEYS, "survey", species=self.species):
            index, at_age = self._rows("survey", survey), self._rows("survey_at_age", survey)
            if index.empty and at_age.empty and self._rows("survey_at_length", survey).empty:
                continue
            ages = span(at_age.age.clip(upper=self.ages[-1])) or self.ages
            settings = Block(timing=self.timings.get(survey) or _timing(survey))
            settings["unit"] = self._unit(index, at_age, ages)
            if ages != self.ages:
                settings["ages"] = ends(ages)
            if PlusMark("survey_at_age", self.species, survey, ages[-1]) in self.tables.plus_marks:
                settings["plus_group"] = True
            settings["selectivity"] = self._selectivity("survey", survey, ages, lag=1)
            if index.cv.isna().any() or (index.empty and at_age.number.notna().any()):
                settings["index"] = assumed({"sd": _INDEX_SD}, "the sd of the log of the index.")
            drafted[survey] = Block(settings | self._compositions("survey", survey, ages))
        return drafted

    def _unit(self, index: pd.DataFrame, at_age: pd.DataFrame, ages: range) -> Any:
        """Whichever sum of its numbers at age is the steadier multiple of the index."""
        number = grid(at_age, "number", self.years, ages)
        if index.empty:
            return "numbers"
        weight = biology_of(self.tables, self.species, "weight", self.years, ages)
        total = grid(index, "index", self.years)
        sums = {"numbers": np.nansum(number, axis=1), "biomass": np.nansum(number * weight, axis=1)}
        seen = (total > 0) & (sums["numbers"] > 0)
        if seen.sum() < 3:
            return assumed("biomass", "what the index measures: `numbers` or `biomass`.")
        spread = {
            unit: np.median(np.abs(np.diff(np.log(np.maximum(by_year[seen], 1e-300) / total[seen]))))
            for unit, by_year in sums.items()
        }
        unit = "biomass" if spread["biomass"] < spread["numbers"] / 2 else "numbers"
        if spread[unit] < 0.02:
            return Noted(unit, "The index follows that sum of its numbers at age.")
        return assumed(unit, "what the index measures: `numbers` or `biomass`.")

    def _selectivity(self, kind: str, fleet: str, ages: range, lag: int) -> Any:
        """By age where there are ages: fish are taken as fully selected `lag` years after their commonest."""
        if kind == "survey" and len(self._rows("survey_selectivity", fleet)):
            return Noted("given", "In the `survey_selectivity` table.")
        if len(ages) == 1:
            return {"form": "given", "values": 1}
        rows = self._rows(f"{kind}_at_age", fleet)
        amount = rows.number.fillna(rows.proportion)
        within_year = amount / amount.groupby(rows.year).transform("sum")
        shares = within_year.groupby(rows.age.clip(upper=ages[-1])).sum()
        if (shares > 0).any():
            first = int(shares[shares > 0].index[0])
            younger = shares[shares.index < ages[-1]]
            commonest = int((younger if (younger > 0).any() else shares).idxmax())
            full = max(min(commonest + lag, ages[-1] - 1), commonest, first)
            start = {"first_age": first} if first > ages[0] else {}
            curve = {"form": "at_age", **start, "full_age": full}
            return assumed(curve, f"flat from {full}; age {commonest} is the commonest.")
        if self.has_length_key and len(self._rows(f"{kind}_at_length", fleet)):
            return assumed("logistic", "it rises with age, to a plateau.")
        return assumed(
            {"form": "given", "values": 1}, "no ages or lengths inform it. Give a value for each age."
        )

    def _compositions(self, kind: str, fleet: str, ages: range) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        for by in ("age", "length"):
            rows, key = self._rows(f"{kind}_at_{by}", fleet), f"{by}_composition"
            if len(rows) and len(ages) == 1:
                settings[key] = Noted(False, "One age has no composition.")
            elif len(rows) and by == "length" and not self.has_length_key:
                settings[key] = Noted(False, "To fit lengths, add a `length_at_age` table or `growth`.")
            elif rows.groupby("year").sample_size.max().isna().any():
                settings[key] = assumed({"sample_size": _SAMPLE_SIZE}, "the effective number of fish a year.")
        return settings


def _timing(survey: str) -> Noted:
    hints = [_TIMES[part] for part in word(survey).split("_") if part in _TIMES]
    if hints:
        return assumed(hints[0], "from its name. The fraction of the year at which it is made.")
    return assumed(0.5, "mid-year. Give the fraction of the year at which it is made.")
