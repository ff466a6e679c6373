"""The biology of a plus group that holds ages which the tables still tell apart."""

import numpy as np
import pandas as pd

from mscaa.config.schema import Config
from mscaa.config.text import name_key
from mscaa.data.columns import TABLES
from mscaa.data.grids import Grid, cells_named, grid
from mscaa.data.rows import among
from mscaa.data.tables import PlusMark, Tables
from mscaa.errors import Findings

#: These are shares of weight. Their means are by biomass, which keeps SSB and the food eaten.
_BY_BIOMASS = ("maturity", "consumption", "f_before_spawning", "m_before_spawning")
#: No fish measures 0.
_SIZES = ("weight", "catch_weight", "length", "landings_weight", "discards_weight")


def pool_biology(config: Config, tables: Tables, findings: Findings) -> Tables:
    """The tables with the rows of `biology` and `stomach` from each plus group's age on replaced by means.

    A species is left alone unless the tables have both values and numbers above that age.
    """
    for table in ("stomach", "biology"):
        frame = tables[table]
        oldest = frame["age"].groupby(frame["species"]).max() if len(frame) else {}
        oldest = {name_key(name): age for name, age in oldest.items()}
        for name, species in config.species.items():
            last = species.ages[1]
            marked = PlusMark(table, name, "", last) in tables.plus_marks
            if marked or not species.plus_group or not oldest.get(name_key(name), 0) > last:
                continue
            source, numbers = _numbers(config, tables, name)
            if not (numbers["number"][numbers["age"] > last] > 0).any():
                continue
            if config.plus_group_biology == "own_age":
                fate = "keeps the values of that one age. To pool its ages, set `plus_group_biology: pooled`."
            else:
                fate = f"takes the mean over its ages, by their numbers in `{source}`."
                old = among(frame["species"], [name]) & (frame["age"] >= last)
                means = _Pool(config, tables, name, numbers, findings).means(table, frame[old])
                frame = pd.concat([frame[~old], means], ignore_index=True)
            findings.notice_of(f"{tables.where(table)}: the plus group of ", f"{name} ({last}+)", f" {fate}")
        if len(frame):
            tables = tables.having(**{table: frame})
    return tables


def _own(tables: Tables, table: str, name: str) -> pd.DataFrame:
    return tables[table][among(tables[table]["species"], [name])]


def _numbers(config: Config, tables: Tables, name: str) -> tuple[str, pd.DataFrame]:
    """The table that shows the plus group's make-up, and its rows of the fleets that tell those ages apart.

    Fleets take the ages within a plus group alike, so their catch has the make-up of the stock.
    """
    species, years = config.species[name], config.years_of(name)
    if species.known:
        rows = _own(tables, "abundance", name)
        return "abundance", rows[rows["year"].isin(years) & rows["number"].notna()]
    table, fleet, listed = "catch_at_age", "fleet", list(species.fisheries)
    if _own(tables, table, name).empty:
        table, fleet, listed = "survey_at_age", "survey", list(species.surveys)
    rows = _own(tables, table, name)
    rows = rows.assign(number=rows["number"].fillna(rows["proportion"]), counted=rows["number"].notna())
    used = among(rows[fleet], [*listed, ""]) | (fleet == "fleet" and not listed)
    rows = rows[used & rows["year"].isin(years) & rows["number"].notna()]
    rows = rows[rows.groupby(fleet)["age"].transform("max") > species.ages[1]]
    sample = [rows[fleet], rows["year"], rows["season"].fillna(0)]
    if fleet == "survey":  # Each has its own unit.
        return table, rows.assign(number=rows["number"] / rows["number"].groupby(sample).transform("sum"))
    return table, rows.assign(number=rows["number"].where(rows["counted"], _raised(tables, name, rows)))


def _raised(tables: Tables, name: str, rows: pd.DataFrame) -> pd.Series:
    """Proportions as millions caught, nearly enough to weigh one fleet against another."""
    keys, biology = ["fleet", "year", "season"], _own(tables, "biology", name)
    weight = biology["catch_weight"].fillna(biology["weight"]).groupby(biology["age"]).mean()
    catch = rows[keys].merge(_own(tables, "catch", name), how="left", on=keys)["catch"].to_numpy()
    products = rows["number"] * rows["age"].map(weight)
    factor = catch / products.groupby([rows[key] for key in keys], dropna=False).transform("sum")
    return rows["number"] * factor.where(np.isfinite(factor), 1.0)


class _Pool:
    """One species' plus group. Arrays are [year, age], with a last row for values that have no year."""

    def __init__(
        self, config: Config, tables: Tables, name: str, numbers: pd.DataFrame, findings: Findings
    ) -> None:
        self.tables, self.name, self.numbers, self.findings = tables, name, numbers, findings
        self.years = config.years_of(name)
        self.ages = range(config.species[name].ages[1], int(numbers["age"].max()) + 1)

    def means(self, table: str, rows: pd.DataFrame) -> pd.DataFrame:
        frames = []
        for season in rows["season"].unique():
            numbers = self._make_up(season)
            means = {
                column: self._mean(table, rows, column, season, numbers) for column in TABLES[table].values
            }
            keys = {
                "species": self.name,
                "age": self.ages[0],
                "year": [*self.years, np.nan],
                "season": season,
            }
            frames.append(pd.DataFrame(keys | means | {"line": rows["line"].min()}))
        return pd.concat(frames)[rows.columns].astype(rows.dtypes)

    def _make_up(self, season: float) -> Grid:
        """The season's numbers; without any the year's; and without those the mean make-up of all years."""

        def summed(rows: pd.DataFrame) -> Grid:
            rows = rows.groupby(["year", "age"], as_index=False)["number"].sum()
            return np.nan_to_num(grid(rows, "number", self.years, self.ages))

        annual, seasonal = summed(self.numbers), summed(self.numbers[self.numbers["season"] == season])
        seen = annual.any(axis=1, keepdims=True)
        usual = (annual / np.where(seen, annual.sum(axis=1, keepdims=True), 1.0)).sum(axis=0)
        by_year = np.where(seasonal.any(axis=1, keepdims=True), seasonal, np.where(seen, annual, usual))
        return np.vstack([by_year, usual])

    def _values(self, rows: pd.DataFrame, column: str, season: float) -> Grid:
        """NaN where missing. With a season, annual rows fill the gaps of the years that have its rows."""

        def given(rows: pd.DataFrame) -> Grid:
            always = grid(rows[rows["year"].isna()], column, range(1), self.ages)
            return np.vstack([grid(rows, column, self.years, self.ages), always])

        values = given(rows[rows["season"].isna()])
        if not np.isnan(season):
            seasonal = given(rows[rows["season"] == season])
            gaps = np.isnan(seasonal)
            values = np.where(gaps & ~gaps.all(axis=1, keepdims=True), values, seasonal)
        return values

    def _mean(self, table: str, rows: pd.DataFrame, column: str, season: float, numbers: Grid) -> Grid:
        values = self._values(rows, column, season)
        stated = ~np.isnan(values).all(axis=1, keepdims=True)
        if column == "catch_weight":
            values = np.where(np.isnan(values) & stated, self._weights(rows, season), values)
        known = np.where(values == 0, np.nan, values) if column in _SIZES else values
        filled = _from_younger(known)
        if column in ("landings_weight", "discards_weight"):
            landed = np.nan_to_num(_from_younger(self._values(rows, "landed_share", season)), nan=1.0)
            part = numbers * (landed if column == "landings_weight" else 1 - landed)
            numbers = np.where(part.any(axis=1, keepdims=True), part, numbers)
        if (lacking := (np.isnan(known) & ~np.isnan(filled) & (numbers > 0))[:-1]).any():
            self.findings.notice_of(
                f"{self.tables.where(table)}: ",
                f"`{column}` of {self.name} {cells_named(lacking, self.years, self.ages)}",
                " is 0 or missing, so the next younger age stands for it in the plus group's mean.",
            )
        if column in _BY_BIOMASS:
            weight = self._weights(rows, season)
            numbers = numbers * np.nan_to_num(_from_younger(np.where(weight > 0, weight, np.nan)), nan=1.0)
        mean = np.where(numbers > 0, filled * numbers, 0.0).sum(axis=1) / numbers.sum(axis=1)
        return np.where(np.isnan(mean), values[:, 0], mean)

    def _weights(self, rows: pd.DataFrame, season: float) -> Grid:
        weight = self._values(rows, "weight", season)
        return np.where(np.isnan(weight), self._values(rows, "weight", np.nan), weight)


def _from_younger(values: Grid) -> Grid:
    """Gaps take the next younger age's value. One at the first age stays, to be refused or warned of."""
    return pd.DataFrame(values).ffill(axis=1).to_numpy()
