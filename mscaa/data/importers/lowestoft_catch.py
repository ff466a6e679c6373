"""The total catch of a stock, from Lowestoft files of the catch or of its landings and discards."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mscaa.data.grids import Grid, cells_named
from mscaa.data.importers.lowestoft_files import AgeTable
from mscaa.errors import Findings, InputError, spans

#: Working groups' sums of products are commonly within a few percent of the catch.
_USUAL_GAP = 0.1
_MOST_RATIO = 3.0


@dataclass(frozen=True)
class Catch:
    """`numbers` and `weight` are [year, age]. `tonnes` is by year, and empty if no file gives it."""

    years: range
    ages: range
    numbers: Grid
    weight: AgeTable | None
    tonnes: "pd.Series[float]"
    #: By column of `biology`, the landed share and the weights of both parts. Empty if all is landed.
    parts: dict[str, AgeTable]


def total_catch(read: Mapping[str, AgeTable], findings: Findings) -> Catch:
    """`read` has the table of each role."""
    frame = read.get("catch_numbers") or read["landings_numbers"]
    years, ages = frame.years, frame.ages
    numbers, discarded = frame.over(years, ages), np.zeros((len(years), len(ages)))
    if discards := read.get("discards_numbers"):
        if "catch_numbers" not in read:
            ages = range(min(ages.start, discards.ages.start), max(ages.stop, discards.ages.stop))
            _note_sum(years, discards, findings)
        discarded = discards.over(years, ages, outside=0.0)
        numbers = numbers if "catch_numbers" in read else frame.over(years, ages, outside=0.0) + discarded
    elif "catch_numbers" not in read:
        findings.notice(
            "No file gives the total or the discarded numbers, so the landings stand for the catch."
        )
    elif "landings_numbers" in read:
        discarded = np.maximum(numbers - read["landings_numbers"].over(years, ages), 0.0)
    elif "landed_share" in read:
        discarded = numbers * (1 - read["landed_share"].over(years, ages, outside=1.0))
    weight = read.get("catch_weight") or _mean_weight(read, years, ages, numbers, discarded, findings)
    tonnes = _tonnes(read, years, ages, discarded, findings)
    return Catch(years, ages, numbers, weight, tonnes, _parts(read, years, ages, numbers, discarded))


def _parts(
    read: Mapping[str, AgeTable], years: range, ages: range, numbers: Grid, discarded: Grid
) -> dict[str, AgeTable]:
    """A weight of 0 means "not sampled", and where nothing was caught only a file can give a share."""
    if not (discarded > 0).any():
        return {}
    share = np.clip(1 - discarded / np.where(numbers > 0, numbers, np.nan), 0.0, 1.0)
    if "landed_share" in read and not {"landings_numbers", "discards_numbers"} & set(read):
        share = read["landed_share"].over(years, ages)
    found = {"landed_share": share}
    for role in ("landings_weight", "discards_weight"):
        if role in read:
            weight = read[role].over(years, ages)
            found[role] = np.where(weight > 0, weight, np.nan)
    return {column: AgeTable(0, 1, years, ages, values) for column, values in found.items()}


def _note_sum(years: range, discards: AgeTable, findings: Findings) -> None:
    uncovered = set(years) - set(discards.years)
    findings.notice(
        "No file gives the total numbers, so the catch is landings plus discards."
        + f" Discards are not given for {spans(uncovered)}, and are taken as 0." * bool(uncovered)
        + " If the landings' files already hold the discards, add `--role discards_numbers=none`."
    )


def _mean_weight(
    read: Mapping[str, AgeTable],
    years: range,
    ages: range,
    numbers: Grid,
    discarded: Grid,
    findings: Findings,
) -> AgeTable | None:
    """The weights of landings and discards, averaged by their numbers."""
    landed = read.get("landings_weight")
    if landed is None or not (discarded > 0).any():
        return landed
    if "discards_weight" not in read:
        findings.notice("No file gives the weights of discards, so they are taken as those of the landings.")
        return landed
    share = np.nan_to_num(discarded / np.where(numbers > 0, numbers, np.nan))
    kept, thrown = (table.over(years, ages) for table in (landed, read["discards_weight"]))
    kept, thrown = np.where(kept > 0, kept, np.nan), np.where(thrown > 0, thrown, np.nan)
    lone = (np.isnan(kept) & (share < 1) & (numbers > 0)) ^ (np.isnan(thrown) & (share > 0))
    kept, thrown = np.where(np.isnan(kept), thrown, kept), np.where(np.isnan(thrown), kept, thrown)
    if (borrowed := lone & (kept > 0)).any():
        findings.notice(
            f"Landed or discarded fish have no weight {cells_named(borrowed, years, ages)}. The weight of "
            "the others stands for the whole catch there."
        )
    mean = (1 - share) * kept + share * thrown
    return AgeTable(26, 1, years, ages, mean)


def _tonnes(
    read: Mapping[str, AgeTable], years: range, ages: range, discarded: Grid, findings: Findings
) -> "pd.Series[float]":
    total, landed, thrown = (
        read[r].series() if r in read else None for r in ("catch", "landings", "discards")
    )
    if total is not None or landed is None:
        return pd.Series(dtype=float) if total is None else total
    if not (discarded > 0).any():
        if thrown is not None and (thrown > 0).any():
            findings.notice("Discards are given in tonnes but not at age, so they are left out of the catch.")
        return landed
    if thrown is None and "discards_weight" in read:
        findings.notice(
            "No file gives the tonnes discarded, so they are the discards' numbers times weights."
        )
        own, other = read["discards_weight"].over(years, ages), read.get("landings_weight")
        weight = np.where(own > 0, own, other.over(years, ages) if other else np.nan)
        products = np.where(discarded == 0, 0.0, discarded * weight)
        thrown = pd.Series(products.sum(axis=1), years)
    if thrown is None:
        findings.notice("Only the landings are given in tonnes, so the catch is its numbers times weights.")
        return pd.Series(dtype=float)
    return landed + thrown.reindex(landed.index, fill_value=0.0)


def check_products(catch: Catch, weight: Grid, source: str, findings: Findings) -> None:
    """Numbers times `weight` should come to the tonnes, which are from the files named in `source`."""
    products = np.where(catch.numbers == 0, 0.0, catch.numbers * weight).sum(axis=1)
    ratio = pd.Series(products, catch.years) / catch.tonnes
    ratio = ratio[(ratio > 0) & np.isfinite(ratio)]
    if ratio.empty:
        return
    typical = float(ratio.median())
    opening = f"{source}: numbers times weights are typically {typical:.3g} times this catch."
    thousands = round(np.log10(typical) / 3)
    if not 1 / _MOST_RATIO < typical / 1000.0**thousands < _MOST_RATIO:
        raise InputError(
            f"{opening} Check that each file has the right role and unit. To take their product as the "
            "catch, add `--role catch=none --role landings=none`."
        )
    if thousands:
        findings.notice(
            f"{opening} The files cannot be in thousands, kg and tonnes: correct `units` in the config."
        )
    elif len(off := ratio[(ratio - 1).abs() > _USUAL_GAP]):
        extent = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (off.min(), off.max())))
        findings.notice(
            f"{source}: numbers times weights differ from this catch by over {_USUAL_GAP:.0%} in "
            f"{spans(off.index)} (they are {extent} times it). `mscaa fit` follows the tonnes, and "
            "`mscaa msvpa` the numbers."
        )
