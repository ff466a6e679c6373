"""Forecasts of each survey one year past a peel, and their skill (Kell et al. 2021).

A forecast is the peel's own prediction of its latest observation, times the change in the fish open to the
survey since then. So the catchability is the peel's, and no later survey value has a part in it.
"""

from typing import Any

import numpy as np
import pandas as pd

from mscaa.analysis.diagnostics.peeling import lagging
from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.refitting import Refit
from mscaa.model.build import Model
from mscaa.model.equations.arrays import NUMBERS, TOTALS, DataSet
from mscaa.model.setup.parameters import KEYS, values_from
from mscaa.population.catches import take_catches
from mscaa.population.step import numbers_during
from mscaa.population.years import year_end
from mscaa.results.run import Run, spec_of

COLUMNS = ["species", "fleet", "year", "age", "observed", "predicted", "naive"]
#: A forecast stock may be too small for the catch that was taken. F then stops here.
_HIGHEST_F = 5.0
_NO_FISH = -25.0


def statistical_forecasts(base: Estimator, peel: Refit) -> pd.DataFrame:
    """The whole model, run a year on from the peel's estimates, with mean recruits and the known catches."""
    model, year = base.model, peel.model.classes.years.stop
    keys = [key for key in (TOTALS, NUMBERS) if key in model.labels and key in peel.model.labels]
    if not keys:
        return pd.DataFrame(columns=COLUMNS)
    likelihoods: list[Any] = [model.arrays.observations[key] for key in keys]
    cells = pd.concat(
        [
            model.labels[key].assign(observed=each.observed, block=each.block)
            for key, each in zip(keys, likelihoods, strict=True)
        ],
        ignore_index=True,
    )
    values = _with_expected_recruits(base, _carried_on(model, peel), peel.model)
    cells["relative"] = _taking_catches(base, values, keys, cells, year)
    labels = ["component", "species", "fleet", "year", "season", "age"]
    fitted = pd.concat(
        [peel.model.labels[key][labels].assign(fitted=peel.evaluation.predicted[key]) for key in keys]
    )
    # The later years of a species that is not estimated are inputs, so cannot be forecast.
    estimated = [name for name, species in model.spec.config.species.items() if species.estimate]
    cells = cells[
        cells["component"].isin(["survey_index", "survey_at_age"]) & cells["species"].isin(estimated)
    ]
    cells = cells.merge(fitted, on=labels, how="left")
    # A survey that is fitted after the last year is forecast a year later, and one that lags a year sooner.
    config, lags = peel.model.spec.config, lagging(model.spec)
    later = [
        (name in config.species and config.species[name].surveys[own].after_last_year)
        - (("survey", name, own) in lags)
        for name, own in zip(cells["species"], cells["fleet"], strict=True)
    ]
    return _forecasts(cells, year + np.array(later, dtype=int), ["species", "fleet", "block", "age"])


def _carried_on(model: Model, peel: Refit) -> np.ndarray:
    """Values for the whole model. What the peel lacks keeps its latest value, but recruitment its mean.

    Numbers with survival errors are the peel's survivors.
    """
    table, stock = model.parameters, model.arrays.stock
    own = pd.Series(values_from(table, peel.parameters), table.index)
    by_series = own.groupby([table[key] for key in KEYS if key != "year"], dropna=False)
    recruits = table["parameter"] == "log_recruitment"
    values = own.fillna(by_series.ffill().mask(recruits, by_series.transform("mean")))
    values = values.mask(
        values.isna() & (recruits | table["parameter"].isin(["log_initial_n", "log_n"])), _NO_FISH
    )
    if stock.log_n is not None:
        ends = year_end(peel.evaluation.state.population, peel.model.arrays.stock.ageing)[-1]
        positions = stock.log_n[
            len(peel.model.classes.years), np.isin(model.classes.labels, peel.model.classes.names)
        ]
        values.iloc[positions[positions > 0] - 1] = np.log(ends[positions > 0])
    return values.where(table["estimated"]).fillna(table["value"]).to_numpy(copy=True)


def _with_expected_recruits(base: Estimator, values: np.ndarray, peel: Model) -> np.ndarray:
    """Random recruits of the year after the peel are those that their process expects."""
    series, processes, row = base.model.series, base.model.arrays.processes, len(peel.classes.years)
    if processes is not None:
        own = ((series["component"] == "recruitment") & series["species"].isin(peel.classes.names)).to_numpy()
        own = own & (processes.counted[row] > 0)
        values[processes.position[row, own] - 1] -= base.process_errors(values)[row, own]
    return values


def _taking_catches(
    base: Estimator, values: np.ndarray, keys: list[DataSet], cells: pd.DataFrame, year: int
) -> np.ndarray:
    """The predictions of `cells` once the year's F, of all fisheries together, takes their catches.

    Each fishery's F is scaled to its catch in weight, or else in numbers; by season, if each has its own F.
    """
    table, fleet = base.model.parameters.reset_index(names="row"), ["species", "fleet"]
    efforts = table[(table["parameter"] == "log_f") & table["estimated"] & (table["year"] == year)]
    catches = cells[cells["component"].isin(["catch", "catch_at_age"]) & (cells["year"] == year)].reset_index(
        names="cell"
    )
    catches = catches[catches["component"] == catches.groupby(fleet)["component"].transform("min")]
    efforts = efforts[[*fleet, "season", "row"]].assign(
        effort=efforts.groupby([*fleet, "season"], dropna=False).ngroup()
    )
    pairs = catches.merge(efforts.drop_duplicates("effort"), on=fleet, suffixes=("", "_f"))
    pairs = pairs[pairs["season_f"].isna() | (pairs["season"] == pairs["season_f"])]
    used, of_cell = np.unique(pairs["effort"], return_inverse=True)
    efforts = efforts[efforts["effort"].isin(used)]
    row, of_row = efforts["row"].to_numpy(), np.searchsorted(used, efforts["effort"])
    largest = pd.Series(values[row]).groupby(of_row).max().to_numpy()
    relative = values[row] - largest[of_row]

    def fish(f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values[row] = relative + np.log(f)[of_row]
        found = base.evaluate(base.working(values))[0].predicted
        predicted = np.concatenate([found[key] for key in keys])
        return predicted, np.bincount(of_cell, predicted[pairs["cell"]])

    return take_catches(
        fish, np.exp(largest), np.bincount(of_cell, pairs["observed"]).astype(float), _HIGHEST_F
    ).outcome


def vpa_forecasts(base: Run, peel: Run) -> pd.DataFrame:
    """Each index at age, from the peel's survivors and mean recruits, under its last year's mortality."""
    if "fitted" not in base.tables or "fitted" not in peel.tables:
        return pd.DataFrame(columns=COLUMNS)
    config, keys = spec_of(peel).config, ["species", "fleet", "year", "age"]
    seen, fitted = (run.fitted[run.fitted["component"] == "survey_at_age"] for run in (base, peel))
    if fitted.empty:
        return pd.DataFrame(columns=COLUMNS)
    year = config.years[1] + 1
    # A taper takes the early years' weight away in the whole run, but not yet in the peel.
    cells = pd.concat([fitted.rename(columns={"predicted": "fitted"}), seen[seen["year"] == year]])
    cells = cells[[*keys, "observed", "fitted"]].astype({"age": int})
    stocks = [_a_year_on(rows, year) for _, rows in peel.at_age.groupby("species")]
    cells = cells.merge(pd.concat(stocks), on=["species", "year", "age"])
    slopes = peel.catchability.reindex(columns=["species", "fleet", "age", "slope"])
    slope = cells.merge(slopes, on=["species", "fleet", "age"], how="left")["slope"].fillna(1.0)

    def timing(name: str, fleet: str) -> tuple[float, float]:
        species = config.species[name]
        whole_year = species.vpa is not None and species.vpa.method == "laurec_shepherd"
        return (0.0, 1.0) if whole_year else species.surveys[fleet].timing

    start, end = np.array(list(map(timing, cells["species"], cells["fleet"]))).T
    open_to = numbers_during(cells["n"].to_numpy(), cells["z"].to_numpy(), start, end - start)
    return _forecasts(cells.assign(relative=open_to ** (1 / slope)), year, ["species", "fleet", "age"])


def _a_year_on(rows: pd.DataFrame, year: int) -> pd.DataFrame:
    """One species' n and z, with `year` added. No survey tunes a plus group, so it needs no care."""
    last = rows[rows["year"] == year - 1].sort_values("age")
    recruits = rows["n"][(rows["age"] == rows["age"].min()) & (rows["n"] > 0)]
    n = (last["n"] * np.exp(-last["z"])).shift(1, fill_value=np.exp(np.log(recruits).mean()))
    return pd.concat([rows, last.assign(year=year, n=n)])[["species", "year", "age", "n", "z"]]


def _forecasts(cells: pd.DataFrame, year: int | np.ndarray, series: list[str]) -> pd.DataFrame:
    """For each of the `series` observed in `year` and before. The naive forecast is its latest value."""

    def latest(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return rows.sort_values("year", kind="stable").groupby(series, dropna=False).tail(1)[series + columns]

    before = cells[cells["year"] < year]
    pairs = cells[cells["year"] == year].merge(
        latest(before[before["fitted"].notna()], ["fitted", "relative"]), on=series, suffixes=("", "_before")
    )
    pairs = pairs.merge(latest(before.rename(columns={"observed": "naive"}), ["naive"]), on=series)
    predicted = pairs["fitted_before"] * pairs["relative"] / pairs["relative_before"]
    return pairs.assign(predicted=predicted)[COLUMNS][predicted > 0]


def skill(hindcast: pd.DataFrame) -> pd.DataFrame:
    """MASE: the mean absolute log error of the converged peels' forecasts, over that of the naive ones."""
    errors = {
        name: np.log((hindcast[column] / hindcast["observed"]).astype(float))
        .abs()
        .where(hindcast["converged"])
        for name, column in (("error", "predicted"), ("naive_error", "naive"))
    }
    series = hindcast.assign(**errors).groupby(["species", "fleet"], sort=False)
    table = series.agg(
        error=("error", "mean"), naive_error=("naive_error", "mean"), forecasts=("error", "count")
    ).reset_index()
    table.insert(2, "mase", table["error"] / table["naive_error"].where(table["naive_error"] > 0))
    return table
