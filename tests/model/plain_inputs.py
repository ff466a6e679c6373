"""The inputs of the plain model: the statistical model in loops, from docs/model.md and nothing of mscaa.

It reads a config (a mapping without short forms), tidy DataFrames and parameter values by name.
Seasons count from 1, and an annual model has one.
"""

from collections import defaultdict
from fnmatch import fnmatch
from math import exp

import numpy as np


def span(pair):
    return range(pair[0], pair[1] + 1)


def logistic(x):
    return 1 / (1 + exp(-x))


def grouped(rows, *keys):
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(key) for key in keys)].append(row)
    return groups.items()


def group_of(starts, first, age):
    """The age that names a group's parameters, or None without groups."""
    if not starts or starts == "each":
        return age if starts else None
    return max([first, *(start for start in starts if start <= age)])


def season_name(season):
    return f"season{season:g}" if season else None


class Inputs:
    """What the config, the tables and the parameters say."""

    def __init__(self, config, tables, values):
        self.config, self.species, self.values, self.asked = config, config["species"], values, set()
        #: Those of the parameters that were `asked` for that are random effects.
        self.random = set()
        self.predation = config.get("predation", {"predators": {}})
        defaults = self.predation.get("defaults", {})
        self.predators = {
            name: defaults
            | own
            | {k: defaults.get(k, {}) | own.get(k, {}) for k in ("stomachs", "other_food")}
            for name, own in self.predation["predators"].items()
        }
        days = config.get("seasons", [365])
        self.d = {season: each / sum(days) for season, each in enumerate(days, 1)}
        self.tables = {
            name: [{k: v for k, v in row.items() if v == v} for row in frame.to_dict("records")]
            for name, frame in tables.items()
        }
        self._indexes = {}

    def p(self, *parts):
        name = "/".join(str(part) for part in parts if part is not None)
        if name not in self.values and (label := self.label(name)):
            (name,) = [other for other in self.values if self.label(other) == label]
        self.asked.add(name)
        return self.values[name]

    def label(self, name):
        rules = self.config.get("parameters", {})
        return next((rule.get("shared") for start, rule in rules.items() if fnmatch(name, start + "*")), None)

    def rows(self, table, **keys):
        if (table, *keys) not in self._indexes:
            index = self._indexes[table, *keys] = defaultdict(list)
            for row in self.tables.get(table, []):
                index[tuple(row.get(key) for key in keys)].append(row)
        return self._indexes[table, *keys][tuple(keys.values())]

    def lookup(self, table, column, year, season=None, **keys):
        """The season's own row before one without a season, and the year's before one without a year."""
        times = [{"season": s, "year": y} for s in (season, None) for y in (year, None)]
        return next((r[column] for t in times for r in self.rows(table, **t, **keys) if column in r), None)

    def ages(self, name):
        return span(self.species[name]["ages"])

    def years(self, name, fleet=None):
        own = self.species[name].get("years", self.config["years"])
        return span(self.fleet(name, fleet).get("years", own) if fleet else own)

    def known(self, name):
        return self.species[name].get("abundance") == "known"

    def is_state_space(self):
        return any(
            "survival" in species
            or species.get("recruitment", {}).get("random")
            or any("random_walk" in fishery for fishery in species.get("fisheries", {}).values())
            for species in self.species.values()
        )

    def has_recruitment_term(self, name, year):
        choice = self.species[name]["recruitment"]
        return year in span(choice.get("years", self.config["years"])) and year not in choice.get(
            "leave_out", []
        )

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

    def first_season(self, name, age):
        return self.species[name].get("recruitment_season", 1) if age == self.ages(name)[0] else 1

    def seasons(self, name, age):
        """Those in which the fish are in the sea."""
        return range(self.first_season(name, age), len(self.d) + 1)

    def during(self, start, end):
        """By season: the part of an interval of the year that lies in it, in years from its beginning."""
        parts, begins = {}, 0.0
        for season, d in self.d.items():
            if max(start, begins) < min(end, begins + d) or begins <= start == end < begins + d:
                parts[season] = max(start, begins) - begins, min(end, begins + d) - begins
            begins += d
        return parts

    def biology(self, column, name, year, age, season=1):
        setting = self.species[name].get(column, {})
        if "value" in setting:
            value = self.at_age(setting["value"], name, age)
        elif "knife_edge" in setting:
            value = float(age >= setting["knife_edge"])
        elif rate := setting.get("evacuation"):
            rations, own = [], {"season": season} if len(self.d) > 1 else {}
            for row in self.rows("stomach", species=name, age=age, **own):
                warmth = self.lookup("temperature", "temperature", year, row["season"])
                rations.append(24 * 365 * rate["alpha"] * exp(rate["beta"] * warmth) * row["stomach_weight"])
            value = np.mean(rations) / self.biology("weight", name, year, age, season)
        else:
            value = self.lookup("biology", column, year, season, species=name, age=age)
        if value is None and column == "catch_weight":
            return self.biology("weight", name, year, age, season)
        return float(column == "share_in_area") if value is None else value * setting.get("multiplier", 1)

    def selectivity(self, name, fleet, year, age):
        choice, ages = self.fleet(name, fleet).get("selectivity"), self.data_ages(name, fleet)
        choice = choice or {"form": "given", "values": [1.0] * len(ages)}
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
        if choice["form"] in ("at_age", "free"):
            age = min(age, ages[-1])
            if choice.get("full_age", ages[-1]) <= age <= choice.get("last_full_age", ages[-1]):
                return choice.get("full_value", 1.0)
            if choice["form"] == "free":
                return exp(self.p("log_selectivity", *key, age))
            return self.p("selectivity", *key, age)
        s = logistic(exp(self.p("log_selectivity_slope", *key)) * (age - self.p("selectivity_a50", *key)))
        if choice["form"] == "double_logistic":
            s *= logistic(exp(self.p("log_selectivity_fall", *key)) * (self.p("selectivity_d50", *key) - age))
        return s

    def has_seasonal_catches(self, name, fleet):
        keys = {"species": name, "fleet": fleet}
        rows = self.rows("catch", **keys) or self.rows("catch_at_age", **keys)
        return "season" in rows[0] and self.fleet(name, fleet).get("seasons", {}).get("catches") != "annual"

    def pattern(self, name, fleet, year, season, age):
        """A season's F, relative to the fishery's f."""
        choice = self.fleet(name, fleet).get("seasons", {})
        if year not in self.years(name, fleet) or season in choice.get("closures", {}).get(year, []):
            return 0.0
        if self.lookup("catch", "catch", year, season, species=name, fleet=fleet) == 0:
            return 0.0
        if "pattern" not in choice:
            return 1.0
        group = group_of(list(choice["pattern"]), self.ages(name)[0], age)
        given = choice["pattern"][max(group, min(choice["pattern"]))]
        last_open = max(s for s in self.d if given[s - 1])
        if not (choice.get("estimate") and given[season - 1]) or season == last_open:
            return given[season - 1]
        block = self.block(choice, name, fleet, year)
        return given[season - 1] * exp(
            self.p("log_seasonal_f", name, fleet, block, season_name(season), group)
        )

    def fishing(self, name, fleet, year, season, age):
        if not (pattern := self.pattern(name, fleet, year, season, age)):
            return 0.0
        ages = self.data_ages(name, fleet)
        if groups := self.fleet(name, fleet).get("random_walk", {}).get("by_age"):
            walk = group_of(groups, ages[0], min(age, ages[-1]))
            return pattern * exp(self.p("log_f", name, fleet, year, walk)) if age >= ages[0] else 0.0
        own = len(self.d) > 1 and "pattern" not in self.fleet(name, fleet).get("seasons", {})
        own = own and self.has_seasonal_catches(name, fleet)
        f = exp(self.p("log_f", name, fleet, year, season_name(season) if own else None))
        return f * pattern * self.selectivity(name, fleet, year, age)

    def suitability(self, predator, prey, season, ratio):
        """Before any size range or switching. `ratio` is the log of predator weight / prey weight."""
        settings = self.predators[predator]
        rho = exp(self.p("log_vulnerability", predator, prey)) * self.overlap(predator, prey, season)
        own = settings["prey"][prey].get("size_preference")
        choice, key = own or settings.get("size_preference", {}), (predator, prey if own else None)
        if "mean" not in choice:
            return rho
        mean, (below, above) = choice["mean"], choice["sd"]
        if choice.get("estimate"):
            names = ["log_size_sd"] * 2 if below == above else ["log_size_sd_below", "log_size_sd_above"]
            mean, (below, above) = self.p("size_mean", *key), (exp(self.p(n, *key)) for n in names)
        return rho * exp(-((ratio - mean) ** 2) / (2 * (below if ratio < mean else above) ** 2))

    def overlap(self, predator, prey, season):
        for entry in self.predators[predator].get("overlap", []):
            if prey in entry["prey"] and season in entry["seasons"]:
                key = predator, entry["prey"][0], season_name(entry["seasons"][0])
                return exp(self.p("log_overlap", *key)) if entry.get("estimate") else entry["value"]
        return 1.0

    def in_range(self, predator, prey, ratio):
        settings = self.predators[predator]
        limits = settings["prey"][prey].get("size_range") or settings.get("size_range") or [0, np.inf]
        if limits == "stomachs":
            rows = self.rows("stomach_contents", predator=predator, prey=prey)
            limits = [row["predator_weight"] / row["prey_weight"] for row in rows]
        return min(limits) <= ratio <= max(limits)

    def other_food_of(self, predator, season, weight, common):
        choice = self.predators[predator]["other_food"]
        e = (
            self.p("other_food_exponent", predator)
            if choice.get("estimate")
            else choice.get("size_exponent", 0)
        )
        size = (weight / choice.get("reference_weight", 1)) ** e
        return choice.get("biomass", common) * self.overlap(predator, "other", season) * size
