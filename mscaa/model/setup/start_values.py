"""Automatic start values: a steady population of about the size that the catches and surveys suggest."""

import numpy as np
import pandas as pd

from mscaa.data.grids import Grid
from mscaa.model.equations.arrays import NUMBERS, TOTALS, Arrays, RecruitmentCurves
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.setup.context import Context
from mscaa.model.setup.start_predation import feed_on_steady_stocks

_TYPICAL_F = 0.2
#: With stomachs by length, stocks and predation are made to agree over this many rounds.
_ROUNDS, _HIGHEST_M2 = 10, 1.5


def with_automatic_values(
    table: pd.DataFrame, arrays: Arrays, curves: RecruitmentCurves, context: Context
) -> pd.DataFrame:
    """`table` with a value, within its bounds, for every parameter that had none."""
    theta = np.concatenate([[0.0], table["value"].to_numpy()])
    guesses = _Guesses(theta, arrays, context)
    for _ in range(1 if arrays.stomachs is None else _ROUNDS):
        for index, name in enumerate(context.classes.names):
            if not context.config.species[name].known:
                guesses.add_species(index, name, curves)
        if arrays.stomachs is not None:
            m2 = feed_on_steady_stocks(guesses.guess, theta, guesses.mid_year, arrays)
            guesses.m2 = (guesses.m2 + np.minimum(m2, _HIGHEST_M2)) / 2
    if arrays.processes is not None:  # A walk of F has values in closed years too.
        unset = np.isnan(theta) & (guesses.guess == 0) & np.append(False, table["parameter"] == "log_f")
        guesses.guess[unset] = np.log(_TYPICAL_F)
    values = np.where(np.isnan(theta), guesses.with_catchabilities(), theta)[1:]
    return table.assign(
        value=np.where(table["given"], values, np.clip(values, table["lower"], table["upper"]))
    )


class _Guesses:
    def __init__(self, theta: Grid, arrays: Arrays, context: Context) -> None:
        self.arrays, self.context, self.theta, self.guess = (
            arrays,
            context,
            np.nan_to_num(theta),
            np.zeros_like(theta),
        )
        self.selectivity = self._rough_selectivity()
        #: By class: M2, and the steady numbers at mid-year.
        self.m2, self.mid_year = np.zeros((2, len(context.classes)))
        #: [data layer, class]: what each fleet meets of the steady population.
        self.met = np.ones(arrays.fleets.amount.shape[1:])
        #: [year, data layer, species]: each total, and the log of its catchability if that is known.
        self.observed = np.zeros((*arrays.fleets.amount.shape[:2], len(context.classes.names)))
        self.log_q = np.full(self.observed.shape, np.nan)
        for key in (NUMBERS, TOTALS):
            if isinstance(cells := arrays.observations.get(key), Lognormal):
                source, worth = _first_sources(cells), 1.0
                if key == NUMBERS:
                    year, layer, column = np.unravel_index(source, arrays.fleets.amount.shape)
                    worth = arrays.fleets.amount[year, layer, column]
                    source = np.ravel_multi_index(
                        (year, layer, context.classes.species[column]), self.observed.shape
                    )
                self.observed.flat[source] = np.bincount(source, cells.observed * worth)[source]
                self.log_q.flat[source] = np.where(cells.log_q > 0, theta[cells.log_q], np.nan)[cells.block]

    def _rough_selectivity(self) -> Grid:
        """[layer, class]: the mean over years, leaving out any falling limb."""
        forms, theta = self.arrays.fleets.selectivity, self.theta
        values = (
            forms.given * (1.0 if forms.log_at_age is None else np.exp(theta[forms.log_at_age]))
            + theta[forms.at_age]
        )
        if forms.curve is not None:
            rise = np.exp(theta[forms.curve[1]]) * (forms.age - theta[forms.curve[0]])
            values = values + (forms.curve[0] > 0) * 0.5 * (1 + np.tanh(rise / 2))
        return values[forms.epoch].mean(axis=0)

    def add_species(self, index: int, name: str, curves: RecruitmentCurves) -> None:
        context, stock, fleets, guess = self.context, self.arrays.stock, self.arrays.fleets, self.guess
        (years, _, ages), fisheries, layers = context.cells(name), context.fishery_layers, context.layers
        observed, log_q = self.observed[years, :, index].copy(), self.log_q[years, :layers, index]
        by_season = [
            [context.data_layers.of_season(layer, season) for layer in range(fisheries)]
            for season in context.seasons
        ]
        seasonal = observed[:, by_season]
        observed[:, :fisheries] = np.maximum(observed[:, :fisheries], seasonal.sum(axis=1))
        mean_catch = observed[:, :fisheries].sum(axis=0) / np.maximum(
            (observed[:, :fisheries] > 0).sum(axis=0), 1
        )
        effort = _TYPICAL_F * mean_catch / max(mean_catch.sum(), 1e-30)

        m1_level = 1.0 if stock.log_m1 is None else np.exp(self.theta[stock.log_m1[ages]])
        m1 = context.duration @ stock.m1[years, :, ages].mean(axis=0) * m1_level
        selectivity = self.selectivity[:, ages]
        z = np.maximum(m1 + self.m2[ages] + effort @ selectivity[:fisheries], 0.05)
        per_recruit = np.exp(z - np.cumsum(z)) / (1 - stock.ageing.keeps[ages] * np.exp(-z))
        # What one recruit a year offers each fleet at mid-year.
        met = selectivity * per_recruit * np.exp(-z / 2)
        offer = np.maximum((met * fleets.amount[years, :layers, ages].mean(axis=0)).sum(axis=1), 1e-30)
        log_ratio = np.log(np.where(observed > 0, observed, np.nan)[:, :layers] / offer)
        if mean_catch.any():
            log_recruits = np.log(mean_catch.sum() / max(effort @ offer[:fisheries], 1e-30))
        else:
            log_recruits = np.nanmean(log_ratio) if observed.any() else 0.0
        if not np.isnan(log_q).all():  # A known catchability gives the scale, if that can bear the catch.
            log_recruits = max(
                np.nanmean(log_ratio - log_q), log_recruits - 1.0 if mean_catch.any() else -np.inf
            )
        self.mid_year[ages] = per_recruit * np.exp(log_recruits - z / 2)
        self.met[:layers, ages] = met * np.exp(log_recruits)
        if context.data_layers.after_last_year:
            self.met[context.data_layers.after(fisheries) :, ages] = self.met[fisheries:layers, ages]

        guess[stock.log_recruitment[years, index]] = log_recruits
        guess[stock.log_initial_n[ages]] = log_recruits + np.log(per_recruit)
        if stock.log_n is not None:
            guess[stock.log_n[years, ages]] = log_recruits + np.log(per_recruit)
        log_f = np.clip(log_ratio[:, :fisheries] - log_recruits, None, 0.0)
        log_f = np.where(np.isnan(log_f), np.log(np.maximum(effort, 0.01)), log_f)[:, None]
        positions = fleets.log_f[years, :, :, index]
        # A season with an F of its own takes its share of the year's.
        own = (positions[:, :, None] == positions[:, None]).sum(axis=2) == 1
        share = seasonal / np.maximum(seasonal.sum(axis=1, keepdims=True), 1e-30) / context.duration[:, None]
        guess[positions] = log_f + np.log(np.where(own & (share > 0), share, 1.0))
        if fleets.log_f_at_age is not None:
            guess[fleets.log_f_at_age[years, :, ages]] = log_f[:, 0, :, None]
        if choice := context.config.species[name].recruitment:
            ssb = np.exp(log_recruits) * max(
                per_recruit @ stock.spawning_weight[years, ages].mean(axis=0), 1e-30
            )
            log_beta = curves.log_beta.parameter[index]
            slope = 1 / min(ssb, choice.break_ssb) if choice.break_ssb else 2.5 / ssb if log_beta else 1.0
            guess[curves.level[index]], guess[log_beta] = log_recruits + np.log(slope), -np.log(ssb)

    def with_catchabilities(self) -> Grid:
        """Each is the mean log ratio of its observations to the steady population."""
        amount = self.arrays.fleets.amount
        totals = np.add.reduceat(amount * self.met, self.context.classes.youngest, axis=2)
        for key, offered in ((TOTALS, totals), (NUMBERS, np.broadcast_to(self.met, amount.shape))):
            if isinstance(cells := self.arrays.observations.get(key), Lognormal):
                position = cells.log_q[cells.block]
                log_ratio = np.log(cells.observed / np.maximum(offered.flat[_first_sources(cells)], 1e-30))
                self.guess[position] = (
                    np.bincount(position, log_ratio)[position] / np.bincount(position)[position]
                )
        self.guess[0] = 0.0
        return self.guess


def _first_sources(cells: Lognormal) -> np.ndarray:
    """For each cell, the source that weighs most."""
    if cells.target is None or cells.factor is None:
        return cells.source
    order = np.lexsort((-cells.factor, cells.target))
    return cells.source[order][np.searchsorted(cells.target[order], np.arange(len(cells.observed)))]
