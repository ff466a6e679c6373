"""A stock observed without error, by plain loops that share nothing with the package."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

YEARS = range(2000, 2020)
M = 0.25


@dataclass
class PerfectStock:
    """`fishery` and `survey` are selectivities at age. The survey may stop short of the plus group."""

    fishery: tuple = (0.1, 0.4, 0.8, 1, 1, 1, 1)
    survey: tuple = (0.5, 1, 1, 1, 1, 1)
    first_age: int = 1
    effort: str = "wavy"
    noise: float = 0.0

    def __post_init__(self):
        rng, time, age = np.random.default_rng(3), np.arange(len(YEARS)), np.arange(len(self.fishery))
        effort = {
            "wavy": 0.4 + 0.2 * np.sin(time / 2.5),
            "rising": 0.15 + 0.03 * time,
            "flat": 0.35 + 0 * time,
        }
        self.ages, self.f = age + self.first_age, np.outer(effort[self.effort], self.fishery)
        self.weight, self.maturity = 3 * (1 - np.exp(-0.3 * (age + 1))) ** 3, np.clip(age / 3, 0, 1)
        z, n = self.f + M, np.zeros_like(self.f)
        n[:, 0], n[0, 1:] = 200 * rng.lognormal(0, 0.5, len(time)), 200 * np.exp(-np.cumsum(z[0, :-1]))
        n[0, -1] /= 1 - np.exp(-z[0, -1])
        for year in time[1:]:
            left = n[year - 1] * np.exp(-z[year - 1])
            n[year, 1:] = left[:-1]
            n[year, -1] += left[-1]
        self.n, self.ssb = n, n @ (self.weight * self.maturity)
        self.caught = n * self.f / z * (1 - np.exp(-z)) * rng.lognormal(0, self.noise, n.shape)
        seen = (n * np.exp(-z / 2) * rng.lognormal(0, self.noise, n.shape))[:, : len(self.survey)]
        self.index = 0.01 * seen * self.survey

    def _rows(self, **columns):
        width = np.shape(next(iter(columns.values())))[-1]
        rows = pd.MultiIndex.from_product(
            [["fish"], YEARS, self.ages[:width]], names=["species", "year", "age"]
        )
        values = {name: np.broadcast_to(v, (len(YEARS), width)).ravel() for name, v in columns.items()}
        return pd.DataFrame(values, rows).reset_index()

    def tables(self):
        return {
            "catch": pd.DataFrame({"species": "fish", "year": YEARS, "catch": self.caught @ self.weight}),
            "catch_at_age": self._rows(number=self.caught),
            "survey_at_age": self._rows(number=self.index).assign(survey="trawl"),
            "biology": self._rows(weight=self.weight, maturity=self.maturity, m1=M),
        }
