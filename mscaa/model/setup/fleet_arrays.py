"""Setting up all fleets: what they select, when they fish or survey, and what their totals count."""

import numpy as np
from numpy.typing import NDArray

from mscaa.config.fleets import Fishery, Survey
from mscaa.errors import InputError
from mscaa.model.equations.arrays import FleetArrays, StockArrays, SurveyTimes
from mscaa.model.setup.context import SAME_TIME, Context, season_at
from mscaa.model.setup.fishing import Fishing
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.selectivity import can_select, set_up_selectivity
from mscaa.model.setup.stocks import has_ssb


class FleetSetup:
    def __init__(self, context: Context, stock: StockArrays) -> None:
        self.context, self.stock, classes = context, stock, context.classes
        self.selectivity, self.fishing = set_up_selectivity(context), Fishing(context)
        self._selects = can_select(self.selectivity)
        self.amount = np.zeros((len(classes.years), context.data_layers.total, len(classes)))
        #: [year, data layer, class]: where a fleet can take any fish.
        self.takes = np.zeros(self.amount.shape, dtype=bool)
        self.catch_weight = context.zeros(len(classes))
        #: By season, survey and class: the share of the survey's interval, its start and its span.
        self._visits = np.zeros((3, len(context.seasons), context.data_layers.surveys, len(classes)))
        self._at_spawning = np.zeros(self._visits.shape[2:])

    def add(self, fleet: Fleet) -> None:
        if isinstance(fleet.settings, Fishery):
            self._add_fishery(fleet, fleet.settings)
        else:
            self._add_survey(fleet, fleet.settings)

    def _add_fishery(self, fleet: Fleet, settings: Fishery) -> None:
        context, (years, _, ages) = self.context, self.context.cells(fleet.species)
        self.fishing.add(fleet, settings)
        selects, there = self._selects[years, None, fleet.layer, ages], context.in_sea(fleet.species)
        takes = selects & self.fishing.acts[years, :, fleet.layer, ages]
        in_years = np.isin(context.config.years_of(fleet.species), fleet.years)[:, None, None]
        weight = context.by_season(
            fleet.species, "catch_weight", selects & in_years if len(there) == 1 else takes
        )
        self.catch_weight[years, :, ages] = weight
        time = (weight > 0) * context.duration[:, None]
        self.amount[years, fleet.layer, ages] = (weight * time).sum(axis=1) / np.maximum(
            time.sum(axis=1), 1e-30
        )
        self.takes[years, fleet.layer, ages] = takes.any(axis=1)
        for index, season in enumerate(context.seasons):
            layer = context.data_layers.of_season(fleet.layer, season)
            self.amount[years, layer, ages], self.takes[years, layer, ages] = (
                weight[:, index],
                takes[:, index],
            )

    def _add_survey(self, fleet: Fleet, settings: Survey) -> None:
        context, (years, _, ages) = self.context, self.context.cells(fleet.species)
        survey, visits = fleet.layer - context.fishery_layers, _visits(context, *settings.timing)
        self._visits[:, :, survey, ages] = visits[..., None]
        there = context.in_sea(fleet.species) * visits[0][:, None]
        covered = np.isin(context.classes.age[ages], fleet.covered)
        amount = covered.astype(float)
        if settings.unit == "biomass":
            weight = context.by_season(fleet.species, "weight", covered & (there > 0))
            amount = covered * (weight * there).sum(axis=1) / np.maximum(there.sum(axis=0), 1e-30)
        elif settings.unit == "ssb":
            if not has_ssb(context, fleet.species):
                raise InputError(
                    f"{context.document.about(*fleet.key, 'unit')} is `ssb`. Give {fleet.species} a "
                    "`maturity`."
                )
            amount, self._at_spawning[survey, ages] = covered * self.stock.spawning_weight[years, ages], 1.0
        layers = [fleet.layer]
        if len(context.config.data_years(fleet.species, fleet.name)) > len(fleet.years):
            layers.append(context.data_layers.after(fleet.layer))
        for layer in layers:
            self.amount[years, layer, ages] = amount
            self.takes[years, layer, ages] = self._selects[years, fleet.layer, ages] & there.any(axis=0)

    def arrays(self) -> FleetArrays:
        share = self._visits[0]
        # Each survey's seasons first, in order.
        order = np.argsort(share == 0, axis=0, kind="stable")[
            : max((share > 0).sum(axis=0).max(initial=0), 1)
        ]
        share, start, span = (np.take_along_axis(each, order, axis=0) for each in self._visits)
        seasonal, seasons = len(self.context.seasons) > 1, np.arange(len(self.context.seasons))
        times = SurveyTimes(
            (order[:, None] == seasons[:, None, None]) * 1.0 if seasonal else None,
            share if seasonal else None,
            start,
            span if span.any() else None,
            self._at_spawning if self._at_spawning.any() else None,
            np.zeros(()) if self.context.data_layers.after_last_year else None,
        )
        return FleetArrays(
            self.fishing.log_f,
            self.fishing.log_f_at_age if self.fishing.log_f_at_age.any() else None,
            self.selectivity,
            self.fishing.pattern(),
            times,
            self.amount,
            self.catch_weight,
        )


def _visits(context: Context, first: float, last: float) -> NDArray:
    """[3, season]: each season's share of an interval, and the start and span of that part within it."""
    begins = np.cumsum(context.duration) - context.duration
    start = np.clip(first - begins, 0.0, context.duration)
    span = np.clip(last - begins, 0.0, context.duration) - start
    span[span < SAME_TIME] = 0.0
    share = span / span.sum() if span.any() else np.arange(len(span)) == season_at(context.duration, first)
    return np.array([share, start, span])
