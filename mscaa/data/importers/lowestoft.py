"""A stock's files in the Lowestoft format as a project."""

from collections import defaultdict
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.config.commented import Noted
from mscaa.config.schema import Units
from mscaa.data.drafting.draft import draft
from mscaa.data.drafting.fleets import FISHERY
from mscaa.data.grids import cells_named
from mscaa.data.importers.frames import as_names, joined_tables, long_rows
from mscaa.data.importers.lowestoft_catch import Catch, check_products, total_catch
from mscaa.data.importers.lowestoft_evidence import impossible
from mscaa.data.importers.lowestoft_files import FLEETS, AgeTable, TuningFleet, read_fleets, read_table
from mscaa.data.importers.lowestoft_roles import ROLES, Chosen, assign_roles, is_needed
from mscaa.data.project import Contents
from mscaa.errors import Findings, InputError, listing

_PARTS = ("landed_share", "landings_weight", "discards_weight")
SPAWNING = ("f_before_spawning", "m_before_spawning")
#: The column of `biology` that each role fills.
BIOLOGY = {
    "stock_weight": "weight",
    "catch_weight": "catch_weight",
    "maturity": "maturity",
    "natural_mortality": "m1",
    **{role: role for role in (*_PARTS, *SPAWNING)},
}


def lowestoft_contents(path: Path, species: str, chosen: Chosen) -> Contents:
    """`path` is an index file, or a folder of the stock's files. `chosen` are the user's own roles."""
    findings = Findings()
    files = assign_roles(path, chosen, findings)
    read, fleets = read_roles(files, findings)
    if ageless := [f"`{fleet.name}`" for fleet in fleets if fleet.ages.start < 0]:
        findings.notice(
            f"Left out, for having no ages: {listing(ageless)}. To use one, add it to tables/survey.csv."
        )
    fleets = [fleet for fleet in fleets if fleet.ages.start >= 0]
    read = {role: table for role, table in read.items() if role not in SPAWNING or (table.values > 0).any()}
    catch = total_catch(read, findings)
    biology = {role: read[role] for role in BIOLOGY if role in read and role not in _PARTS} | catch.parts
    biology |= {"catch_weight": catch.weight} if catch.weight else {}
    for role in ("stock_weight", "catch_weight"):
        if role in biology:
            source = files[role].name if role in files else "The mean of landings and discards"
            biology[role] = _with_gaps_filled(role, biology, catch, source, findings)
    if weight := biology.get("catch_weight") or biology.get("stock_weight"):
        tonnes = ["catch"] if "catch" in files else ["landings", "discards"]
        source = " and ".join(files[role].name for role in tonnes if role in files)
        check_products(catch, weight.over(catch.years, catch.ages), source, findings)

    names = as_names((fleet.name.lower() for fleet in fleets), "survey", [FISHERY])
    surveys = dict(zip(names, fleets, strict=True))
    tables = joined_tables(_parts(catch, biology, surveys, species))
    timings = {name: Noted(list(fleet.timing), f"Of `{fleet.name}`.") for name, fleet in surveys.items()}
    drafted = draft(tables, species, units=Units(numbers="thousands", biomass="tonnes"), timings=timings)
    roles = listing((f"{file.name} ({role})" for role, file in files.items()), most=len(files))
    opening = f"Imported from the Lowestoft files {roles}. Each survey index is catch over effort."
    return replace(
        drafted, opening=[opening, *drafted.opening], notes=[*findings.notices, *drafted.notes], roles=files
    )


def read_roles(
    files: dict[str, Path], findings: Findings, *, as_sam: bool = False
) -> tuple[dict[str, AgeTable], list[TuningFleet]]:
    """The table of each role, and the fleets. SAM skips two lines of each file, whatever they hold."""
    read, fleets = {}, []
    for role, file in files.items():
        try:
            if role == FLEETS:
                fleets = read_fleets(file, findings, as_sam=as_sam)
            else:
                table = read_table(file, as_sam=as_sam)
                if reason := impossible(ROLES[role], table):
                    raise InputError(f"{file}: {reason}")
                read[role] = table
        except InputError as error:
            if is_needed(role, files) or (as_sam and role in SPAWNING):
                findings.problem(str(error))
            else:
                findings.notice(f"A file that is not needed is left out. {error}")
    findings.raise_problems()

    surplus = [f"{table.surplus} of {files[role].name}" for role, table in read.items() if table.surplus]
    surplus += [f"{each.surplus} of `{each.name}` in {files[FLEETS].name}" for each in fleets if each.surplus]
    if surplus:
        findings.notice(
            f"Left out, for lying beyond the years or ages in their header: {'; '.join(surplus)}. "
            "To use them, correct the header."
        )
    return read, fleets


def _with_gaps_filled(
    role: str, biology: dict[str, AgeTable], catch: Catch, source: str, findings: Findings
) -> AgeTable:
    """A weight of 0 means "not sampled". Where there were fish, take it from that age's nearest years."""
    table = biology[role]
    years, ages = table.years, table.ages
    weight = table.over(years, ages)
    known = weight > 0
    present = replace(table, years=catch.years, ages=catch.ages, values=catch.numbers).over(years, ages) > 0
    if role == "stock_weight":
        complete = (known | ~present.any(axis=1, keepdims=True)).all(axis=0)
        present[:, : np.flatnonzero(complete).max(initial=0)] = True
        if "catch_weight" in biology and "maturity" in biology:  # Recruits may weigh nothing on 1 January.
            present[:, 0] &= (biology["maturity"].over(years, ages)[:, 0] > 0) | np.isnan(weight[:, 0])
    gaps = present & ~known & known.any(axis=0)
    if not gaps.any():
        return table
    for age in np.flatnonzero(gaps.any(axis=0)):
        lacking, given = np.flatnonzero(gaps[:, age]), np.flatnonzero(known[:, age])
        weight[lacking, age] = np.interp(lacking, given, weight[given, age])
    findings.notice(
        f"{source}: the weight is 0 or missing {cells_named(gaps, years, ages)}, though there were fish. "
        "It is interpolated from that age's nearest years. If you know better, edit tables/biology.csv."
    )
    return replace(table, values=weight)


def _parts(
    catch: Catch, biology: dict[str, AgeTable], surveys: dict[str, TuningFleet], species: str
) -> dict[str, list[pd.DataFrame]]:
    def rows(
        of: AgeTable | Catch | TuningFleet, column: str, values: np.ndarray, **keys: str
    ) -> pd.DataFrame:
        return long_rows({"year": of.years, "age": of.ages}, {column: values}, species=species, **keys)

    parts = defaultdict(list, catch_at_age=[rows(catch, "number", catch.numbers)])
    parts["catch"].append(
        long_rows({"year": list(catch.tonnes.index)}, {"catch": catch.tonnes}, species=species)
    )
    if each := [
        rows(biology[role], column, biology[role].values)
        for role, column in BIOLOGY.items()
        if role in biology
    ]:
        parts["biology"].append(reduce(lambda a, b: a.merge(b, "outer", ["species", "year", "age"]), each))
    parts["survey_at_age"] = [
        rows(fleet, "number", fleet.index, survey=name) for name, fleet in surveys.items()
    ]
    return parts
