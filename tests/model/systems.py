"""The data of the systems in systems.yaml, simulated by the plain model, with gaps and zeros."""

from collections import defaultdict
from functools import cache
from itertools import product
from math import exp, log, sin
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from tests.model.plain_inputs import grouped, span
from tests.model.plain_predictions import Predictions
from tests.model.seasonal_inputs import seasonal_rows

SYSTEMS = YAML(typ="safe").load(Path(__file__).with_name("systems.yaml"))

#: Weight in kg at the last age, and millions of recruits.
SIZES = {"cod": (5, 30), "herring": (0.2, 1500), "whiting": (0.6, 150), "seal": (8, 4), "hake": (2, 33)}
SIZES |= {"sprat": (0.12, 3000), "plaice": (0.9, 100), "sole": (0.6, 60)}
SIZES |= {
    "gull": (1, 0.4),
    "saithe": (3, 40),
    "sandeel": (0.05, 4000),
    "pollack": (2, 80),
    "capelin": (0.1, 2000),
}
LENGTHS = {
    "pollack": [18, 24, 30, 36],
    "hake": [15, 20, 25, 30, 35, 40, 45, 52, 60],
    "sprat": [8, 10, 12, 14, 16],
    "plaice": [18, 24, 30, 36],
}
#: Fleets whose rows state their own error, and those that have numbers at age but no totals.
OWN_ERRORS = {("cod", "spring"), ("hake", "winter"), ("plaice", "summer"), ("saithe", "winter")}
NO_TOTALS = {("sole", "beam"), ("sole", "summer"), ("capelin", "trap")}
#: Fisheries whose rows have a season.
BY_SEASON = {("saithe", "trawl"), ("sandeel", "seine"), ("pollack", "trawl"), ("capelin", "seine")}
NO_FISHING = [
    ("cod", "gillnet", 2000, None),
    ("sprat", "seine", 2006, None),
    ("pollack", "trawl", 2002, 2),
    ("capelin", "seine", 1998, 1),
]
NO_CATCH_RECORD = ("cod", "trawl", 1999)
NO_OTHER_FOOD = ("seal", 2003, 3)
ZERO_INDEX = ("cod", "autumn", 2007)


class System(NamedTuple):
    config: dict
    tables: dict
    #: Parameter values by name.
    truth: dict


class Simulation(Predictions):
    """Invents the parameters of the population as it meets them, and draws data."""

    def __init__(self, config, tables, values, rng):
        self.rng, self.drawn = rng, defaultdict(list)
        super().__init__(config, tables, values)

    def p(self, kind, name, *parts):
        full = "/".join(str(part) for part in (kind, name, *parts) if part is not None)
        if full not in self.values and kind == "log_f":  # Up and down, to give SSB some range.
            level = log(0.4 / len(self.species[name]["fisheries"]))
            self.values[full] = level + 0.8 * sin(parts[1] / 3) + self.rng.normal(0, 0.1)
        if full not in self.values and kind == "log_initial_n":
            decay = 0.6 * (parts[0] - self.ages(name)[0])
            self.values[full] = log(SIZES[name][1]) - decay + self.rng.normal(0, 0.1)
        return super().p(full)

    def log_recruits(self, name, year):
        choice = self.species[name].get("recruitment")
        expected = (choice and self.log_expected_recruits(name, year)) or log(SIZES[name][1])
        value = self.rng.normal(expected, choice["sd"] if choice else 0.5)
        return self.values.setdefault(f"log_recruitment/{name}/{year}", value)

    def has_seasonal_catches(self, name, fleet):
        return (name, fleet) in BY_SEASON

    def occasions(self, name, fleet):
        """The years and seasons of its rows. Surveys miss one year in seven."""
        years = self.years(name, fleet)
        if self.is_survey(name, fleet):
            after = [years.stop] * self.fleet(name, fleet).get("after_last_year", False)
            return [(year, None) for year in [*years, *after] if year % 7]
        times = product(years, self.d if (name, fleet) in BY_SEASON else [None])
        return [when for when in times if self.total(name, fleet, *when) > 0]

    def draw_fleet(self, name, fleet):
        settings, (table, keys) = self.fleet(name, fleet), self.where(name, fleet)
        if "numbers_at_age" in settings:
            self.draw_numbers(name, fleet)
            return
        for year, season in self.occasions(name, fleet):
            keys |= {"season": season} if season else {}
            total = self.draw_total(name, fleet, year, season)
            stated = (name, fleet) in OWN_ERRORS and (name == "cod" or year % 2)
            own = {"sample_size": 1000 + 100 * (year % 5)} if stated else {}
            for by in ("age", "length"):
                error = settings.get(f"{by}_composition", own if by == "age" and name == "cod" else None)
                if not error:
                    continue
                bins = list(self.data_ages(name, fleet)) if by == "age" else LENGTHS[name]
                # Now and then the second bin was not recorded, which is not the same as zero.
                bins = [b for b in bins if b != bins[1] or year % 6]
                p = self.recorded(name, fleet, year, season, by, bins, LENGTHS.get(name))
                bins, p = (
                    [b for b, x in zip(bins, p, strict=True) if x or not season],
                    p[(p > 0) | (not season)] / p.sum(),
                )
                n = (error | own)["sample_size"] * error.get("multiplier", 1)
                if error.get("likelihood"):
                    p = self.rng.dirichlet(exp(self.p(f"log_{by}_theta", name, fleet)) * n * p)
                shares = self.rng.multinomial(n, p) / n
                amounts = {"proportion": shares}
                if (name, fleet) in NO_TOTALS:
                    worth = [self.worth(name, fleet, year, age) for age in bins]
                    part = self.total(name, fleet, year, ages=bins) / self.total(name, fleet, year)
                    amounts = {"number": shares * total * part / (shares @ worth)}
                frame = pd.DataFrame({**keys, "year": year, by: bins, **amounts, **own})
                self.drawn[f"{table}_at_{by}"] += frame.to_dict("records")

    def draw_numbers(self, name, fleet):
        """Now and then an age is missing, or 0, or too small to count."""
        error, (table, keys) = self.fleet(name, fleet)["numbers_at_age"], self.where(name, fleet)
        summed = self.fleet(name, fleet).get("seasons", {}).get("catches") == "annual"
        errors, every = {}, self.data_ages(name, fleet)
        for year, season in self.occasions(name, fleet):
            amounts = self.recorded(name, fleet, year, season, "age", every)
            ages = [age for age, x in zip(every, amounts, strict=True) if x > 0]
            own = {"cv": 0.08 + 0.02 * (year % 3)} if (name, fleet) in OWN_ERRORS else {}
            sd = own.get("cv", error["sd"]) * error.get("multiplier", 1)
            if not summed or year not in errors:  # Seasons that are summed share their errors.
                drawn = every if summed else ages
                cov = self.covariance(
                    name, fleet, season, drawn, sd / error["sd"] if "estimate" in error else sd
                )
                errors[year] = dict(
                    zip(
                        drawn,
                        self.rng.multivariate_normal(np.zeros(len(drawn)), cov, method="cholesky"),
                        strict=True,
                    )
                )
            for age in ages:
                number = self.reported(name, fleet, year, age, amounts[age - every[0]]) * exp(
                    errors[year][age]
                )
                if age == every[-2] and year % 3 == 0:
                    number = [np.nan, 0.0, error.get("omit_up_to", 0.0)][year % 9 // 3]
                self.drawn[f"{table}_at_age"].append(
                    keys | own | {"year": year, "season": season, "age": age, "number": number}
                )

    def draw_total(self, name, fleet, year, season):
        settings, (table, keys) = self.fleet(name, fleet), self.where(name, fleet)
        column = "index" if table == "survey" else "catch"
        error, choice = settings.get(column, {}), settings.get("catchability", {})
        own = {"cv": 0.05 + 0.03 * (year % 3)} if (name, fleet) in OWN_ERRORS else {}
        own = {} if "sd" in error and year % 2 else own
        sd = own.get("cv") or error.get("sd") or (2 * error["lambda"]) ** -0.5
        sd = exp(self.p("log_sd", name, fleet)) if error.get("estimate") else sd * error.get("multiplier", 1)
        block = self.block(choice, name, fleet, year)
        q = 0.1 if block in (None, self.years(name)[0]) else 0.3
        value = self.reported(name, fleet, year, None, self.total(name, fleet, year, season))
        value *= (q if self.is_analytic(name, fleet) else 1.0) * self.rng.lognormal(0, sd)
        own |= {"season": season} if season else {}
        if (name, fleet) not in NO_TOTALS:
            shown = {NO_CATCH_RECORD: np.nan, ZERO_INDEX: 0.0}.get((name, fleet, year), value)
            self.drawn[table].append({**keys, "year": year, column: shown, **own})
        return value

    def draw_diets(self, name, error):
        step = 1 if self.known(name) else 4
        for first in self.years(name)[::step]:
            last = min(first + step - 1, self.years(name)[-1])
            seasons = self.d if len(self.d) > 1 and first % 8 == 3 else [None]
            for age, season in product(self.ages(name), seasons):
                if season and season not in self.seasons(name, age):
                    continue
                expected = self.mean_diet(name, age, first, last, season)
                own = {} if "sample_size" in error else {"sample_size": 1000 + 200 * age}
                own |= {"season": season} if season else {}
                n, p = (error | own)["sample_size"] * error.get("multiplier", 1), list(expected.values())
                if error.get("likelihood"):
                    n *= exp(self.p("log_diet_precision", name)) if error.get("estimate") else 1
                    shares = self.rng.dirichlet(n * np.array(p))
                    unrecorded = shares < 1e-20  # These, and now and then the first, pass for other food.
                    unrecorded[0] |= (first + age) % 5 == 0
                    shares[-1] += shares[unrecorded].sum()
                    shares[unrecorded] = 0
                    if (name, first, age) == NO_OTHER_FOOD:
                        shares = np.append(shares[:-1], 0) / shares[:-1].sum()
                else:
                    shares = self.rng.multinomial(n, p) / n
                key = {"predator": name, "predator_age": age, "first_year": first, "last_year": last, **own}
                self.drawn["diet"] += [
                    key | {"prey": prey, "prey_age": prey_age, "proportion": share}
                    for (prey, prey_age), share in zip(expected, shares, strict=True)
                    if share > 0
                ]

    def draw_stomachs(self, name, error):
        for _, rows in grouped(
            self.rows("stomach_contents", predator=name), "year", "season", "predator_length"
        ):
            expected, n = self.stomach_shares(rows), error["sample_size"] * error.get("multiplier", 1)
            p = np.array(list(expected.values()))
            if error.get("likelihood") == "multinomial":
                shares = self.rng.multinomial(n, p) / n
            else:
                shares = self.rng.dirichlet((n * exp(self.p("log_stomach_precision", name)) - 1) * p)
            seen, foods = dict(zip(expected, shares, strict=True)), [row["prey"] for row in rows]
            self.drawn["stomach_contents"] += [
                row | {"proportion": seen[row["prey"]] / foods.count(row["prey"])} for row in rows
            ]


def given_rows(config, rng):
    """Biology and the other inputs that are not observations of the population."""
    rows = defaultdict(list)
    for name, species in config["species"].items():
        ages, (heaviest, recruits) = span(species["ages"]), SIZES[name]
        for year in span(species.get("years", config["years"])):
            for i, age in enumerate(ages):
                key, size = {"species": name, "year": year, "age": age}, (i + 1) / len(ages)
                weight = heaviest * size**2 * rng.lognormal(0, 0.05)
                row = key | {"weight": weight, "catch_weight": 1.1 * weight if name != "sole" else np.nan}
                row["consumption"] = 3.5 - 2 * size if name == "cod" else np.nan
                row["length"] = (14 + 24 * size) * rng.lognormal(0, 0.02) if name == "plaice" else np.nan
                if name not in ("cod", "hake", "seal"):
                    row |= {"m1": 0.35 - 0.2 * size + 0.02 * (year % 3), "maturity": min(1, i / 3)}
                rows["biology"].append(row)
                if species.get("abundance") and (year, age) != (2010, 4):
                    rows["abundance"].append(key | {"number": recruits * 0.6**i * rng.lognormal(0, 0.3)})
                if name == "herring" and 1 <= age <= 4:
                    value = 0.5 + 0.3 * i + 0.1 * (year % 2)
                    rows["survey_selectivity"].append(key | {"survey": "acoustic", "selectivity": value})
        for i, age in enumerate(ages):
            key = {"species": name, "age": age}
            if name == "seal":
                content = 0.05 * heaviest * ((i + 1) / len(ages)) ** 2
                rows["stomach"] += [key | {"season": s, "stomach_weight": content / s} for s in (1, 2)]
            if name == "sprat":
                chances = [exp(-((j - i) ** 2) / 0.8) for j in range(len(ages))]
                for length, read, chance in zip(LENGTHS[name], ages, chances, strict=True):
                    rows["length_at_age"].append(key | {"length": length, "proportion": chance})
                    rows["ageing_error"].append(key | {"read_age": read, "proportion": chance**2})
    for year in span(config["years"]) if "seal" in config["species"] else ():
        rows["temperature"] += [{"year": year, "season": s, "temperature": rng.normal(4 * s)} for s in (1, 2)]
    return rows


@cache
def simulated(name, seed=1):
    """Treat the result as read-only."""
    config, truth, rng = SYSTEMS[name]["config"], dict(SYSTEMS[name]["truth"]), np.random.default_rng(seed)
    rows = seasonal_rows(config, SIZES, rng) if "seasons" in config else given_rows(config, rng)
    for species, fleet, year, season in NO_FISHING:
        if species in config["species"]:
            when = {"year": year} | ({"season": season} if season else {})
            rows["catch"].append({"species": species, "fleet": fleet, **when, "catch": 0.0})
    sea = Simulation(config, {table: pd.DataFrame(each) for table, each in rows.items()}, truth, rng)
    for species in config["species"]:
        for fleet in sea.fleets(species):
            sea.draw_fleet(species, fleet)
    for predator, settings in sea.predators.items():
        if "diet" in settings:
            sea.draw_diets(predator, settings["diet"])
        sea.draw_stomachs(predator, settings["stomachs"])
    rows.pop("stomach_contents", None)  # They were only a plan.
    return System(
        config, {table: pd.DataFrame(rows[table] + sea.drawn[table]) for table in rows | sea.drawn}, truth
    )
