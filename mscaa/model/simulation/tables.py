"""The input tables that would hold a model's observed values."""

import numpy as np
import pandas as pd

from mscaa.data.columns import TABLES
from mscaa.data.plus_groups import pool_biology
from mscaa.data.tables import Tables, empty_frame
from mscaa.errors import Findings
from mscaa.model.build import Model
from mscaa.model.equations.arrays import DataSet
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.observations import COMPONENTS

DATA_TABLES = list(dict.fromkeys(component.table for component in COMPONENTS.values()))
SMALLEST_CATCH = 1e-9


def as_inputs(model: Model, *, state_errors: bool) -> Tables:
    """`as_tables`, for another config to read.

    Series that the model does not fit stay as they were, since they still say which ages a survey covers and
    which years were fished. Without `state_errors`, a row has a `cv` or `sample_size` only where the real one
    had, so that a config's own settings apply as they did. `summed_fleets` have no row to state a `cv` in.
    """
    simulated, frames = as_tables(model), {}
    for table in DATA_TABLES:
        new, old = simulated[table], model.tables[table]
        if not len(old) and not len(new):
            continue
        new, series = new if state_errors else with_real_errors(new, old), series_keys(new)
        drawn = new[new["line"] > 0]
        fitted = pd.MultiIndex.from_frame(old[series]).isin(pd.MultiIndex.from_frame(drawn[series]))
        if not fitted.all():
            kept = pd.MultiIndex.from_frame(new[series]).isin(pd.MultiIndex.from_frame(drawn[series]))
            new = pd.concat([new[kept], old[~fitted]], ignore_index=True)
        frames[table] = new
    for fleet in summed_fleets(model):
        _as_numbers(model, fleet, frames)
    # The simulated rows lack the older ages, whose numbers the plus group's biology rests on.
    return Tables({**pool_biology(model.spec.config, model.spec.tables, Findings()).frames, **frames})


def series_keys(rows: pd.DataFrame) -> list[str]:
    return [key for key in ("species", "fleet", "survey", "predator") if key in rows]


def with_real_errors(new: pd.DataFrame, real: pd.DataFrame) -> pd.DataFrame:
    """With the `cv` or `sample_size` that the real rows of each sample state, if any."""
    error = "cv" if "cv" in new else "sample_size"
    sample = series_keys(new) + [
        key for key in ("year", "first_year", "last_year", "predator_age") if key in new
    ]
    stated = real.groupby(sample)[error].max().reindex(pd.MultiIndex.from_frame(new[sample]))
    return new.assign(**{error: stated.to_numpy()})


def summed_fleets(model: Model) -> list[Fleet]:
    """Those whose totals are sums of their numbers at age, and so cover only the ages recorded each year."""
    return [
        fleet
        for fleet in model.fleets
        if not len(fleet.rows(model.tables)) and fleet.rows(model.tables, "_at_age")["number"].notna().any()
    ]


def _as_numbers(model: Model, fleet: Fleet, frames: dict[str, pd.DataFrame]) -> None:
    """Replace a fleet's totals by numbers at age that sum to them, as its real ones did."""
    totals, at_age, classes = fleet.kind, f"{fleet.kind}_at_age", model.classes
    drawn = Tables({**model.tables.frames, **frames})
    real, shares = (fleet.rows(tables, "_at_age") for tables in (model.tables, drawn))
    shares = shares.assign(number=shares["proportion"].fillna(shares["number"]), proportion=np.nan)
    rows = pd.concat([shares, real[~real["year"].isin(shares["year"])]], ignore_index=True)

    def sums(rows: pd.DataFrame) -> pd.Series:
        first = classes.of(fleet.species).start
        year, age = (rows[key].to_numpy(int) for key in ("year", "age"))
        worth = model.arrays.fleets.amount[
            year - classes.years.start, fleet.layer, first + age - classes.age[first]
        ]
        return (rows["number"] * worth).groupby(rows["year"]).sum(min_count=1)

    given = fleet.rows(drawn)
    wanted = given.set_index("year")["catch" if totals == "catch" else "index"].combine_first(sums(real))
    factor = rows["year"].map(wanted / sums(rows).where(lambda total: total > 0, np.inf))
    # A year that has shares but no numbers has no total either.
    rows["proportion"] = rows["proportion"].fillna(rows["number"].where(factor.isna()))
    rows["number"] *= factor
    frames[totals] = drawn[totals].drop(given.index)
    frames[at_age] = pd.concat([drawn[at_age].drop(shares.index), rows], ignore_index=True)


def as_tables(model: Model) -> Tables:
    """The model's tables with its observed values in place of those that were read.

    Rows of data that the model does not fit are left out. Each row states its error, before any `multiplier`.
    """
    cells = pd.concat([_cells(model, name) for name in model.labels], ignore_index=True)
    frames = {}
    for component, (table, _) in COMPONENTS.items():
        rows = cells[cells["component"] == component]
        rows = rows.assign(
            survey=rows["fleet"], predator=rows["species"], predator_age=rows["age"], first_year=rows["year"]
        )
        rows = rows.assign(
            catch=rows["value"].clip(lower=SMALLEST_CATCH), index=rows["value"], proportion=rows["value"]
        )
        blank = empty_frame(TABLES[table])
        frames[table] = (
            rows.assign(line=np.arange(len(rows)) + 2).reindex(columns=blank.columns).astype(blank.dtypes)
        )
    # Years without fishing have no cell, but must stay zeros and not become gaps.
    frames["catch"] = pd.concat([frames["catch"], _unfished(model)], ignore_index=True)
    frames["catch"] = frames["catch"].sort_values(["species", "fleet", "year"], ignore_index=True)
    return Tables({**model.tables.frames, **frames}, model.tables.labels)


def _cells(model: Model, name: DataSet) -> pd.DataFrame:
    likelihood, labels = model.arrays.observations[name], model.labels[name]
    keys = list(zip(labels["component"], labels["species"], labels["fleet"], strict=True))
    multipliers = {key: _multiplier(model, *key) for key in set(keys)}
    multiplier = np.array([multipliers[key] for key in keys])
    error = "cv" if isinstance(likelihood, Lognormal) else "sample_size"
    return labels.assign(value=likelihood.observed, **{error: likelihood.given_level() / multiplier})


def _multiplier(model: Model, component: str, species: str, fleet: str) -> float:
    config = model.spec.config
    if component == "diet" and config.predation:
        return config.predation.predators[species].diet.multiplier
    return getattr(config.species[species].fleets[fleet], COMPONENTS[component].key).multiplier


def _unfished(model: Model) -> pd.DataFrame:
    rows, first = [], model.classes.years.start
    for fleet in model.fleets:
        if fleet.kind == "catch":
            positions = model.arrays.fleets.log_f[:, fleet.layer, model.classes.names.index(fleet.species)]
            rows += [
                (fleet.species, fleet.name, year, 0.0, 0)
                for year in fleet.years
                if not positions[year - first]
            ]
    blank = empty_frame(TABLES["catch"])
    frame = pd.DataFrame(rows, columns=["species", "fleet", "year", "catch", "line"])
    return frame.reindex(columns=blank.columns).astype(blank.dtypes)
