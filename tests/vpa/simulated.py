"""Noise-free data from plain forward loops that share no code with the package."""

from collections import defaultdict
from math import exp

import numpy as np
import pandas as pd


def frame(rows, columns):
    return pd.DataFrame(list(rows), columns=columns.split())


def cells(run, species, column, table="at_age"):
    """A result as [year, age]."""
    rows = run.tables[table]
    return rows[rows.species == species].pivot(index="year", columns="age", values=column).to_numpy()


def single_stock(f, m=0.2, first_age=1, recruits=None):
    """True N, catch, a config and tables for a stock with this F, no plus group and exact surveys."""
    years, ages = f.shape
    n = np.empty_like(f)
    n[:, 0] = 1000 * np.random.default_rng(0).lognormal(0, 0.5, years) if recruits is None else recruits
    n[0, 1:] = n[0, 0] * np.exp(-np.cumsum(f[0, :-1] + m))
    for y in range(1, years):
        for a in range(1, ages):
            n[y, a] = n[y - 1, a - 1] * exp(-f[y - 1, a - 1] - m)
    catch = n * f / (f + m) * (1 - np.exp(-f - m))
    keys = [("cod", 2000 + y, first_age + a, y, a) for y in range(years) for a in range(ages)]
    tables = {
        "catch_at_age": frame(((*k, catch[y, a]) for *k, y, a in keys), "species year age number"),
        "terminal_f": frame(((*k, f[y, a]) for *k, y, a in keys), "species year age f"),
        "survey_at_age": frame(
            ((*k, "fall", 0.01 * n[y, a] * exp(-0.75 * (f[y, a] + m))) for *k, y, a in keys),
            "species year age survey number",
        ),
    }
    species = {"ages": [first_age, first_age + ages - 1], "plus_group": False, "m1": m}
    species |= {"surveys": {"fall": {"timing": 0.75}}, "vpa": {"method": "cohort"}}
    return n, catch, {"years": [2000, 1999 + years], "species": {"cod": species}}, tables


class FoodWeb:
    """Cod eats cod and sprat, and seals of known numbers eat both: classic MSVPA's own assumptions."""

    years, m1, other = range(2000, 2008), 0.15, 800.0
    ages = {"cod": range(5), "sprat": range(4), "seal": range(1, 3)}  # noqa: RUF012

    def __init__(self, days=(365,), first_season=1, seed=3):
        rng = np.random.default_rng(seed)
        self.days, self.first_season = days, first_season
        self.seasons = range(1, len(days) + 1)
        self.fish = [(name, age) for name in ("cod", "sprat") for age in self.ages[name]]
        self.eaters = [(name, age) for name in ("cod", "seal") for age in self.ages[name] if age > 0]
        self.suitability = {}
        for season in self.seasons:
            for eater in self.eaters:
                # The plus groups and the ages before them are not eaten, so that they share their M.
                foods = [q for q in self.fish if q[1] < self.ages[q[0]][-2] and self.there(q, season)]
                shares = rng.dirichlet(np.ones(len(foods) + 1) * 3)
                self.suitability[season, eater] = dict(zip([*foods, ("other", None)], shares, strict=True))
        self.rows, self.truth = defaultdict(list), []
        n = {(name, age): {"cod": 300, "sprat": 9000}[name] * 0.5**age for name, age in self.fish}
        for year in self.years:
            n = self.year(year, n, rng)

    def there(self, fish, season):
        return fish[1] > 0 or season >= self.first_season

    def weight(self, fish, season):
        return {"cod": 0.2, "sprat": 0.008, "seal": 40.0}[fish[0]] * (fish[1] + 0.3 * season)

    def year(self, year, n, rng):
        fished = defaultdict(float)
        for season, days in zip(self.seasons, self.days, strict=True):
            level, d = rng.uniform(0.2, 0.7), days / 365
            f = {q: level * min(q[1] + 1, 3) / 3 for q in self.fish if self.there(q, season)}
            seals = {("seal", age): rng.uniform(0.1, 0.2) for age in self.ages["seal"]}
            m2, mean, diets = self.season(season, d, n, f, seals)
            for q in f:
                self.rows["catch_at_age"].append((q[0], year, season, q[1], f[q] * d * mean[q]))
                self.truth.append((q[0], year, season, q[1], n[q], f[q], m2[q]))
                fished[q] += f[q] * d
                n[q] *= exp(-(f[q] + self.m1 + m2[q]) * d)
            self.rows["abundance"] += [("seal", year, season, age, x) for (_, age), x in seals.items()]
            if year in (2002, 2005):
                self.rows["diet"] += [(*p, year, year, season, *q, u) for (p, q), u in diets.items()]
        self.rows["terminal_f"] += [(q[0], year, q[1], total) for q, total in fished.items()]
        older = {(name, age): n[name, age - 1] for name, age in self.fish if age}
        for name in ("cod", "sprat"):
            older[name, self.ages[name][-1]] += n[name, self.ages[name][-1]]
            older[name, 0] = {"cod": 300, "sprat": 9000}[name] * rng.lognormal(0, 0.4)
        return older

    def season(self, season, d, n, f, seals):
        m2 = dict.fromkeys(f, 0.0)
        for _ in range(80):
            z = {q: (f[q] + self.m1 + m2[q]) * d for q in f}
            mean = {q: n[q] * (1 - exp(-z[q])) / z[q] for q in f} | seals
            biomass = {q: x * self.weight(q, season) for q, x in mean.items()} | {("other", None): self.other}
            m2, diets = dict.fromkeys(f, 0.0), {}
            for p in self.eaters:
                suitable = sum(s * biomass[q] for q, s in self.suitability[season, p].items())
                for q, s in self.suitability[season, p].items():
                    diets[p, q] = s * biomass[q] / suitable
                    if q in m2:
                        m2[q] += 2.5 * biomass[p] * s / suitable
        return m2, mean, diets

    def tables(self):
        weights = [
            (name, s, a, self.weight((name, a), s))
            for name in self.ages
            for a in self.ages[name]
            for s in self.seasons
        ]
        tables = {
            "catch_at_age": frame(self.rows["catch_at_age"], "species year season age number"),
            "abundance": frame(self.rows["abundance"], "species year season age number"),
            "terminal_f": frame(self.rows["terminal_f"], "species year age f"),
            "biology": frame(weights, "species season age weight"),
            "diet": frame(
                self.rows["diet"],
                "predator predator_age first_year last_year season prey prey_age proportion",
            ),
        }
        if len(self.seasons) > 1:
            return tables
        return {name: table.drop(columns="season", errors="ignore") for name, table in tables.items()}

    def true_suitability(self):
        rows = (
            (*p, season, *q, s) for (season, p), shares in self.suitability.items() for q, s in shares.items()
        )
        return frame(rows, "predator predator_age season prey prey_age suitability")

    def true_cells(self):
        return frame(self.truth, "species year season age n f m2")

    def config(self):
        vpa = {"method": "cohort", "first_season": self.first_season}
        return {
            "years": [self.years[0], self.years[-1]],
            "species": {
                "cod": {
                    "ages": [0, 4],
                    "m1": self.m1,
                    "consumption": 2.5,
                    "maturity": {"knife_edge": 2},
                    "vpa": dict(vpa),
                },
                "sprat": {"ages": [0, 3], "m1": self.m1, "maturity": {"knife_edge": 1}, "vpa": dict(vpa)},
                "seal": {"ages": [1, 2], "consumption": 2.5, "abundance": "known"},
            },
            "predation": {
                "other_food": {"biomass": self.other},
                "predators": {"cod": {"prey": ["cod", "sprat"]}, "seal": {"prey": ["cod", "sprat"]}},
            },
            "msvpa": {"seasons": list(self.days)},
        }


def bay():
    """An MSVPA-X config and tables, to work by hand: bass eat shad and shrimp, in two seasons."""
    catch = {
        "bass": [[1.0, 1.5, 1.0], [1.4, 1.2, 1.1], [0.9, 1.6, 0.8]],
        "shad": [[90, 160, 70], [60, 190, 90], [130, 110, 80]],
    }
    sizes = {"bass": [(0.27, 30), (0.64, 40), (1.25, 50)], "shad": [(0.004, 6), (0.02, 10), (0.05, 14)]}
    tables = {
        "catch_at_age": frame(
            (
                (name, 2000 + y, a, c)
                for name in catch
                for y, row in enumerate(catch[name])
                for a, c in enumerate(row)
            ),
            "species year age number",
        ),
        "biology": frame(
            ((name, a, *size) for name in sizes for a, size in enumerate(sizes[name])),
            "species age weight length",
        ),
        "temperature": frame(
            ((2000 + y, s, 10 * s + y) for y in range(3) for s in (1, 2)), "year season temperature"
        ),
        "other_prey": frame(
            (("shrimp", 2000 + y, b) for y, b in enumerate([40, 15, 60])), "prey year biomass"
        ),
    }
    common = {"ages": [0, 2], "plus_group": False, "maturity": [0, 0.5, 1]}
    bass = {"evacuation": {"alpha": 0.004, "beta": 0.1}, "fullness": [0.01, 0.02], "size_shape": [2, 2]}
    bass |= {"ranks": {"shad": 1, "shrimp": 2}, "overlap": {"shad": [0.5, 1.2]}}
    config = {
        "years": [2000, 2002],
        "species": {
            "bass": common
            | {
                "m1": 0.2,
                "growth": {"length_weight": {"a": 1e-5, "b": 3}},
                "vpa": {"method": "cohort", "terminal_f": 0.4},
            },
            "shad": common | {"m1": 0.3, "vpa": {"method": "cohort", "terminal_f": 0.3}},
        },
        "msvpa": {
            "seasons": [146, 219],
            "predators": {"bass": bass},
            "other_prey": {"shrimp": {"lengths": [2, 2.2], "shape": [1, 1]}},
            "energy_density": {"shad": [6, 8], "shrimp": 4},
        },
    }
    return config, tables


def with_bluefish(config, tables):
    classes = [{"lengths": [20, 22], "share": 0.25}, {"lengths": [40, 41], "share": 0.75, "fullness": 0.005}]
    bluefish = {
        "fullness": 0.01,
        "size_shape": [2, 2],
        "ranks": {"shad": 1.5, "shrimp": 1.5},
        "classes": classes,
    }
    config["msvpa"]["biomass_predators"] = {"bluefish": bluefish}
    tables["predator_biomass"] = frame(
        (("bluefish", 2000 + y, b) for y, b in enumerate([4, 2, 3])), "predator year biomass"
    )
    return config, tables
