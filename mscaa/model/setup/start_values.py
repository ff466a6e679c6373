"""Automatic start values: a steady population of about the size that the catches and surveys suggest."""

import numpy as np
import pandas as pd

from mscaa.data.grids import Grid
from mscaa.model.equations.arrays import TOTALS, Arrays
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.equations.penalties import Deviations
from mscaa.model.setup.classes import Classes

_TYPICAL_F = 0.2


def with_automatic_values(table: pd.DataFrame, arrays: Arrays, classes: Classes) -> pd.DataFrame:
    """`table` with a value, within its bounds, for every parameter that had none."""
    theta = np.concatenate([[0.0], table["value"].to_numpy()])
    guess = np.zeros_like(theta)
    selectivity = _rough_selectivity(np.nan_to_num(theta), arrays)
    totals = arrays.observations.get(TOTALS)
    observed, log_q = np.full((2, *arrays.fleets.amount.shape[:2], len(classes.names)), np.nan)
    q_position = np.zeros(observed.shape, dtype=int)
    if isinstance(totals, Lognormal):
        observed.flat[totals.source] = totals.observed
        q_position.flat[totals.source] = totals.log_q[totals.block]
        log_q = np.where(q_position > 0, theta[q_position], np.nan)
    for index, name in enumerate(classes.names):
        if arrays.stock.initial[:, classes.of(name)].any():
            series = (observed[:, :, index], log_q[:, :, index], q_position[:, :, index])
            _guess_species(guess, np.nan_to_num(theta), arrays, classes, index, selectivity, series)
    values = np.where(np.isnan(theta), guess, theta)[1:]
    return table.assign(
        value=np.where(table["given"], values, np.clip(values, table["lower"], table["upper"]))
    )


def _rough_selectivity(theta: Grid, arrays: Arrays) -> Grid:
    """[layer, class]: the mean over years, leaving out any falling limb."""
    forms = arrays.fleets.selectivity
    values = forms.given + theta[forms.at_age]
    if forms.curve is not None:
        rise = np.exp(theta[forms.curve[1]]) * (forms.age - theta[forms.curve[0]])
        values = values + (forms.curve[0] > 0) * 0.5 * (1 + np.tanh(rise / 2))
    return values[forms.epoch].mean(axis=0)


def _guess_species(
    guess: Grid,
    theta: Grid,
    arrays: Arrays,
    classes: Classes,
    index: int,
    selectivity: Grid,
    series: tuple[Grid, ...],
) -> None:
    stock, fleets, name = arrays.stock, arrays.fleets, classes.names[index]
    years, ages, fisheries = classes.during(name), classes.of(name), fleets.log_f.shape[1]
    observed, log_q, q_position = (values[years] for values in series)
    catch = observed[:, :fisheries]
    mean_catch = np.nansum(catch, axis=0) / np.maximum((catch > 0).sum(axis=0), 1)
    effort = _TYPICAL_F * mean_catch / max(mean_catch.sum(), 1e-30)

    m1_level = 1.0 if stock.log_m1 is None else np.exp(theta[stock.log_m1[ages]])
    m1 = stock.m1[years, ages].mean(axis=0) * m1_level
    z = np.maximum(m1 + effort @ selectivity[:fisheries, ages], 0.05)
    per_recruit = np.exp(z - np.cumsum(z)) / (1 - stock.ageing.keeps[ages] * np.exp(-z))
    # What one recruit a year offers each fleet at mid-year.
    mid_year = per_recruit * np.exp(-z / 2)
    offer = (selectivity[:, ages] * fleets.amount[years, :, ages].mean(axis=0)) @ mid_year
    log_ratio = np.log(observed / np.maximum(offer, 1e-30))
    if mean_catch.any():
        log_recruits = np.log(mean_catch.sum() / max(effort @ offer[:fisheries], 1e-30))
    else:
        log_recruits = np.nanmean(log_ratio) if (observed > 0).any() else 0.0
    if not np.isnan(log_q).all():  # A known catchability gives the scale, if that can bear the catch.
        log_recruits = max(np.nanmean(log_ratio - log_q), log_recruits - 1.0 if mean_catch.any() else -np.inf)

    guess[stock.log_recruitment[years, index]] = log_recruits
    guess[stock.log_initial_n[ages]] = log_recruits + np.log(per_recruit)
    log_f = np.clip(log_ratio[:, :fisheries] - log_recruits, None, 0.0)
    guess[fleets.log_f[years, :, index]] = np.where(np.isnan(log_f), np.log(np.maximum(effort, 0.01)), log_f)
    for position in np.unique(q_position[q_position > 0]):
        guess[position] = log_ratio[q_position == position].mean() - log_recruits
    if isinstance(deviations := arrays.penalties.get("recruitment"), Deviations):
        ssb = np.exp(log_recruits) * max(per_recruit @ stock.spawning_weight[years, ages].mean(axis=0), 1e-30)
        level, log_beta = deviations.level[index], deviations.log_beta[index]
        guess[level] = log_recruits + (np.log(2.5 / ssb) if log_beta else 0.0)
        guess[log_beta] = -np.log(ssb)
    guess[0] = 0.0
