"""The statistical model's arrays for one year to come, and what each parameter draw adds to them."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from mscaa.analysis.projection.engine import Conditions
from mscaa.analysis.projection.plan import Plan
from mscaa.analysis.projection.scenarios import OTHER_FOOD
from mscaa.data.grids import Grid
from mscaa.errors import InputError
from mscaa.model.build import Model, build_model
from mscaa.model.dynamics import population, year_step
from mscaa.model.feeding import Menu, Tastes, size_preference
from mscaa.model.objective import Arrays, with_zero
from mscaa.model.quantities import summarise
from mscaa.results.run import spec_of
from mscaa.runtime import Array, compiled, jax, jnp

#: Draws whose whole history is in memory at once.
_BATCH = 50


class Draw(NamedTuple):
    """What depends on the parameters. With a leading axis, many draws."""

    #: Into the first projected year.
    survivors: Float[Array, " classes"]
    #: Of a species' first year, should the projection hold it.
    initial_n: Float[Array, " classes"]
    m1_level: Float[Array, " classes"]
    #: F at age for a reported F of 1.
    pattern: Float[Array, "fishery classes"]
    tastes: Tastes | None
    #: Only if size preference is estimated.
    size_shape: Float[Array, "3 block slot"] | None


class Pressures(NamedTuple):
    """Multipliers of each fishery's F, of known predators' numbers and of other food."""

    fleets: Float[Array, "fishery classes"]
    known: Float[Array, " classes"]
    other_food: Float[Array, ""]


class Past(NamedTuple):
    """[draw, year, ...]: ssb, recruitment and f by species, and if asked for each year's `Draw.pattern`."""

    by_year: dict[str, Array]
    patterns: Array | None


class Future:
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
        self.arrays = self.model.arrays._replace(periods=None, observations={}, penalties={})
        self._years: dict[int, Arrays] = {}

    def year(self, year: int) -> Arrays:
        """All years after the run's last are alike."""
        row = min(year - self.classes.years.start, len(self.classes.years))
        if row not in self._years:
            self._years[row] = jax.device_put(self._assemble(row))
        return self._years[row]

    def pressures(self, conditions: Conditions) -> Pressures:
        classes, year = self.classes, self.year(conditions.year)
        fleets = np.ones((self.arrays.fishing.log_f.shape[1], len(classes)))
        known, other_food = np.ones(len(classes)), 1.0
        for (layer, species), times in zip(self.fleets, conditions.fleet_times, strict=True):
            fleets[layer, classes.of(species)] = times
        for outsider, level in conditions.outside.items():
            if outsider == OTHER_FOOD and year.predation:
                other_food = level.factor(np.exp(np.asarray(year.predation.menu.log_other_food)[0]))
            else:
                own = classes.of(outsider[1])
                usual = (np.asarray(year.stock.known) * np.asarray(year.stock.weight))[0, own].sum()
                known[own] = level.factor(usual)
                if usual == 0 and level.biomass > 0:
                    self.plan.findings.notice(
                        f"{outsider[1]} has no numbers in the years of `average`, so no ages to give a "
                        "biomass to, and eats nothing. Choose other years for `average: {predators: ...}`."
                    )
        return Pressures(fleets, known, np.float64(other_food))

    def _shares(self, quantity: str) -> Grid:
        """[year, class]: each year's weight in the mean of a quantity of `average`."""
        chosen = np.array([self.plan.window(quantity, name) for name in self.classes.names])
        return (chosen / chosen.sum(axis=1, keepdims=True)).T[:, self.classes.species]

    def _fleet_shares(self) -> Grid:
        """[year, fishery, class]: each year's weight in the mean of a fishery's F; 0 if it has closed."""
        shares = np.zeros((*self.arrays.fishing.log_f.shape[:2], len(self.classes)))
        for (layer, species), (_, fleet) in zip(self.fleets, self.plan.fleets, strict=True):
            years = self.plan.fishing_years(species)[fleet]
            shares[:, layer, self.classes.of(species)] = (years / max(years.sum(), 1))[:, None]
        return shares

    def _assemble(self, row: int) -> Arrays:
        stock, fishing, predation = self.arrays.stock, self.arrays.fishing, self.arrays.predation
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
            log_other = predation.menu.log_other_food
            other = np.log(np.exp(log_other)[self.plan.window("other_food")].mean(keepdims=True))
            fixed_sizes = predation.size_parameter is None
            menu = Menu(
                weight,
                mean(predation.menu.consumption, "consumption", weighed),
                size_preference(predation.web, weight, predation.size) if fixed_sizes else None,
                log_other[own] if replayed else other,
            )
            predation = predation._replace(menu=menu)
        stock = stock._replace(
            weight=weight,
            spawning_weight=weight * mature,
            m1=mean(stock.m1, "m1"),
            carried=stock.carried[own] if is_past else modelled,
            initial=stock.initial[own] * stock.ageing.follows * is_past,
            recruited=modelled * (1 - stock.ageing.follows),
            known=mean(stock.known, "predators"),
        )
        fishing = fishing._replace(
            catch_weight=mean(fishing.catch_weight, "weight", fishing.catch_weight > 0)
        )
        return _needed(self.arrays._replace(stock=stock, fishing=fishing, predation=predation))

    def draws(self, values: Grid, start: int) -> tuple[Draw, Past]:
        """From [draw, parameter], for a projection that begins in the year `start`."""
        years = self.classes.years
        before = (np.array(years) == start - 1).astype(float)
        replayed = True if self.plan.settings.biology == "fitted" else None
        shared = jax.device_put((self.arrays, self.model.fbar, self._fleet_shares(), before, replayed))
        estimate = self.model.parameters["value"].to_numpy()
        every = np.vstack([estimate, values, np.tile(estimate, ((-1 - len(values)) % _BATCH, 1))])
        parts = [compiled(_draws)(batch, *shared) for batch in np.split(every, len(every) // _BATCH)]
        draws, past = jax.tree.map(lambda *batches: np.concatenate(batches), *parts)
        self._check(past.by_year["recruitment"][0], past.by_year["ssb"][0])
        return jax.tree.map(lambda leaf: leaf[1 : 1 + len(values)], (draws, past))

    def _check(self, recruitment: Grid, ssb: Grid) -> None:
        run = self.plan.run
        for quantity, found in {"recruitment": recruitment, "ssb": ssb}.items():
            stored = self.plan.estimates(quantity)
            if not np.isclose(found[:, self.columns], stored, rtol=1e-6)[~np.isnan(stored)].all():
                raise InputError(
                    f"{run.path or run.name}: its results do not follow from its inputs, so files in it have "
                    "changed. Fit it again."
                )


def _needed(arrays: Arrays) -> Arrays:
    """Without what only the fit reads, as each array that is passed to compiled code costs time."""
    unread: dict[str, Any] = {name: None for name in arrays.fishing._fields if name != "catch_weight"}
    bare = arrays.fishing._replace(**unread)
    return arrays._replace(fishing=bare, prior_mean=None, prior_precision=None)


def _draws(
    values: Array, arrays: Arrays, fbar: Array, shares: Array, before: Array, replayed: Array | None
) -> tuple[Draw, Past]:
    stock, predation = arrays.stock, arrays.predation

    def one(values: Array) -> tuple[Draw, Past]:
        theta = with_zero(values)
        state = population(theta, stock, arrays.fishing, predation)

        def reported(f: Array) -> Array:
            """[year, 1, class]: the F of each class's species, from F[year, fishery, class]."""
            by_species = summarise(state._replace(f_by_fishery=f), arrays, fbar).by_year["f"]
            return by_species[:, None, stock.species]

        def recent(values: Array) -> Array:
            return jnp.broadcast_to((values * shares).sum(axis=0, keepdims=True), values.shape)

        def pattern(f: Array, otherwise: Array) -> Array:
            level = reported(f)
            return jnp.where(level > 0, f / jnp.where(level > 0, level, 1.0), otherwise)

        # Where nothing was fished, the fisheries count alike.
        f = state.f_by_fishery
        usual = pattern(recent(f), pattern(recent(state.selectivity[:, : f.shape[1]]), jnp.zeros(())))
        draw = Draw(
            year_step(stock.ageing, before @ state.n, before @ state.z, None)[0],
            jnp.exp(theta[stock.log_initial_n]),
            jnp.ones_like(fbar) if stock.log_m1 is None else jnp.exp(theta[stock.log_m1]),
            usual[0],
            predation and predation.tastes(theta),
            None if predation is None or predation.size_parameter is None else predation.size_shape(theta),
        )
        by_year = summarise(state, arrays, fbar).by_year
        past = {quantity: by_year[quantity] for quantity in ("ssb", "recruitment", "f")}
        return draw, Past(past, None if replayed is None else pattern(f, usual))

    return jax.vmap(one)(values)
