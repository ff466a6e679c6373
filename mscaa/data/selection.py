"""The rows that a config uses. Whatever is left out or merged is counted in a notice."""

import numpy as np
import pandas as pd

from mscaa.config.consistency import name_key
from mscaa.config.predation import OTHER
from mscaa.config.schema import Config
from mscaa.data.columns import TABLES
from mscaa.data.tables import Tables
from mscaa.errors import Findings, counted, listing, spans

_SUMMED = ("catch_at_age", "survey_at_age", "abundance")


def select(config: Config, tables: Tables, findings: Findings) -> Tables:
    """Tables cut to the config's species, fleets, years and ages, with names spelled as in the config.

    Rows above a plus group are summed into it. Catch rows of a species with one fishery are given its name.
    Each diet has one row per linked prey (and prey age), and one for all other food.
    """
    for notice in tables.notices:
        findings.notice(notice)
    frames = {}
    for name, frame in tables.frames.items():
        selection = _Selection(config, name, frame, tables.where(name), findings)
        frames[name] = selection.diets() if name == "diet" else selection.rows()
    return tables.having(**frames)


def _respell(names: pd.Series, known: list[str]) -> pd.Series:
    spelling = {name_key(name): name for name in known}
    return names.map({name: spelling.get(name_key(name), name) for name in names.unique()}).astype("str")


class _Selection:
    """One table on its way through the filters."""

    def __init__(
        self, config: Config, name: str, frame: pd.DataFrame, label: str, findings: Findings
    ) -> None:
        self.config, self.name, self.label, self.findings = config, name, label, findings
        self.frame = frame.dropna(subset=list(TABLES[name].values), how="all").copy()
        self.owner = "predator" if name == "diet" else "species"

    def rows(self) -> pd.DataFrame:
        if "species" not in self.frame:
            return self.frame
        self._keep_species(list(self.config.species), "other species")
        fleet = next((column for column in ("fleet", "survey") if column in self.frame), None)
        if fleet:
            self._keep_fleets(fleet)
        if "year" in self.frame:
            first, last = self._year_limits(fleet)
            self._drop((self.frame.year < first) | (self.frame.year > last), "other years", "year")
        if "age" in self.frame:
            self._keep_ages("age", fold=self.name in _SUMMED)
            self._merge(list(TABLES[self.name].all_keys))
        return self.frame

    def diets(self) -> pd.DataFrame:
        predators = self.config.predation.predators if self.config.predation else {}
        self._keep_species(list(predators), "species that are not predators here")
        first, last = self._year_limits(None)
        frame = self.frame
        constant = frame.predator.isin([name for name, p in predators.items() if p.diet.constant])
        cut = constant & (frame.first_year <= last) & (frame.last_year >= first)
        self._note(cut & ((frame.first_year < first) | (frame.last_year > last)), "cut to the model's years")
        frame["first_year"] = frame.first_year.where(~cut, np.maximum(frame.first_year, first))
        frame["last_year"] = frame.last_year.where(~cut, np.minimum(frame.last_year, last))
        outside = (frame.first_year < first) | (frame.last_year > last)
        self._drop(outside, "periods that reach outside the model's years", None)

        diet = ["predator", "predator_age", "first_year", "last_year", "season"]
        self._drop(self._sum_by(diet, "proportion") <= 0, "diets that are all zeros", None)
        self.frame["proportion"] /= self._sum_by(diet, "proportion")
        self.frame["sample_size"] = self.frame.groupby(diet, dropna=False).sample_size.transform("max")
        self.frame["source_age"] = self.frame.predator_age
        self._keep_ages("predator_age", fold=True)
        self._pool_diets(diet)
        self._pool_prey()
        self._merge([*diet, "prey", "prey_age"])
        return self.frame.drop(columns="source_age")

    def _pool_diets(self, diet: list[str]) -> None:
        """Diets that now share a plus group become their mean, weighted by any sample sizes."""
        frame = self.frame
        frame["once"] = frame.sample_size.where(~frame.duplicated([*diet, "source_age"]))
        frame["proportion"] *= frame.sample_size.fillna(1.0).clip(lower=1e-12)
        frame["proportion"] /= self._sum_by(diet, "proportion")
        frame["sample_size"] = self._sum_by(diet, "once").where(frame.sample_size.notna())
        del frame["once"]

    def _pool_prey(self) -> None:
        frame, species = self.frame, self.config.species
        frame["prey"] = _respell(frame.prey, [*species, OTHER])
        links = set(self.config.links)
        linked = np.array(
            [pair in links for pair in zip(frame.predator, frame.prey, strict=True)], dtype=bool
        )
        first, last = self._by_species(frame.prey, "ages")
        plus = frame.prey.isin([name for name in species if species[name].plus_group])
        begins, ends = self._by_species(frame.prey, "years")
        absent = (frame.first_year < begins) | (frame.last_year > ends)
        outside = (frame.prey_age < first) | ((frame.prey_age > last) & ~plus)
        unlinked = ~linked & (frame.prey != OTHER)
        self._note(
            unlinked, f"of unlinked prey ({listing(frame.prey[unlinked].unique())}) counted as `other`"
        )
        self._note(linked & (outside | absent), "of prey outside their ages or years counted as `other`")
        pooled = ~linked | outside | absent
        frame["prey_age"] = np.minimum(frame.prey_age, last).mask(pooled)
        frame["prey"] = frame.prey.mask(pooled, OTHER)

    def _keep_species(self, names: list[str], what: str) -> None:
        self.frame[self.owner] = _respell(self.frame[self.owner], names)
        self._drop(~self.frame[self.owner].isin([*names, ""]), what, self.owner)

    def _keep_fleets(self, column: str) -> None:
        frame = self.frame
        unknown = pd.Series(False, index=frame.index)
        for name, species in self.config.species.items():
            fleets = list(species.fisheries if column == "fleet" else species.surveys)
            if column == "fleet" and not fleets and species.vpa:
                continue  # A VPA needs no fisheries declared: it takes the catch of all fleets.
            mine = frame.species == name
            spelled = _respell(frame[column][mine], fleets)
            if len(fleets) == 1:
                spelled = spelled.replace("", fleets[0])
            elif fleets and (spelled == "").any():
                self.findings.problem(
                    f"{self.label}, line {frame.line[mine][spelled == ''].iloc[0]}: {name} has several "
                    f"fisheries, so each row needs a `fleet`: one of {listing(fleets)}."
                )
            frame.loc[mine, column] = spelled
            unknown[mine] = ~spelled.isin(fleets)
        frame["fleet_of"] = frame.species + " " + frame[column]
        self._drop(unknown, f"{column}s that the config does not list", "fleet_of")
        del self.frame["fleet_of"]

    def _keep_ages(self, column: str, fold: bool) -> None:
        self._drop(
            self.frame[column] < self._by_species(self.frame[self.owner], "ages")[0], "younger ages", None
        )
        last = self._by_species(self.frame[self.owner], "ages")[1]
        plus = [name for name, species in self.config.species.items() if species.plus_group]
        older = self.frame[column] > last
        joins = older & self.frame[self.owner].isin(plus if fold else [])
        self._note(joins, "of older ages joined the plus group")
        self.frame[column] = self.frame[column].mask(joins, last)
        self._drop(older & ~joins, "older ages", None)

    def _by_species(self, names: pd.Series, what: str) -> tuple[pd.Series, pd.Series]:
        """The first and last of each row's species' ages or years."""
        ranges = {
            name: species.age_range if what == "ages" else self.config.years_of(name)
            for name, species in self.config.species.items()
        }
        first, last = (
            names.map({n: float(r[end]) for n, r in ranges.items()}).astype(float) for end in (0, -1)
        )
        return first, last

    def _year_limits(self, fleet: str | None) -> tuple[pd.Series, pd.Series]:
        first, last = self._by_species(self.frame[self.owner], "years")
        for name, species in self.config.species.items():
            for fleet_name, settings in species.fleets.items():
                if fleet and settings.years:
                    mine = (self.frame.species == name) & (self.frame[fleet] == fleet_name)
                    years = self.config.years_of(name, fleet_name)
                    first, last = first.mask(mine, years.start), last.mask(mine, years.stop - 1)
        return first.fillna(self.config.years[0]), last.fillna(self.config.years[1])

    def _sum_by(self, keys: list[str], column: str) -> pd.Series:
        return self.frame.groupby(keys, dropna=False)[column].transform("sum")

    def _merge(self, keys: list[str]) -> None:
        """Sum rows that have come to share their keys."""
        repeats = self.frame.duplicated(keys)
        if repeats.any():
            for column in TABLES[self.name].values:
                self.frame[column] = self._sum_by(keys, column).where(self.frame[column].notna())
            self.frame = self.frame[~repeats].copy()

    def _note(self, rows: pd.Series, what: str) -> None:
        if rows.any():
            self.findings.notice(f"{self.label}: {counted(int(rows.sum()), 'row')} {what}.")

    def _drop(self, rows: pd.Series, what: str, column: str | None) -> None:
        if rows.any():
            if column:
                values = self.frame[column][rows].unique()
                what += f" ({spans(values) if column == 'year' else listing(values)})"
            self._note(rows, f"left out, for {what}")
            self.frame = self.frame[~rows].copy()
