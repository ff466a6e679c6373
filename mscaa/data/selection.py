"""The rows that a config uses. Whatever is left out or merged is counted in a notice."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.fleets import Fishery, FleetSettings
from mscaa.config.predation import OTHER
from mscaa.config.schema import Config
from mscaa.config.species import Species
from mscaa.config.text import name_key
from mscaa.data.columns import TABLES
from mscaa.data.holes import COMPOSITION_TABLES, settle_holes
from mscaa.data.plus_groups import pool_biology
from mscaa.data.rows import (
    Mask,
    among,
    columns_of,
    frame_of,
    group_max,
    group_sum,
    groups_of,
    renamed,
    repeats,
    take,
)
from mscaa.data.tables import Tables
from mscaa.data.validation import Complaints, composition_keys
from mscaa.errors import Findings, counted, listing, spans

_SUMMED = ("catch_at_age", "survey_at_age", "abundance")
Values = NDArray[np.float64]


def select(config: Config, tables: Tables, findings: Findings) -> Tables:
    """Tables cut to the config's species, fleets, years and ages, with names spelled as in the config.

    Rows above a plus group, the species' or a fleet's own, are summed into it, and its biology is their
    mean. Catch rows of a species with one fishery are given its name. Every row of a composition has its
    sample size. Each diet sums to one, and has one row per linked prey (and prey age), and one for all other
    food.
    """
    for notice in tables.notices:
        findings.notice(notice)
    tables, frames = pool_biology(config, tables, findings), {}
    for name in tables.frames:
        selection = {"diet": _Diets, "stomach_contents": _Stomachs}.get(name, _Rows)(
            config, name, tables, findings
        )
        selection.apply()
        frames[name] = frame_of({column: selection.rows[column] for column in tables[name]})
    return tables.having(**frames)


def has_plus_group(species: Species, fleet: FleetSettings) -> bool:
    """Whether a fleet's last age holds all older fish."""
    if fleet.ages is None or fleet.ages[1] == species.ages[1]:
        return bool(fleet.plus_group) or species.plus_group
    return isinstance(fleet, Fishery) if fleet.plus_group is None else fleet.plus_group


def _respell(names: NDArray[np.object_], known: Iterable[str]) -> NDArray[np.object_]:
    spelling = {name_key(name): name for name in known}
    return renamed(names, lambda name: spelling.get(name_key(name), name))


def _lookup(names: NDArray[np.object_], values: Mapping[str, float], default: float = np.nan) -> Values:
    codes, distinct = pd.factorize(names)
    return np.array([values.get(name, default) for name in distinct], dtype=float)[codes]


class _Selection:
    """One table on its way through the filters. Arrays in `rows` are replaced, never written into."""

    owner = "species"

    def apply(self) -> None:
        raise NotImplementedError

    def __init__(self, config: Config, name: str, tables: Tables, findings: Findings) -> None:
        self.config, self.name, self.label, self.findings = config, name, tables.where(name), findings
        self.table, rows = TABLES[name], columns_of(tables[name])
        if "sample_size" in rows and not np.isnan(rows["sample_size"]).all():
            rows["sample_size"] = group_max(
                rows["sample_size"], groups_of(rows, composition_keys(self.table))
            )
        self.rows = take(rows, ~np.all([np.isnan(rows[value]) for value in self.table.values], axis=0))

    def _keep_species(self, names: list[str], what: str) -> None:
        self.rows[self.owner] = _respell(self.rows[self.owner], names)
        self._drop(~among(self.rows[self.owner], [*names, ""]), what, self.owner)

    def _keep_ages(self, column: str, fold: bool) -> None:
        plus = [name for name, species in self.config.species.items() if species.plus_group and fold]
        owners = self.rows[self.owner]
        self._cut_ages(column, *self._ages(owners), among(owners, plus), "")

    def _cut_ages(self, column: str, first: Values, last: Values, plus: Mask, whose: str) -> None:
        age = self.rows[column]
        younger, older = age < first, age > last
        self._note(older & plus, f"of older ages joined {whose or 'the '}plus group")
        self.rows[column] = np.where(older & plus, last, age)
        self._note(younger, f"left out, for {f'ages below {whose}first' if whose else 'younger ages'}")
        self._drop(older & ~plus, f"ages above {whose}last" if whose else "older ages", also=younger)

    def _ages(self, names: NDArray[np.object_]) -> tuple[Values, Values]:
        """The first and last age of each row's species."""
        ages = {name: species.ages for name, species in self.config.species.items()}
        first, last = (_lookup(names, {name: span[end] for name, span in ages.items()}) for end in (0, 1))
        return first, last

    def _years(self, names: NDArray[np.object_]) -> tuple[Values, Values]:
        """The first and last year of each row's species, or of the model."""
        years = {name: self.config.years_of(name) for name in self.config.species}
        first = _lookup(names, {name: span.start for name, span in years.items()}, self.config.years[0])
        last = _lookup(names, {name: span.stop - 1 for name, span in years.items()}, self.config.years[1])
        return first, last

    def _merge(self) -> None:
        """Sum rows that have come to share their keys."""
        groups = groups_of(self.rows, self.table.all_keys)
        if repeats(groups).any():
            self.rows |= {value: group_sum(self.rows[value], groups) for value in self.table.values}
            self.rows = take(self.rows, ~repeats(groups))

    def _note(self, rows: Mask, what: str) -> None:
        if rows.any():
            self.findings.notice_of("", f"{self.label}: {counted(int(rows.sum()), 'row')}", f" {what}.")

    def _drop(self, rows: Mask, what: str, column: str | None = None, also: Mask | bool = False) -> None:
        if column and rows.any():
            values = pd.unique(self.rows[column][rows])
            what += f" ({spans(values) if column == 'year' else listing(values)})"
        self._note(rows, f"left out, for {what}")
        if (rows | also).any():
            self.rows = take(self.rows, ~(rows | also))


class _Rows(_Selection):
    """Any table but the diets."""

    def apply(self) -> None:
        if "species" not in self.rows:
            return
        species = self.config.species
        self._keep_species(list(species), "other species")
        if self.name == "abundance":
            modelled = among(self.rows["species"], [name for name in species if not species[name].known])
            self._drop(modelled, "species that do not have `abundance: known`", "species")
        self.fleet = next((column for column in ("fleet", "survey") if column in self.rows), None)
        if self.fleet:
            self._keep_fleets(self.fleet)
        if "year" in self.rows:
            self._keep_years()
        if "age" in self.rows:
            ages = self.rows["age"]
            self._keep_ages("age", fold=self.name in _SUMMED)
            if self.fleet and self.name in _SUMMED:
                self._keep_fleet_ages()
            if not np.array_equal(ages, self.rows["age"]):
                self._merge()
        if self.name in COMPOSITION_TABLES:
            self.rows = settle_holes(self.config, self.name, self.label, self.rows, self.findings)

    def _pairs(self) -> list[tuple[int, str, str]]:
        """Each species and fleet in the table, with the value that `pair` has in its rows."""
        pair, first = np.unique(self.rows["pair"], return_index=True)
        return list(zip(pair, self.rows["species"][first], self.rows[str(self.fleet)][first], strict=True))

    def _keep_fleets(self, column: str) -> None:
        rows = self.rows
        rows["pair"] = groups_of(rows, ["species", column])
        spelled, known = rows[column].copy(), np.ones(len(rows["pair"]), bool)
        for pair, name, fleet in self._pairs():
            species = self.config.species[name]
            fleets = list(species.fisheries if column == "fleet" else species.surveys)
            if column == "fleet" and not fleets and species.vpa:
                continue  # A VPA needs no fisheries declared: it takes the catch of all fleets.
            matches = [each for each in fleets if not fleet or name_key(each) == name_key(fleet)]
            if len(matches) > 1:
                self.findings.problem(
                    f"{self.label}, line {rows['line'][pair]}: {name} has several fisheries, "
                    f"so each row needs a `fleet`: one of {listing(fleets)}."
                )
            known[pair], spelled[pair] = len(matches) == 1, matches[0] if len(matches) == 1 else fleet
        rows[column], unknown = spelled[rows["pair"]], ~known[rows["pair"]]
        if unknown.any():
            names = pd.unique(rows["species"][unknown] + " " + rows[column][unknown])
            kind = "fisheries" if column == "fleet" else "surveys"
            self._drop(unknown, f"{kind} that the config does not list ({listing(map(str.strip, names))})")
        pairs = self._pairs()
        if len({pair[1:] for pair in pairs}) < len(pairs):
            self._refuse_repeats()

    def _refuse_repeats(self) -> None:
        """Rows with and without the name of a species' one fishery may now coincide."""
        first, lines = groups_of(self.rows, self.table.all_keys), self.rows["line"]
        Complaints(self.label, self.rows, self.findings).about(
            repeats(first),
            lambda row: (
                f"repeats line {lines[first[row]]}, since an empty `fleet` is the only one. Keep one."
            ),
        )

    def _fleets_with(self, setting: str) -> Iterable[tuple[Mask, str, str]]:
        """The rows, species and name of each fleet in the table that has this setting."""
        for pair, name, fleet in self._pairs() if self.fleet else ():
            if getattr(self.config.species[name].fleets.get(fleet), setting, None):
                yield self.rows["pair"] == pair, name, fleet

    def _keep_years(self) -> None:
        first, last = self._years(self.rows["species"])
        for mine, name, fleet in (*self._fleets_with("years"), *self._fleets_with("after_last_year")):
            years = self.config.data_years(name, fleet)
            first[mine], last[mine] = years.start, years.stop - 1
        self._drop((self.rows["year"] < first) | (self.rows["year"] > last), "other years", "year")

    def _keep_fleet_ages(self) -> None:
        first, last = self._ages(self.rows["species"])
        plus = np.zeros(len(first), bool)
        for mine, name, fleet in self._fleets_with("ages"):
            species = self.config.species[name]
            first[mine], last[mine] = species.fleets[fleet].ages or species.ages
            plus[mine] = has_plus_group(species, species.fleets[fleet])
        self._cut_ages("age", first, last, plus, f"their {self.fleet}'s ")


class _Diets(_Selection):
    owner = "predator"

    def apply(self) -> None:
        predators = self.config.predation.predators if self.config.predation else {}
        self._keep_species(list(predators), "species that are not predators here")
        self.rows["given"] = groups_of(self.rows, composition_keys(self.table))
        self._keep_periods([name for name, predator in predators.items() if predator.diet.constant])
        self._keep_ages("predator_age", fold=True)
        self._drop(self._totals() <= 0, "diets that are all zeros")
        self._normalise()
        self._pool_diets()
        self._pool_prey()
        self._merge()

    def _totals(self) -> Values:
        return group_sum(self.rows["proportion"], groups_of(self.rows, ["given"]))

    def _keep_periods(self, constant: list[str]) -> None:
        rows = self.rows
        first, last = self._years(rows["predator"])
        outside = (rows["first_year"] < first) | (rows["last_year"] > last)
        overlaps = (rows["first_year"] <= last) & (rows["last_year"] >= first)
        cut = outside & overlaps & among(rows["predator"], constant)
        self._note(cut, "cut to the model's years")
        for end in ("first_year", "last_year"):
            rows[end] = np.clip(rows[end], first, last)
        self._drop(outside & ~cut, "periods that reach outside the model's years")

    def _normalise(self) -> None:
        totals = self._totals()
        percent = np.abs(totals - 100) <= 2
        self._note(percent, "in diets that sum to 100, read as percentages")
        if (odd := (np.abs(totals - 1) > 0.02) & ~percent).any():
            line, total = self.rows["line"][odd][0], totals[odd][0]
            self._note(
                odd,
                f"in diets that do not sum to 1 ({total:.3g} at line {line}), and were rescaled. "
                f"If the rest is other food, add rows for the prey `{OTHER}`",
            )
        self.rows["proportion"] = self.rows["proportion"] / totals

    def _pool_diets(self) -> None:
        """Diets that now share a plus group or period become their mean, weighted by any sample sizes."""
        rows = self.rows
        size, pooled = rows["sample_size"], groups_of(rows, composition_keys(self.table))
        once = ~repeats(groups_of(rows, ["given"]))
        if np.array_equal(once, ~repeats(pooled)):
            return
        all_sized = group_sum(np.isnan(size) * 1.0, pooled) == 0
        weighted = rows["proportion"] * np.where(all_sized, np.maximum(size, 1e-12), 1.0)
        rows["proportion"] = weighted / group_sum(weighted, pooled)
        rows["sample_size"] = group_sum(np.where(once, size, np.nan), pooled)

    def _pool_prey(self) -> None:
        rows, species = self.rows, self.config.species
        prey, age = _respell(rows["prey"], [*species, OTHER]), rows["prey_age"]
        links = set(self.config.links)
        linked = np.array([pair in links for pair in zip(rows["predator"], prey, strict=True)], dtype=bool)
        (first, last), (begins, ends) = self._ages(prey), self._years(prey)
        plus = among(prey, [name for name in species if species[name].plus_group])
        outside = (age < first) | ((age > last) & ~plus)
        outside |= (rows["first_year"] < begins) | (rows["last_year"] > ends)
        unlinked = ~linked & (prey != OTHER)
        self._note(unlinked, f"of unlinked prey ({listing(pd.unique(prey[unlinked]))}) counted as `other`")
        self._note(linked & outside, "of prey outside their ages or years counted as `other`")
        self._note(linked & ~outside & (age > last), "of older prey joined their plus group")
        pooled = ~linked | outside
        rows["prey_age"] = np.where(pooled, np.nan, np.minimum(age, last))
        rows["prey"] = np.where(pooled, OTHER, prey)


class _Stomachs(_Selection):
    """Every row gets its sample's predator weight. Prey that the model lacks are other food."""

    owner = "predator"

    def apply(self) -> None:
        predators = self.config.predation.predators if self.config.predation else {}
        self._keep_species(list(predators), "species that are not predators here")
        first, last = self._years(self.rows["predator"])
        self._drop((self.rows["year"] < first) | (self.rows["year"] > last), "other years", "year")
        rows, links = self.rows, set(self.config.links)
        weight = group_max(rows["predator_weight"], groups_of(rows, composition_keys(self.table)))
        Complaints(self.label, rows, self.findings).about(
            rows["predator_weight"] < weight * (1 - 1e-6),
            lambda row: (
                f"predator_weight differs from {weight[row]:g} on another row of the same sample. Give one."
            ),
        )
        prey = _respell(rows["prey"], [*self.config.species, OTHER])
        first, last = self._years(prey)
        linked = np.array([pair in links for pair in zip(rows["predator"], prey, strict=True)], dtype=bool)
        linked &= (rows["year"] >= first) & (rows["year"] <= last)
        pooled = ~linked & (prey != OTHER)
        self._note(
            pooled,
            f"of prey that are unlinked or outside their years ({listing(pd.unique(prey[pooled]))}) counted "
            "as `other`",
        )
        rows |= {"predator_weight": weight, "prey": np.where(linked, prey, OTHER)}
        rows |= {column: np.where(linked, rows[column], np.nan) for column in ("prey_length", "prey_weight")}
        self._merge()
