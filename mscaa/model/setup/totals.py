"""Setting up catches and survey indices, and the fishing that they measure."""

import numpy as np
from numpy.typing import NDArray

from mscaa.config.fleets import Catchability, CatchError, Fishery, Survey, SurveyError
from mscaa.data.grids import Grid, grid
from mscaa.errors import InputError, spans
from mscaa.model.equations.arrays import FleetArrays
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.observations import LABELS, Columns, Observed
from mscaa.model.setup.selectivity import block_of_year, can_select, set_up_selectivity

#: Where an estimated sd starts, if neither the config nor the rows give one.
_START_SD = 0.3


def set_up_totals(context: Context) -> tuple[FleetArrays, Observed | None]:
    totals = _Totals(context)
    for fleet in context.fleets:
        with context.findings.collecting():
            if isinstance(fleet.settings, Fishery):
                totals.add_fishery(fleet, fleet.settings)
            else:
                totals.add_survey(fleet, fleet.settings)
    return totals.arrays(), totals.observed()


class _Totals:
    def __init__(self, context: Context) -> None:
        self.context, self.classes, self.years = context, context.classes, np.array(context.classes.years)
        years, classes = len(self.years), len(self.classes)
        self.selectivity = set_up_selectivity(context)
        self.selects = can_select(self.selectivity)
        self.log_f = np.zeros((years, context.fishery_layers, len(self.classes.names)), dtype=int)
        self.timing = np.zeros((2, context.layers, classes))
        self.amount = np.zeros((years, context.layers, classes))
        self.catch_weight = np.zeros((years, classes))
        self.cells = Columns()
        self.log_q = [0]  # Block 0 is for catches, whose catchability is 1.

    def add_fishery(self, fleet: Fleet, settings: Fishery) -> None:
        context, classes = self.context, self.classes
        span, ages = classes.during(fleet.species), classes.of(fleet.species)
        used = self.selects[span, fleet.layer, ages] & np.isin(self.years[span], fleet.years)[:, None]
        weight = context.biology[fleet.species].required("catch_weight", used)
        self.catch_weight[span, ages] = self.amount[span, fleet.layer, ages] = weight
        catch, cv = self._series(fleet, "catch")
        if len(fleet.years) and np.isnan(catch).all():
            raise InputError(
                f"{context.tables.where('catch')}: has no catch of {fleet.title} in {spans(fleet.years)}. "
                "Add it, or remove the fishery from the config."
            )
        fished = np.isin(self.years, fleet.years) & (catch != 0)
        if (gaps := fished & np.isnan(catch)).any():
            context.findings.notice_of(
                f"{context.tables.where('catch')}: the catch of ",
                f"{fleet.title} is missing in {spans(self.years[gaps])}",
                ", so F there rests on other data. If nothing was caught, write 0.",
            )
        if settings.catch.estimate:
            context.findings.notice(
                f"{context.document.about(*fleet.key, 'catch', 'estimate')} is true, but F is free to fit "
                "each year's catch, so the sd tends to its lower bound and standard errors come out too "
                f"small. Give the sd, or a tight prior on `log_sd/{fleet.species}/{fleet.name}`."
            )
        self.log_f[fished, fleet.layer, classes.names.index(fleet.species)] = context.parameters.add_each(
            "log_f", fleet.species, "year", self.years[fished], fleet=fleet.name
        )
        self._add_cells(fleet, "catch", settings.catch, np.where(catch > 0, catch, np.nan), cv, None)

    def add_survey(self, fleet: Fleet, settings: Survey) -> None:
        context, classes = self.context, self.classes
        span, ages = classes.during(fleet.species), classes.of(fleet.species)
        self.timing[:, fleet.layer, ages] = np.array(settings.timing)[:, None]
        covered = np.isin(classes.age[ages], fleet.covered)[None]
        weight: Grid | float = 1.0
        if settings.unit == "biomass":
            weight = context.biology[fleet.species].required("weight", covered)
        self.amount[span, fleet.layer, ages] = covered * weight
        index, cv = self._series(fleet, "index")
        if (zeros := index == 0).any():
            keep = settings.index.zeros == "half_minimum" and (index > 0).any()
            index[zeros] = index[index > 0].min() / 2 if keep else np.nan
            fate = "replaced by half of its smallest positive value" if keep else "left out"
            context.findings.notice_of(
                f"{context.tables.where('survey')}: ",
                f"{fleet.title} is 0 in {spans(self.years[zeros])}",
                f", which has no log and is {fate}. `index: {{zeros: ...}}` sets the rule.",
            )
        self._add_cells(fleet, "survey_index", settings.index, index, cv, settings.catchability)

    def _series(self, fleet: Fleet, column: str) -> tuple[Grid, Grid]:
        """The totals and their cv by year. Without any, they are summed from numbers at age."""
        tables, years = self.context.tables, self.classes.years
        rows = fleet.rows(tables)
        if len(rows):
            return grid(rows, column, years), grid(rows, "cv", years)
        ages = self.context.config.species[fleet.species].age_range
        number = grid(fleet.rows(tables, "_at_age"), "number", years, ages)
        number[:, ~np.isin(ages, fleet.covered)] = np.nan
        counted = ~np.isnan(number)
        pooled = slice(ages.index(fleet.ages[-1]), ages.index(fleet.covered[-1]) + 1)
        counted[:, pooled] = counted[:, pooled].any(axis=1, keepdims=True)
        amount = self.amount[:, fleet.layer, self.classes.of(fleet.species)]
        seen = counted.any(axis=1)
        amount[seen] *= counted[seen]  # The prediction leaves out the ages that the sum lacks.
        if seen.any():
            self.context.findings.notice_of(
                f"{tables.where(fleet.kind + '_at_age')}: the {column} of ",
                fleet.title,
                f" is summed from these numbers, because the `{fleet.kind}` table has none.",
            )
        return np.where(seen, np.nansum(number * amount, axis=1), np.nan), np.full(len(years), np.nan)

    def _add_cells(
        self,
        fleet: Fleet,
        component: str,
        error: CatchError | SurveyError,
        values: Grid,
        cv: Grid,
        catchability: Catchability | None,
    ) -> None:
        (year,) = np.nonzero(~np.isnan(values))
        sd = self._sd(fleet, error, cv[year], self.years[year]) if len(year) else None
        if sd is None:
            return
        log_sd, given = 0, 0.0
        if error.estimate:
            given = float(np.log(sd).mean())
            bounds = {"lower": min(given, np.log(0.01)), "upper": max(given, np.log(10.0))}
            log_sd = self.context.parameters.add(
                "log_sd", fleet.species, fleet=fleet.name, value=given, given=True, **bounds
            )
        block, share = np.zeros(len(year), dtype=int), np.zeros(len(year))
        if catchability:
            block, share = self._catchability(fleet, catchability, year, sd)
        shape = (len(self.years), self.context.layers, len(self.classes.names))
        labels = {"species": fleet.species, "fleet": fleet.name, "year": self.years[year]}
        self.cells.add(
            len(year),
            observed=values[year],
            source=np.ravel_multi_index((year, fleet.layer, self.classes.names.index(fleet.species)), shape),
            offset=error.offset if isinstance(error, CatchError) else 0.0,
            weight=0.5 / sd**2,
            log_sd=log_sd,
            given_log_sd=given,
            block=block,
            share=share,
            **(LABELS | labels | {"component": component}),
        )

    def _sd(self, fleet: Fleet, error: CatchError | SurveyError, cv: Grid, years: NDArray) -> Grid | None:
        """Each row's sd, or None if the term is not fitted."""
        key = "catch" if fleet.kind == "catch" else "index"
        if error.weight == 0:
            self.context.left_out(fleet.kind, len(cv), fleet.title, f"the config switches its `{key}` off")
            return None
        stated = (2 * error.weight) ** -0.5 if error.weight else error.sd
        fallback = stated or (_START_SD if error.estimate else np.nan)
        sd = np.where(np.isnan(cv), fallback, cv) * error.multiplier
        if np.isnan(sd).any():
            raise InputError(
                f"{self.context.document.about(*fleet.key)} has no error for its {key} in "
                f"{spans(years[np.isnan(sd)])}. "
                f"Add `{key}: {{sd: 0.2}}` or a `cv` in the table, or leave it out with `{key}: false`."
            )
        return sd

    def _catchability(
        self, fleet: Fleet, choice: Catchability, year: NDArray, sd: Grid
    ) -> tuple[NDArray, Grid]:
        """Each cell's block, and its share in an analytic catchability."""
        labels, block_of = block_of_year(choice.blocks, fleet.years, self.classes.years)
        used, block = np.unique(block_of[year], return_inverse=True)
        first = len(self.log_q)
        if choice.form == "analytic":
            self.log_q += [0] * len(used)
            return first + block, sd**-2 / np.bincount(block, sd**-2)[block]
        settings: dict = {"fleet": fleet.name, "estimated": choice.form == "estimated"}
        if choice.value:
            settings |= {"value": np.log(choice.value), "given": True}
        if choice.sd:
            settings |= {"prior_mean": settings["value"], "prior_sd": choice.sd}
        self.log_q += list(
            self.context.parameters.add_each(
                "log_q", fleet.species, "year", np.array(labels)[used], **settings
            )
        )
        return first + block, np.zeros(len(year))

    def arrays(self) -> FleetArrays:
        start, end = self.timing[:, self.context.fishery_layers :]
        span = end - start if (end > start).any() else None
        return FleetArrays(self.log_f, self.selectivity, start, span, self.amount, self.catch_weight)

    def observed(self) -> Observed | None:
        if not self.cells.length:
            return None
        columns = [self.cells[name] for name in Lognormal._fields[:-1]]
        return Observed(Lognormal._make([*columns, np.array(self.log_q)]), self.cells.labels())
