"""A species' per-recruit model, from the tables of any kind of run."""

import numpy as np
import pandas as pd

from mscaa.config.species import Species
from mscaa.data.grids import Grid
from mscaa.population.per_recruit import PerRecruit, flat_topped


def by_year_and_age(rows: pd.DataFrame, column: str) -> Grid:
    return rows.pivot(index="year", columns="age", values=column).to_numpy(float)


def f_level(species: Species, f: Grid) -> Grid:
    """F as a run reports it, from [..., age]: the mean over `fbar_ages`, or else the largest."""
    first, last = np.subtract(species.fbar_ages or species.ages, species.ages[0])
    return f[..., first : last + 1].mean(axis=-1) if species.fbar_ages else f.max(axis=-1)


def per_recruit_model(species: Species, rows: pd.DataFrame) -> PerRecruit:
    """`rows` are its `at_age`, with `weight`, `catch_weight` and `maturity`; a VPA's have `caught`."""
    f, m1, m2, weight, catch_weight, maturity = (
        by_year_and_age(rows, column) for column in ("f", "m1", "m2", "weight", "catch_weight", "maturity")
    )
    first = species.ages[0]
    if "caught" in rows and species.vpa and species.vpa.full_age is not None:
        f = flat_topped(f, by_year_and_age(rows, "caught"), species.vpa.full_age - first)
    spawning = weight * maturity * species.female_share
    return PerRecruit.fished_at(f, f_level(species, f), m1 + m2, catch_weight, spawning, species.plus_group)


def curves(stock: PerRecruit, years: range, f: Grid) -> pd.DataFrame:
    """year, f, ypr and spr, at each of these F in each year."""
    tried, year = np.meshgrid(f, years, indexing="ij")
    columns = {"year": year, "f": tried, "ypr": stock.ypr(tried), "spr": stock.spr(tried)}
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()})
