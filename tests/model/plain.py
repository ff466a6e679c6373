"""The population of the plain model, season by season."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from math import exp, log

import numpy as np

from tests.model.plain_inputs import Inputs, span


def mean_survival(z):
    return -np.expm1(-z) / z if z > 0 else 1.0


@dataclass
class Fish:
    """One age in one season: numbers at its start, and rates per year."""

    n: float = 0.0
    m1: float = 0.0
    m2: float = 0.0
    f_of: dict = field(default_factory=dict)
    #: The numbers in the area that eat and are on offer, and the shares of their diet by prey and age.
    feeding: float = 0.0
    diet: dict = field(default_factory=dict)

    @property
    def f(self):
        return sum(self.f_of.values())

    @property
    def z(self):
        return self.m1 + self.m2 + self.f


class Population(Inputs):
    """`fish` by (species, year, season, age), and the annual n, f, m1 and m2 by (species, year, age)."""

    def __init__(self, config, tables, values):
        super().__init__(config, tables, values)
        self.fish, self.common_food, self.scarcity = defaultdict(Fish), {}, 0.0
        self.n, self.f, self.m1, self.m2 = (defaultdict(float) for _ in range(4))
        for year in span(config["years"]):
            classes = [
                (name, age) for name in self.species if year in self.years(name) for age in self.ages(name)
            ]
            for season in self.d:
                there = [each for each in classes if season in self.seasons(*each)]
                for name in dict(there):
                    self.begin(name, year, season, [age for each, age in there if each == name])
                if self.predators:
                    self.feed(year, season, there)
            for name, age in classes:
                self.sum_up(name, year, age)

    def sum_up(self, name, year, age):
        seasons = [(self.fish[name, year, s, age], self.d[s]) for s in self.seasons(name, age)]
        self.n[name, year, age] = sum(x.n * d for x, d in seasons) if self.known(name) else seasons[0][0].n
        for rate in ("f", "m1", "m2"):
            getattr(self, rate)[name, year, age] = sum(getattr(x, rate) * d for x, d in seasons)

    def z(self, *cell):
        return self.m1[cell] + self.m2[cell] + self.f[cell]

    def biomass(self, name, year, age):
        """When the fish are first there; for a known predator, the mean over the year."""
        time = self.d if self.known(name) else {self.first_season(name, age): 1}
        return sum(
            t * self.fish[name, year, s, age].n * self.biology("weight", name, year, age, s)
            for s, t in time.items()
        )

    def survivors(self, name, year, season, age):
        fish = self.fish[name, year, season, age]
        return fish.n * exp(-self.d[season] * fish.z)

    def mean_n(self, name, year, season, age):
        fish = self.fish[name, year, season, age]
        return fish.n * (1 if self.known(name) else mean_survival(self.d[season] * fish.z))

    def aged(self, name, year, age):
        """Those of this age on 1 January, from the year before."""
        keeps = age == self.ages(name)[-1] and self.species[name].get("plus_group", True)
        return sum(self.survivors(name, year - 1, len(self.d), a) for a in [age - 1, *[age] * keeps])

    def spawners(self, name, year, age):
        """Their biomass. Recruits that enter later in the year do not spawn in it."""
        if self.first_season(name, age) > 1:
            return 0.0
        if (time := self.species[name].get("spawning_time")) is not None:
            ((season, (passed, _)),) = self.during(time, time).items()
            fish = self.fish[name, year, season, age]
            n = fish.n * exp(-passed * fish.z)
        else:
            season, cell = 1, (name, year, age)
            of_f, of_m = (self.biology(f"{rate}_before_spawning", *cell) for rate in "fm")
            n = self.fish[name, year, 1, age].n * exp(
                -of_f * self.f[cell] - of_m * (self.m1[cell] + self.m2[cell])
            )
        weight, maturity = (self.biology(each, name, year, age, season) for each in ("weight", "maturity"))
        return self.species[name].get("female_share", 1) * n * weight * maturity

    def ssb(self, name, year):
        return sum(self.spawners(name, year, age) for age in self.ages(name))

    def log_expected_recruits(self, name, year):
        """None for recruits spawned before the first year."""
        choice, spawned = self.species[name]["recruitment"], year - self.ages(name)[0]
        if "form" not in choice:
            return self.p("log_mean_recruitment", name)
        if spawned not in self.years(name):
            return None
        alpha, s = exp(self.p("log_alpha", name)), self.ssb(name, spawned)
        if choice["form"] == "hockey_stick":
            return log(alpha * s) - 0.002 * np.logaddexp(0, log(s / choice["break_ssb"]) / 0.002)
        beta = exp(self.p("log_beta", name))
        return log(alpha * s * exp(-beta * s) if choice["form"] == "ricker" else alpha * s / (1 + beta * s))

    def log_recruits(self, name, year):
        return self.p("log_recruitment", name, year)

    def numbers(self, name, year, season, age):
        if self.known(name):
            return self.lookup("abundance", "number", year, season, species=name, age=age) or 0.0
        if season > self.first_season(name, age):
            return self.survivors(name, year, season - 1, age)
        if year == self.years(name)[0]:
            return exp(self.p("log_initial_n", name, age))
        if age == self.ages(name)[0]:
            return exp(self.log_recruits(name, year))
        if "survival" in self.species[name]:
            return exp(self.p("log_n", name, year, age))
        return self.aged(name, year, age)

    def begin(self, name, year, season, ages):
        """Numbers at the start of a season, M1 and F. Simulated recruits come after their parents."""
        for age in ages if year == self.years(name)[0] else reversed(ages):
            self.fish[name, year, season, age].n = self.numbers(name, year, season, age)
        estimated = self.species[name].get("m1", {}).get("estimate")
        level = exp(self.p("log_m1", name)) / self.mean_m1[name] if estimated else 1.0
        for age in () if self.known(name) else ages:
            fish = self.fish[name, year, season, age]
            fish.m1 = level * self.biology("m1", name, year, age, season)
            for fleet in self.species[name].get("fisheries", {}):
                fish.f_of[fleet] = self.fishing(name, fleet, year, season, age)

    @cached_property
    def mean_m1(self):
        means = {}
        for name in self.species:
            cells = [
                (y, a, s) for y in self.years(name) for a in self.ages(name) for s in self.seasons(name, a)
            ]
            given = [self.biology("m1", name, *cell) for cell in cells]
            means[name] = np.average(given, weights=[self.d[s] for *_, s in cells])
        return means

    def other_food(self, year, modelled):
        choice = self.predation.get("other_food", {"biomass": None})
        if "biomass_by_year" in choice:
            return np.interp(year, *zip(*choice["biomass_by_year"].items(), strict=True)), 0.0
        if "biomass" in choice:
            return choice["biomass"], 0.0
        total = choice["ecosystem_biomass"]
        short = max(0.0, 1 - (total - modelled) / (0.01 * total))
        return 0.01 * total / (1 + short) if short else total - modelled, short

    def feed(self, year, season, classes):
        fish = {(name, age): self.fish[name, year, season, age] for name, age in classes}
        weight, inside, ration = (
            {(name, age): self.biology(column, name, year, age, season) for name, age in classes}
            for column in ("weight", "share_in_area", "consumption")
        )
        suits = {
            p: {
                q: self.suitability(p[0], q[0], season, log(weight[p] / weight[q]))
                * self.in_range(p[0], q[0], weight[p] / weight[q])
                for q in classes
                if q[0] in self.predators[p[0]]["prey"]
            }
            for p in classes
            if p[0] in self.predators
        }
        on_mean = self.predation.get("abundance") == "mean"
        for _ in range(self.predation.get("iterations", 10) if on_mean else 1):
            for (name, age), each in fish.items():
                each.feeding = inside[name, age] * (
                    self.mean_n(name, year, season, age) if on_mean else each.n
                )
            biomass = {each: fish[each].feeding * weight[each] for each in classes}
            self.common_food[year, season], short = self.other_food(year, sum(biomass.values()))
            m2 = defaultdict(float)
            for p, base in suits.items():
                other = self.other_food_of(p[0], season, weight[p], self.common_food[year, season])
                switching = self.predators[p[0]].get("switching", {"exponent": 1})
                k = self.p("switching", p[0]) if switching.get("estimate") else switching["exponent"]
                offer = defaultdict(float)
                for q in base:
                    offer[q[0]] += base[q] * biomass[q]
                v = {q: base[q] * (offer[q[0]] / other) ** (k - 1) for q in base}
                food = other + sum(v[q] * biomass[q] for q in v)
                fish[p].diet = {q: v[q] * biomass[q] / food for q in v}
                for q in v:
                    m2[q] += ration[p] * biomass[p] * v[q] / food
            for q in classes:
                exposed = inside[q] if self.predation.get("outside_area", "safe") == "safe" else 1
                fish[q].m2 = m2[q] * exposed * self.species[q[0]].get("dies_of_predation", True)
        self.scarcity += short**2 / len(self.d)
