"""Setting up when each fishery fishes, and its F."""

from functools import partial
from typing import cast

import numpy as np
from numpy.typing import NDArray

from mscaa.config.base import AgeGroups
from mscaa.config.fleets import Fishery
from mscaa.config.processes import RandomWalk
from mscaa.data.grids import Grid, grid
from mscaa.errors import InputError, spans
from mscaa.model.equations.arrays import SeasonalPattern
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.lognormals import groups_of_cells
from mscaa.model.setup.selectivity import block_of_year, by_epoch, group_of_age

Mask = NDArray[np.bool_]


class Fishing:
    """Arrays are [year, season, fishery, species or class]."""

    def __init__(self, context: Context) -> None:
        self.context, classes = context, context.classes
        self.log_f = context.zeros(context.fishery_layers, len(classes.names), dtype=int)
        self.log_f_at_age = np.zeros((len(classes.years), context.fishery_layers, len(classes)), dtype=int)
        #: By fleet, where F is a random walk: each walk's first age or NaN, and the positions [year, walk].
        self.walks: list[tuple[Fleet, Grid, NDArray]] = []
        #: The seasonal pattern's given values, and the positions of its parameters.
        self._pattern = np.stack([context.zeros(context.fishery_layers, len(classes))] * 2)

    @property
    def acts(self) -> Mask:
        """Where F can be above zero, selectivity aside."""
        return (self.log_f[..., self.context.classes.species] > 0) & (self._pattern[0] > 0)

    def pattern(self) -> SeasonalPattern | None:
        if len(self.context.seasons) == 1:
            return None
        epoch, (given, positions) = by_epoch(self._pattern)
        return SeasonalPattern(epoch, given, positions.astype(int))

    def add(self, fleet: Fleet, settings: Fishery) -> None:
        context, choice = self.context, settings.seasons
        classes, years = context.classes, np.array(context.classes.years)
        given = self._given_pattern(fleet, settings)
        fished = np.isin(years, fleet.years)[:, None] & given.any(axis=1)
        for year, closed in choice.closures.items():
            fished[years == year] &= ~np.isin(np.arange(len(given)) + 1, closed)
        self._refuse_closed_catches(fleet, fished, given)

        seasonal, nothing = self._zero_catches(fleet)
        free = seasonal and choice.pattern is None and not choice.estimate
        # Numbers at age that are 0 are left out, and leave a pattern as it is.
        fished &= ~(
            nothing if free or not settings.numbers_at_age else (nothing | ~fished).all(axis=1, keepdims=True)
        )
        log_f = self.log_f[:, :, fleet.layer, classes.names.index(fleet.species)]
        if settings.random_walk:
            log_f[:] = fished * self._add_walks(fleet, settings.random_walk, free)[:, :1]
        for year in () if settings.random_walk else np.flatnonzero(fished.any(axis=1)).tolist():
            keys = {"fleet": fleet.name, "year": years[year]}
            for season in np.flatnonzero(fished[year]) + 1 if free else [np.nan]:
                position = context.parameters.add("log_f", fleet.species, season=season, **keys)
                log_f[year, int(season) - 1 if free else fished[year]] = position
        self._pattern[0, :, :, fleet.layer, classes.of(fleet.species)] = given
        if choice.estimate:
            self._estimate_pattern(fleet, settings, given, fished, seasonal)

    def _add_walks(self, fleet: Fleet, walk: RandomWalk, by_season: bool) -> NDArray:
        """A walk goes on through a closure, though no fish are caught."""
        context, classes = self.context, self.context.classes
        if by_season:
            raise InputError(
                f"{context.document.about(*fleet.key, 'random_walk')} is a walk from year to year, but each "
                "season has an F of its own. Add `seasons: {estimate: true}` to the fishery, or "
                "`{catches: annual}`."
            )
        keys, of_age = _walks(fleet, walk, classes.age[classes.of(fleet.species)])
        positions = np.zeros((len(classes.years), len(keys)), dtype=int)
        for year in fleet.years:
            add = partial(context.parameters.add, "log_f", fleet.species, fleet=fleet.name, year=year)
            positions[year - classes.years.start] = [add(**own) for own in keys]
        if walk.by_age:
            self.log_f_at_age[:, fleet.layer, classes.of(fleet.species)] = positions[:, of_age]
        self.walks.append((fleet, np.array([own["age"] for own in keys]), positions))
        return positions

    def _groups(self, fleet: Fleet, settings: Fishery) -> Grid:
        """The first age of each age's group."""
        ages = self.context.config.species[fleet.species].age_range
        return group_of_age(tuple(settings.seasons.pattern or (0,)), np.array(ages), ages.start)

    def _given_pattern(self, fleet: Fleet, settings: Fishery) -> Grid:
        """[season, age]. Ages below the first group take its values."""
        there, pattern = self.context.in_sea(fleet.species), settings.seasons.pattern
        if pattern is None:
            return there.astype(float)
        ages = self.context.config.species[fleet.species].age_range
        rows = [
            pattern[max((first for first in pattern if first <= age), default=min(pattern))] for age in ages
        ]
        return np.transpose(rows) * there

    def _zero_catches(self, fleet: Fleet) -> tuple[bool, Mask]:
        """Whether its catches are by season; and [year, season], where they are 0."""
        context, years = self.context, self.context.classes.years
        ages, nothing, seasonal = (
            context.config.species[fleet.species].age_range,
            context.zeros(dtype=bool),
            False,
        )
        totals = fleet.by_season(context.tables)
        for season, rows in totals:
            nothing[:, _seasons(season)] |= (grid(rows, "catch", years) == 0)[:, None]
            seasonal |= season is not None and not fleet.settings.numbers_at_age
        for season, rows in (
            fleet.by_season(context.tables, "_at_age") if fleet.settings.numbers_at_age or not totals else ()
        ):
            number = grid(rows, "number", years, ages)
            nothing[:, _seasons(season)] |= (np.fmax.reduce(number, axis=1) == 0)[:, None]
            seasonal |= season is not None and not np.isnan(number).all()
        return seasonal, nothing

    def _refuse_closed_catches(self, fleet: Fleet, fished: Mask, given: Grid) -> None:
        tables, first_year = self.context.tables, self.context.classes.years.start
        first_age = self.context.config.species[fleet.species].ages[0]
        is_open = fished[:, :, None] & (given > 0)
        for suffix, column in (("", "catch"), ("_at_age", "number")):
            for season, rows in fleet.by_season(tables, suffix):
                year, then = (
                    rows["year"].to_numpy(int) - first_year,
                    np.asarray(is_open[:, _seasons(season)].any(axis=1)),
                )
                allowed = (
                    then[year, rows["age"].to_numpy(int) - first_age] if suffix else then[year].any(axis=1)
                )
                if (caught := ~allowed & (rows[column].to_numpy() > 0)).any():
                    closed = rows[caught]
                    ages = f" at age {spans(closed['age'])}" if suffix else ""
                    when = f"season {season} of " * bool(season) + spans(closed["year"])
                    raise InputError(
                        f"{tables.where('catch' + suffix, closed['line'].iloc[0])}: {fleet.title} has a "
                        f"catch{ages} in {when}, which its `closures` or `pattern`, or the species' "
                        "`recruitment_season`, rule out. Correct the setting, or remove those rows."
                    )

    def _estimate_pattern(
        self, fleet: Fleet, settings: Fishery, given: Grid, fished: Mask, seasonal: bool
    ) -> None:
        context = self.context
        if not seasonal:
            raise InputError(
                f"{context.document.about(*fleet.key, 'seasons', 'estimate')} is true, but the catches of "
                f"{fleet.title} are annual, so cannot show a pattern. Give catches by season, or remove it."
            )
        labels, block = block_of_year(settings.seasons.blocks, fleet.years, context.classes.years)
        positions = self._pattern[1, :, :, fleet.layer, context.classes.of(fleet.species)]
        groups, ages = self._groups(fleet, settings), context.config.species[fleet.species].age_range
        first_selected = (settings.selectivity and settings.selectivity.first_age) or 0
        taken = [age in fleet.covered and age >= first_selected for age in ages]
        for index, year in enumerate(labels):
            for group in np.unique(groups[taken]):
                is_open = given[:, groups == group].any(axis=1) & fished[block == index].any(axis=0)
                for season in np.flatnonzero(is_open)[:-1]:
                    keys = {"fleet": fleet.name, "year": year, "season": season + 1, "age": group}
                    positions[np.ix_(block == index, [season], groups == group)] = context.parameters.add(
                        "log_seasonal_f", fleet.species, value=0.0, lower=-15.0, upper=15.0, **keys
                    )


def _walks(fleet: Fleet, walk: RandomWalk, ages: NDArray) -> tuple[list[dict[str, float]], NDArray]:
    """Each walk's youngest age, and the walk of each of `ages`. One that is not selected has the first."""
    if sets := walk.age_sets:
        return [{"age": min(own)} for own in sets], np.argmax([np.isin(ages, own) for own in sets], axis=0)
    ages = np.clip(ages, fleet.ages[0], fleet.ages[-1])
    return groups_of_cells(age=group_of_age(cast(AgeGroups, walk.by_age), ages, fleet.ages.start))


def _seasons(season: int | None) -> slice:
    return slice(None) if season is None else slice(season - 1, season)
