"""Data for any year from any state of the sea, sampled as the model's latest data were."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from mscaa.data.columns import TABLES
from mscaa.data.rows import Columns, columns_of, frame_of, take
from mscaa.data.tables import empty_frame
from mscaa.model.build import Model
from mscaa.model.equations.arrays import Arrays, Prediction
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.equations.objective import evaluate
from mscaa.model.equations.predictions import predictions
from mscaa.model.equations.states import States
from mscaa.model.setup.fleets import Fleet
from mscaa.model.simulation.draws import Cells, draw
from mscaa.model.simulation.tables import (
    DATA_TABLES,
    SMALLEST_CATCH,
    as_tables,
    series_keys,
    summed_fleets,
    with_real_errors,
)
from mscaa.runtime import Array, compiled, jax, jnp

#: A series goes on if it has data in one of this many last years, or is not yet due again.
_RECENT = 3
#: Its interval is the median of this many of its last.
_INTERVALS = 5
_YEARS = ("year", "first_year", "last_year")
#: When rows are due: the year of their `latest` sample, the years to the next, and how far `ahead` they come.
_DUE = {"latest": 0, "every": 1, "ahead": 0}


class Sample(NamedTuple):
    #: A year's rows of the input tables. Those of a survey with `after_last_year` are for the next.
    tables: dict[str, pd.DataFrame]
    #: By species and survey, also where the tables hold it as numbers at age.
    indices: dict[tuple[str, str], float]


class Sampling:
    """Which rows each year has. A fitted series that goes on keeps its interval, and its latest rows.

    Those are worked out once, with the number of its cell, from 1, in place of each value. `exact` marks the
    cells that get no error.
    """

    def __init__(self, model: Model, exact: Cells | None = None) -> None:
        self.model, self.exact = model, exact
        ends = np.cumsum([len(labels) for labels in model.labels.values()])
        cells = dict(zip(model.labels, np.split(np.arange(1.0, ends[-1] + 1), ends[:-1]), strict=True))
        numbered, self._last = as_tables(model.observing(cells)), model.classes.years[-1]
        numbered = numbered.having(catch=(caught := numbered["catch"].query("catch > 0")))
        self._last_caught = caught.groupby(["species", "fleet"])["year"].max().to_dict()
        self.rows: dict[str, Columns] = {}
        # Later years have no length key, so no stomachs by length.
        for table in (table for table in DATA_TABLES if table != "stomach_contents"):
            rows = with_real_errors(table, numbered[table], model.tables[table])
            self.rows[table] = columns_of(pd.concat([rows[:0].assign(**_DUE), *self._going_on(table, rows)]))
        #: Each fleet whose totals are held as numbers at age, and rows to scale if its ages are not drawn.
        self.summed = [
            (fleet, self._last_numbers(fleet, len(fleet.rows(numbered, "_at_age")) > 0))
            for fleet in summed_fleets(model)
        ]
        self.closures = [each for fleet in model.fleets for each in self._closures(fleet)]

    def _going_on(self, table: str, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
        """Each series' rows, with the columns of `_DUE`."""
        end = "last_year" if "last_year" in rows else "year"
        for _, own in rows.groupby(
            series_keys(rows) + ["season"] * ("season" in rows), dropna=False, sort=False
        ):
            years = np.unique(own[end])
            latest = own[own[end] == years[-1]]
            first, ahead = latest.iloc[0], int(years[-1] > self._last)
            if table == "catch" or (table == "catch_at_age" and first["number"] > 0):
                yield latest.assign(**_DUE)
                continue
            gaps = np.diff(years)[-_INTERVALS:].tolist() or [
                years[-1] + 1 - first.get("first_year", years[-1])
            ]
            every = int(np.median(gaps))
            now = self._last_caught.get((first.get("species"), first.get("fleet")), self._last)
            if now - years[-1] < max(_RECENT, every):
                yield latest.assign(latest=years[-1], every=every, ahead=ahead)
            if (
                ahead and "number" in own and len(years) > 1
            ):  # Recruits are counted once their year has passed.
                before = own[(own[end] == years[-2]) & ~own["age"].isin(latest["age"]) & (own["number"] > 0)]
                yield before.assign(latest=years[-2], every=every, ahead=0)

    def _last_numbers(self, fleet: Fleet, fitted: bool) -> Columns:
        """They stand for each season's total alone, so are no sample of ages."""
        rows = fleet.rows(self.model.tables, "_at_age")
        last = rows["year"].where(rows["number"] > 0).groupby(rows["season"], dropna=False).transform("max")
        return columns_of((rows.assign(sample_size=0.0) if fitted else rows)[rows["year"] == last])

    def _closures(self, fleet: Fleet) -> Iterator["_Closure"]:
        if fleet.kind != "catch":
            return
        by_totals = len(fleet.rows(self.model.tables)) > 0 and not fleet.settings.numbers_at_age
        table, real = (
            "catch" if by_totals else "catch_at_age",
            fleet.rows(self.model.tables, "" if by_totals else "_at_age"),
        )
        seasonal, size = (
            real["season"].notna().any(),
            np.nan if by_totals or real["sample_size"].isna().all() else 0.0,
        )
        blank = empty_frame(TABLES[table])
        for season in range(1, self.model.data_layers.seasons + 1) if seasonal else [0]:
            keys = {"species": fleet.species, "fleet": fleet.name, "season": season or np.nan, "line": 0}
            zeros = {"catch": [0.0]} if by_totals else {"age": fleet.ages, "number": 0.0, "sample_size": size}
            rows = pd.DataFrame({**keys, **zeros}).reindex(columns=blank.columns).astype(blank.dtypes)
            yield _Closure(fleet, season, table, columns_of(rows))

    def intervals(self) -> pd.DataFrame:
        """table, species, fleet, every: the series that go on."""
        found = [
            (table, *series)
            for table, rows in self.rows.items()
            for series in zip(*_owners(rows), rows["every"].astype(int), strict=True)
        ]
        return pd.DataFrame(dict.fromkeys(found).keys(), columns=["table", "species", "fleet", "every"])


class _Closure(NamedTuple):
    """The rows that say that a fishery caught nothing in a season, or with season 0 in a year."""

    fleet: Fleet
    season: int
    table: str
    zeros: Columns


class Observer:
    """At these `values`, with the errors, selectivity and catchability of each series' latest year."""

    def __init__(self, sampling: Sampling, values: Array) -> None:
        self.sampling, self.model, self.values = sampling, sampling.model, values
        self._arrays = jax.device_put(self.model.arrays)
        self._past = compiled(evaluate)(values, self._arrays).predictions

    def sample(self, label: int, state: States, year: Arrays, rng: np.random.Generator | None) -> Sample:
        """For the year called `label`, which is that of `state` and `year`. Only `rng` brings errors."""
        expected = jax.device_get(compiled(_predicted)(self.values, self._arrays, self._past, state, year))
        seen = expected if rng is None else draw(self.model, self.values, expected, rng)
        if exact := self.sampling.exact:
            seen = {key: np.where(exact[key], expected[key], seen[key]) for key in seen}
        values = np.concatenate([[np.nan], *(seen[key] for key in self.model.labels)])
        found = {table: _filled(table, rows, label, values) for table, rows in self.sampling.rows.items()}
        found["catch"]["catch"] = np.maximum(found["catch"]["catch"], SMALLEST_CATCH)
        surveys = zip(*_owners(found["survey"]), found["survey"]["index"], strict=True)
        indices = {(species, name): index for species, name, index in surveys}
        for fleet, rows in self.sampling.summed:
            for season in np.unique(_seasons(found[fleet.kind])[_of(fleet, found[fleet.kind])]):
                self._as_numbers(fleet, season, take(rows, _of(fleet, rows, season)), found, year)
        self._close(label, np.asarray(state.f_by_fishery)[0], found)
        return Sample({table: frame_of(rows) for table, rows in found.items() if len(rows["line"])}, indices)

    def _as_numbers(
        self, fleet: Fleet, season: int, otherwise: Columns, found: dict[str, Columns], year: Arrays
    ) -> None:
        """Replace a fleet's total by numbers at age that sum to it, as its real ones did."""
        table, classes, own = (
            f"{fleet.kind}_at_age",
            self.model.classes,
            _of(fleet, found[fleet.kind], season),
        )
        total, found[fleet.kind] = take(found[fleet.kind], own), take(found[fleet.kind], ~own)
        drawn = _of(fleet, found[table], season)
        rows = (
            take(found[table] | {"number": found[table]["proportion"]}, drawn) if drawn.any() else otherwise
        )
        first, layer = (
            classes.of(fleet.species).start,
            self.model.data_layers.of_season(fleet.layer, season or None),
        )
        worth = year.fleets.amount[0, layer, first + rows["age"].astype(int) - classes.age[first]]
        summed = np.nansum(rows["number"] * worth)
        rows = rows | {
            "number": rows["number"]
            * total["catch" if fleet.kind == "catch" else "index"]
            / (summed or np.nan),
            "proportion": np.full(len(worth), np.nan) if summed else rows["number"],
            "year": np.repeat(total["year"], len(worth)),
        }
        found[table] = _joined(take(found[table], ~drawn), rows)

    def _close(
        self, label: int, f: Float[Array, "season fishery classes"], found: dict[str, Columns]
    ) -> None:
        """A fishery without F catches 0, and has no compositions."""
        idle = []
        for closure in self.sampling.closures:
            fleet, season = closure.fleet, closure.season
            fished = f[:, fleet.layer, self.model.classes.of(fleet.species)].any(axis=1)
            if not (fished[season - 1] if season else fished.any()):
                idle.append(closure)
                for name in ("catch", "catch_at_age", "catch_at_length"):
                    found[name] = take(
                        found[name], ~_of(fleet, found[name], season if fished.any() else None)
                    )
        for *_, table, zeros in idle:
            found[table] = _joined(found[table], zeros | {"year": np.full(len(zeros["line"]), float(label))})


def _filled(table: str, rows: Columns, label: int, values: Array) -> Columns:
    """The `Sampling.rows` of a table that are due in the year `label`, with the `values` of their cells."""
    rows = take(rows, (label + rows["ahead"] - rows["latest"]) % rows["every"] == 0)
    rows |= {key: rows["ahead"] + float(label) for key in _YEARS if key in rows}
    rows |= {name: values[np.nan_to_num(rows[name]).astype(int)] for name in TABLES[table].values}
    return {name: column for name, column in rows.items() if name not in _DUE}


def _joined(some: Columns, others: Columns) -> Columns:
    return {name: np.concatenate([column, others[name]]) for name, column in some.items()}


def _owners(rows: Columns) -> tuple[Array, Array]:
    """Each row's species or predator, and its fishery or survey."""
    species = rows["species" if "species" in rows else "predator"]
    return species, rows.get("fleet", rows.get("survey", np.full(len(species), "", dtype=object)))


def _seasons(rows: Columns) -> Array:
    """0 for the whole year."""
    return np.nan_to_num(rows.get("season", np.zeros(len(rows["line"])))).astype(int)


def _of(fleet: Fleet, rows: Columns, season: int | None = None) -> Array:
    species, name = _owners(rows)
    return (species == fleet.species) & (name == fleet.name) & (season is None or _seasons(rows) == season)


def _predicted(
    values: Array, arrays: Arrays, past: dict[Prediction, Array], state: States, year: Arrays
) -> Cells:
    """For all the model's cells, as if each of its years were the one year of `state` and `year`."""
    theta, periods = with_zero(values), arrays.diet_periods
    one = periods and periods._replace(weight=periods.weight.sum(axis=1, keepdims=True))
    now, cells = predictions(theta, state, year._replace(diet_periods=one, stomachs=None)), {}
    for key, each in arrays.observations.items():
        before = past[key.prediction]
        repeated = jnp.broadcast_to((past | now)[key.prediction], before.shape)
        # An analytic catchability comes from the real data.
        expected = (
            each.expected(theta, repeated, before)
            if isinstance(each, Lognormal)
            else each.expected(theta, repeated)
        )
        cells[key] = each.as_observed(expected)
    return cells
