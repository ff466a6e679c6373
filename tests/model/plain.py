"""The whole statistical model in plain loops, written from docs/model.md. It imports nothing of mscaa.

It reads a config (a mapping without short forms), tidy DataFrames and parameter values by name.
Densities come from scipy.stats.
"""

from collections import defaultdict
from math import exp, log

import numpy as np
from scipy import stats


def span(pair):
    return range(pair[0], pair[1] + 1)


def mean_survival(z):
    return -np.expm1(-z) / z if z > 0 else 1.0


def logistic(x):
    return 1 / (1 + exp(-x))


class Population:
    """n, f, m1 and m2 by (species, year, age), and diets by (predator, year, age)."""

    def __init__(self, config, tables, values):
        self.config, self.species, self.values, self.asked = config, config["species"], values, set()
        self.predation = config.get("predation", {"predators": {}})
        self.tables = {
            name: [{k: v for k, v in row.items() if v == v} for row in frame.to_dict("records")]
            for name, frame in tables.items()
        }
        self._indexes = {}
        self.n, self.f, self.m1, self.m2, self.diet = (defaultdict(float) for _ in range(5))
        self.f_of, self.scarcity = defaultdict(float), 0.0
        for year in span(config["years"]):
            present = [name for name in self.species if year in self.years(name)]
            for name in present:
                self.begin(name, year)
            if self.predation["predators"]:
                self.feed(year, [(name, age) for name in present for age in self.ages(name)])

    def p(self, *parts):
        name = "/".join(str(part) for part in parts if part is not None)
        self.asked.add(name)
        return self.values[name]

    def rows(self, table, **keys):
        if (table, *keys) not in self._indexes:
            index = self._indexes[table, *keys] = defaultdict(list)
            for row in self.tables.get(table, []):
                index[tuple(row.get(key) for key in keys)].append(row)
        return self._indexes[table, *keys][tuple(keys.values())]

    def lookup(self, table, column, year, **keys):
        """The year's own row, or else one without a year."""
        rows = self.rows(table, year=year, **keys) + self.rows(table, year=None, **keys)
        return next((row[column] for row in rows if column in row), None)

    def ages(self, name):
        return span(self.species[name]["ages"])

    def years(self, name, fleet=None):
        own = self.species[name].get("years", self.config["years"])
        return span(self.fleet(name, fleet).get("years", own) if fleet else own)

    def known(self, name):
        return self.species[name].get("abundance") == "known"

    def fleets(self, name):
        return self.species[name].get("fisheries", {}) | self.species[name].get("surveys", {})

    def fleet(self, name, fleet):
        return self.fleets(name)[fleet]

    def is_survey(self, name, fleet):
        return "timing" in self.fleet(name, fleet)

    def data_ages(self, name, fleet):
        return span(self.fleet(name, fleet).get("ages", self.species[name]["ages"]))

    def block(self, choice, name, fleet, year):
        """The year that names a block's parameters, or None without blocks."""
        starts = [self.years(name, fleet)[0], *choice.get("blocks", [])]
        return max([starts[0], *(start for start in starts if start <= year)]) if starts[1:] else None

    def at_age(self, values, name, age):
        return values[age - self.ages(name)[0]] if isinstance(values, list) else values

    def biology(self, column, name, year, age):
        setting = self.species[name].get(column, {})
        if "value" in setting:
            value = self.at_age(setting["value"], name, age)
        elif "knife_edge" in setting:
            value = float(age >= setting["knife_edge"])
        elif rate := setting.get("evacuation"):
            rations = []
            for row in self.rows("stomach", species=name, age=age):
                warmth = self.lookup("temperature", "temperature", year, season=row["season"])
                rations.append(24 * 365 * rate["alpha"] * exp(rate["beta"] * warmth) * row["stomach_weight"])
            value = np.mean(rations) / self.biology("weight", name, year, age)
        else:
            value = self.lookup("biology", column, year, species=name, age=age)
        if value is None:
            return self.biology("weight", name, year, age) if column == "catch_weight" else 0.0
        return value * setting.get("multiplier", 1)

    def selectivity(self, name, fleet, year, age):
        choice, ages = self.fleet(name, fleet).get("selectivity"), self.data_ages(name, fleet)
        choice = choice or {"form": "given", "values": [1.0]}
        if "same_as" in choice:
            return self.selectivity(name, choice["same_as"], year, age)
        if age < choice.get("first_age", ages[0]):
            return 0.0
        if "values" in choice:
            return choice["values"][min(age, ages[-1]) - ages[0]]
        if choice["form"] == "given":
            keys = {"species": name, "survey": fleet}
            own, last = (
                self.lookup("survey_selectivity", "selectivity", year, age=a, **keys) for a in (age, ages[-1])
            )
            return last if own is None else own
        key = name, fleet, self.block(choice, name, fleet, year)
        if choice["form"] == "at_age":
            age = min(age, ages[-1])
            if choice.get("full_age", ages[-1]) <= age <= choice.get("last_full_age", ages[-1]):
                return choice.get("full_value", 1.0)
            return self.p("selectivity", *key, age)
        s = logistic(exp(self.p("log_selectivity_slope", *key)) * (age - self.p("selectivity_a50", *key)))
        if choice["form"] == "double_logistic":
            s *= logistic(exp(self.p("log_selectivity_fall", *key)) * (self.p("selectivity_d50", *key) - age))
        return s

    def z(self, *cell):
        return self.m1[cell] + self.m2[cell] + self.f[cell]

    def ssb(self, name, year):
        return self.species[name].get("female_share", 1) * sum(
            self.n[name, year, a]
            * self.biology("weight", name, year, a)
            * self.biology("maturity", name, year, a)
            for a in self.ages(name)
        )

    def log_expected_recruits(self, name, year):
        """None for recruits spawned before the first year."""
        form, spawned = self.species[name]["recruitment"].get("form", "mean"), year - self.ages(name)[0]
        if form == "mean":
            return self.p("log_mean_recruitment", name)
        if spawned not in self.years(name):
            return None
        alpha, beta, s = (
            exp(self.p("log_alpha", name)),
            exp(self.p("log_beta", name)),
            self.ssb(name, spawned),
        )
        return log(alpha * s * exp(-beta * s) if form == "ricker" else alpha * s / (1 + beta * s))

    def log_recruits(self, name, year):
        return self.p("log_recruitment", name, year)

    def begin(self, name, year):
        """Numbers on 1 January, M1 and F."""
        ages = self.ages(name)
        if self.known(name):
            for row in self.rows("abundance", species=name, year=year):
                self.n[name, year, row["age"]] = row["number"]
            return
        if year == self.years(name)[0]:
            for age in ages:
                self.n[name, year, age] = exp(self.p("log_initial_n", name, age))
        else:
            for age in ages:
                if age < ages[-1] or self.species[name].get("plus_group", True):
                    alive = self.n[name, year - 1, age] * exp(-self.z(name, year - 1, age))
                    self.n[name, year, min(age + 1, ages[-1])] += alive
            self.n[name, year, ages[0]] = exp(self.log_recruits(name, year))
        level = 1.0
        if self.species[name].get("m1", {}).get("estimate"):
            given = [self.biology("m1", name, y, a) for y in self.years(name) for a in ages]
            level = exp(self.p("log_m1", name)) / np.mean(given)
        for age in ages:
            self.m1[name, year, age] = level * self.biology("m1", name, year, age)
            for fleet in self.species[name].get("fisheries", {}):
                catch = self.lookup("catch", "catch", year, species=name, fleet=fleet)
                if year in self.years(name, fleet) and catch != 0:
                    f = exp(self.p("log_f", name, fleet, year)) * self.selectivity(name, fleet, year, age)
                    self.f_of[name, fleet, year, age] = f
                    self.f[name, year, age] += f

    def size_preference(self, predator, prey, ratio):
        settings = self.predation["predators"][predator]
        own = settings["prey"][prey].get("size_preference")
        choice, key = own or settings["size_preference"], (predator, prey if own else None)
        if choice.get("form") == "none":
            return 1.0
        mean, (below, above) = choice["mean"], choice["sd"]
        if choice.get("estimate"):
            names = ["log_size_sd"] * 2 if below == above else ["log_size_sd_below", "log_size_sd_above"]
            mean, (below, above) = self.p("size_mean", *key), (exp(self.p(n, *key)) for n in names)
        return exp(-((ratio - mean) ** 2) / (2 * (below if ratio < mean else above) ** 2))

    def other_food(self, year, modelled):
        choice = self.predation["other_food"]
        if "biomass_by_year" in choice:
            return np.interp(year, *zip(*choice["biomass_by_year"].items(), strict=True)), 0.0
        if "biomass" in choice:
            return choice["biomass"], 0.0
        total = choice["ecosystem_biomass"]
        short = max(0.0, 1 - (total - modelled) / (0.01 * total))
        return 0.01 * total / (1 + short) if short else total - modelled, short

    def feed(self, year, classes):
        weight = {(name, age): self.biology("weight", name, year, age) for name, age in classes}
        predators, suits = self.predation["predators"], {}
        for p in (each for each in classes if each[0] in predators):
            suits[p] = {
                q: exp(self.p("log_vulnerability", p[0], q[0]))
                * self.size_preference(p[0], q[0], log(weight[p] / weight[q]))
                for q in classes
                if q[0] in predators[p[0]]["prey"]
            }
        ration = {p: self.biology("consumption", p[0], year, p[1]) for p in suits}
        on_mean = self.predation.get("abundance") == "mean"
        for _ in range(self.predation.get("iterations", 10) if on_mean else 1):
            biomass = {
                (name, age): self.n[name, year, age]
                * weight[name, age]
                * (mean_survival(self.z(name, year, age)) if on_mean and not self.known(name) else 1)
                for name, age in classes
            }
            other, short = self.other_food(year, sum(biomass.values()))
            m2 = defaultdict(float)
            for p, base in suits.items():
                switching = predators[p[0]].get("switching", {"exponent": 1})
                k = self.p("switching", p[0]) if switching.get("estimate") else switching["exponent"]
                offer = defaultdict(float)
                for q in base:
                    offer[q[0]] += base[q] * biomass[q]
                v = {q: base[q] * (offer[q[0]] / other) ** (k - 1) for q in base}
                food = other + sum(v[q] * biomass[q] for q in v)
                self.diet[p[0], year, p[1]] = {q: v[q] * biomass[q] / food for q in v}
                for q in v:
                    m2[q] += ration[p] * biomass[p] * v[q] / food
            self.m2.update({(name, year, age): m2[name, age] for name, age in classes})
        self.scarcity += short**2


class Predictions(Population):
    """What each fleet and stomach sample should see."""

    def where(self, name, fleet):
        """The start of the names of its tables, and the keys of its rows."""
        survey = self.is_survey(name, fleet)
        return "survey" if survey else "catch", {"species": name, "survey" if survey else "fleet": fleet}

    def covers(self, name, fleet, age):
        ages = self.data_ages(name, fleet)
        plus = self.fleet(name, fleet).get("plus_group", not self.is_survey(name, fleet))
        return age in ages or (plus and age > ages[-1])

    def taken(self, name, fleet, year, age):
        n, z = self.n[name, year, age], self.z(name, year, age)
        if not self.is_survey(name, fleet):
            return self.f_of[name, fleet, year, age] / z * n * (1 - exp(-z))
        if not self.covers(name, fleet, age):
            return 0.0
        start, end = self.fleet(name, fleet)["timing"]
        alive = (exp(-start * z) - exp(-end * z)) / ((end - start) * z) if end > start else exp(-start * z)
        return self.selectivity(name, fleet, year, age) * n * alive

    def worth(self, name, fleet, year, age):
        if not self.is_survey(name, fleet):
            return self.biology("catch_weight", name, year, age)
        return self.biology("weight", name, year, age) if self.fleet(name, fleet).get("unit") else 1.0

    def total(self, name, fleet, year, ages=None):
        cells = [(name, fleet, year, age) for age in ages or self.ages(name)]
        return sum(self.taken(*cell) * self.worth(*cell) for cell in cells)

    @staticmethod
    def binned(mean, sd, labels):
        edges = [-np.inf, *np.convolve(labels, [0.5, 0.5], "valid"), np.inf]
        return dict(zip(labels, np.diff(stats.norm.cdf(edges, mean, sd)), strict=True))

    def read_as(self, name, age):
        if error := self.species[name].get("ageing_error"):
            sd = self.at_age(error["sd"], name, age) if "sd" in error else error["cv"] * age
            return self.binned(age, max(sd, 1e-9), self.ages(name))
        return self.tabulated("ageing_error", "read_age", name, age) or {age: 1.0}

    def tabulated(self, table, column, name, age):
        rows = self.rows(table, species=name, age=age)
        return {row[column]: row["proportion"] / sum(r["proportion"] for r in rows) for row in rows}

    def measured_as(self, name, fleet, year, age, lengths):
        if not (growth := self.species[name].get("growth")):
            return self.tabulated("length_at_age", "length", name, age)
        mean = self.biology("length", name, year, age)
        if "linf" in growth:
            timing = np.mean(self.fleet(name, fleet).get("timing", 0.5))
            mean = growth["linf"] * (1 - exp(-growth["k"] * (age + timing - growth["t0"])))
        return self.binned(mean, growth["sd"] if "sd" in growth else growth["cv"] * mean, lengths)

    def composition(self, name, fleet, year, by, bins, lengths=None):
        """Shares of `bins`. `lengths` are all the length bins of the fleet."""
        fish = defaultdict(float)
        for age in self.ages(name):
            number = self.taken(name, fleet, year, age)
            if by == "length":
                for length, share in self.measured_as(name, fleet, year, age, lengths).items():
                    fish[length] += number * share
                continue
            for read, share in self.read_as(name, age).items():
                if self.covers(name, fleet, read):
                    fish[min(read, self.data_ages(name, fleet)[-1])] += number * share
        shares = np.array([fish[each] for each in bins])
        return shares / shares.sum()

    def mean_diet(self, predator, age, first, last):
        """By (prey, prey age or None). A prey that is not modelled throughout is other food."""
        settings, shares = self.predation["predators"][predator], defaultdict(float)
        for year in span((first, last)):
            for (prey, prey_age), share in self.diet[predator, year, age].items():
                if first in self.years(prey) and last in self.years(prey):
                    by_age = settings["diet"].get("by_prey_age")
                    shares[prey, prey_age if by_age else None] += share / (last - first + 1)
        return shares | {("other", None): 1 - sum(shares.values())}
