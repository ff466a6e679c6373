"""Collecting lognormal observations, with their sds and catchabilities."""

from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mscaa.config.fleets import Catchability, CatchScaling, Fishery, Survey
from mscaa.data.grids import Grid
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.observations import LABELS, Columns, Observed
from mscaa.model.setup.selectivity import block_of_year, group_of_age


def groups_of_cells(**keys: Any) -> tuple[list[dict[str, float]], NDArray[np.intp]]:
    """The distinct keys, in order, and the one of each cell. A key that does not apply is NaN."""
    table = np.nan_to_num(np.column_stack(np.broadcast_arrays(*keys.values())).astype(float), nan=-1.0)
    distinct, group = np.unique(table, axis=0, return_inverse=True)
    rows = np.where(distinct < 0, np.nan, distinct).tolist()
    return [dict(zip(keys, row, strict=True)) for row in rows], group.ravel()


class LognormalList:
    def __init__(self, context: Context) -> None:
        self.context, self.cells, self.entries = context, Columns(), Columns()
        self._log_q = [0]  # Block 0 is for catches, whose catchability is 1.
        #: For each cell, the positions of the correlations between it and the cell before.
        self._steps: list[list[int]] = []

    def add(
        self,
        fleet: Fleet,
        observed: Grid,
        sd: Grid,
        log_sd: tuple[NDArray | int, Grid | float],
        entries: tuple[NDArray, NDArray, NDArray | float],
        labels: dict[str, Any],
        *,
        offset: float = 0.0,
        steps: list[list[int]] | None = None,
    ) -> None:
        """`log_sd` is the position and the given value of an estimated one; `entries` as in `SampleList`."""
        labels = LABELS | labels | {"species": fleet.species, "fleet": fleet.name}
        year, age = labels["year"], np.broadcast_to(labels["age"], len(observed))
        block, share, log_power = (
            np.zeros(len(year), dtype=int),
            np.zeros(len(year)),
            np.zeros(len(year), dtype=int),
        )
        log_pivot = 0.0
        if isinstance(fleet.settings, Survey):
            log_pivot = np.log(fleet.settings.catchability.power_pivot)
            block, share = self._catchability(fleet, fleet.settings.catchability, year, age, sd)
            log_power = self._power(fleet, fleet.settings.catchability, age)
        elif isinstance(fleet.settings, Fishery) and fleet.settings.scaling:
            block = self._scaling(fleet, fleet.settings.scaling, year, age)
        target, source, factor = entries
        self.entries.add(len(target), target=target + self.cells.length, source=source, factor=factor)
        self._steps += steps or [[]] * len(observed)
        errors = {"weight": 0.5 / sd**2, "log_sd": log_sd[0], "given_log_sd": log_sd[1], "offset": offset}
        self.cells.add(
            len(observed),
            observed=observed,
            block=block,
            share=share,
            log_power=log_power,
            log_pivot=log_pivot,
            **errors,
            **labels,
        )

    def _catchability(
        self, fleet: Fleet, choice: Catchability, year: NDArray, age: Grid, sd: Grid
    ) -> tuple[NDArray, Grid]:
        """Each cell's block, and its share in an analytic catchability."""
        years = self.context.classes.years
        labels, block_of = block_of_year(choice.blocks, fleet.years, range(years.start, years.stop + 1))
        keys, block = groups_of_cells(
            year=np.array(labels)[block_of[year - years.start]],
            age=group_of_age(choice.age_groups, age, fleet.ages.start),
        )
        first = len(self._log_q)
        # The formula holds only for independent errors of known relative sizes, about a known straight line.
        config = self.context.config
        is_random = config.is_state_space and config.species[fleet.species].estimate
        if choice.form == "analytic" and not (choice.power or fleet.settings.numbers_at_age or is_random):
            self._log_q += [0] * len(keys)
            return first + block, sd**-2 / np.bincount(block, sd**-2)[block]
        settings: dict = {"fleet": fleet.name, "estimated": choice.form != "fixed"}
        if choice.value:
            settings |= {"value": np.log(choice.value), "given": True}
        if choice.sd:
            settings |= {"prior_mean": settings["value"], "prior_sd": choice.sd}
        self._log_q += [
            self.context.parameters.add("log_q", fleet.species, **settings, **own) for own in keys
        ]
        return first + block, np.zeros(len(year))

    def _power(self, fleet: Fleet, choice: Catchability, age: Grid) -> NDArray:
        positions = np.zeros(len(age), dtype=int)
        first, last = choice.power_ages or (fleet.ages.start, np.inf)
        if choice.power and (chosen := ~((age < first) | (age > last))).any():
            keys, group = groups_of_cells(age=group_of_age(choice.power_groups, age[chosen], first))
            settings: dict = {"fleet": fleet.name, "value": 0.0, "lower": -4.0, "upper": 3.0}
            added = [
                self.context.parameters.add("log_power", fleet.species, **settings, **own) for own in keys
            ]
            positions[chosen] = np.array(added)[group]
        return positions

    def _scaling(self, fleet: Fleet, choice: CatchScaling, year: NDArray, age: Grid) -> NDArray:
        """The reported share of the catch stands where a survey has its catchability."""
        block, scaled = np.zeros(len(year), dtype=int), np.isin(year, choice.years)
        if scaled.any():
            ages = group_of_age(choice.age_groups, age[scaled], fleet.ages.start)
            keys, group = groups_of_cells(year=year[scaled], age=ages)
            block[scaled] = len(self._log_q) + group
            settings: dict = {"fleet": fleet.name, "value": 0.0, "lower": -7.0, "upper": 7.0}
            add = self.context.parameters.add
            self._log_q += [add("log_reported_share", fleet.species, **settings, **own) for own in keys]
        return block

    def finished(self) -> Observed | None:
        if not self.cells.length:
            return None
        columns = {name: self.cells[name] for name in Lognormal._fields[: Lognormal._fields.index("log_q")]}
        steps = np.transpose([*zip_longest(*self._steps, fillvalue=0)]) if any(self._steps) else None
        likelihood = Lognormal(
            **columns,
            log_q=np.array(self._log_q),
            **self.entries.sums(self.cells.length),
            log_power=power if (power := self.cells["log_power"]).any() else None,
            log_pivot=pivot if (pivot := self.cells["log_pivot"]).any() else None,
            logit_correlation=steps,
        )
        return Observed(likelihood, self.cells.labels())
