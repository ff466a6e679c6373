"""A stock's files in the Lowestoft format as a project."""

from collections import defaultdict
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.config.commented import Noted, assumed
from mscaa.config.schema import Units
from mscaa.data.drafting.draft import draft
from mscaa.data.drafting.fleets import FISHERY
from mscaa.data.importers.frames import as_names, as_tables, long_rows
from mscaa.data.importers.lowestoft_files import (
    AgeTable,
    TuningFleet,
    kind_of,
    read_fleets,
    read_index,
    read_table,
)
from mscaa.data.project import Contents
from mscaa.errors import Findings, InputError, listing

_FLEETS = "fleets"
#: In the order of their content codes and of an index file's slots, with the file names usual for each.
_ROLES = {
    "catch": ("la", "caton"),
    "number": ("cn", "canum"),
    "catch_weight": ("cw", "weca"),
    "weight": ("sw", "west"),
    "m1": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "F before spawning": ("pf", "fprop"),
    "M before spawning": ("pm", "mprop"),
}
_BIOLOGY = ("weight", "catch_weight", "maturity", "m1")
_LARGEST_FILE = 2**24


def lowestoft_contents(path: Path, species: str) -> Contents:
    """`path` is an index file, or a folder of the stock's files."""
    findings = Findings()
    files = _locate(path, findings)
    read: dict[str, AgeTable] = {}
    fleets: list[TuningFleet] = []
    for role, file in files.items():
        with findings.collecting():
            if role == _FLEETS:
                fleets = read_fleets(file)
            else:
                read[role] = _checked(read_table(file), role, file, findings)
    findings.raise_problems()

    for fleet in (fleet for fleet in fleets if fleet.ages.start < 0):
        findings.notice(
            f"Fleet `{fleet.name}` has no ages and is left out. Add it to tables/survey.csv by hand."
        )
    fleets = [fleet for fleet in fleets if fleet.ages.start >= 0]
    surveys = dict(
        zip(as_names((fleet.name.lower() for fleet in fleets), "survey", [FISHERY]), fleets, strict=True)
    )
    tables = as_tables(_parts(read, surveys, species))
    timings = {name: Noted(list(fleet.timing), f"Of `{fleet.name}`.") for name, fleet in surveys.items()}
    drafted = draft(tables, species, units=Units(numbers="thousands", biomass="tonnes"), timings=timings)
    if surveys:
        xsa = {"method": "xsa", "min_se": 0.3, "f_shrinkage": {"se": 1.5, "years": 3, "ages": 3}}
        drafted.settings["species"][species]["vpa"] = assumed(xsa, "only `mscaa msvpa` uses this.")
    opening = (
        f"Imported from the Lowestoft files {listing((file.name for file in files.values()), most=9)}. "
        "The tables keep their values; each survey index is catch over effort."
    )
    return replace(drafted, opening=[opening, *drafted.opening], notes=[*findings.notices, *drafted.notes])


def _checked(table: AgeTable, role: str, file: Path, findings: Findings) -> AgeTable:
    if role == "catch" and table.values.shape[1] > 1 and table.format_code != 3:
        raise InputError(f"{file}: landings need one value a year. Use format code 5.")
    if role == "number" and table.format_code == 5:
        raise InputError(f"{file}: catch numbers need a value for each age. Use format code 1.")
    if role == "maturity" and (table.values > 1).any():
        raise InputError(f"{file}: maturity goes above 1. Give shares, not percentages.")
    if role.endswith("spawning") and (table.values > 0).any():
        findings.notice(
            f"{file.name} gives a share of {role} ({np.nanmean(table.values):.3g} on average), which is not "
            "imported: SSB here is that of 1 January, and so is higher than at spawning time."
        )
    return table


def _parts(
    read: dict[str, AgeTable], surveys: dict[str, TuningFleet], species: str
) -> dict[str, list[pd.DataFrame]]:
    def rows(role: str) -> pd.DataFrame:
        return long_rows(
            {"year": read[role].years, "age": read[role].ages}, {role: read[role].values}, species=species
        )

    parts = defaultdict(list, catch_at_age=[rows("number")])
    if landings := read.get("catch"):
        parts["catch"].append(
            long_rows({"year": landings.years}, {"catch": landings.values[:, 0]}, species=species)
        )
    if biology := [rows(role) for role in _BIOLOGY if role in read]:
        parts["biology"].append(reduce(lambda a, b: a.merge(b, "outer", ["species", "year", "age"]), biology))
    for name, fleet in surveys.items():
        axes = {"year": fleet.years, "age": fleet.ages}
        parts["survey_at_age"].append(long_rows(axes, {"number": fleet.index}, species=species, survey=name))
    return parts


def _locate(path: Path, findings: Findings) -> dict[str, Path]:
    """The file that plays each role."""
    if not path.exists():
        raise InputError(f"{path}: does not exist. Give the index file, or the folder of the stock's files.")
    folder = path if path.is_dir() else path.parent
    try:
        found = [
            file
            for file in sorted(folder.iterdir())
            if file.is_file() and file.stat().st_size < _LARGEST_FILE
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from None
    kinds = {file: kind_of(file) for file in found if not file.name.startswith(".")}
    indexes = [file for file, kind in kinds.items() if kind == "index"] if path.is_dir() else [path]
    if len(indexes) > 1:
        raise InputError(
            f"{path}: holds several index files ({listing(f.name for f in indexes)}). Give one of them."
        )
    if indexes and kind_of(indexes[0]) != "index":
        raise InputError(
            f"{path}: is not a Lowestoft index file. Give one, or the folder of the stock's files."
        )

    files = _listed(indexes[0], findings) if indexes else _recognised(kinds, findings)
    tuning = [file for file, kind in kinds.items() if kind == _FLEETS]
    if _FLEETS not in files and len(tuning) > 1 and not indexes:
        findings.problem(
            f"{path}: holds several fleet files ({listing(f.name for f in tuning)}). Keep one there."
        )
    elif _FLEETS not in files and len(tuning) == 1:
        files[_FLEETS] = tuning[0]
        if indexes:
            findings.notice(f"{indexes[0].name} names no fleet file, so {tuning[0].name} beside it is used.")
    if "number" not in files and not findings.problems:
        findings.problem(f"{path}: has no Lowestoft file of catch numbers (content code 2). Add it.")
    findings.raise_problems()
    used = {*files.values(), *indexes}
    plain = (".md", ".csv", ".r", ".xlsx", ".pdf", ".docx", ".zip")
    if unused := [f.name for f in kinds if f not in used and (kinds[f] or f.suffix.lower() not in plain)]:
        findings.notice(f"These files beside them are not used: {listing(unused)}.")
    return files


def _listed(index: Path, findings: Findings) -> dict[str, Path]:
    """The files of an index. It may have been written where case does not count, or with another's paths."""
    files, roles = {}, list(_ROLES)
    beside = {file.name.casefold(): file for file in index.parent.iterdir()}
    for slot, name in enumerate(read_index(index)):
        if name is None:
            continue
        given = index.parent / name.replace("\\", "/")
        file = beside.get(given.name.casefold(), given) if not given.is_file() else given
        if not file.is_file():
            findings.problem(
                f"{index}: names `{name}`, which is not there. Add it, or put asterisks in its place."
            )
        elif slot < len(roles) and kind_of(file) != _FLEETS:
            files[roles[slot]] = file
        elif kind_of(file) == _FLEETS or slot == len(roles) + 2:
            files[_FLEETS] = file
    return files


def _recognised(kinds: dict[Path, int | str | None], findings: Findings) -> dict[str, Path]:
    """Without an index, a usual name decides; then the content code, which is often copied unchanged."""
    files = {}
    usual = {file: role for role, stems in _ROLES.items() for file in kinds if file.stem.casefold() in stems}
    usual = {
        file: role for file, role in usual.items() if kinds[file] or file.suffix.lower() in (".dat", ".low")
    }
    for code, role in enumerate(_ROLES, 1):
        named = [file for file in usual if usual[file] == role]
        candidates = named or [file for file, kind in kinds.items() if kind == code and file not in usual]
        if len(candidates) > 1:
            findings.problem(
                f"{candidates[0].parent}: {listing(file.name for file in candidates)} could each be the "
                f"file of content code {code}. Keep one there, or give an index file."
            )
        elif candidates:
            files[role] = candidates[0]
    return files
