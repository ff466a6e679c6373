"""The input tables that would hold a model's observed values."""

import numpy as np
import pandas as pd

from mscaa.data.columns import TABLES
from mscaa.data.plus_groups import pool_biology
from mscaa.data.tables import Tables, empty_frame
from mscaa.data.validation import composition_keys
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
        new, series = new if state_errors else with_real_errors(table, new, old), series_keys(new)
        drawn = new[new["line"] > 0]
        fitted = pd.MultiIndex.from_frame(old[series]).isin(pd.MultiIndex.from_frame(drawn[series]))
        if not fitted.all():
            kept = pd.MultiIndex.from_frame(new[series]).isin(pd.MultiIndex.from_frame(drawn[series]))
            new = pd.concat([new[kept], old[~fitted]], ignore_index=True)
        frames[table] = new
    frames |= _with_zero_catches(model, frames)
    for fleet in summed_fleets(model):
        _as_numbers(model, fleet, frames)
    # The simulated rows lack the older ages, whose numbers the plus group's biology rests on.
    return Tables({**pool_biology(model.spec.config, model.spec.tables, Findings()).frames, **frames})


def series_keys(rows: pd.DataFrame) -> list[str]:
    return [key for key in ("species", "fleet", "survey", "predator") if key in rows]


def with_real_errors(table: str, new: pd.DataFrame, real: pd.DataFrame) -> pd.DataFrame:
    """With the `cv` or `sample_size` that the real rows of each sample state, if any."""
    for error in {"cv", "sample_size"} & set(new):
        keys = [
            key for key in TABLES[table].all_keys if error == "cv" or key in composition_keys(TABLES[table])
        ]
        stated = real.groupby(keys, dropna=False, as_index=False)[error].max()
        new = new.assign(**{error: new[keys].merge(stated, how="left")[error].to_numpy()})
    return new


def _with_zero_catches(model: Model, frames: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Numbers at age of 0 have no cell, but where all are 0 they close the fishery."""
    fleets = [fleet for fleet in model.fleets if fleet.kind == "catch" and fleet.settings.numbers_at_age]
    zeros = [fleet.rows(model.tables, "_at_age").query("number == 0") for fleet in fleets]
    return {"catch_at_age": pd.concat([frames["catch_at_age"], *zeros], ignore_index=True)} if zeros else {}


def summed_fleets(model: Model) -> list[Fleet]:
    """Those whose totals are sums of their numbers at age, and so cover only the ages recorded each year."""
    return [
        fleet
        for fleet in model.fleets
        if not (fleet.settings.numbers_at_age or len(fleet.rows(model.tables)))
        and fleet.rows(model.tables, "_at_age")["number"].notna().any()
    ]


def _as_numbers(model: Model, fleet: Fleet, frames: dict[str, pd.DataFrame]) -> None:
    """Replace a fleet's totals by numbers at age that sum to them, as its real ones did."""
    totals, at_age, classes = fleet.kind, f"{fleet.kind}_at_age", model.classes
    drawn = Tables({**model.tables.frames, **frames})
    real, shares = (fleet.rows(tables, "_at_age") for tables in (model.tables, drawn))
    shares = shares.assign(number=shares["proportion"].fillna(shares["number"]), proportion=np.nan)
    rows = pd.concat([shares, real[~_samples(real).isin(_samples(shares))]], ignore_index=True)

    def sums(rows: pd.DataFrame) -> pd.Series:
        first = classes.of(fleet.species).start
        year, season, age = (rows[key].fillna(0).to_numpy(int) for key in ("year", "season", "age"))
        places = model.data_layers.places(fleet.layer, year - classes.years.start, season, len(classes.years))
        worth = model.arrays.fleets.amount[*places, first + age - classes.age[first]]
        return (rows["number"] * worth).groupby(_samples(rows)).sum(min_count=1)

    given = fleet.rows(drawn)
    wanted = (
        given["catch" if totals == "catch" else "index"].set_axis(_samples(given)).combine_first(sums(real))
    )
    factor = _samples(rows).map(wanted / sums(rows).where(lambda total: total > 0, np.inf))
    # A year that has shares but no numbers has no total either.
    rows["proportion"] = rows["proportion"].fillna(rows["number"].where(factor.isna()))
    rows["number"] *= factor
    frames[totals] = drawn[totals].drop(given.index)
    frames[at_age] = pd.concat([drawn[at_age].drop(shares.index), rows], ignore_index=True)


def _samples(rows: pd.DataFrame) -> pd.Series:
    """A number for each year and season."""
    return rows["year"] * 100 + rows["season"].fillna(0)


def as_tables(model: Model) -> Tables:
    """The model's tables with its observed values in place of those that were read.

    Rows of data that the model does not fit are left out. Each row states its error, before any `multiplier`.
    """
    cells, frames = pd.concat([_cells(model, name) for name in model.labels], ignore_index=True), {}
    value, is_number = cells["value"], cells["component"].isin(["catch_at_age", "survey_at_age"])
    cells = cells.assign(
        survey=cells["fleet"],
        predator=cells["species"],
        predator_age=cells["age"],
        predator_length=cells["length"],
        first_year=cells["year"],
        catch=value.clip(lower=SMALLEST_CATCH),
        index=value,
        number=value.where(is_number),
        proportion=value.mask(is_number),
    )
    tables = cells["component"].map({name: component.table for name, component in COMPONENTS.items()})
    for table in DATA_TABLES:
        rows, blank = cells[tables == table], empty_frame(TABLES[table])
        if table == "stomach_contents" and len(rows):
            rows = _by_length(rows, model.tables[table])
        frames[table] = (
            rows.assign(line=np.arange(len(rows)) + 2).reindex(columns=blank.columns).astype(blank.dtypes)
        )
    # Years without fishing have no cell, but must stay zeros and not become gaps.
    frames["catch"] = pd.concat([frames["catch"], _unfished(model, frames["catch"])], ignore_index=True)
    frames["catch"] = frames["catch"].sort_values(["species", "fleet", "year"], ignore_index=True)
    return Tables({**model.tables.frames, **frames}, model.tables.labels)


def _by_length(shares: pd.DataFrame, real: pd.DataFrame) -> pd.DataFrame:
    """Each prey's share, spread over the length classes of the real sample as it was there."""
    keys = ["predator", "year", "season", "predator_length", "prey"]
    part = real["proportion"] + 1e-30
    part /= part.groupby([real[key] for key in keys], dropna=False).transform("sum")
    rows = (
        real.drop(columns=["proportion", "sample_size"])
        .assign(part=part)
        .merge(shares[[*keys, "proportion", "sample_size"]])
    )
    return rows.assign(proportion=rows["proportion"] * rows["part"])


def _cells(model: Model, name: DataSet) -> pd.DataFrame:
    likelihood, labels = model.arrays.observations[name], model.labels[name]
    keys = list(zip(labels["component"], labels["species"], labels["fleet"], strict=True))
    multipliers = {key: _multiplier(model, *key) for key in set(keys)}
    multiplier = np.array([multipliers[key] for key in keys])
    error = "cv" if isinstance(likelihood, Lognormal) else "sample_size"
    return labels.assign(value=likelihood.observed, **{error: likelihood.given_level() / multiplier})


def _multiplier(model: Model, component: str, species: str, fleet: str) -> float:
    config = model.spec.config
    feeds = component in ("diet", "stomachs") and config.predation
    holder = feeds.predators[species] if feeds else config.species[species].fleets[fleet]
    return getattr(holder, COMPONENTS[component].key).multiplier


def _unfished(model: Model, catches: pd.DataFrame) -> pd.DataFrame:
    rows, first = [], model.classes.years.start
    seasonal = set(catches.loc[catches["season"].notna(), ["species", "fleet"]].itertuples(index=False))
    for fleet in (fleet for fleet in model.fleets if fleet.kind == "catch"):
        fished = model.arrays.fleets.log_f[..., fleet.layer, model.classes.names.index(fleet.species)] > 0
        by_season = (fleet.species, fleet.name) in seasonal
        for year, season in np.argwhere(~fished if by_season else ~fished.any(axis=1, keepdims=True)):
            if year + first in fleet.years:
                rows.append(
                    (fleet.species, fleet.name, year + first, season + 1 if by_season else np.nan, 0.0, 0)
                )
    blank = empty_frame(TABLES["catch"])
    frame = pd.DataFrame(rows, columns=["species", "fleet", "year", "season", "catch", "line"])
    return frame.reindex(columns=blank.columns).astype(blank.dtypes)
