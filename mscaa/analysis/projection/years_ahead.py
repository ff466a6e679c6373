"""The statistical model's arrays for one year to come, and what each parameter draw adds to them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from mscaa.analysis.projection.engine import YearSettings
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.scenarios import OTHER_FOOD, OutsideAmount
from mscaa.data.grids import Grid
from mscaa.errors import InputError
from mscaa.model.build import Model, build_model
from mscaa.model.equations.arrays import Arrays, PredationArrays, StockArrays
from mscaa.model.equations.conditions import f_per_effort, with_zero
from mscaa.model.equations.quantities import reported_f, summarise
from mscaa.model.equations.states import states
from mscaa.model.setup.context import season_at
from mscaa.population.rates import size_preference
from mscaa.population.years import year_end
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
    pattern: Float[Array, "season fishery classes"]


class Past(NamedTuple):
    """[draw, year, ...]: ssb, recruitment and f by species, and if asked for each year's `Draw.pattern`."""

    by_year: dict[str, Array]
    patterns: Array | None
    #: With survival errors, by class: the numbers of 1 January over the survivors of the year before.
    survival: Array | None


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
            diet_periods=None,
            stomachs=None,
            processes=None,
            observations={},
            penalties={},
            prior_mean=None,
            prior_precision=None,
        )
        times = [species.spawning_time or 0.0 for species in plan.config.species.values()]
        seasons = [season_at(self.arrays.stock.duration, time) for time in times]
        self._spawning_season = np.array(seasons)[None, None, self.classes.species]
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
        fleets, known = np.ones((self.arrays.fleets.log_f.shape[2], len(classes))), year.stock.known.copy()
        for (layer, _), fleet, times in zip(
            self.fleets, self.plan.fleets, conditions.fleet_times, strict=True
        ):
            fleets[layer, classes.of(fleet[0])] = times * conditions.at_age(*fleet)
        for outsider, level in conditions.outside.items():
            if outsider == OTHER_FOOD and year.predation:
                year = year._replace(predation=self._with_other_food(year.predation, level))
            else:
                own = classes.of(outsider[1])
                usual = (known * year.stock.weight * year.stock.counted)[..., own].sum()
                known[..., own] *= level.factor(usual)
                if usual == 0 and level.biomass > 0:
                    self.plan.findings.notice(
                        f"{outsider[1]} has no numbers in the years of `average`, so no ages to give a "
                        "biomass to, and eats nothing. Choose other years for `average: {predators: ...}`."
                    )
        return year._replace(stock=year.stock._replace(known=known)), fleets

    def _with_other_food(self, predation: PredationArrays, level: OutsideAmount) -> PredationArrays:
        factor, own = level.factor(predation.other_food[0]), predation.own_other_food
        if own and own.biomass.any() and not np.isnan(level.biomass):
            raise InputError(
                f"{self.plan.document.label}: gives `other_food` a biomass, but predators of this run have "
                "other food of their own. Give a multiple of them all, like `other_food: {times: 0.5}`."
            )
        own = own and own._replace(biomass=own.biomass * factor)
        return predation._replace(other_food=predation.other_food * factor, own_other_food=own)

    def _shares(self, quantity: str) -> Grid:
        """[year, class]: each year's weight in the mean of a quantity of `average`."""
        chosen = np.array([self.plan.window(quantity, name) for name in self.classes.names])
        return (chosen / chosen.sum(axis=1, keepdims=True)).T[:, self.classes.species]

    def _fleet_shares(self) -> Grid:
        """[year, 1, fishery, class]: each year's weight in the mean of a fishery's F; 0 if it has closed."""
        shares = np.zeros((len(self.classes.years), 1, self.arrays.fleets.log_f.shape[2], len(self.classes)))
        for (layer, species), (_, fleet) in zip(self.fleets, self.plan.fleets, strict=True):
            years = self.plan.fishing_years(species)[fleet]
            shares[:, 0, layer, self.classes.of(species)] = (years / max(years.sum(), 1))[:, None]
        return shares

    def _assemble(self, row: int) -> Arrays:
        stock, fleets, predation = self.arrays.stock, self.arrays.fleets, self.arrays.predation
        is_past = row < len(self.classes.years)
        own = slice(row, row + 1) if is_past else slice(-1, None)
        replayed, present = is_past and self.plan.settings.biology == "fitted", self.classes.present[own]

        def mean(values: Grid, quantity: str, given: Array = True) -> Grid:
            """Of [year, season, class]."""
            if replayed:
                return values[own]
            shares = self._shares(quantity)[:, None] * given
            total = shares.sum(axis=0)
            return present[:, None] * (values * shares).sum(axis=0) / np.where(total > 0, total, np.inf)

        weighed = stock.weight > 0
        weight = mean(stock.weight, "weight", weighed)
        at_spawning = np.take_along_axis(stock.weight, self._spawning_season, axis=1)
        mature = stock.spawning_weight[:, None] / np.where(at_spawning > 0, at_spawning, np.inf)
        spawning = mean(mature, "maturity", at_spawning > 0) * np.take_along_axis(
            weight, self._spawning_season, axis=1
        )
        if predation is not None:
            other, limits = predation.other_food, predation.size_limits
            predation = predation._replace(
                consumption=mean(predation.consumption, "consumption", weighed),
                other_food=other[own]
                if replayed
                else other[self.plan.window("other_food")].mean(keepdims=True),
                size_preference=None
                if predation.size_preference is None
                else size_preference(predation.links, weight, predation.size.given, limits),
                in_area=None if predation.in_area is None else mean(predation.in_area, "predators"),
                exposed=None if predation.exposed is None else mean(predation.exposed, "predators"),
            )
        disturbed = 0.0 if stock.log_n is None else stock.log_n[own, None] > 0
        modelled, before = stock.modelled[own, None], stock.before_spawning
        stock = stock._replace(
            weight=weight,
            spawning_weight=spawning[:, 0],
            before_spawning=None if before is None else np.stack([mean(each, "maturity") for each in before]),
            m1=mean(stock.m1, "m1"),
            carried=np.maximum(stock.carried[own], disturbed)
            if is_past
            else modelled * np.ones(weight.shape),
            log_n=None,
            initial=stock.initial[own] * stock.ageing.follows * is_past,
            recruited=modelled * stock.counted * (1 - stock.ageing.follows),
            known=mean(stock.known, "predators"),
            log_recruitment=stock.log_recruitment[own],
        )
        catch_weight = mean(fleets.catch_weight, "weight", fleets.catch_weight > 0)
        fleets = fleets._replace(
            log_f=fleets.log_f[own],
            log_f_at_age=None,
            selectivity=fleets.selectivity._replace(epoch=fleets.selectivity.epoch[own]),
            pattern=None,
            amount=self._amounts(own, stock, catch_weight),
            catch_weight=catch_weight,
        )
        return self.arrays._replace(stock=stock, fleets=fleets, predation=predation)

    def _amounts(self, own: slice, stock: StockArrays, catch_weight: Grid) -> Grid:
        """What a fish adds to each total: as in the model's year `own`, with the new year's weights."""
        old, layers, times = self.arrays.fleets.amount, self.model.data_layers, self.arrays.fleets.times
        amount, seasons = (old[own] > 0) * 1.0, range(1, layers.seasons + 1)
        for fleet in self.model.fleets:
            ages, unit = self.classes.of(fleet.species), getattr(fleet.settings, "unit", None)
            if fleet.kind == "catch":
                by_season = catch_weight[0, :, ages]
                time = stock.duration[:, None] * (by_season > 0) + 1e-30
                amount[0, fleet.layer, ages] = np.average(by_season, axis=0, weights=time)
                amount[0, [layers.of_season(fleet.layer, season) for season in seasons], ages] = by_season
                amount[0, fleet.layer, ages] *= old[own, fleet.layer, ages][0] > 0
            elif unit == "ssb":
                amount[:, fleet.layer, ages] *= stock.spawning_weight[:, ages]
            elif unit == "biomass":
                share = (
                    1.0
                    if times.share is None
                    else (times.share[:, None] * times.season).sum(axis=0)[:, fleet.layer - layers.fisheries]
                )
                amount[:, fleet.layer, ages] *= (stock.weight * share).sum(axis=1)[:, ages]
        return amount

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

    def survival_sds(self, theta: Grid) -> Grid:
        """[draw, class]: 0 where survival has no errors."""
        sds, processes = np.zeros((len(theta), len(self.classes))), self.model.arrays.processes
        if processes is not None:
            own = (self.model.series["component"] == "survival").to_numpy()
            logs = processes.log_sd.given[own] + theta[:, processes.log_sd.parameter[own]]
            sds[:, processes.origin[own] - len(own)] = np.exp(logs)
        return sds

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
        level = reported_f(jnp.tensordot(stock.duration, f, (0, 1)).sum(axis=1), stock)[
            :, None, None, stock.species
        ]
        return jnp.where(level > 0, f / jnp.where(level > 0, level, 1.0), otherwise)

    def one(values: Array) -> tuple[Draw, Past]:
        theta = with_zero(values)
        population, f, s, _ = states(theta, arrays)
        # Where nothing was fished, the fisheries count alike.
        usual = pattern(recent(f), pattern(recent(f_per_effort(theta, s, arrays.fleets)), jnp.zeros(())))
        ends, survival = year_end(population, stock.ageing), None
        if stock.log_n is not None:
            survival = jnp.where(stock.log_n > 0, population.n[:, 0] / jnp.roll(ends, 1, axis=0), 1.0)
        survivors = before @ ends
        by_year = summarise(population, arrays).by_year
        past = {quantity: by_year[quantity] for quantity in ("ssb", "recruitment", "f")}
        return Draw(theta, survivors, usual[0]), Past(
            past, None if replayed is None else pattern(f, usual), survival
        )

    return jax.vmap(one)(values)
