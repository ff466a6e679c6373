"""From tables to a config that fits them as they stand."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mscaa.config.commented import ASSUMED, Block, Noted, assumed
from mscaa.config.schema import Units
from mscaa.data.columns import CATCHES, SURVEYS, TABLES
from mscaa.data.drafting.coverage import (
    ages_of,
    biology_of,
    distinct,
    ends,
    likely_units,
    overlap,
    span,
    years_of,
)
from mscaa.data.drafting.fleets import FleetDraft
from mscaa.data.drafting.predation import Extent, draft_predation, food_web
from mscaa.data.drafting.seasons import SeasonDraft, draft_seasons, yearly
from mscaa.data.grids import Grid
from mscaa.data.project import TABLE_FOLDER, Contents
from mscaa.data.reading import UNIT_POWERS
from mscaa.data.tables import Tables
from mscaa.errors import Findings, InputError, listing, spans

_OPENING = (
    "A first config, drafted from the tables. It is meant to fit as it stands, but each line marked "
    f"{ASSUMED} is a guess that the tables could not settle: go through them before you trust a result. "
    "`mscaa check` says what will be fitted to what."
)
#: Durbin and others (1983), for fish that eat fish.
_EVACUATION = {"alpha": 0.004, "beta": 0.115}
_M1 = 0.2


def draft(
    tables: Tables, title: str, *, units: Units | None = None, timings: Mapping[str, Noted] | None = None
) -> Contents:
    """`tables` hold values as their user gave them, in `units` or else in whichever seem likeliest."""
    given = tables.having(
        **{
            name: rows.dropna(subset=list(TABLES[name].values), how="all")
            for name, rows in tables.frames.items()
        }
    )
    if seasons := draft_seasons(given):
        given = yearly(given)
    findings = Findings()
    species, reasons = _extents(given, findings)
    findings.raise_problems()
    years = span(year for extent in species.values() if not extent.known for year in ends(extent.years))
    web = food_web(given, species)

    settings = Block(name=title, years=ends(years))
    if seasons:
        settings["seasons"] = seasons.setting()
    settings["data"] = TABLE_FOLDER
    why = "the format's custom." if units else "from the sizes of the values."
    units = units or likely_units(given)
    settings["units"] = assumed(units.plain(), why)
    prey = {name for rows in web.values() for name in rows.prey}
    drafter = _SpeciesDraft(given, years, timings or {}, units, prey, seasons, findings)
    settings["species"] = Block(
        {name: drafter.settings(name, extent, reasons[name], name in web) for name, extent in species.items()}
    )
    drafter.note_lacks()
    modelled = [settings["species"][name] for name, extent in species.items() if not extent.known]
    if not all("vpa" in each for each in modelled):
        for each in modelled:
            each.pop("vpa", None)
    if web:
        settings["predation"] = draft_predation(given, species, 10.0 ** UNIT_POWERS["biomass"][units.biomass])
    return Contents([_OPENING], [*tables.notices, *findings.notices], settings, tables)


def _extents(tables: Tables, findings: Findings) -> tuple[dict[str, Extent], dict[str, str]]:
    """The years and ages of each species that can be modelled or is a known predator."""
    counted = distinct(tables, ["abundance"], "species")
    modelled = [name for name in distinct(tables, [*CATCHES, *SURVEYS], "species") if name not in counted]
    if not modelled:
        raise InputError("The tables hold no catch or survey of a species to model. Add `catch` or `survey`.")
    years = {name: years_of(tables, name, known=False) for name in modelled}
    model_years = span(year for each in years.values() for year in ends(each))
    years |= {name: overlap(years_of(tables, name, known=True), model_years) for name in counted}
    species, reasons = {}, {}
    for name, own in years.items():
        ages, reasons[name] = ages_of(tables, name, name in counted, own) if len(own) > 1 else (range(0), "")
        if ages:
            species[name] = Extent(own, ages, name in counted)
        else:
            lack = "no table gives its ages" if len(own) > 1 else "it has data for fewer than two model years"
            findings.notice(f"{name} is left out, because {lack}.")
    if all(extent.known for extent in species.values()):
        raise InputError(*(f"{notice} Add its rows to `biology` and `catch`." for notice in findings.notices))
    if idle := [name for name in distinct(tables, ["biology"], "species") if name not in years]:
        findings.notice(f"Left out, for having no catch, survey or abundance: {listing(idle)}.")
    return species, reasons


@dataclass
class _SpeciesDraft:
    tables: Tables
    years: range
    timings: Mapping[str, Noted]
    units: Units
    prey: set[str]
    seasons: SeasonDraft | None
    findings: Findings
    #: The species to which each note applies.
    lacking: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def note_lacks(self) -> None:
        for note, names in self.lacking.items():
            self.findings.notice(f"{listing(names, most=30)}: {note}")

    def _lacks(self, name: str, column: str, extent: Extent) -> bool:
        """Whether `biology` has none of a quantity. Gaps in one that it has are for its user to fill."""
        return bool(np.isnan(biology_of(self.tables, name, column, extent.years, extent.ages)).all())

    def settings(self, name: str, extent: Extent, reason: str, is_predator: bool) -> Block:
        settings = Block(
            ages=Noted(ends(extent.ages), "Others lack weights: see the note above." if reason else "")
        )
        if reason:
            self.findings.notice(reason)
        if unweighed := set(distinct(self.tables, CATCHES, "year", species=name)) - set(extent.years):
            self.lacking[
                f"the catch data of {spans(unweighed)} are left out, for lack of weights or a total."
            ].append(name)
        if extent.years != self.years:
            settings["years"] = ends(extent.years)
        if self._lacks(name, "weight", extent):
            self.lacking["cannot be fitted until `biology` gives a `weight` at each age."].append(name)
        if extent.known:
            settings["abundance"] = Noted("known", "Its numbers are in the `abundance` table.")
        else:
            settings |= self._dynamics(name, extent)
        if is_predator and self._lacks(name, "consumption", extent):
            if len(self.tables.rows("stomach", species=name)) and len(self.tables["temperature"]):
                settings["consumption"] = assumed({"evacuation": _EVACUATION}, "rates usual in fish.")
            else:
                settings["consumption"] = assumed(2.0, "body weights eaten a year. M2 scales with it.")
        return settings if extent.known else Block(settings | self._fleets(name, extent))

    def _dynamics(self, name: str, extent: Extent) -> Block:
        settings = Block()
        if not any((m.table, m.species) == ("catch_at_age", name) for m in self.tables.plus_marks):
            settings["plus_group"] = assumed(True, "the last age holds all older fish.")
        if self._lacks(name, "m1", extent):
            settings["m1"] = assumed(_M1, "natural mortality a year, apart from the modelled predators.")
        if self._lacks(name, "maturity", extent):
            self.lacking["no SSB without `maturity`, in the config or in `biology`."].append(name)
        if self.seasons:
            settings |= self.seasons.of_recruits(name, extent.ages[0])
        settings["recruitment"] = assumed({"sd": 1.0}, "the sd of log recruitment about its mean.")
        return settings

    def _fleets(self, name: str, extent: Extent) -> Block:
        settings = Block()
        has_key = bool(len(self.tables.rows("length_at_age", species=name)))
        measured = distinct(self.tables, ["catch_at_length", "survey_at_length"], "length", species=name)
        if measured and not has_key and not self._lacks(name, "length", extent):
            settings["growth"] = assumed({"cv": 0.1}, "the spread of length about its mean at age.")
            has_key = True
        m, is_prey = self._mortality(name, extent), name in self.prey
        fleets = FleetDraft(
            self.tables,
            name,
            extent.years,
            extent.ages,
            has_key,
            self.timings,
            m,
            is_prey,
            self.units,
            self.seasons,
        )
        why = "how far the first year may be from a steady age structure."
        settings["penalties"] = Block(initial_numbers=assumed({"sd": fleets.first_year_sd}, why))
        xsa = None if self.prey else fleets.xsa()
        drafted = {"fisheries": fleets.fisheries(), "surveys": fleets.surveys(), "vpa": xsa}
        if xsa and fleets.slopes_at_old_ages():
            self.lacking[
                "a trial fit has F differ among the last three ages, which XSA takes as alike, so "
                "`mscaa msvpa` may be biased. Prefer `mscaa fit`."
            ].append(name)
        if fleets.catches_in_one_season():
            self.lacking[
                "all of a fishery's catch is in one season. If it is that of the whole year, give the "
                "fishery `seasons: {catches: annual}`."
            ].append(name)
        if not drafted["surveys"]:
            self.lacking["no survey, so recent numbers will be poorly determined."].append(name)
        return Block(settings | {kind: each for kind, each in drafted.items() if each})

    def _mortality(self, name: str, extent: Extent) -> Grid:
        """M1; or for a prey, if it is more, the M that is usual at its weight (Lorenzen 1996)."""
        m1, weight = (
            biology_of(self.tables, name, column, extent.years, extent.ages) for column in ("m1", "weight")
        )
        m1 = np.nan_to_num(m1, nan=_M1)
        grams = np.maximum(weight * 1000 * 10.0 ** UNIT_POWERS["weight"][self.units.weight], 1.0)
        return np.fmax(m1, 3.0 * grams**-0.288) if name in self.prey else m1
