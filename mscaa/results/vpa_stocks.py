"""Result tables of a deterministic run that describe its stocks."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mscaa.data.grids import Grid
from mscaa.population.per_recruit import yield_points
from mscaa.results.per_recruit import curves, f_level, per_recruit_model
from mscaa.results.population import at_age_table, by_year_table
from mscaa.results.stock_seasons import StockSeasons
from mscaa.vpa.loop import State
from mscaa.vpa.method import statistics
from mscaa.vpa.species_vpa import SpeciesVpa, StockHistory
from mscaa.vpa.system import System
from mscaa.vpa.traits import first_given

_CURVE_F = np.round(np.linspace(0.0, 2.0, 41), 2)


def long_table(kept: np.ndarray, columns: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each `kept` cell. Each column is broadcast against it."""
    return pd.DataFrame({name: np.broadcast_to(values, kept.shape)[kept] for name, values in columns.items()})


class Annual:
    """The state by year and class. Rates are totals over the seasons, and `n` is when the class enters."""

    def __init__(self, system: System, state: State) -> None:
        self.system, self.state, traits = system, state, system.traits
        self.duration = system.inputs.duration[:, None]
        self.modelled = np.zeros(traits.first_weight.shape, dtype=bool)
        for stock in system.stocks:
            self.modelled[stock.cells[0], stock.cells[2]] = True
        self.time = traits.present * self.duration
        self.f, self.m1, self.m2 = ((rate * self.time).sum(axis=1) for rate in (state.f, state.m1, state.m2))
        self.z = self.f + self.m1 + self.m2
        known = (state.n * self.duration).sum(axis=1)
        self.n = np.where(self.modelled, self._on_entry(state.n), known)
        self.sized = np.where(np.isnan(traits.weight), np.nan, state.weight)
        growth = state.weight / np.where(traits.weight > 0, traits.weight, np.nan)
        self.weight = traits.first_weight * np.nan_to_num(self._on_entry(growth), nan=1.0)
        self.fished = state.f * state.mean_n * self.duration
        self.caught = self.fished.sum(axis=1)
        self.landed = first_given(traits.catch_weight, self.sized)
        shares = [species.female_share for species in system.inputs.config.species.values()]
        self.female_share = np.array(shares)[system.inputs.classes.species]
        self.spawning_weight = traits.spawning_weight * np.nan_to_num(
            np.take_along_axis(growth, traits.spawning_season[:, None].astype(int), axis=1)[:, 0], nan=1.0
        )
        self.ssb = self.weighed(
            self._at_spawning(), self.spawning_weight * traits.maturity * self.female_share
        )

    def _at_spawning(self) -> Grid:
        """Mature or not, the fish that live to spawning time."""
        state, lost = self.state, np.zeros_like(self.n)
        for stock in self.system.stocks:
            (years, _, own), m = stock.cells, state.m1[stock.cells] + state.m2[stock.cells]
            of_f, of_m = (
                self.system.traits.before_spawning[years, :, :, own].swapaxes(0, 1) * (stock.time > 0)[None]
            )
            lost[years, own] = (of_f * state.f[stock.cells] + of_m * stock.as_applied(m)).sum(axis=1)
        return self.n * np.exp(-lost)

    def _on_entry(self, values: Grid) -> Grid:
        return np.take_along_axis(values, self.system.traits.present.argmax(axis=1)[:, None], axis=1)[:, 0]

    def catch_weight(self) -> Grid:
        """The mean weight of a fish caught in the year; or over the year, where none was caught."""
        share = np.where(self.caught[:, None] > 0, self.fished, self.time)
        total = share.sum(axis=1)
        return self.weighed(share, self.landed).sum(axis=1) / np.where(total > 0, total, np.nan)

    def weighed(self, numbers: Grid, weight: Grid) -> Grid:
        """Biomass: unknown where fish have no weight, but 0 where there are no fish."""
        return np.where(numbers == 0, 0.0, numbers * weight)


def at_age(annual: Annual) -> pd.DataFrame:
    classes = annual.system.inputs.classes
    values = {
        "n": np.where(classes.present, annual.n, np.nan),
        "f": annual.f,
        "m1": annual.m1,
        "m2": annual.m2,
    }
    return at_age_table(classes.years, classes.labels, classes.age, values | {"z": annual.z})


def by_year(annual: Annual) -> pd.DataFrame:
    system, state = annual.system, annual.state
    config, classes = system.inputs.config, system.inputs.classes
    summed = {
        "biomass": annual.weighed(annual.n, annual.weight),
        "ssb": annual.ssb,
        "catch": annual.weighed(annual.fished, annual.landed).sum(axis=1),
        "eaten": annual.weighed(state.m2 * state.mean_n * annual.duration, state.weight).sum(axis=1),
    }
    names = [*config.species, *system.inputs.settings.biomass_predators]
    order = ("biomass", "ssb", "recruitment", "f", "m2", "catch", "eaten", "consumption")
    values = {quantity: np.full((len(classes.years), len(names)), np.nan) for quantity in order}
    for column, (name, species) in enumerate(config.species.items()):
        years, own = classes.during(name), classes.of(name)
        found = {quantity: grid[years, own].sum(axis=1) for quantity, grid in summed.items()}
        found |= {
            "recruitment": annual.n[years, own.start],
            "f": f_level(species, annual.f[years, own]),
        }
        found["m2"] = annual.m2[years, own].max(axis=1)
        unwanted = {"recruitment", "f", "catch"} if species.known else set()
        if name not in system.web.menu.kinds:
            unwanted |= {"eaten", "m2"}
        for quantity in found.keys() - unwanted:
            values[quantity][years, column] = found[quantity]
    for predator, meal in zip(system.web.predators, state.meals, strict=True):
        column = names.index(predator.name)
        during = slice(None) if predator.own is None else classes.during(predator.name)
        values["consumption"][during, column] = (meal.eaten * annual.duration).sum(axis=(1, 2))[during]
        if predator.own is None:
            values["biomass"][:, column] = (meal.biomass * annual.duration).sum(axis=(1, 2))
    return by_year_table(classes.years, names, values)


def population(annual: Annual) -> pd.DataFrame:
    """Each class's size on entering the year, and what becomes of its numbers."""
    system, state, classes = annual.system, annual.state, annual.system.inputs.classes
    deaths = {"eaten": np.zeros_like(annual.n), "other_deaths": np.zeros_like(annual.n)}
    biomass = annual.weighed(annual.n, annual.weight)
    older = {"n_and_older": annual.n.copy(), "biomass_and_older": biomass.copy()}
    for stock in system.stocks:
        years, _, own = stock.cells
        for fate, rate in {"eaten": state.m2, "other_deaths": state.m1}.items():
            rates = stock.as_applied(rate[stock.cells])
            deaths[fate][years, own] = (rates * state.mean_n[stock.cells] * stock.time).sum(axis=1)
        for summed in older.values():
            summed[years, own] = summed[years, own][:, ::-1].cumsum(axis=1)[:, ::-1]
    values = {"n": np.where(annual.modelled, annual.n, np.nan), "caught": annual.caught, **deaths}
    values |= {"survivors": annual.n * np.exp(-annual.z), "weight": annual.weight, "biomass": biomass}
    values |= {"ssb": annual.ssb, **older}
    values |= {"catch_weight": annual.catch_weight(), "maturity": system.traits.maturity}
    if any(species.spawning_time for species in system.inputs.config.species.values()):
        values["spawning_weight"] = annual.spawning_weight
    return at_age_table(classes.years, classes.labels, classes.age, values)


def by_season(annual: Annual) -> pd.DataFrame:
    system, state, inputs = annual.system, annual.state, annual.system.inputs
    columns = {
        "species": inputs.classes.labels,
        "year": np.array(inputs.years)[:, None, None],
        "season": np.array(inputs.seasons)[:, None],
        "age": inputs.classes.age,
        **{name: getattr(state, name) for name in ("n", "mean_n", "f", "m1", "m2")},
        "weight": annual.sized,
        "length": np.where(state.length > 0, state.length, np.nan),
        "mean_biomass": annual.weighed(state.mean_n, annual.sized),
    }
    rows = long_table(system.traits.present, columns)
    return rows.sort_values("species", key=lambda names: names.map(inputs.classes.names.index), kind="stable")


def method_tables(annual: Annual, results: Mapping[str, pd.DataFrame]) -> dict[str, list[pd.DataFrame]]:
    """Each stock's diagnostics and per-recruit benchmarks, by table. `results` are the tables above."""
    tables, inputs = defaultdict(list), annual.system.inputs
    for stock in annual.system.stocks:
        history = annual.state.histories[stock.name]
        estimate, evened = history.estimate, stock.evened(history.estimate.evening)
        found = [
            evened.method.diagnostics(estimate, history.annual_m[:, stock.worked]),
            _per_recruit(stock, StockSeasons(inputs.config, inputs.tables, stock.name, results)),
        ]
        if stock.settings.fit_terminal_f:
            found.append(_terminal_fit(evened, history))
        for part in found:
            for name, frame in part.items():
                frame.insert(int(name == "fitted"), "species", stock.name)
                tables[name].append(frame)
    return tables


def _terminal_fit(stock: SpeciesVpa, history: StockHistory) -> dict[str, pd.DataFrame]:
    assert history.estimate.state is not None
    adults, observed = stock.adults(history.estimate, history.annual_m), ~np.isnan(stock.outside)
    residual = np.log(stock.outside / adults)
    columns = {"component": "adult_abundance", "year": np.array(stock.years), "observed": stock.outside}
    errors = 100 * (adults / stock.outside - 1)[observed]
    fitted = long_table(observed, columns | {"predicted": adults, "residual": residual})
    return {"fitted": fitted} | statistics(
        terminal_f=np.exp(history.estimate.state[0]),
        residual_sd=np.sqrt(np.mean(residual[observed] ** 2)),
        mre_percent=errors.mean(),
        mdare_percent=np.median(np.abs(errors)),
    )


def _per_recruit(stock: SpeciesVpa, seasons: StockSeasons) -> dict[str, pd.DataFrame]:
    if np.isnan(seasons.annual("at_age", "f")).any() or np.isnan(seasons.catch_weight).any():
        return {}
    model, full_age = per_recruit_model(seasons), stock.settings.full_age
    f_0_1, f_max = yield_points(model.ypr, len(stock.years))
    benchmarks = {
        "year": stock.years,
        "full_age": np.nan if full_age is None else full_age,
        "f": model.f,
        "f_max": f_max,
        "f_0_1": f_0_1,
        "f_10_percent": model.f_at_spr(0.1),
        "f_3_percent": model.f_at_spr(0.03),
        "ypr": model.ypr(model.f),
        "ypr_max": model.ypr(f_max),
        "spr": model.spr(model.f),
        "spr_unfished": model.unfished_spr,
    }
    return {"benchmarks": pd.DataFrame(benchmarks), "per_recruit": curves(model, stock.years, _CURVE_F)}
