"""The data of the systems in systems.yaml, simulated by the plain model, with gaps and zeros."""

from collections import defaultdict
from functools import cache
from math import exp, log, sin
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from tests.model.plain import Predictions, span

SYSTEMS = YAML(typ="safe").load(Path(__file__).with_name("systems.yaml"))

#: Weight in kg at the last age, and millions of recruits.
SIZES = {"cod": (5, 30), "herring": (0.2, 1500), "whiting": (0.6, 150), "seal": (8, 4), "hake": (2, 33)}
SIZES |= {"sprat": (0.12, 3000), "plaice": (0.9, 100), "sole": (0.6, 60)}
LENGTHS = {
    "hake": [15, 20, 25, 30, 35, 40, 45, 52, 60],
    "sprat": [8, 10, 12, 14, 16],
    "plaice": [18, 24, 30, 36],
}
#: Fleets whose rows state their own error, and those that have numbers at age but no totals.
OWN_ERRORS = {("cod", "spring"), ("hake", "winter"), ("plaice", "summer")}
NO_TOTALS = {("sole", "beam"), ("sole", "summer")}
NO_FISHING = [("cod", "gillnet", 2000), ("sprat", "seine", 2006)]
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
            self.values[full] = level + 0.8 * sin(parts[-1] / 3) + self.rng.normal(0, 0.1)
        if full not in self.values and kind == "log_initial_n":
            decay = 0.6 * (parts[0] - self.ages(name)[0])
            self.values[full] = log(SIZES[name][1]) - decay + self.rng.normal(0, 0.1)
        return super().p(full)

    def log_recruits(self, name, year):
        choice = self.species[name].get("recruitment")
        expected = (choice and self.log_expected_recruits(name, year)) or log(SIZES[name][1])
        value = self.rng.normal(expected, choice["sd"] if choice else 0.5)
        return self.values.setdefault(f"log_recruitment/{name}/{year}", value)

    def draw_fleet(self, name, fleet):
        settings, (table, keys) = self.fleet(name, fleet), self.where(name, fleet)
        for year in self.years(name, fleet):
            if (name, fleet, year) in NO_FISHING or (table == "survey" and year % 7 == 0):
                continue
            total = self.draw_total(name, fleet, year)
            stated = (name, fleet) in OWN_ERRORS and (name == "cod" or year % 2)
            own = {"sample_size": 1000 + 100 * (year % 5)} if stated else {}
            for by in ("age", "length"):
                error = settings.get(f"{by}_composition", own if by == "age" and name == "cod" else None)
                if not error:
                    continue
                bins = list(self.data_ages(name, fleet)) if by == "age" else LENGTHS[name]
                # Now and then the second bin was not recorded, which is not the same as zero.
                bins = [b for b in bins if b != bins[1] or year % 6]
                p = self.composition(name, fleet, year, by, bins, LENGTHS.get(name))
                n = (error | own)["sample_size"] * error.get("multiplier", 1)
                if error.get("likelihood"):
                    p = self.rng.dirichlet(exp(self.p(f"log_{by}_theta", name, fleet)) * n * p)
                shares = self.rng.multinomial(n, p) / n
                amounts = {"proportion": shares}
                if (name, fleet) in NO_TOTALS:
                    worth = [self.worth(name, fleet, year, age) for age in bins]
                    part = self.total(name, fleet, year, bins) / self.total(name, fleet, year)
                    amounts = {"number": shares * total * part / (shares @ worth)}
                frame = pd.DataFrame({**keys, "year": year, by: bins, **amounts, **own})
                self.drawn[f"{table}_at_{by}"] += frame.to_dict("records")

    def draw_total(self, name, fleet, year):
        settings, (table, keys) = self.fleet(name, fleet), self.where(name, fleet)
        column = "index" if table == "survey" else "catch"
        error, choice = settings.get(column, {}), settings.get("catchability", {})
        own = {"cv": 0.05 + 0.03 * (year % 3)} if (name, fleet) in OWN_ERRORS else {}
        own = {} if "sd" in error and year % 2 else own
        sd = own.get("cv") or error.get("sd") or (2 * error["lambda"]) ** -0.5
        sd = exp(self.p("log_sd", name, fleet)) if error.get("estimate") else sd * error.get("multiplier", 1)
        block = self.block(choice, name, fleet, year)
        q = 1.0 if table == "catch" else 0.1 if block in (None, self.years(name)[0]) else 0.3
        if choice.get("form", "analytic") != "analytic":
            q = exp(self.p("log_q", name, fleet, block))
        value = q * self.total(name, fleet, year) * self.rng.lognormal(0, sd)
        if (name, fleet) not in NO_TOTALS:
            shown = {NO_CATCH_RECORD: np.nan, ZERO_INDEX: 0.0}.get((name, fleet, year), value)
            self.drawn[table].append({**keys, "year": year, column: shown, **own})
        return value

    def draw_diets(self, name, error):
        step = 1 if self.known(name) else 4
        for first in self.years(name)[::step]:
            last = min(first + step - 1, self.years(name)[-1])
            for age in self.ages(name):
                expected = self.mean_diet(name, age, first, last)
                own = {} if "sample_size" in error else {"sample_size": 1000 + 200 * age}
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
    for name, fleet, year in NO_FISHING:
        if name in config["species"]:
            rows["catch"].append({"species": name, "fleet": fleet, "year": year, "catch": 0.0})
    return rows


@cache
def simulated(name, seed=1):
    """Treat the result as read-only."""
    config, truth, rng = SYSTEMS[name]["config"], dict(SYSTEMS[name]["truth"]), np.random.default_rng(seed)
    rows = given_rows(config, rng)
    sea = Simulation(config, {table: pd.DataFrame(each) for table, each in rows.items()}, truth, rng)
    for species in config["species"]:
        for fleet in sea.fleets(species):
            sea.draw_fleet(species, fleet)
    for predator, settings in sea.predation["predators"].items():
        sea.draw_diets(predator, settings["diet"])
    return System(
        config, {table: pd.DataFrame(rows[table] + sea.drawn[table]) for table in rows | sea.drawn}, truth
    )
