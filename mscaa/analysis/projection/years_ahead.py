"""The statistical model's arrays for one year to come, and what each parameter draw adds to them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from mscaa.analysis.projection.engine import YearSettings
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.scenarios import OTHER_FOOD
from mscaa.data.grids import Grid
from mscaa.errors import InputError
from mscaa.model.build import Model, build_model
from mscaa.model.equations.arrays import Arrays
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.quantities import reported_f, summarise
from mscaa.model.equations.states import states
from mscaa.population.rates import size_preference
from mscaa.population.step import age, survive
from mscaa.results.run import spec_of
from mscaa.runtime import Array, compiled, jax, jnp

#: Draws whose whole history is in memory at once.
_BATCH = 50


class Draw(NamedTuple):
    """With a leading axis, many draws."""

    theta: Float[Array, " parameter"]
    #: Into the first projected year.
    survivors: Float[Array, " classes"]
    #: F at age for a reported F of 1.
    pattern: Float[Array, "fishery classes"]


class Past(NamedTuple):
    """[draw, year, ...]: ssb, recruitment and f by species, and if asked for each year's `Draw.pattern`."""

    by_year: dict[str, Array]
    patterns: Array | None


class YearsAhead:
    """A run's model, cut into single years: arrays like the model's, whose year axis has length 1."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.model: Model = build_model(spec_of(plan.run), automatic=True).starting_at(plan.run.parameters)
        self.classes = self.model.classes
        #: The place of each of `plan.species` among the model's.
        self.columns = np.array([self.classes.names.index(name) for name in plan.species])
        layers = {(fleet.species, fleet.name): fleet.layer for fleet in self.model.fleets}
        #: The layer and the species of each of `plan.fleets`.
        self.fleets = [(layers[fleet], fleet[0]) for fleet in plan.fleets]
        self.arrays = self.model.arrays._replace(
            diet_periods=None, observations={}, penalties={}, prior_mean=None, prior_precision=None
        )
        self._years: dict[int, Arrays] = {}
        self._shared: dict[int, tuple] = {}

    def year(self, year: int) -> Arrays:
        """All years after the run's last are alike."""
        row = min(year - self.classes.years.start, len(self.classes.years))
        if row not in self._years:
            self._years[row] = self._assemble(row)
        return self._years[row]

    def under(self, conditions: YearSettings) -> tuple[Arrays, Grid]:
        """The year with a scenario's known predators and other food; and its factors on each fishery's F."""
        classes, year = self.classes, self.year(conditions.year)
        fleets, known = np.ones((self.arrays.fleets.log_f.shape[1], len(classes))), year.stock.known.copy()
        for (layer, _), fleet, times in zip(
            self.fleets, self.plan.fleets, conditions.fleet_times, strict=True
        ):
            fleets[layer, classes.of(fleet[0])] = times * conditions.at_age(*fleet)
        for outsider, level in conditions.outside.items():
            if outsider == OTHER_FOOD and year.predation:
                usual = year.predation.other_food
                year = year._replace(
                    predation=year.predation._replace(other_food=usual * level.factor(usual[0]))
                )
            else:
                own = classes.of(outsider[1])
                usual = (known * year.stock.weight)[0, own].sum()
                known[:, own] *= level.factor(usual)
                if usual == 0 and level.biomass > 0:
                    self.plan.findings.notice(
                        f"{outsider[1]} has no numbers in the years of `average`, so no ages to give a "
                        "biomass to, and eats nothing. Choose other years for `average: {predators: ...}`."
                    )
        return year._replace(stock=year.stock._replace(known=known)), fleets

    def _shares(self, quantity: str) -> Grid:
        """[year, class]: each year's weight in the mean of a quantity of `average`."""
        chosen = np.array([self.plan.window(quantity, name) for name in self.classes.names])
        return (chosen / chosen.sum(axis=1, keepdims=True)).T[:, self.classes.species]

    def _fleet_shares(self) -> Grid:
        """[year, fishery, class]: each year's weight in the mean of a fishery's F; 0 if it has closed."""
        shares = np.zeros((*self.arrays.fleets.log_f.shape[:2], len(self.classes)))
        for (layer, species), (_, fleet) in zip(self.fleets, self.plan.fleets, strict=True):
            years = self.plan.fishing_years(species)[fleet]
            shares[:, layer, self.classes.of(species)] = (years / max(years.sum(), 1))[:, None]
        return shares

    def _assemble(self, row: int) -> Arrays:
        stock, fleets, predation = self.arrays.stock, self.arrays.fleets, self.arrays.predation
        is_past = row < len(self.classes.years)
        own = slice(row, row + 1) if is_past else slice(-1, None)
        replayed, present = is_past and self.plan.settings.biology == "fitted", self.classes.present[own]

        def mean(values: Grid, quantity: str, given: Grid | bool = True) -> Grid:
            if replayed:
                return values[own]
            shares = self._shares(quantity) * given
            total = shares.sum(axis=0)
            return present * (values * shares).sum(axis=0) / np.where(total > 0, total, np.inf)

        weighed = stock.weight > 0
        weight = mean(stock.weight, "weight", weighed)
        mature = mean(stock.spawning_weight / np.where(weighed, stock.weight, np.inf), "maturity", weighed)
        modelled = (stock.initial + stock.carried)[own]
        if predation is not None:
            other, fixed_sizes = predation.other_food, predation.size_parameter is None
            predation = predation._replace(
                consumption=mean(predation.consumption, "consumption", weighed),
                other_food=other[own]
                if replayed
                else other[self.plan.window("other_food")].mean(keepdims=True),
                size_preference=size_preference(predation.links, weight, predation.size)
                if fixed_sizes
                else None,
            )
        stock = stock._replace(
            weight=weight,
            spawning_weight=weight * mature,
            m1=mean(stock.m1, "m1"),
            carried=stock.carried[own] if is_past else modelled,
            initial=stock.initial[own] * stock.ageing.follows * is_past,
            recruited=modelled * (1 - stock.ageing.follows),
            known=mean(stock.known, "predators"),
            log_recruitment=stock.log_recruitment[own],
        )
        catch_weight = mean(fleets.catch_weight, "weight", fleets.catch_weight > 0)
        amount = (fleets.amount[own] > 0).astype(float)
        for fleet in self.model.fleets:
            if getattr(fleet.settings, "unit", "biomass") == "biomass":
                ages = self.classes.of(fleet.species)
                amount[:, fleet.layer, ages] *= (catch_weight if fleet.kind == "catch" else weight)[:, ages]
        fleets = fleets._replace(
            log_f=fleets.log_f[own],
            selectivity=fleets.selectivity._replace(epoch=fleets.selectivity.epoch[own]),
            amount=amount,
            catch_weight=catch_weight,
        )
        return self.arrays._replace(stock=stock, fleets=fleets, predation=predation)

    def draws(self, values: Grid, start: int) -> tuple[Draw, Past]:
        """From [draw, parameter], for a projection that begins in the year `start`."""
        shared, estimate = self._for_draws(start), self.model.values
        every = np.vstack([estimate, values, np.tile(estimate, ((-1 - len(values)) % _BATCH, 1))])
        parts = [compiled(_draws)(batch, *shared) for batch in np.split(every, len(every) // _BATCH)]
        draws, past = jax.tree.map(lambda *batches: np.concatenate(batches), *parts)
        self._check(past.by_year["recruitment"][0], past.by_year["ssb"][0])
        return jax.tree.map(lambda leaf: leaf[1 : 1 + len(values)], (draws, past))

    def draw(self, values: Grid) -> tuple[Draw, Past]:
        """`draws` of one vector, for the plan's first year, and quick enough to repeat in a closed loop."""
        return jax.device_get(compiled(_draws)(values[None], *self._for_draws(self.plan.years.start)))

    def _for_draws(self, start: int) -> tuple:
        if start not in self._shared:
            before = (np.array(self.classes.years) == start - 1).astype(float)
            replayed = True if self.plan.settings.biology == "fitted" else None
            self._shared[start] = jax.device_put((self.arrays, self._fleet_shares(), before, replayed))
        return self._shared[start]

    def _check(self, recruitment: Grid, ssb: Grid) -> None:
        run = self.plan.run
        for quantity, found in {"recruitment": recruitment, "ssb": ssb}.items():
            stored = self.plan.estimates(quantity)
            if not np.isclose(found[:, self.columns], stored, rtol=1e-6)[~np.isnan(stored)].all():
                raise InputError(
                    f"{run.path or run.name}: its results do not follow from its inputs, so files in it have "
                    "changed. Fit it again."
                )


def _draws(
    values: Array, arrays: Arrays, shares: Array, before: Array, replayed: Array | None
) -> tuple[Draw, Past]:
    stock = arrays.stock

    def recent(values: Array) -> Array:
        return (values * shares).sum(axis=0, keepdims=True)

    def pattern(f: Array, otherwise: Array) -> Array:
        level = reported_f(f.sum(axis=1), stock)[:, None, stock.species]
        return jnp.where(level > 0, f / jnp.where(level > 0, level, 1.0), otherwise)

    def one(values: Array) -> tuple[Draw, Past]:
        theta = with_zero(values)
        population, f, s, _ = states(theta, arrays)
        # Where nothing was fished, the fisheries count alike.
        usual = pattern(recent(f), pattern(recent(s[:, : f.shape[1]]), jnp.zeros(())))
        survivors = age(survive(before @ population.n, before @ population.rates.z), stock.ageing)
        by_year = summarise(population, arrays).by_year
        past = {quantity: by_year[quantity] for quantity in ("ssb", "recruitment", "f")}
        return Draw(theta, survivors, usual[0]), Past(past, None if replayed is None else pattern(f, usual))

    return jax.vmap(one)(values)
