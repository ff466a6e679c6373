"""The engine that projects a deterministic run, in daily steps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.msvpa.running import solved_again
from mscaa.analysis.projection.engine import Outcome, YearSettings, estimated_history
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.scenarios import OTHER_FOOD
from mscaa.config.predation import OTHER
from mscaa.data.grids import Grid
from mscaa.errors import InputError, listing, spans
from mscaa.results.per_recruit import f_level
from mscaa.results.vpa_stocks import Annual
from mscaa.vpa.daily import MOST_EATEN, Calendar, DailyYear, Drivers

#: Years without fishing that give unfished SSB. They are run only if the scenario file needs it.
_YEARS_TO_SETTLE = 50


class Fish(NamedTuple):
    """[iteration, class] on 1 January: numbers, and the weight of a fish above its input weight."""

    n: Grid
    surplus: Grid


class ForecastEngine:
    """Every year is like the *base year*: the first of the projection if the run has it, or else its last."""

    draws, compiled = "estimate", False

    def __init__(self, plan: Plan, seed: int = 0) -> None:
        self.parameters: dict[str, Grid] = {}
        self.plan, self.history = plan, estimated_history(plan)
        self.system, solution = solved_again(plan.run)
        self.classes, web = self.system.inputs.classes, self.system.web
        base = min(plan.years.start, self.classes.years[-1])
        self._check(base)
        rules = [rule for scenario in plan.settings.scenarios.values() for rule in scenario.rule.values()]
        wanted = "thresholds" in plan.settings.model_fields_set or any(r.unit == "unfished" for r in rules)
        self.years_to_settle = _YEARS_TO_SETTLE * wanted
        self.calendar, row = Calendar(self.system, solution.state, base), base - self.classes.years.start
        self.spawns_late = bool(self.calendar.before_spawning.any())
        with np.errstate(all="ignore"):
            annual = Annual(self.system, solution.state)
        #: [class, projected species]
        self._members = (self.classes.labels[:, None] == np.array(plan.species, dtype=object)).astype(float)
        self._youngest = self._members.argmax(axis=0)
        self._spawning = np.nan_to_num(self.system.traits.maturity[row]) * annual.female_share
        self._pattern = self._f_pattern(annual.f, row)
        self._has = {
            name: ~np.isnan(plan.estimates(name)[row]) for name in ("biomass", "ssb", "catch", "eaten")
        }
        n = (annual.n * annual.modelled)[row : row + 1]
        if base == plan.years.start:
            self.start = Fish(n, self.calendar.surplus(0))
        else:
            self.start = Fish(*self.calendar.aged(n * np.exp(-annual.z[row]), self.calendar.surplus(-1)))

        self._predators = [predator.name for predator in web.predators]
        self._names = list(dict.fromkeys([*plan.species, *self._predators]))
        self._links = np.array([web.menu.by_kind(p.eats.astype(float)) > 0 for p in web.predators])
        self.labels = {"summary": pd.DataFrame({"species": self._names})}
        if web.predators:
            predator, kind = np.nonzero(self._links)
            pairs = {"predator": np.array(self._predators)[predator], "prey": np.array(web.menu.kinds)[kind]}
            self._modelled_prey = np.isin(pairs["prey"], plan.species)
            self.labels["diet"] = pd.DataFrame(pairs)
            if self._modelled_prey.any():
                self.labels["predation"] = self.labels["diet"][self._modelled_prey]
        if plan.settings.at_age:
            self.labels["at_age"] = pd.DataFrame({"species": self.classes.labels, "age": self.classes.age})

    def _check(self, base: int) -> None:
        plan, settings = self.plan, self.plan.settings
        if absent := [name for name in plan.species if base not in plan.config.years_of(name)]:
            raise InputError(
                f"{plan.document.about('start_year')} is before {listing(absent)} begins. Raise it."
            )
        drawn = [choice.random for choice, _ in plan.by_species(settings.recruitment, "recruitment").values()]
        if "iterations" not in plan.document.content and (any(drawn) or len(drawn) < len(plan.species)):
            plan.findings.notice(
                f"{plan.document.label}: the limits rest on {settings.iterations} random futures, so are "
                "rough. Set `iterations`, or `random: false` for recruitment."
            )
        for key in sorted({"average", "biology", "draws"} & settings.model_fields_set):
            plan.findings.notice(
                f"{plan.document.about(key)} does not change the biology of a VPA's forecast, "
                f"which is that of {base}."
            )

    def _f_pattern(self, f: Grid, row: int) -> Grid:
        """By class, F when the species' reported F is 1: the base year's, or the mean if it had none."""
        reported = np.nan_to_num(self.history.f[:, 0]) @ self._members.T
        f, reported = (np.where(reported[row] > 0, x[row], x.mean(axis=0)) for x in (f, reported))
        return f / np.where(reported > 0, reported, np.inf)

    def _entered(self, state: Fish, recruits: Grid) -> Fish:
        n, surplus = (np.broadcast_to(x, (len(recruits), len(self.classes))).copy() for x in state)
        n[:, self._youngest] = recruits
        return Fish(n, surplus)

    def ssb(self, state: Fish, year: int, recruits: Grid) -> Grid:
        n, surplus = self._entered(state, recruits)
        ssb = (n * self.calendar.spawning_weight(surplus) * self._spawning) @ self._members
        return np.where(self._has["ssb"], ssb, np.nan)

    def step(self, state: Fish, conditions: YearSettings, f: Grid) -> tuple[Fish, Outcome]:
        fish, count = self._entered(state, conditions.recruits), len(f)
        f_at_age = np.nan_to_num(f) @ self._members.T * self._pattern
        if conditions.selectivity_times:
            f_at_age, f = self._reselected(f_at_age, conditions)
        # Iterations that are alike, as all are without random recruitment, are worked out once.
        alike = all((values == values[0]).all() for values in (*fish, f_at_age))
        rows = slice(1 if alike else None)
        drivers = Drivers(f_at_age[rows], *self._outside(conditions))
        year = self.calendar.year(fish.n[rows], fish.surplus[rows], drivers)
        self._note_caps(year)
        outcome = self._outcome(Fish(fish.n[rows], fish.surplus[rows]), f[rows], drivers, year)
        outcome = {
            table: {name: np.broadcast_to(values, (count, values.shape[1])) for name, values in found.items()}
            for table, found in outcome.items()
        }
        return Fish(*self.calendar.aged(year.survivors, year.surplus)), outcome

    def _reselected(self, f_at_age: Grid, conditions: YearSettings) -> tuple[Grid, Grid]:
        """F at age under a change of selectivity, and the F by species that is then reported."""
        changed, reported = f_at_age.copy(), []
        for name in self.plan.species:
            own = self.classes.of(name)
            changed[:, own] *= conditions.at_age(name)
            reported.append(f_level(self.plan.config.species[name], changed[:, own]))
        return changed, np.transpose(reported)

    def _outside(self, conditions: YearSettings) -> tuple[Grid, Grid]:
        """The factors on each food that is not modelled, and on each predator."""
        menu, calendar = self.system.web.menu, self.calendar
        keys = [
            OTHER_FOOD if name == OTHER else ("other_prey", name) for name in menu.names[len(menu.prey) :]
        ]
        supply = [
            conditions.outside[key].factor(usual)
            for key, usual in zip(keys, calendar.supply.mean(axis=0), strict=True)
        ]
        levels = [conditions.outside.get(("predators", name)) for name in self._predators]
        predators = [
            level.factor(usual) if level else 1.0
            for level, usual in zip(levels, calendar.outside_biomass, strict=True)
        ]
        return np.array(supply), np.array(predators)

    def _note_caps(self, year: DailyYear) -> None:
        capped = year.capped.any(axis=0)
        for name in dict.fromkeys(self.classes.labels[capped]):
            ages = spans(self.classes.age[capped & (self.classes.labels == name)])
            self.plan.findings.notice(
                f"Predators would have eaten all {name} of age {ages} within a day, and were held to "
                f"{MOST_EATEN:.0%}. They have too little other food for their rations."
            )

    def _outcome(self, fish: Fish, f: Grid, drivers: Drivers, year: DailyYear) -> Outcome:
        menu, weight = self.system.web.menu, self.calendar.first_weight(fish.surplus)
        eaten = np.zeros_like(fish.n)
        eaten[:, menu.prey] = year.meals.sum(axis=1)[:, : len(menu.prey)]
        summed = {
            "biomass": fish.n * weight,
            "ssb": year.spawners * self._spawning,
            "catch": year.landed,
            "eaten": eaten,
        }
        found = {
            name: np.where(self._has[name], values @ self._members, np.nan) for name, values in summed.items()
        }
        largest = (year.m2[:, :, None] * self._members).max(axis=1)
        found |= {
            "recruitment": fish.n[:, self._youngest],
            "f": f,
            "m2": np.where(self._has["eaten"], largest, np.nan),
        }
        summary = {name: np.full((len(f), len(self._names)), np.nan) for name in (*found, "consumption")}
        for name, values in found.items():
            summary[name][:, : values.shape[1]] = values
        for index, name in enumerate(self._predators):
            column = self._names.index(name)
            summary["consumption"][:, column] = year.meals[:, index].sum(axis=1)
            if name not in self.plan.species:
                summary["biomass"][:, column] = (
                    self.calendar.outside_biomass[index] * drivers.predators[index]
                )
        outcome = {"summary": summary} | (self._feeding(year, largest) if self._predators else {})
        if "at_age" in self.labels:
            m1 = np.broadcast_to(self.calendar.m1.sum(axis=0), fish.n.shape)
            by_age = {"n": fish.n, "f": drivers.f, "m1": m1, "m2": year.m2, "z": drivers.f + m1 + year.m2}
            by_age |= {"caught": year.caught, "weight": np.where(weight > 0, weight, np.nan)}
            outcome["at_age"] = {
                name: np.where(self._members.any(axis=1), x, np.nan) for name, x in by_age.items()
            }
        return {table: outcome[table] for table in self.labels}

    def _feeding(self, year: DailyYear, largest: Grid) -> Outcome:
        """A predator's `m2` is its part of the M2 at the prey's age of highest M2."""
        menu, m2 = self.system.web.menu, np.zeros_like(year.meals)
        worst = (year.m2 == largest @ self._members.T)[:, None, menu.prey]
        m2[..., : len(menu.prey)] = year.m2_by_predator * worst
        eaten = menu.by_kind(year.meals)
        total = eaten.sum(axis=-1, keepdims=True)
        proportion = eaten / np.where(total > 0, total, np.nan)
        by_prey = {"eaten": eaten, "m2": menu.by_kind(m2)}
        return {
            "diet": {"eaten": eaten[:, self._links], "proportion": proportion[:, self._links]},
            "predation": {
                name: values[:, self._links][:, self._modelled_prey] for name, values in by_prey.items()
            },
        }
