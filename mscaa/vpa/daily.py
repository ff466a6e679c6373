"""The forecast's year of daily steps (MSVPA-X), for many replicates at once.

Every forecast year has the seasons, sizes, M1, rations and suitabilities of one historical *base year*.
"""

from dataclasses import dataclass

import numpy as np

from mscaa.config.seasons import DAYS_IN_YEAR
from mscaa.data.biology import Biology
from mscaa.data.grids import Grid
from mscaa.population.step import mean_survival
from mscaa.vpa.loop import State
from mscaa.vpa.predator import (
    LEAST_WEIGHT,
    FoodEaten,
    food_eaten,
    input_growth,
    relative_intake,
    usual_energy,
)
from mscaa.vpa.suitability import Given, Ranked, Scene, Stomachs, Suitability
from mscaa.vpa.system import System
from mscaa.vpa.tabulated import Tabulated
from mscaa.vpa.traits import first_given, grows_within_years, length_at_weight, sizes_at, weight_at_length

#: Predators take at most this share of a prey class in a day. No M2 could take all of it.
MOST_EATEN = 0.99


def daily_m2(share: Grid, other: Grid) -> Grid:
    """Solve share = m2 g(m2 + other): the rate that takes this share of a class, beside `other` deaths."""
    other = other + 1e-300
    m2 = -np.log1p(-share) * (1 + other / 2)
    for _ in range(50):
        z = m2 + other
        mean = mean_survival(z)
        correction = (share - m2 * mean) * z / (other * mean + m2 * np.exp(-z))
        m2 = m2 + correction
        if not (np.abs(correction) > 1e-6 * m2).any():  # The error left is about the square of this.
            break
    return m2


@dataclass(frozen=True)
class Drivers:
    """What a scenario sets for a year.

    `f` is [replicate, class], over the whole year. `supply` multiplies the biomass of each food that is not
    modelled, in every season, and `predators` that of each predator.
    """

    f: Grid
    supply: Grid
    predators: Grid


@dataclass
class DailyYear:
    """Totals by [replicate, class], or by [replicate, predator, food] for `meals` and `m2_by_predator`.

    `surplus` is the weight of a fish above its input weight at the year's end. `spawners` is the biomass,
    mature or not, at spawning time.
    """

    survivors: Grid
    surplus: Grid
    m2: Grid
    caught: Grid
    landed: Grid
    meals: Grid
    m2_by_predator: Grid
    capped: np.ndarray
    spawners: Grid


class Calendar:
    """The base year by day: arrays are [day, class], or [day, predator class] with predators end to end."""

    def __init__(self, system: System, state: State, year: int) -> None:
        inputs, traits, self.web = system.inputs, system.traits, system.web
        self.system, self.state, self.row = system, state, year - inputs.years.start
        self.season = np.searchsorted(inputs.start, (np.arange(DAYS_IN_YEAR) + 0.5) / DAYS_IN_YEAR) - 1
        days = self.row, self.season
        self.present, self.known = traits.present[days], traits.known[days]
        self.m1 = state.m1[days] / DAYS_IN_YEAR
        self.modelled = self.present & (self.known == 0)
        # F keeps the base year's pattern over the seasons, and is even where it had none.
        pattern = np.where(state.f[days].any(axis=0), state.f[days], self.modelled)
        self.fishing = pattern / np.maximum(pattern.sum(axis=0), 1e-300)
        self.weight, self.length, self.gain = self._sizes()
        self.catch_weight, self.supply = traits.catch_weight[days], self.web.supply[days]
        self.before_spawning, self.spawns = self._spawning()
        predators = self.web.predators
        counts = [len(predator.ages) for predator in predators]
        self.rows = [slice(end - count, end) for count, end in zip(counts, np.cumsum(counts), strict=True)]
        #: [predator, predator class]
        self.members = np.repeat(np.eye(len(predators)), counts, axis=1)
        #: By predator, the mean biomass of one that is not modelled.
        self.outside_biomass = np.zeros(0)
        if predators:
            self._set_up_feeding()
            known = (self.known * self.weight)[:, self.own]
            self.outside_biomass = self.members @ np.where(self.is_bulk, self.bulk, known).mean(axis=0)

    def _sizes(self) -> tuple[Grid, Grid, Grid]:
        """Input weight and length at the start of each day, and the day's input growth."""
        inputs, traits = self.system.inputs, self.system.traits
        weight, length = (sizes[self.row, self.season] for sizes in (traits.weight, traits.length))
        gain, fractions = np.zeros_like(weight), np.arange(DAYS_IN_YEAR + 1) / DAYS_IN_YEAR
        for stock in self.system.stocks:
            own = stock.cells[2]
            usual = input_growth(traits.weight[stock.cells], traits.present[stock.cells])
            gain[:, own] = (usual / np.bincount(self.season, minlength=len(usual))[:, None])[self.season]
            if grows_within_years(inputs):
                annual = Biology(inputs.config, inputs.tables, stock.name)
                year = self.row - stock.cells[0].start
                weights, lengths = (sizes[:, year] for sizes in sizes_at(annual, fractions))
                if annual.settings.growth and annual.settings.growth.linf:
                    weights = first_given(weight_at_length(annual.settings.growth, lengths), weights)
                weight[:, own] = first_given(weights[:-1], weight[:, own])
                length[:, own] = first_given(lengths[:-1], length[:, own])
                gain[:, own] = first_given(np.diff(weights, axis=0), gain[:, own])
        return np.nan_to_num(weight), np.nan_to_num(length), gain * self.present

    def _spawning(self) -> tuple[Grid, Grid]:
        """The share of each day's F, and of its M, that acts before spawning; and by class, the day of it."""
        inputs, days = self.system.inputs, np.full(DAYS_IN_YEAR, 1 / DAYS_IN_YEAR)
        shares, day = np.zeros((2, *self.m1.shape)), np.zeros(self.m1.shape[1], dtype=int)
        for stock in self.system.stocks:
            years, _, own = stock.cells
            shares[..., own] = inputs.biology[stock.name][0].before_spawning(days)[:, self.row - years.start]
            day[own] = min((stock.species.spawning_time or 0.0) * DAYS_IN_YEAR, DAYS_IN_YEAR - 1)
        return shares * DAYS_IN_YEAR, day

    def _set_up_feeding(self) -> None:
        web, days, classes = self.web, (self.row, self.season), np.arange(self.weight.shape[1])
        scene = Scene(self.weight, self.length, np.empty(0), self.season)
        self.resized: list[tuple[slice, Suitability]] = []
        self.growers = []
        parts = []
        for predator, meal, rows in zip(web.predators, self.state.meals, self.rows, strict=True):
            source, count = predator.suitability, len(predator.ages)
            if isinstance(source, Given | Stomachs):
                source = Given(meal.suitability[self.row])
            elif web.is_resized(predator):
                if isinstance(source, Ranked) and predator.own is not None:
                    source = Tabulated(source)
                self.resized.append((rows, source))
            if predator.appetite:
                self.growers.append((predator, rows, usual_energy(predator, meal)))
            own = np.zeros(count, dtype=int) if predator.own is None else classes[predator.own]
            bulk = np.zeros(count) if predator.biomass is None else predator.biomass[days].mean(axis=0)
            daily = (
                predator.full_ration[days],
                meal.usual[self.season],
                bulk,
                predator.corrected,
                own,
                predator.own is None,
            )
            parts.append(
                [source.at(scene), *(np.broadcast_to(part, (DAYS_IN_YEAR, count)) for part in daily)]
            )
        self.suitability, ration, self.usual, self.bulk, corrected, own, is_bulk = (
            np.concatenate(part, axis=1) for part in zip(*parts, strict=True)
        )
        self.ration = ration / DAYS_IN_YEAR
        self.corrected, self.own, self.is_bulk = corrected[0], own[0], is_bulk[0]

    def surplus(self, season: int) -> Grid:
        """[1, class]: how far the base year's fish were above their input weight in a season."""
        traits, cell = self.system.traits, (self.row, season)
        return ((self.state.weight[cell] - np.nan_to_num(traits.weight[cell])) * traits.present[cell])[None]

    def weight_on(self, day: int, surplus: Grid) -> Grid:
        return np.maximum(self.weight[day] + surplus, LEAST_WEIGHT * self.weight[day])

    def first_weight(self, surplus: Grid) -> Grid:
        """On the day on which each class enters the year."""
        weight = self.weight[self.present.argmax(axis=0), np.arange(self.weight.shape[1])]
        return np.maximum(weight + surplus, LEAST_WEIGHT * weight)

    def spawning_weight(self, surplus: Grid) -> Grid:
        weight = np.nan_to_num(self.system.traits.spawning_weight[self.row])
        late = np.maximum(weight + surplus, LEAST_WEIGHT * weight)
        return np.where(self.spawns > 0, late, self.first_weight(surplus))

    def year(self, n: Grid, surplus: Grid, drivers: Drivers) -> DailyYear:
        """Carry numbers and surplus weight, [replicate, class], from 1 January to the year's end."""
        web, prey = self.web, self.web.menu.prey
        by_class = np.zeros((3, *n.shape))
        meals, parts = (np.zeros((len(n), len(web.predators), foods)) for foods in (len(web.menu), len(prey)))
        total = DailyYear(
            n.copy(), surplus.copy(), by_class[0], by_class[1], by_class[2], meals, parts, n < 0, n.copy()
        )
        lost, spawning_surplus = np.zeros_like(n), surplus
        for day in range(DAYS_IN_YEAR):
            weight = self.weight_on(day, total.surplus)
            spawning_surplus = np.where(self.spawns == day, total.surplus, spawning_surplus)
            f = drivers.f * self.fishing[day]
            z = f + self.m1[day]
            if web.predators:
                meal = self._eat(day, total.survivors * self.modelled[day], weight, drivers)
                wanted = meal.m2[:, : len(prey)] * self.modelled[day, prey]
                m2 = daily_m2(np.minimum(wanted, MOST_EATEN), z[:, prey])
                z[:, prey] += m2
                total.m2[:, prey] += m2
                self._record(total, meal, wanted, m2, day)
            caught = f * total.survivors * mean_survival(z)
            total.caught += caught
            total.landed += caught * first_given(self.catch_weight[day], weight)
            total.survivors *= np.exp(-z)
            lost += self.before_spawning[0, day] * f + self.before_spawning[1, day] * (z - f)
        total.spawners *= np.exp(-lost) * self.spawning_weight(spawning_surplus)
        return total

    def _eat(self, day: int, n: Grid, weight: Grid, drivers: Drivers) -> FoodEaten:
        """The day's meal: its `eaten` and `m2` are for the day."""
        factor = drivers.predators @ self.members
        biomass = (n + self.known[day]) * weight
        food = self.web.food(biomass, (self.supply[day] * drivers.supply)[None].repeat(len(n), axis=0))
        suitability = self.suitability[day]
        if self.resized:
            suitability = suitability[None].repeat(len(n), axis=0)
            length = self.length[day][None].repeat(len(n), axis=0)
            for predator, *_ in self.growers:
                assert predator.appetite
                length[:, predator.own] = length_at_weight(predator.appetite.curve, weight[:, predator.own])
            for rows, source in self.resized:
                suitability[:, rows] = source.at(Scene(weight, length, food, self.season[day]))
        eaters = np.where(self.is_bulk, self.bulk[day], biomass[:, self.own]) * factor
        return food_eaten(suitability, food, self.usual[day], eaters, self.ration[day], self.corrected)

    def _record(self, total: DailyYear, meal: FoodEaten, wanted: Grid, m2: Grid, day: int) -> None:
        """Add the day's meals and growth to the year's."""
        taken, count = (self.members * (meal.eaten / meal.suitable)[:, None]) @ meal.suitability, m2.shape[1]
        total.m2_by_predator += taken[..., :count] * (m2 / (wanted + 1e-300))[:, None]
        if (wanted > MOST_EATEN).any():
            total.capped[:, self.web.menu.prey] |= wanted > MOST_EATEN
            taken[..., :count] *= (MOST_EATEN / np.maximum(wanted, MOST_EATEN))[:, None]
        total.meals += taken * meal.food[:, None]
        season = self.season[day]
        for predator, rows, usual in self.growers:
            assert predator.appetite
            intake = relative_intake(meal.of(rows), predator.appetite.energy[season], usual[season])
            total.surplus[:, predator.own] += self.gain[day, predator.own] * (intake - 1)

    def aged(self, survivors: Grid, surplus: Grid) -> tuple[Grid, Grid]:
        """Next year's numbers and surplus weights, without recruits. A plus group keeps its survivors."""
        n, carried = np.zeros_like(survivors), np.zeros_like(surplus)
        for stock in self.system.stocks:
            own = stock.cells[2]
            for new, old in [(n, survivors), (carried, survivors * surplus)]:
                new[:, own.start + 1 : own.stop] = old[:, own.start : own.stop - 1]
                new[:, own.stop - 1] += stock.species.plus_group * old[:, own.stop - 1]
        return n, carried / np.where(n > 0, n, np.inf)
