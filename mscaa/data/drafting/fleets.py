"""Drafting the fisheries and surveys of one species."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mscaa.config.commented import Block, Noted, assumed, uncommented
from mscaa.config.schema import Units
from mscaa.data.columns import CATCHES, SURVEYS
from mscaa.data.drafting.coverage import biology_of, distinct, ends, span
from mscaa.data.drafting.pilot import Pilot, Series, pilot_fit
from mscaa.data.drafting.seasons import SeasonDraft
from mscaa.data.drafting.selectivity import Plateau, seen_plateau, usual_plateau, xsa_settings
from mscaa.data.grids import Grid, grid
from mscaa.data.layout import word
from mscaa.data.reading import UNIT_POWERS
from mscaa.data.tables import PlusMark, Tables

#: The name of a species' one fishery, where its rows give none.
FISHERY = "fishery"
_CATCH_SD, _INDEX_SD, _SAMPLE_SIZE = 0.1, 0.3, 50
#: Data that scatter less than this about the trial fit are given smaller errors, down to a tenth.
_PRECISE, _LEAST_SCALE = 0.1, 0.1
#: Differences in log selectivity count if they exceed the scatter, and this.
_LEAST_DIFFERENCE = 0.01
#: A difference in log selectivity among the oldest ages that XSA can bear.
_XSA_TOLERANCE = 0.05
#: The trial fit only guesses what predators take, so it can tell less about their prey.
_LEAST_SCATTER_OF_PREY = 0.3
#: Beyond this, the trial fit has more likely lost a cohort than found one.
_MOST_UNSTEADY = 3.0
#: Numbers at age are those of the whole catch or index if they typically sum to within this share of it.
_AGREEMENT = 0.25
#: Without the lower bound, a fit could follow one series exactly.
_SD_BOUNDS = (0.1, 2)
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
    """`timings` are those of surveys whose timing is known. `m` is a guess at all natural mortality."""

    tables: Tables
    species: str
    years: range
    ages: range
    has_length_key: bool
    timings: Mapping[str, Noted]
    m: Grid
    is_prey: bool
    units: Units
    seasons: SeasonDraft | None

    @cached_property
    def _fisheries(self) -> list[str]:
        given = distinct(self.tables, CATCHES, "fleet", species=self.species)
        return [name for name in given if name] or given

    @cached_property
    def _surveys(self) -> list[str]:
        return distinct(self.tables, SURVEYS, "survey", species=self.species)

    def _rows(self, table: str, fleet: str, *, by_season: bool = False) -> pd.DataFrame:
        key = {"survey" if table.startswith("survey") else "fleet": fleet}
        if "fleet" in key and len(self._fisheries) == 1:  # Rows without a name belong to the one fishery.
            key = {}
        tables = self.seasons.tables if by_season and self.seasons else self.tables
        rows = tables.rows(table, species=self.species, **key)
        rows = rows[rows.year.isna() | rows.year.between(*ends(self.years))]
        return rows[rows.age >= self.ages[0]] if "age" in rows else rows

    def _ages(self, kind: str, fleet: str) -> range:
        """A survey that ends within a lowered plus group saw only part of it, so ends below it."""
        given = span(self._rows(f"{kind}_at_age", fleet).age)
        if kind == "catch" or not given:
            return self.ages
        last = min(given[-1], self.ages[-1])
        caught = span(self.tables.rows("catch_at_age", species=self.species).age)
        partial = given[0] < self.ages[-1] <= given[-1] < caught.stop - 1
        if partial and self._rows("survey", fleet).empty and not self._has_plus_group(fleet, given[-1]):
            last -= 1
        return range(min(given[0], last), last + 1)

    def _has_plus_group(self, survey: str, age: int) -> bool:
        return PlusMark("survey_at_age", self.species, survey, age) in self.tables.plus_marks

    def _numbers(self, kind: str, fleet: str) -> Grid:
        """A fleet's numbers at age, raised to its catch or index if they are only proportions."""
        rows, ages = self._rows(f"{kind}_at_age", fleet), self._ages(kind, fleet)
        rows = rows.assign(amount=rows.number.fillna(rows.proportion), age=rows.age.clip(upper=self.ages[-1]))
        pooled = rows[rows.age <= ages[-1]].groupby(["year", "age"], as_index=False).amount.sum(min_count=1)
        numbers = grid(pd.DataFrame(pooled), "amount", self.years, self.ages)
        totals, weight = self._rows(kind, fleet), self._biology("weight")
        if kind == "catch":
            weight = self._catch_weight()
        elif uncommented(self._unit(totals, rows, ages)) == "numbers":
            weight = np.ones_like(weight)
        if rows.proportion.notna().any():
            total = grid(totals, "catch" if kind == "catch" else "index", self.years)
            sums = np.nansum(numbers * weight, axis=1)
            numbers *= (total / np.where(sums > 0, sums, np.nan))[:, None]
        if kind == "survey" and ages[-1] < self.ages[-1] and self._has_plus_group(fleet, ages[-1]):
            numbers[:, ages[-1] - self.ages[0]] = np.nan
        if kind == "catch" and (fished := span(totals.year) or span(rows.year)):
            numbers[~np.isin(self.years, fished)] = 0.0
        return numbers

    def _biology(self, column: str) -> Grid:
        return biology_of(self.tables, self.species, column, self.years, self.ages)

    def _catch_weight(self) -> Grid:
        return np.where(np.isnan(own := self._biology("catch_weight")), self._biology("weight"), own)

    @cached_property
    def _usual(self) -> dict[str, dict[str, Plateau]]:
        """For `catch` and `survey`, the plateau of each fleet that has ages, before any trial fit."""
        usual: dict[str, dict[str, Plateau]] = {"catch": {}, "survey": {}}
        for kind, fleets, lag in (("catch", self._fisheries, 2), ("survey", self._surveys, 1)):
            for fleet in fleets:
                if plateau := usual_plateau(
                    self._rows(f"{kind}_at_age", fleet), self._ages(kind, fleet), lag
                ):
                    usual[kind][fleet] = plateau
        return usual

    @cached_property
    def _pilot(self) -> Pilot | None:
        if len(self.ages) < 3 or len(self._usual["catch"]) < len(self._fisheries):
            return None
        fisheries = {
            f"catch {name}": Series(self._numbers("catch", name), flat_from=plateau.full - self.ages[0])
            for name, plateau in self._usual["catch"].items()
        }
        surveys = {
            f"survey {name}": Series(
                self._numbers("survey", name), timing=float(np.mean(self._timing(name).value))
            )
            for name in self._usual["survey"]
        }
        return pilot_fit(fisheries, surveys, self.m, plus_group=True)

    @property
    def first_year_sd(self) -> float:
        """Of the first year's log numbers about a steady age structure: 1, or as far as they seem to be."""
        return round(min(max(self._pilot.unsteadiness, 1.0), _MOST_UNSTEADY), 1) if self._pilot else 1.0

    @property
    def _scatter(self) -> float:
        scatter = self._pilot.scatter if self._pilot else np.inf
        return max(scatter, _LEAST_SCATTER_OF_PREY) if self.is_prey else scatter

    @property
    def _error_scale(self) -> float:
        return round(min(max(self._scatter / _PRECISE, _LEAST_SCALE), 1.0), 1)

    def _plateau(self, kind: str, fleet: str) -> Plateau | None:
        usual = self._usual[kind].get(fleet)
        shape = self._pilot.shapes.get(f"{kind} {fleet}") if self._pilot else None
        if usual is None or shape is None:
            return usual
        own = shape[usual.ages.start - self.ages.start : usual.ages.stop - self.ages.start]
        return seen_plateau(usual, own, max(self._scatter, _LEAST_DIFFERENCE))

    def _error(self, kind: str, fleet: str, key: str, usual: float, comment: str) -> Noted:
        """Usual errors would let the penalties outweigh data that are far more precise."""
        scale = self._error_scale if fleet in self._usual[kind] else 1.0
        if scale == 1:
            return assumed({key: usual}, comment)
        value = round(usual * scale, 3) if key == "sd" else round(usual / scale**2)
        return assumed({key: value}, f"the data are within {max(self._scatter, 0.001):.1%} of a trial fit.")

    def _timing(self, survey: str) -> Noted:
        of_season = self.seasons.timing(self.species, survey, self.ages[0]) if self.seasons else None
        return self.timings.get(survey) or of_season or _timing(survey)

    def xsa(self) -> Noted | None:
        """Settings for XSA, if every fishery and some survey have ages."""
        fisheries, surveys = (
            [plateau for fleet in self._usual[kind] if (plateau := self._plateau(kind, fleet))]
            for kind in ("catch", "survey")
        )
        if not surveys or not fisheries or len(fisheries) < len(self._fisheries) or len(self.ages) < 3:
            return None
        caught = np.nansum([self._numbers("catch", fleet) for fleet in self._fisheries], axis=0)
        return xsa_settings(self.ages, fisheries, surveys, self._error_scale, caught)

    def slopes_at_old_ages(self) -> bool:
        """Whether the trial fit has a fishery select the last three ages unlike, which XSA cannot follow."""
        shapes = self._pilot.shapes if self._pilot else {}
        oldest = [shape[-3:] for name, shape in shapes.items() if name.startswith("catch")]
        return any(np.ptp(shape) > max(self._scatter, _XSA_TOLERANCE) for shape in oldest)

    def catches_in_one_season(self) -> bool:
        for fleet in self._fisheries:
            catch, at_age = (self._rows(table, fleet, by_season=True) for table in ("catch", "catch_at_age"))
            if (
                len({*catch.season[catch.catch > 0].dropna(), *at_age.season[at_age.number > 0].dropna()})
                == 1
            ):
                return True
        return False

    def _is_counted(self, kind: str, fleet: str) -> bool:
        """Whether a seasonal model should fit its numbers at age: they are of its total, not of a sample."""
        rows, totals = self._rows(f"{kind}_at_age", fleet, by_season=True), self._rows(kind, fleet)
        if not self.seasons or not (rows.number > 0).any() or rows.number.isna().any():
            return False
        if rows.sample_size.notna().any() or not set(totals.year) <= set(rows.year):
            return False
        if totals.empty:
            return True
        sums = self._numbers(kind, fleet)
        if kind == "catch":
            numbers, weight, biomass = (
                UNIT_POWERS[key][getattr(self.units, key)] for key in ("numbers", "weight", "biomass")
            )
            sums = sums * self._catch_weight() * 10.0 ** (numbers + weight - biomass)
        total = grid(totals, "catch" if kind == "catch" else "index", self.years)
        ratio = np.nansum(sums, axis=1)[total > 0] / total[total > 0]
        return bool(len(ratio) and np.median(np.abs(ratio - 1)) < _AGREEMENT)

    def _counted_catch(self, fleet: str, seasons: SeasonDraft) -> Block:
        plateau = self._plateau("catch", fleet)
        assert plateau is not None
        settings = Block(selectivity=plateau.setting("free"))
        rows = self._rows("catch_at_age", fleet, by_season=True)
        if pattern := seasons.pattern(rows, plateau.first, self.ages[-1]):
            settings["seasons"] = pattern
        return Block(settings | _numbers_at_age(plateau))

    def _counted_survey(self, survey: str) -> Block:
        plateau = self._plateau("survey", survey)
        assert plateau is not None
        return Block({"catchability": plateau.catchability()} | _numbers_at_age(plateau))

    def fisheries(self) -> Block:
        drafted = Block()
        for fleet in self._fisheries:
            catch, at_age = self._rows("catch", fleet), self._rows("catch_at_age", fleet)
            years = span(catch.dropna(subset="catch").year) or span(at_age.dropna(subset="number").year)
            if not years:
                continue
            settings = Block()
            if len(self._fisheries) > 1 and years != self.years:
                settings["years"] = assumed(ends(years), "it caught nothing outside these.")
            if self.seasons and self._is_counted("catch", fleet):
                drafted[fleet or FISHERY] = Block(settings | self._counted_catch(fleet, self.seasons))
                continue
            settings["selectivity"] = self._selectivity("catch", fleet, self.ages)
            totals = self._rows("catch" if len(catch) else "catch_at_age", fleet, by_season=True)
            if self.seasons and (closures := self.seasons.closures(totals)):
                settings["seasons"] = closures
            if catch.empty or catch.cv.isna().any():
                settings["catch"] = self._error(
                    "catch", fleet, "sd", _CATCH_SD, "catches are known to about 10%."
                )
            drafted[fleet or FISHERY] = Block(settings | self._compositions("catch", fleet, self.ages))
        return drafted

    def surveys(self) -> Block:
        drafted = Block()
        for survey in self._surveys:
            index, at_age = self._rows("survey", survey), self._rows("survey_at_age", survey)
            if index.empty and at_age.empty and self._rows("survey_at_length", survey).empty:
                continue
            ages = self._ages("survey", survey)
            settings = Block(timing=self._timing(survey))
            if not (counted := self._is_counted("survey", survey)):
                settings["unit"] = self._unit(index, at_age, ages)
            if ages != self.ages:
                settings["ages"] = ends(ages)
            if self._has_plus_group(survey, ages[-1]):
                settings["plus_group"] = True
            if counted:
                drafted[survey] = Block(settings | self._counted_survey(survey))
                continue
            settings["selectivity"] = self._selectivity("survey", survey, ages)
            if index.cv.isna().any() or (index.empty and at_age.number.notna().any()):
                settings["index"] = self._error(
                    "survey", survey, "sd", _INDEX_SD, "the sd of the log of the index."
                )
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

    def _selectivity(self, kind: str, fleet: str, ages: range) -> Any:
        if kind == "survey" and len(self._rows("survey_selectivity", fleet)):
            return Noted("given", "In the `survey_selectivity` table.")
        if len(ages) == 1:
            return {"form": "given", "values": 1}
        if plateau := self._plateau(kind, fleet):
            return plateau.setting()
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
                settings[key] = self._error(
                    kind, fleet, "sample_size", _SAMPLE_SIZE, "the effective number of fish in a sample."
                )
        return settings


def _numbers_at_age(plateau: Plateau) -> dict[str, Noted]:
    error: dict[str, Any] = {"estimate": True, "sd_bounds": list(_SD_BOUNDS)}
    why = "the log of each number has an error of one sd"
    if plateau.first < plateau.ages[-1]:
        error["age_groups"], why = [plateau.first, plateau.first + 1], why + ", and the youngest of another"
    return {"numbers_at_age": assumed(error, why + ".")}


def _timing(survey: str) -> Noted:
    hints = [_TIMES[part] for part in word(survey).split("_") if part in _TIMES]
    if hints:
        return assumed(hints[0], "from its name. The fraction of the year at which it is made.")
    return assumed(0.5, "mid-year. Give the fraction of the year at which it is made.")
