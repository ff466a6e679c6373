"""What the flows of a balanced web imply: trophic levels, transfer efficiencies and mixed trophic impacts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscaa.biomass.web import Web, share
from mscaa.data.grids import Grid

#: Whole trophic levels beyond this hold next to nothing.
_LEVELS = 8


def _with_fleets(by_predator: Grid, by_fleet: Grid) -> Grid:
    """[prey, taker], square over the groups and then the fleets."""
    return np.pad(np.c_[by_predator, by_fleet], ((0, by_fleet.shape[1]), (0, 0)))


def _local_diet(web: Web) -> Grid:
    """[prey, predator], without imports."""
    return share(web.diet[:-1], 1 - web.diet[-1])


def trophic_levels(web: Web) -> Grid:
    """Of the groups and then the fleets. NaN if some groups feed only on each other."""
    diet = _with_fleets(_local_diet(web), share(web.catch, web.catch.sum(axis=0)))
    return _solved(np.eye(len(diet)) - diet.T, np.ones(len(diet)))


def mixed_impacts(web: Web) -> Grid:
    """[of, on], over the groups and then the fleets (Ulanowicz and Puccia 1990).

    A prey helps its predator by its share of the diet, and is harmed by the predator's share of all that is
    taken from it. Feeding on detritus does it no harm.
    """
    taken = _with_fleets(web.eaten[:-1] * ~web.is_pool[:, None], web.catch * ~web.is_pool[:, None])
    helps = _with_fleets(web.diet[:-1], share(web.catch, web.catch.sum(axis=0)))
    direct = helps - share(taken, taken.sum(axis=1, keepdims=True)).T
    return _solved(np.eye(len(direct)) - direct, direct)


def _solved(matrix: Grid, values: Grid) -> NDArray:
    return np.linalg.solve(matrix, values) if np.linalg.cond(matrix) < 1e12 else np.full(values.shape, np.nan)


class Pyramid(NamedTuple):
    """By whole trophic level, from 1. A group is shared among levels by the lengths of its food chains."""

    biomass: Grid
    #: Consumption. At level 1, primary production and the inflow of detritus.
    throughput: Grid
    eaten: Grid
    catch: Grid


def pyramid(web: Web) -> Pyramid:
    diet = _local_diet(web)
    at_level = [np.where(diet.any(axis=0), web.producer_share, 1.0)]
    while len(at_level) < _LEVELS:
        at_level.append(at_level[-1] @ diet)
    throughput = web.biomass * np.where(web.qb > 0, web.qb, web.pb)
    flows = (web.biomass * ~web.is_pool, throughput, web.eaten[:-1].sum(axis=1), web.catch.sum(axis=1))
    return Pyramid(*(np.array(at_level) @ flow for flow in flows))
