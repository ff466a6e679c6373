"""Data for any year from any state of the sea, sampled as the model's latest data were."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.data.columns import TABLES
from mscaa.data.rows import Columns, columns_of, frame_of, take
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


class Sample(NamedTuple):
    #: A year's rows of the input tables.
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
        caught = numbered["catch"][numbered["catch"]["catch"] > 0]
        self._last_caught = caught.groupby(["species", "fleet"])["year"].max().to_dict()
        self.rows: dict[str, Columns] = {}
        # Later years have no length key, so no stomachs by length.
        for table in (table for table in DATA_TABLES if table != "stomach_contents"):
            rows = with_real_errors(table, numbered[table], model.tables[table])
            if kept := list(self._going_on(table, rows)):
                self.rows[table] = columns_of(pd.concat(kept))
        #: Each fleet whose total goes on as numbers at age, and rows to scale if its ages are not drawn.
        self.summed = [
            (fleet, self._last_numbers(fleet, len(fleet.rows(numbered, "_at_age")) > 0))
            for fleet in summed_fleets(model)
            if fleet.kind in self.rows and _of(fleet, self.rows[fleet.kind]).any()
        ]

    def _going_on(self, table: str, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
        """Each series' rows, with the year of its `latest` sample and the years to the next, `every`."""
        end = "last_year" if "last_year" in rows else "year"
        for _, own in rows.groupby(
            series_keys(rows) + ["season"] * ("season" in rows), dropna=False, sort=False
        ):
            if table == "catch" and own["catch"].any():
                own = own[own["catch"] > 0]
            years = np.unique(own[end])
            latest = own[own[end] == years[-1]]
            first = latest.iloc[0]
            gaps = np.diff(years)[-_INTERVALS:].tolist() or [
                years[-1] + 1 - first.get("first_year", years[-1])
            ]
            every = 1 if table == "catch" else int(np.median(gaps))
            now = self._last_caught.get((first.get("species"), first.get("fleet")), self._last)
            if table == "catch" or now - years[-1] < max(_RECENT, every):
                yield latest.assign(latest=years[-1], every=every)

    def _last_numbers(self, fleet: Fleet, fitted: bool) -> Columns:
        """They stand for the total alone, so are no sample of ages."""
        rows = fleet.rows(self.model.tables, "_at_age")
        rows = rows[rows["year"] == rows["year"][rows["number"] > 0].max()]
        return columns_of(rows.assign(sample_size=0.0) if fitted else rows)

    def intervals(self) -> pd.DataFrame:
        """table, species, fleet, every: the series that go on."""
        found = [
            (table, *series)
            for table, rows in self.rows.items()
            for series in zip(*_owners(rows), rows["every"], strict=True)
        ]
        return pd.DataFrame(dict.fromkeys(found).keys(), columns=["table", "species", "fleet", "every"])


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
        truth, values = (
            np.concatenate([[0.0], *(c[key] for key in self.model.labels)]) for c in (expected, seen)
        )
        found, catches = {}, self.sampling.rows.get("catch")
        fished = truth[catches["catch"].astype(int)] > 0 if catches else False
        idle = _idle(catches, fished) if catches else set()
        for table, rows in self.sampling.rows.items():
            rows = take(rows, (label - rows["latest"]) % rows["every"] == 0)
            rows |= {key: np.full(len(rows["line"]), float(label)) for key in _YEARS if key in rows}
            for name in TABLES[table].values:
                rows[name] = np.where(rows[name] >= 0, values[np.nan_to_num(rows[name]).astype(int)], np.nan)
            if table == "catch":
                rows["catch"] = np.maximum(rows["catch"], SMALLEST_CATCH) * fished
            elif "fleet" in rows and idle:
                rows = take(rows, np.array([key not in idle for key in _fisheries(rows)], dtype=bool))
            found[table] = {name: column for name, column in rows.items() if name not in ("latest", "every")}
        surveys = found.get("survey")
        indices = (
            dict(zip(zip(*_owners(surveys), strict=True), surveys["index"], strict=True)) if surveys else {}
        )
        for fleet, rows in self.sampling.summed:
            self._as_numbers(fleet, rows, found, year)
        return Sample({table: frame_of(rows) for table, rows in found.items()}, indices)

    def _as_numbers(self, fleet: Fleet, otherwise: Columns, found: dict[str, Columns], year: Arrays) -> None:
        """Replace a fleet's total by numbers at age that sum to it, as its real ones did."""
        totals, table, classes = found[fleet.kind], f"{fleet.kind}_at_age", self.model.classes
        if not (own := _of(fleet, totals)).any():
            return
        found[fleet.kind], others = take(totals, ~own), found.get(table) or take(otherwise, np.arange(0))
        rows = take(others, _of(fleet, others))
        rows = rows | {"number": rows["proportion"]} if len(rows["line"]) else otherwise
        first = classes.of(fleet.species).start
        worth = year.fleets.amount[0, fleet.layer, first + rows["age"].astype(int) - classes.age[first]]
        total = totals["catch" if fleet.kind == "catch" else "index"][own].sum()
        summed = np.nansum(rows["number"] * worth)
        rows = rows | {
            "number": rows["number"] * (total / summed if summed else np.nan),
            "proportion": np.full(len(worth), np.nan) if summed else rows["number"],
            "year": np.full(len(worth), totals["year"][0]),
        }
        others = take(others, ~_of(fleet, others))
        found[table] = {name: np.concatenate([others[name], rows[name]]) for name in others}


def _owners(rows: Columns) -> tuple[Array, Array]:
    """Each row's species or predator, and its fishery or survey."""
    species = rows["species" if "species" in rows else "predator"]
    return species, rows.get("fleet", rows.get("survey", np.full(len(species), "", dtype=object)))


def _of(fleet: Fleet, rows: Columns) -> Array:
    species, name = _owners(rows)
    return (species == fleet.species) & (name == fleet.name)


def _fisheries(rows: Columns) -> list[tuple[str, str, float]]:
    """Each row's species, fishery and season, which is 0 for the whole year."""
    seasons = np.nan_to_num(rows.get("season", np.zeros(len(rows["line"]))))
    return list(zip(*_owners(rows), seasons, strict=True))


def _idle(catches: Columns, fished: Array) -> set[tuple[str, str, float]]:
    """The `_fisheries` without F, which catch 0 and have no compositions."""
    every = [(key, (*key[:2], 0.0)) for key in _fisheries(catches)]
    active = {key for keys, is_fished in zip(every, fished, strict=True) for key in keys if is_fished}
    return {key for keys in every for key in keys} - active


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
