"""A species' per-recruit model, from the tables of any kind of run."""

import numpy as np
import pandas as pd

from mscaa.config.species import Species
from mscaa.data.grids import Grid
from mscaa.population.per_recruit import PerRecruit, flat_topped, selectivity_of
from mscaa.results.stock_seasons import StockSeasons


def f_level(species: Species, f: Grid) -> Grid:
    """F as a run reports it, from [..., age]: the mean over `fbar_ages`, or else the largest."""
    first, last = np.subtract(species.fbar_ages or species.ages, species.ages[0])
    return f[..., first : last + 1].mean(axis=-1) if species.fbar_ages else f.max(axis=-1)


def per_recruit_model(stock: StockSeasons) -> PerRecruit:
    species, f, total = stock.species, stock.f, stock.f.sum(axis=1)
    if stock.is_vpa and species.vpa and species.vpa.full_age is not None:
        pattern = np.where(total[:, None] > 0, f, stock.time)
        total = flat_topped(
            total, stock.annual("population", "caught"), species.vpa.full_age - species.ages[0]
        )
        f = total[:, None] * pattern / pattern.sum(axis=1, keepdims=True)
    level, (weight, maturity) = f_level(species, total), stock.spawners
    spawning = np.where(maturity == 0, 0.0, weight * maturity * species.female_share)
    selectivity = selectivity_of(f, level)
    return PerRecruit(
        level, selectivity, stock.m, stock.catch_weight, spawning, stock.before_spawning, species.plus_group
    )


def curves(stock: PerRecruit, years: range, f: Grid) -> pd.DataFrame:
    """year, f, ypr and spr, at each of these F in each year."""
    tried, year = np.meshgrid(f, years, indexing="ij")
    columns = {"year": year, "f": tried, "ypr": stock.ypr(tried), "spr": stock.spr(tried)}
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()})
