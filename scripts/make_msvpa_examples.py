"""Simulate the tables of data/chile-like and data/menhaden-like from their configs.

    python scripts/make_msvpa_examples.py

Stocks are carried forward from seeded recruitment and F. Their M is whatever the config's food
web gives for those stocks, found by iteration. Catches and surveys then get lognormal errors.
"""

import copy
from pathlib import Path

import numpy as np
import pandas as pd

import mscaa
from mscaa.config.document import read_document

DATA = Path(__file__).resolve().parent.parent / "data"
CATCH_SD, SURVEY_SD, ADULT_SD, RECRUITMENT_SD = 0.03, 0.15, 0.08, 0.3

# Recruits (millions) and full F, each at evenly spaced points in time; the midpoint and slope of logistic
# selectivity; and the first age caught.
STOCKS = {
    "chile-like": {
        "southern_hake": ([60, 50, 45], [0.1, 0.2, 0.25], 9, 1.0, 2),
        "kingklip": ([12, 10, 9], [0.25, 0.3, 0.25], 5, 1.0, 1),
        "hoki": ([5000, 4000, 3000], [0.15, 0.35, 0.3], 4, 1.0, 1),
        "southern_blue_whiting": ([500, 350, 200], [0.05, 0.12, 0.2], 5, 1.0, 1),
    },
    "menhaden-like": {
        "striped_bass": ([5, 12, 16, 15], [0.35, 0.15, 0.2, 0.25], 3.5, 1.5, 0),
        "weakfish": ([70, 55, 80, 70], [0.8, 0.7, 0.4, 0.4], 1.5, 2.5, 0),
        "menhaden": ([20000, 17000, 13000, 12000], [1.0, 0.9, 0.8, 0.7], 1.5, 2.5, 0),
    },
}


def trend(points, count):
    return np.interp(np.linspace(0, len(points) - 1, count), range(len(points)), points)


def rows(name, years, ages, **columns):
    year, age = np.meshgrid(years, ages, indexing="ij")
    values = {key: np.ravel(value) for key, value in columns.items()}
    return pd.DataFrame({"species": name, "year": year.ravel(), "age": age.ravel(), **values})


class Stock:
    def __init__(self, name, settings, years, truth, rng):
        recruits, f, half_selected, slope, first_caught = truth
        self.name, self.settings, self.years = name, settings, years
        self.ages = np.arange(settings["ages"][0], settings["ages"][1] + 1)
        self.recruits = trend(recruits, len(years)) * rng.lognormal(0, RECRUITMENT_SD, len(years))
        self.usual_recruits = recruits[0]
        selectivity = 1 / (1 + np.exp(-slope * (self.ages - half_selected)))
        selectivity[-1] = selectivity[-2]  # The plus group shares the F of the age before it, as in a VPA.
        level = trend(f, len(years)) * rng.lognormal(0, 0.08, len(years))
        self.f = np.outer(level, selectivity * (self.ages >= first_caught))
        self.m = np.full(self.f.shape, settings["m1"], dtype=float)

    def carry_forward(self):
        z = self.f + self.m
        self.n = n = np.empty_like(z)
        n[0] = self.usual_recruits * np.exp(z[0] - z[0].cumsum())
        n[0, -1] /= -np.expm1(-z[0, -1])
        n[:, 0] = self.recruits
        for year in range(1, len(n)):
            survivors = n[year - 1] * np.exp(-z[year - 1])
            n[year, 1:] = survivors[:-1]
            n[year, -1] += survivors[-1]
        self.catch = n * self.f / z * -np.expm1(-z)

    def table(self, **columns):
        return rows(self.name, self.years, self.ages, **columns)

    def surveys(self, rng):
        for name, survey in self.settings.get("surveys", {}).items():
            index = self.n * np.exp(-survey["timing"] * (self.f + self.m)) / self.usual_recruits * 100
            table = self.table(number=index * rng.lognormal(0, SURVEY_SD, index.shape))
            table.insert(1, "survey", name)
            yield table[table.age < self.ages[-1]]

    def adults(self, rng):
        number = self.n[:, self.ages >= 3].sum(axis=1) * rng.lognormal(0, ADULT_SD, len(self.years))
        return pd.DataFrame({"species": self.name, "year": self.years, "number": number})


def surroundings(years, rng):
    """The menhaden example's temperatures, bluefish and anchovy."""
    year, season = (grid.ravel() for grid in np.meshgrid(years, [1, 2, 3, 4], indexing="ij"))
    warmth = np.tile([10, 12, 22, 18], len(years)) + rng.normal(0, 0.5, len(year))
    anchovy = np.outer(
        trend([1.2, 1.0, 0.8], len(years)) * rng.lognormal(0, 0.1, len(years)), [125, 125, 300, 250]
    )
    return {
        "temperature": pd.DataFrame({"year": year, "season": season, "temperature": warmth.round(1)}),
        "predator_biomass": pd.DataFrame(
            {"predator": "bluefish", "year": years, "biomass": trend([130, 80, 50, 70], len(years))}
        ),
        "other_prey": pd.DataFrame(
            {"prey": "anchovy", "year": year, "season": season, "biomass": anchovy.ravel()}
        ),
    }


def settle(config, stocks, given):
    """Find the M at which a VPA from the true terminal F returns the M that the catches were made with."""
    config = copy.deepcopy(config)
    for species in config["species"].values():
        species["vpa"] = {"method": "cohort", "subtract_m2": species["vpa"].get("subtract_m2", False)}
    for _ in range(60):
        for stock in stocks:
            stock.carry_forward()
        tables = {
            "catch_at_age": pd.concat([stock.table(number=stock.catch) for stock in stocks]),
            "terminal_f": pd.concat([stock.table(f=stock.f) for stock in stocks]),
        }
        found, change = mscaa.msvpa(config, data=given | tables).at_age, 0.0
        for stock in stocks:
            m = found[found.species == stock.name].eval("m1 + m2").to_numpy().reshape(stock.m.shape)
            stock.m, change = m, max(change, np.abs(m - stock.m).max())
        if change < 1e-5:
            return found
    raise RuntimeError("The natural mortality did not settle.")


def make(name, seed):
    folder, rng = DATA / name, np.random.default_rng(seed)
    config = read_document(folder / "config.yaml").content
    years = np.arange(config["years"][0], config["years"][1] + 1)
    stocks = [Stock(key, config["species"][key], years, truth, rng) for key, truth in STOCKS[name].items()]
    tables = surroundings(years, rng) if name == "menhaden-like" else {}
    rates = settle(config, stocks, tables)[["species", "year", "age", "m1", "m2"]]
    catches = [
        stock.table(number=stock.catch * rng.lognormal(0, CATCH_SD, stock.f.shape)) for stock in stocks
    ]
    tables["catch_at_age"] = pd.concat(catches)
    if name == "menhaden-like":
        tables["survey_at_age"] = pd.concat([table for stock in stocks for table in stock.surveys(rng)])
    else:
        tables["adult_abundance"] = pd.concat([stock.adults(rng) for stock in stocks])
    truth = pd.concat([stock.table(n=stock.n, f=stock.f) for stock in stocks]).merge(rates)
    for path, table in [*((f"tables/{key}", value) for key, value in tables.items()), ("true/at_age", truth)]:
        (folder / path).parent.mkdir(exist_ok=True)
        table.to_csv(folder / f"{path}.csv", index=False, float_format="%.5g", lineterminator="\n")


if __name__ == "__main__":
    make("chile-like", seed=1)
    make("menhaden-like", seed=2)
