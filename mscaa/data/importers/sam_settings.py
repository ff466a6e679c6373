"""SAM's keys as the settings of a species, and as the rules that share or fix its parameters."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import log
from typing import Any

import numpy as np

from mscaa.config.commented import Block, Noted, assumed
from mscaa.data.grids import Grid
from mscaa.data.importers.sam_keys import Indices, Keys, default_indices
from mscaa.errors import Findings, InputError, counted, spans

_CORRELATIONS = ("none", "equal", "ar1")
_RECRUITMENT = ("random_walk", "ricker", "beverton_holt")
#: SAM counts in the files' thousands and tonnes, and we in millions and thousand tonnes.
_SAM_UNIT = 0.001
#: By key that may be -1 for an observed age: the value at which that holds our parameter.
_NONE = {"keyLogFpar": -log(_SAM_UNIT), "keyQpow": 0.0, "keyParScaledYA": 0.0}


@dataclass(frozen=True)
class Observed:
    """A fleet's data. `values` is [year, age], NaN where missing. An index without ages has one column."""

    name: str
    title: str
    years: range
    ages: range | None
    values: Grid
    timing: float = 0.0

    @cached_property
    def samples(self) -> dict[int, list[int]]:
        """By year, the ages that have a value. An index without ages has none."""
        return {
            year: [age for age, value in zip(self.ages or (), row, strict=False) if value > 0]
            for year, row in zip(self.years, self.values, strict=True)
        }

    @property
    def seen(self) -> list[int]:
        return sorted(set().union(*self.samples.values()))


class Translation:
    """`fleets` are in SAM's order, the catch first. It then loses its values at ages without F."""

    def __init__(self, keys: Keys, species: str, fleets: list[Observed], findings: Findings) -> None:
        self.keys, self.species, self.fleets, self.findings = keys, species, fleets, findings
        self.ages = self._ages()
        #: By SAM's key and index, the names of our parameters.
        self._names: dict[tuple[str, int], list[str]] = defaultdict(list)
        #: By the index of a catchability, those of the powers that go with it.
        self._powers = defaultdict(set, {-1: {-1}})
        self._matrices = self._read_matrices()
        self._plus = self._plus_groups()
        #: The F state of each fished age.
        self._states = self._read_states()
        self.fleets = [self._without_unfished(fleets[0]), *fleets[1:]]

    def _ages(self) -> range:
        aged = [fleet.ages for fleet in self.fleets if fleet.ages]
        first = self.keys.number("minAge", min(ages[0] for ages in aged))
        last = self.keys.number("maxAge", max(ages[-1] for ages in aged))
        for fleet in self.fleets:
            if fleet.ages and not first <= fleet.ages[0] <= fleet.ages[-1] <= last:
                key, age = ("minAge", first) if fleet.ages[0] < first else ("maxAge", last)
                raise InputError(
                    f"{self.keys.about(key)} is {age}, but {fleet.title} has ages {spans(fleet.ages)}. Give "
                    "the files that SAM was fitted to, after any ages were cut or summed."
                )
        if first < 0 or last > max(ages[-1] for ages in aged) + 100:
            raise InputError(f"{self.keys.about('minAge')} and `maxAge` are {first} and {last}. Check both.")
        return range(first, last + 1)

    def _read_matrices(self) -> dict[str, Indices]:
        covered = np.array([np.isin(self.ages, fleet.ages or self.ages[:1]) for fleet in self.fleets])
        catch = (np.arange(len(self.fleets)) == 0)[:, None]
        none = np.full(covered.shape, -1, dtype=np.int64)
        defaults = {
            "keyLogFsta": default_indices(catch & np.isin(self.ages, self.fleets[0].seen), by_age=True),
            "keyVarF": default_indices(catch & covered, by_age=False),
            "keyLogFpar": default_indices(~catch & covered, by_age=True),
            "keyQpow": none,
            "keyVarObs": default_indices(covered, by_age=False),
            "keyCorObs": none[:, 1:],
        }
        found = {}
        for key, default in defaults.items():
            with self.findings.collecting():
                found[key] = self.keys.matrix(key, default)
        self.findings.raise_problems()
        return found

    def _row(self, key: str, fleet: int, ages: list[int]) -> dict[int, int]:
        return {age: int(self._matrices[key][fleet, age - self.ages.start]) for age in ages}

    def _plus_groups(self) -> list[bool]:
        reaches = [bool(fleet.ages and fleet.ages[-1] == self.ages[-1]) for fleet in self.fleets]
        entry = self.keys.entries.get("maxAgePlusGroup")
        if entry and len(entry.words) == 1:  # Earlier versions have only the stock's.
            return [entry.words == ["1"] and own for own in (True, *reaches[1:])]
        flags = self.keys.numbers("maxAgePlusGroup", list(map(int, reaches)), "fleet")
        for fleet, flag, own in zip(self.fleets, flags, reaches, strict=True):
            if own and flag != flags[0]:
                raise InputError(
                    f"{self.keys.about('maxAgePlusGroup')} is {flag} for {fleet.title}, which reaches the "
                    f"last age, but {flags[0]} for the catch and the stock. Give both the same."
                )
        return list(map(bool, flags))

    def _read_states(self) -> dict[int, int]:
        about = self.keys.about("keyLogFsta")
        if (self._matrices["keyLogFsta"][1:] >= 0).any():
            raise InputError(f"{about} gives F to a second fleet, which this import lacks. Write -1 there.")
        states = {age: state for age, state in self._row("keyLogFsta", 0, [*self.ages]).items() if state >= 0}
        if set(states.values()) != set(range(len(set(states.values())))):
            raise InputError(
                f"{about} has the states {spans(states.values())}. Number them from 0, without gaps."
            )
        if not set(states) & set(self.fleets[0].seen):
            raise InputError(f"{about} gives F to no age that has a catch. Give those ages a state, from 0.")
        return states

    def _without_unfished(self, catch: Observed) -> Observed:
        if ages := set(catch.seen) - set(self._states):
            lost = (catch.values > 0) & np.isin(catch.ages or (), list(ages))
            self.findings.notice(
                "As in SAM, catches are left out at ages that have no F in `keyLogFsta`: "
                f"{counted(int(lost.sum()), 'value')} at age {spans(ages)}."
            )
            return replace(catch, values=np.where(lost, np.nan, catch.values))
        return catch

    def _groups(
        self, key: str, name: str, indices: Mapping[int, int], first: int, setting: str = "age_groups"
    ) -> dict[str, Any]:
        """The setting that starts a parameter wherever the index changes. `first` labels the first group."""
        starts = _changes(indices)
        each = len(starts) == len(indices) > 1
        for age in starts:
            label = f"/{age if each or age != starts[0] else first}" * (len(starts) > 1)
            self._claim(key, indices[age], name + label, age)
        return {setting: "each" if each else [first, *starts[1:]]} if len(starts) > 1 else {}

    def _claim(self, key: str, index: int, name: str, age: int) -> None:
        if index < 0 and key not in _NONE:
            self.findings.problem(
                f"{self.keys.about(key)} is -1 or NA at age {age}, where `{name}` needs a parameter. Give "
                "it an index."
            )
        self._names[key, index].append(name)

    def species_settings(self, fbar_ages: list[int]) -> Block:
        """`fbar_ages` is the default."""
        fbar_ages = self.keys.numbers("fbarRange", fbar_ages)
        if not self.ages[0] <= fbar_ages[0] <= fbar_ages[1] <= self.ages[-1]:
            self.findings.problem(
                f"{self.keys.about('fbarRange')} is {fbar_ages[0]} to {fbar_ages[1]}. Give a first and a "
                f"last age within {spans(self.ages)}."
            )
        settings = Block(
            ages=Noted([self.ages[0], self.ages[-1]], "minAge, maxAge"),
            plus_group=Noted(self._plus[0], "maxAgePlusGroup"),
            fbar_ages=Noted(fbar_ages, "fbarRange")
            if "fbarRange" in self.keys.entries
            else assumed(fbar_ages, "SAM's default fbarRange. Give the ages of your reference points' F."),
            **self._processes(),
            fisheries=Block({self.fleets[0].name: self._fishery()}),
        )
        surveys = Block()
        for row, fleet in enumerate(self.fleets[1:], 1):
            if (fleet.values > 0).any():
                surveys[fleet.name] = Noted(self._survey(row, fleet), f"Fleet {row + 1}, {fleet.title}.")
            else:
                self.findings.notice(f"Left out, for having no value above 0: {fleet.title}.")
        # A catchability takes up the unit of abundance, unless it is fixed or serves different powers.
        if any(len(powers) > 1 for powers in self._powers.values()):
            for survey in surveys.values():
                if (catchability := survey.value["catchability"].value).get("power"):
                    catchability["power_pivot"] = _SAM_UNIT
        return Block(settings, surveys=surveys) if surveys else settings

    def _processes(self) -> Block:
        indices = self.keys.numbers("keyVarLogN", [0] + [1] * (len(self.ages) - 1), "age")
        form = _RECRUITMENT[self.keys.number("stockRecruitmentModelCode", 0)]
        self._claim("keyVarLogN", indices[0], f"log_recruitment_sd/{self.species}", self.ages[0])
        recruitment = {"form": form, "random": True, "sd": 0.7, "estimate": True}
        found = Block(recruitment=Noted(recruitment, "stockRecruitmentModelCode"))
        if older := dict(zip(self.ages[1:], indices[1:], strict=True)):
            groups = self._groups("keyVarLogN", f"log_survival_sd/{self.species}", older, self.ages[1])
            found["survival"] = Noted({"estimate": True, **groups}, "keyVarLogN")
        return found

    def _fishery(self) -> Block:
        catch, first = self.fleets[0], min(self._states)
        members = [
            [age for age in self._states if self._states[age] == own]
            for own in range(max(self._states.values()) + 1)
        ]
        youngest = [ages[0] for ages in members]
        by_age: Any = members
        if [age for ages in members for age in ages] == list(range(first, self.ages.stop)):
            by_age = "each" if len(members) == len(self._states) else youngest
        sds = self._row("keyVarF", 0, sorted(youngest))
        walk = {"by_age": by_age, "correlation": _CORRELATIONS[self.keys.number("corFlag", 2)]}
        walk |= self._groups("keyVarF", f"log_f_sd/{self.species}/{catch.name}", sds, first)
        settings = Block(ages=[first, self.ages[-1]]) if first > self.ages[0] else Block()
        settings["random_walk"] = Noted(walk, "keyLogFsta, corFlag, keyVarF")
        settings["numbers_at_age"] = self._errors(0, catch, first)
        if scaling := self._scaling(catch, first):
            settings["scaling"] = Noted(scaling, "keyScaledYears, keyParScaledYA")
        return settings

    def _errors(self, row: int, fleet: Observed, first: int) -> Noted:
        whose, seen, samples = f"{self.species}/{fleet.name}", fleet.seen, fleet.samples.values()
        sds = self._groups("keyVarObs", f"log_sd_at_age/{whose}", self._row("keyVarObs", row, seen), first)
        steps = sorted({step for ages in samples if ages for step in range(ages[0], ages[-1])})
        if self.keys.words("obsCorStruct", ["ID"] * len(self.fleets), "fleet")[row] == "ID" or not steps:
            return Noted({"estimate": True, **sds}, "keyVarObs")
        indices, name = self._row("keyCorObs", row, steps), f"logit_age_correlation/{whose}"
        groups = self._groups("keyCorObs", name, indices, first, "correlation_groups")
        return Noted({"estimate": True, **sds, "correlated": True, **groups}, "keyVarObs, keyCorObs")

    def _scaling(self, catch: Observed, first: int) -> dict[str, Any]:
        count, given = self.keys.number("noScaledYears", 0), self.keys.entries.get("keyScaledYears")
        if count == 0:
            if given and set(given.words) - {"0"}:
                self.findings.notice("`keyScaledYears` has no effect, in SAM or here: `noScaledYears` is 0.")
            return {}
        if not given or count != len(set(given.words)) or "keyParScaledYA" not in self.keys.entries:
            raise InputError(
                f"{self.keys.about('noScaledYears')} is {count}. Give that many different years in "
                "`keyScaledYears`, and a row of `keyParScaledYA` for each."
            )
        years = self.keys.numbers("keyScaledYears", [0] * count, "scaled year")
        rows = self.keys.matrix("keyParScaledYA", np.zeros((count, len(self.ages)), np.int64), "scaled year")
        self._matrices["keyParScaledYA"] = rows
        scaled = {
            year: self._row("keyParScaledYA", row, catch.seen)
            for row, year in enumerate(years)
            if max(self._row("keyParScaledYA", row, catch.samples.get(year, [])).values(), default=-1) >= 0
        }
        starts = sorted({first, *(age for indices in scaled.values() for age in _changes(indices)[1:])})
        for year, indices in scaled.items():
            groups = {starts[bisect(starts, age) - 1]: indices[age] for age in catch.samples[year]}
            for start, index in groups.items():
                name = f"log_reported_share/{self.species}/{catch.name}/{year}"
                self._claim("keyParScaledYA", index, name + f"/{start}" * (len(starts) > 1), start)
        return ({"years": sorted(scaled)} if scaled else {}) | ({"age_groups": starts} if starts[1:] else {})

    def _survey(self, row: int, fleet: Observed) -> Block:
        defaults = [-1 if each.ages else 0 for each in self.fleets]
        treatment = self.keys.numbers("keyBiomassTreat", defaults, "fleet")[row]
        whose, seen = f"{self.species}/{fleet.name}", fleet.seen or [self.ages[0]]
        settings, first = Block(timing=round(fleet.timing, 12)), (fleet.ages or self.ages)[0]
        if fleet.ages:
            settings["ages"] = [fleet.ages[0], fleet.ages[-1]]
            if fleet.ages[-1] < self.ages[-1] and self._plus[row]:
                settings["plus_group"] = Noted(True, "maxAgePlusGroup")
            settings["numbers_at_age"] = self._errors(row, fleet, first)
            if treatment >= 0:
                self.findings.notice(f"`keyBiomassTreat` has no effect on {fleet.title}, which has ages.")
        elif treatment < 0:
            raise InputError(
                f"{self.keys.about('keyBiomassTreat')} is -1 for {fleet.title}, which has no ages. Give 0 "
                "for an index of SSB, or 5 for one of total biomass."
            )
        else:
            settings["unit"] = Noted("biomass" if treatment else "ssb", "keyBiomassTreat")
            settings["index"] = Noted({"estimate": True}, "keyVarObs")
            self._groups("keyVarObs", f"log_sd/{whose}", self._row("keyVarObs", row, seen), first)

        indices = self._row("keyLogFpar", row, seen)
        catchability = {"form": "estimated"} | self._groups("keyLogFpar", f"log_q/{whose}", indices, first)
        if len(fleet.ages or self.ages) > 1 and "age_groups" not in catchability:
            settings["selectivity"] = {"form": "given", "values": 1}
        powers = self._row("keyQpow", row, seen) if fleet.ages or not treatment else dict.fromkeys(seen, -1)
        for age in seen:
            self._powers[indices[age]].add(powers[age])
        power = self._power(whose, powers, first)
        settings["catchability"] = Noted(catchability | power, "keyLogFpar" + ", keyQpow" * bool(power))
        return settings

    def _power(self, whose: str, indices: dict[int, int], first: int) -> dict[str, Any]:
        if not (ages := [age for age, index in indices.items() if index >= 0]):
            return {}
        within = {age: index for age, index in indices.items() if ages[0] <= age <= ages[-1]}
        limits = {} if within == indices else {"power_ages": [ages[0], ages[-1]]}
        groups = self._groups(
            "keyQpow", f"log_power/{whose}", within, ages[0] if limits else first, "power_groups"
        )
        return {"power": True, **limits, **groups}

    def rules(self) -> Block:
        """For `parameters:`, after `species_settings`."""
        rules = Block()
        for (key, index), names in self._names.items():
            for name in names:
                if index < 0:
                    rules[name] = Noted({"value": _NONE.get(key), "fixed": True}, f"{key} is -1.")
                elif len(names) > 1:
                    rules[name] = {"shared": f"{key}_{index}"}
        for key, matrix in self._matrices.items():
            idle = {index for index in matrix[matrix >= 0].tolist() if (key, index) not in self._names}
            if idle and key != "keyLogFsta":
                self.findings.notice(
                    f"`{key}` {spans(idle)} has no effect, in SAM or here, so is no parameter."
                )
        return rules


def _changes(indices: Mapping[int, int]) -> list[int]:
    """The first age, and each whose index differs from that of the age before."""
    return [min(indices), *(age for before, age in pairwise(indices) if indices[age] != indices[before])]
