"""What each fleet and stomach sample of the plain model should see. A season of None is the whole year."""

from collections import defaultdict
from math import exp, log, prod

import numpy as np
from scipy import stats

from tests.model.plain import Population, mean_survival
from tests.model.plain_inputs import group_of, logistic, season_name, span


class Predictions(Population):
    def where(self, name, fleet):
        """The start of the names of its tables, and the keys of its rows."""
        survey = self.is_survey(name, fleet)
        return "survey" if survey else "catch", {"species": name, "survey" if survey else "fleet": fleet}

    def covers(self, name, fleet, age):
        ages = self.data_ages(name, fleet)
        plus = self.fleet(name, fleet).get("plus_group", not self.is_survey(name, fleet))
        return age in ages or (plus and age > ages[-1])

    def taken(self, name, fleet, year, age, season=None):
        if not self.is_survey(name, fleet):
            return sum(
                self.d[s] * self.fish[name, year, s, age].f_of.get(fleet, 0) * self.mean_n(name, year, s, age)
                for s in ([season] if season else self.d)
            )
        if not self.covers(name, fleet, age):
            return 0.0
        last, (first, final) = self.years(name)[-1], self.fleet(name, fleet)["timing"]
        alive = self.aged(name, year, age) if year > last else 0.0
        for s, (start, end) in self.during(first, final).items() if year <= last else ():
            fish, share = (
                self.fish[name, year, s, age],
                (end - start) / (final - first) if final > first else 1,
            )
            alive += share * fish.n * exp(-start * fish.z) * mean_survival((end - start) * fish.z)
        return self.selectivity(name, fleet, min(year, last), age) * alive

    def worth(self, name, fleet, year, age, season=None):
        """Of one fish in a total. Over several seasons it is the mean by time, while the fish are there."""
        settings, column, time = self.fleet(name, fleet), "catch_weight", {season: 1} if season else self.d
        if self.is_survey(name, fleet):
            if "unit" not in settings:
                return 1.0
            column, year = "weight", min(year, self.years(name)[-1])
            time = {s: end - start or 1 for s, (start, end) in self.during(*settings["timing"]).items()}
        time = {s: t for s, t in time.items() if s in self.seasons(name, age)}
        return sum(t * self.biology(column, name, year, age, s) / sum(time.values()) for s, t in time.items())

    def total(self, name, fleet, year, season=None, ages=None):
        """With `ages`, it is the sum of the numbers at those ages."""
        if self.fleet(name, fleet).get("unit") == "ssb":
            ages = [age for age in self.ages(name) if self.covers(name, fleet, age)]
            return sum(self.selectivity(name, fleet, year, a) * self.spawners(name, year, a) for a in ages)
        seasons = [season] if season or ages or self.is_survey(name, fleet) else self.d
        cells = [(name, fleet, year, age, s) for age in ages or self.ages(name) for s in seasons]
        return sum(self.taken(*cell) * self.worth(*cell) for cell in cells)

    def reported(self, name, fleet, year, age, amount):
        """With a survey's power and any catchability that is a parameter, or a catch's reported share."""
        settings, first = self.fleet(name, fleet), self.data_ages(name, fleet)[0]
        if year in (scaling := settings.get("scaling", {})).get("years", []):
            group = group_of(scaling.get("age_groups"), first, age)
            return amount * exp(self.p("log_reported_share", name, fleet, year, group))
        choice = settings.get("catchability", {})
        ages = span(choice.get("power_ages", [first, 99]))
        if choice.get("power") and (age is None or age in ages):
            amount **= exp(
                self.p("log_power", name, fleet, group_of(choice.get("power_groups"), ages[0], age))
            )
        if self.is_survey(name, fleet) and not self.is_analytic(name, fleet):
            key = self.block(choice, name, fleet, year), group_of(choice.get("age_groups"), first, age)
            amount *= exp(self.p("log_q", name, fleet, *key))
        return amount

    def is_analytic(self, name, fleet):
        settings = self.fleet(name, fleet)
        choice = settings.get("catchability", {})
        simple = self.is_survey(name, fleet) and not (choice.get("power") or "numbers_at_age" in settings)
        return simple and choice.get("form", "analytic") == "analytic" and not self.is_state_space()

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
        timing = np.mean(self.fleet(name, fleet).get("timing", 0.5))
        mean = self.biology("length", name, year, age, *self.during(timing, timing))
        if "linf" in growth:
            mean = growth["linf"] * (1 - exp(-growth["k"] * (age + timing - growth["t0"])))
        return self.binned(mean, growth["sd"] if "sd" in growth else growth["cv"] * mean, lengths)

    def recorded(self, name, fleet, year, season, by, bins, lengths=None):
        """Numbers in `bins`. `lengths` are all the length bins of the fleet."""
        fish = defaultdict(float)
        for age in self.ages(name):
            number = self.taken(name, fleet, year, age, season)
            if by == "length":
                for length, share in self.measured_as(name, fleet, year, age, lengths).items():
                    fish[length] += number * share
                continue
            for read, share in self.read_as(name, age).items():
                if self.covers(name, fleet, read):
                    fish[min(read, self.data_ages(name, fleet)[-1])] += number * share
        return np.array([fish[each] for each in bins])

    def mean_diet(self, predator, age, first, last, season=None):
        """By (prey, prey age or None). A prey that is not modelled throughout is other food."""
        by_age, shares = self.predators[predator]["diet"].get("by_prey_age"), defaultdict(float)
        times = [
            (y, s) for y in span((first, last)) for s in ([season] if season else self.seasons(predator, age))
        ]
        for year, s in times:
            for prey in self.predators[predator]["prey"]:
                for a in self.ages(prey) if first in self.years(prey) and last in self.years(prey) else ():
                    share = self.fish[predator, year, s, age].diet.get((prey, a), 0.0)
                    shares[prey, a if by_age else None] += (
                        share * self.d[s] / sum(self.d[t] for _, t in times)
                    )
        return shares | {("other", None): 1 - sum(shares.values())}

    def stomach_shares(self, rows):
        """By prey, for the rows of one sample. Only what they record is on offer."""
        name, year, weight = (rows[0][key] for key in ("predator", "year", "predator_weight"))
        season, offer = rows[0].get("season", 1), defaultdict(float)
        for row in rows:
            if (prey := row["prey"]) == "other":
                offer[prey] = self.other_food_of(name, season, weight, self.common_food[year, season])
                continue
            keys = {"species": prey, "length": row["prey_length"]}
            n = sum(
                (self.lookup("length_key", "proportion", year, season, age=age, **keys) or 0)
                * self.fish[prey, year, season, age].feeding
                for age in self.ages(prey)
            )
            ratio = log(weight / row["prey_weight"])
            offer[prey] += self.suitability(name, prey, season, ratio) * n * row["prey_weight"]
        return {prey: each / sum(offer.values()) for prey, each in offer.items()}

    def covariance(self, name, fleet, season, ages, relative=1.0):
        """Of the log numbers at these ages. An estimated sd is multiplied by `relative`."""
        error, first = self.fleet(name, fleet)["numbers_at_age"], self.data_ages(name, fleet)[0]
        sd = np.ones(len(ages)) * relative
        for i, age in enumerate(ages if error.get("estimate") else ()):
            key = (
                season_name(error.get("by_season") and season),
                group_of(error.get("age_groups"), first, age),
            )
            sd[i] *= exp(self.p("log_sd_at_age", name, fleet, *key))

        def step(age):
            group = group_of(error.get("correlation_groups"), first, age)
            return (
                logistic(self.p("logit_age_correlation", name, fleet, group)) if "correlated" in error else 0
            )

        correlation = [[prod(step(a) for a in range(min(i, j), max(i, j))) for j in ages] for i in ages]
        return np.outer(sd, sd) * correlation
