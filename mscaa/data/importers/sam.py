"""An assessment made with SAM as a project: its Lowestoft files, read as SAM reads them, and `model.cfg`."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.config.commented import Block, Noted, assumed
from mscaa.config.schema import Units
from mscaa.data.drafting.fleets import FISHERY
from mscaa.data.grids import Grid, cells_named
from mscaa.data.importers.frames import as_names, joined_tables, long_rows
from mscaa.data.importers.lowestoft import BIOLOGY, SPAWNING, read_roles
from mscaa.data.importers.lowestoft_catch import Catch, total_catch
from mscaa.data.importers.lowestoft_files import FLEETS, AgeTable, TuningFleet
from mscaa.data.importers.lowestoft_roles import Chosen, assign_roles, holds_stock
from mscaa.data.importers.sam_ages import lower_plus_group, pooled, within_the_stock
from mscaa.data.importers.sam_keys import Keys, read_keys
from mscaa.data.importers.sam_settings import Observed, Translation
from mscaa.data.project import TABLE_FOLDER, Contents
from mscaa.data.tables import Tables
from mscaa.errors import Findings, InputError, listing, spans

_CONFIG = "model.cfg"
#: Below an assessment's folder, where its files may lie.
_DATA_FOLDERS, _CONFIG_FOLDERS = ("", "data", "lowestoft"), ("", "conf")
_OF_THE_STOCK = ("stock_weight", "maturity", "natural_mortality")
#: Beyond its data, the catch has the mean biology of this many years.
_NEAREST_YEARS = 5


def sam_contents(folder: Path, config: Path | None, species: str, chosen: Chosen) -> Contents:
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. Give the folder of the assessment's files.")
    findings = Findings()
    data = next((folder / name for name in _DATA_FOLDERS if holds_stock(folder / name)), folder)
    config = config or _find(_CONFIG, [data, *(folder / name for name in _CONFIG_FOLDERS)])
    keys = read_keys(config) if config else Keys()
    if "survey.dat" not in chosen.values() and (surveys := _find("survey.dat", [data])):
        chosen = {FLEETS: surveys, **chosen}
    files = assign_roles(data, chosen, findings)
    read, tuning = read_roles(files, findings, as_sam=True)
    catch = total_catch(read, findings)
    fleets = _fleets(catch, tuning, files)
    whole_catch, oldest = fleets[0], None if config else lower_plus_group(fleets[0])
    if not config and "stock_weight" in read:
        weighed = read["stock_weight"].ages
        fleets = within_the_stock(fleets, range(weighed.start, oldest or weighed.stop), findings)
    if oldest:
        fleets[0] = pooled(whole_catch, oldest)
        findings.notice(
            f"The plus group is {oldest}, not {catch.ages[-1]}: older ages are often not caught, so some of "
            "the first year's numbers could not be estimated. The tables keep every age."
        )
    years = range(min(fleet.years.start for fleet in fleets), max(fleet.years.stop for fleet in fleets))

    translation = Translation(keys, species, fleets, findings)
    ages = range(translation.ages.start, catch.ages.stop) if oldest else translation.ages
    biology = _stock_biology(read, files, data, years, ages, None if config else catch.years.stop, findings)
    biology |= _catch_biology(catch, years, ages, findings)
    weight = (catch.weight or read["stock_weight"]).over(catch.years, catch.ages)
    fbar_ages = [min(age, translation.ages[-1]) for age in _default_fbar_ages(catch, weight)]
    settings = Block(
        name=species,
        years=Noted([years[0], years[-1]], "The first and last year of any fleet."),
        data=TABLE_FOLDER,
        units=assumed(Units(numbers="thousands", biomass="tonnes").plain(), "the format's custom."),
        species=Block({species: translation.species_settings(fbar_ages)}),
    )
    if rules := translation.rules():
        settings["parameters"] = Noted(rules, "Those with one label are one parameter.")
    findings.raise_problems()

    _note_missing(fleets, findings)
    if unused := [files[role].name for role in ("catch", "landings", "discards") if role in files]:
        findings.notice(f"Left out, as SAM fits no tonnes: {listing(unused)}.")
    roles = listing((f"{file.name} ({role})" for role, file in files.items()), most=len(files))
    opening = (
        f"A SAM assessment, imported from {config.name if config else 'its default settings'} and {roles}. "
        "Comments name the keys of SAM that each line stands for."
    )
    written = [whole_catch if oldest else translation.fleets[0], *translation.fleets[1:]]
    tables = _tables(species, written, biology, years, ages, oldest)
    notes = [*_default_notes(keys, folder), *findings.notices]
    return Contents([opening], notes, settings, tables, roles=files)


def _find(name: str, folders: list[Path]) -> Path | None:
    files = (file for folder in folders if folder.is_dir() for file in sorted(folder.iterdir()))
    return next((file for file in files if file.name.casefold() == name), None)


def _default_notes(keys: Keys, folder: Path) -> list[str]:
    if keys.path:
        lacking = listing((f"`{key}`" for key in keys.defaulted), most=20)
        return [f"{keys.path.name} lacks {lacking}, for which SAM's defaults are used."] * bool(lacking)
    above = folder.resolve().parent
    near = [*sorted(folder.glob("*.cfg")), *(above / name / _CONFIG for name in _CONFIG_FOLDERS)]
    hint = next((file for file in near if file.is_file()), "FILE")
    return [
        f"The folder has no {_CONFIG}, so SAM's default settings are used. For others, add `--config {hint}`."
    ]


def _fleets(catch: Catch, tuning: list[TuningFleet], files: dict[str, Path]) -> list[Observed]:
    fleets = [Observed(FISHERY, "the catch", catch.years, catch.ages, catch.numbers)]
    names = as_names((fleet.name.lower() for fleet in tuning), "survey", [FISHERY])
    for name, fleet in zip(names, tuning, strict=True):
        if fleet.ages.start < 0 and len(fleet.ages) > 1:
            raise InputError(
                f"{files[FLEETS]}: `{fleet.name}` has ages {fleet.ages[0]} to {fleet.ages[-1]}. For an index "
                "without ages, write `-1 -1`."
            )
        ages = fleet.ages if fleet.ages.start >= 0 else None
        fleets.append(
            Observed(name, f"`{fleet.name}`", fleet.years, ages, fleet.index, sum(fleet.timing) / 2)
        )
    return fleets


def _stock_biology(
    read: dict[str, AgeTable],
    files: dict[str, Path],
    folder: Path,
    years: range,
    ages: range,
    may_lack: int | None,
    findings: Findings,
) -> dict[str, Grid]:
    """By column of `biology`. These enter the fit, so only a last year that they `may_lack` is filled."""
    found = {}
    for role in (*_OF_THE_STOCK, *SPAWNING):
        if role in read:
            found[BIOLOGY[role]] = values = read[role].over(years, ages)
            if years[-1] == may_lack and np.isnan(values[-1]).all():
                values[-1] = values[:-1][-_NEAREST_YEARS:].mean(axis=0)
                findings.notice_of(
                    f"{years[-1]} has only surveys. Its SSB rests on the mean of the {_NEAREST_YEARS} years "
                    "before, for want of a row in ",
                    files[role].name,
                    ".",
                )
            if np.isnan(values).any():
                findings.problem(
                    f"{files[role]}: has no value {cells_named(np.isnan(values), years, ages)}. Add them: "
                    "the model needs every age, in every year that any fleet has."
                )
            if not (set(read[role].years) <= set(years) and set(read[role].ages) <= set(ages)):
                findings.notice_of("Years or ages beyond the model's are left out of ", files[role].name, ".")
        elif role in _OF_THE_STOCK:
            findings.problem(
                f"{folder}: has no file of `{role}`. Add it, or name it with `--role {role}=FILE`."
            )
    findings.raise_problems()
    return {column: values for column, values in found.items() if column not in SPAWNING or values.any()}


def _catch_biology(catch: Catch, years: range, ages: range, findings: Findings) -> dict[str, Grid]:
    """By column of `biology`. These only turn the fitted catch into tonnes."""
    found = {}
    for column, table in (({"catch_weight": catch.weight} if catch.weight else {}) | catch.parts).items():
        found[column] = values = table.over(years, ages)
        sampled = pd.DataFrame(values if column == "landed_share" else np.where(values > 0, values, np.nan))
        if not len(given := sampled.dropna(how="all")):
            continue
        rows = np.arange(len(years))
        before, after = rows < given.index[0], rows > given.index[-1]
        values[before], values[after] = given.head(_NEAREST_YEARS).mean(), given.tail(_NEAREST_YEARS).mean()
        if (before | after).any():
            findings.notice_of(
                f"In {spans(rows[before | after] + years.start)}, which the files lack, the mean of the "
                f"nearest {_NEAREST_YEARS} years stands for ",
                f"`{column}`",
                ". The likelihood does not depend on this.",
            )
    return found


def _default_fbar_ages(catch: Catch, weight: Grid) -> list[int]:
    """SAM's rule: the middle half of the ages, each weighed by its weight times its sum of log catches."""
    size = np.log(np.where(catch.numbers > 0, catch.numbers, 1.0)).sum(axis=0) * np.nansum(weight, axis=0)
    share = size / (size.sum() or np.inf)
    first, from_last = (int(np.argmax(np.cumsum(each) >= 0.25)) for each in (share, share[::-1]))
    return sorted([catch.ages[first], catch.ages[-1 - from_last]])


def _note_missing(fleets: list[Observed], findings: Findings) -> None:
    for fleet in fleets:
        if zeros := int((fleet.values == 0).sum()):
            findings.notice_of(
                "As in SAM, a 0 is a missing value, and has no row: ", f"{zeros} of {fleet.title}", "."
            )


def _tables(
    species: str,
    fleets: list[Observed],
    biology: dict[str, Grid],
    years: range,
    ages: range,
    oldest: int | None,
) -> Tables:
    """A 0 is missing, unless it is a catch that a plus group at `oldest` will sum."""
    parts = defaultdict(list, biology=[long_rows({"year": years, "age": ages}, biology, species=species)])
    for fleet in fleets:
        summed = np.array(fleet.ages) >= oldest if oldest and fleet is fleets[0] else False
        values = np.where((fleet.values > 0) | summed, fleet.values, np.nan)
        keys = {"species": species} | ({} if fleet is fleets[0] else {"survey": fleet.name})
        if fleet.ages:
            rows = long_rows({"year": fleet.years, "age": fleet.ages}, {"number": values}, **keys)
            parts["catch_at_age" if fleet is fleets[0] else "survey_at_age"].append(rows)
        else:
            parts["survey"].append(long_rows({"year": fleet.years}, {"index": values[:, 0]}, **keys))
    return joined_tables(parts)
