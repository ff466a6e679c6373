"""Rpath's model, diet and stanza files as a food web's config and tables."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mscaa.config.commented import Block, Noted
from mscaa.config.text import name_key
from mscaa.data.biomass_spec import WEB_TABLES
from mscaa.data.grids import Grid
from mscaa.data.importers.rpath_files import Matrix, bare, find_files, is_text
from mscaa.data.project import TABLE_FOLDER, Contents
from mscaa.data.tables import Tables, empty_frame
from mscaa.errors import Findings, InputError, counted, listing, suggest

#: The model file's columns after the name: ours, and the headings that Rpath's users give them.
_COLUMNS = {
    "type": ("Type",),
    "biomass": ("Biomass", "B"),
    "pb": ("PB",),
    "qb": ("QB",),
    "ee": ("EE",),
    "ge": ("ProdCons", "GE", "PQ"),
    "accumulation": ("BioAcc", "BA"),
    "unassimilated": ("Unassim",),
    "detritus_input": ("DetInput",),
}
_POOL, _FLEET = 2, 3
_LIFE_HISTORY = {
    "k": "VBGF_Ksp",
    "d": "VBGF_d",
    "maturity_weight": "Wmat",
    "accumulation_rate": "BAB",
    "recruitment_power": "RecPower",
}


def rpath_contents(path: Path, roles: Mapping[str, str | Path | None]) -> Contents:
    findings = Findings()
    files = find_files(path, roles, findings)
    groups, frames = _model(files["model"], findings)
    with findings.collecting():
        frames["diet"] = _diet(files["diet"], groups, findings)
    with findings.collecting():
        stanzas = _stanzas(files, groups["group"].tolist(), findings)
    findings.raise_problems()
    quirk = "as in Rpath; `complete` accounts for all of it"
    web = Block(detritus=Noted("rpath", quirk), discards=Noted("rpath", quirk), vulnerability=2)
    web |= {"stanzas": stanzas} if stanzas else {}
    folder = path.resolve() if path.is_dir() else path.resolve().parent
    name = folder.parent.name if folder.name.lower() in ("rpath", "data") else folder.name
    settings = Block(name=name or "Rpath model", data=TABLE_FOLDER, food_web=web)
    whole = {
        key: frame.reindex(columns=empty_frame(WEB_TABLES[key]).columns) for key, frame in frames.items()
    }
    opening = ["A food web, imported from Rpath's files. Biomass is in t/km², and rates are per year."]
    labels = {role: Path(matrix.sheet.label) for role, matrix in files.items()}
    return Contents(opening, findings.notices, settings, Tables(whole, kinds=WEB_TABLES), roles=labels)


def _model(model: Matrix, findings: Findings) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Every row of the file, and the tables `groups`, `landings` and `fate`."""
    names, label = model.names(0), model.sheet.label
    usable = list(range(1, len(model.header)))
    for column in [
        each
        for each in usable[1:]
        if is_text(model.columns[each]) and not _is_expected(model.header[each], names)
    ]:
        findings.notice_of(f"{label}: the text under ", f"`{model.header[column]}`", " is not used.")
        usable.remove(column)
    by_heading = [each for headings in _COLUMNS.values() if (each := model.find(*headings)) is not None]
    if len(by_heading) == len(_COLUMNS):
        usable = by_heading + [column for column in usable if column not in by_heading]
    values = model.numbers(usable)
    kind = values[:, 0]
    for row, name in enumerate(names):
        if not name or name_key(name) in [
            name_key(each) for each in np.array(names[:row])[(kind[:row] == _FLEET) == (kind[row] == _FLEET)]
        ]:
            fault = (
                f"`{name}` is repeated. Rename one" if name else "the row has no name. Name it, or remove it"
            )
            findings.problem(f"{model.where(row)}: {fault}.")
        elif not (0 <= kind[row] <= 1 or kind[row] in (_POOL, _FLEET)):
            findings.problem(
                f"{model.where(row)}: the Type of {name} must be 0 (consumer), 1 (producer), 2 (detritus) "
                "or 3 (fleet). Correct it, and remove any row of totals or notes."
            )
    findings.raise_problems()
    every, is_fleet = np.array(names, dtype=object), kind == _FLEET
    pools, fleets, first = every[kind == _POOL], every[is_fleet], len(_COLUMNS)
    if len(usable) != first + len(pools) + 2 * len(fleets):
        raise InputError(
            f"{label}: has {len(usable) + 1} columns, but {counted(len(pools), 'detritus group')} and "
            f"{counted(len(fleets), 'fleet')} need {first + 1 + len(pools) + 2 * len(fleets)}: ten from "
            "Group "
            "to DetInput, a fate for each detritus group, landings for each fleet, and then discards for "
            "each. Add or remove columns, or check the Type of each row."
        )
    signed = np.array([key == "accumulation" for key in _COLUMNS] + [False] * (len(usable) - first))
    _refuse_negatives(model, np.where(signed, 0.0, values), usable, names)

    order = _order(model, usable[first:], pools.tolist(), fleets.tolist(), findings)
    rest = np.nan_to_num(values[:, first:][:, order])
    fate, landed, discarded = np.split(rest, [len(pools), len(pools) + len(fleets)], axis=1)
    caught = (landed + discarded > 0) & ~is_fleet[:, None]
    caught[np.argmin(is_fleet)] |= ~caught.any(axis=0)  # A fleet without a catch keeps a row.
    fleet, group = np.nonzero(caught.T)
    landings = {
        "fleet": fleets[fleet],
        "group": every[group],
        "landings": landed[group, fleet],
        "discards": discarded[group, fleet],
    }
    source, pool = np.nonzero(fate)
    sources = {"group": np.where(is_fleet, "", every)[source], "fleet": np.where(is_fleet, every, "")[source]}
    rows = pd.DataFrame(values[:, :first], columns=list(_COLUMNS)).assign(
        group=every,
        type=np.select([kind == 0, kind <= 1, kind == _POOL], ["consumer", "producer", "detritus"], "fleet"),
        producer_share=np.where((kind > 0) & (kind < 1), kind, np.nan),
        detritus_input=lambda rows: rows["detritus_input"].where(kind == _POOL),
    )
    fates = pd.DataFrame(sources | {"pool": pools[pool], "proportion": fate[source, pool]})
    return rows, {"groups": rows[~is_fleet], "landings": pd.DataFrame(landings), "fate": fates}


def _order(
    model: Matrix, columns: list[int], pools: list[str], fleets: list[str], findings: Findings
) -> list[int]:
    """Of the fates, landings and discards: as they stand, unless their headings name them in another."""
    headings = [bare(model.header[column]) for column in columns]
    owners = [bare(name) for name in (*pools, *fleets, *fleets)]
    usual = [owner + "disc" * (place >= len(pools) + len(fleets)) for place, owner in enumerate(owners)]
    misplaced = [
        model.header[column]
        for column, heading, *expected in zip(columns, headings, usual, owners, strict=True)
        if heading in usual and heading not in expected
    ]
    if not misplaced:
        return list(range(len(columns)))
    if sorted(headings) != sorted(set(usual)):
        raise InputError(
            f"{model.sheet.label}: the columns {listing(misplaced)} are not where Rpath reads them. Put the "
            "fates, landings and discards in the order of their rows."
        )
    findings.notice(
        f"{model.sheet.label}: columns are matched by name, though Rpath would take them in order."
    )
    return [headings.index(key) for key in usual]


def _is_expected(heading: str, names: list[str]) -> bool:
    known = [*names, *(each for headings in _COLUMNS.values() for each in headings)]
    return bare(heading).removesuffix("disc") in map(bare, known)


def _refuse_negatives(matrix: Matrix, values: Grid, columns: Sequence[int], names: Sequence[str]) -> None:
    problems = [
        f"{matrix.where(row)}: {names[row]} has {values[row, column]:g} under "
        f"`{matrix.header[columns[column]]}`. "
        "Give 0 or more, or leave the cell empty if it is unknown."
        for row, column in np.argwhere(values < 0)
    ]
    if problems:
        raise InputError(*problems)


def _matched(word: str, names: Sequence[str]) -> str | None:
    """R turns spaces and signs in a heading into dots, and puts an X before a digit."""
    for spelling in (name_key, bare, lambda name: bare(name).removeprefix("x")):
        if len(found := [name for name in names if spelling(name) == spelling(word)]) == 1:
            return found[0]
    return None


def _diet(diet: Matrix, groups: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    living = groups["group"][groups["type"].isin(["consumer", "producer"])].tolist()
    edible, label = groups["group"][groups["type"] != "fleet"].tolist(), diet.sheet.label
    columns = [
        each
        for each in range(1, len(diet.header))
        if _matched(diet.header[each], edible) or not is_text(diet.columns[each])
    ]
    values, words = diet.numbers(columns), diet.names(0)
    _refuse_negatives(diet, values, columns, words)
    prey = [
        _matched(word, edible) or ("import" if bare(word) in ("import", "imports", "outside") else None)
        for word in words
    ]
    for row, (name, word) in enumerate(zip(prey, words, strict=True)):
        if name is None and bare(word) in ("sum", "total", "totals", "1sum"):
            findings.notice_of(f"{label}: the row ", f"`{word}`", " is not used.")
        elif name is None and np.nansum(values[row]):
            findings.problem(
                f"{diet.where(row)}: `{word}` is not a group of the model. {suggest(word, edible)}"
            )
        elif name is not None and name in prey[:row]:
            findings.problem(f"{diet.where(row)}: `{word}` is repeated. Keep one row.")
    predators = [_matched(diet.header[column], edible) for column in columns]
    in_order = all(name in (None, usual) for name, usual in zip(predators, living, strict=False))
    for place, heading in enumerate(diet.header[column] for column in columns):
        if predators[place] is None and in_order and place < len(living) and living[place] not in predators:
            predators[place] = living[place]
            opening = f"{label}: headings that are not groups of the model are read by their place: "
            findings.notice_of(opening, f"`{heading}` as {living[place]}", ".")
        elif predators[place] is None and np.nansum(values[:, place]):
            findings.problem(
                f"{label}: the column `{heading}` is not a group of the model. {suggest(heading, living)}"
            )
        elif predators[place] is not None and predators[place] in predators[:place]:
            findings.problem(f"{label}: the column `{heading}` is repeated. Keep one.")
    if not in_order or any(
        name not in (None, "import", usual) for name, usual in zip(prey, edible, strict=False)
    ):
        findings.notice(f"{label}: is matched to the model by name, though Rpath would take it in order.")
    return pd.DataFrame(
        [(predators[j], prey[i], values[i, j]) for j, i in np.argwhere(values.T > 0) if prey[i]],
        columns=["predator", "prey", "proportion"],
    )


def _column(matrix: Matrix, heading: str, needed: bool = True) -> Grid:
    column = matrix.find(heading)
    if column is None and needed:
        raise InputError(f"{matrix.sheet.label}: has no column `{heading}`. Add it.")
    values = np.full(len(matrix.lines), np.nan) if column is None else matrix.numbers([column])[:, 0]
    if needed and np.isnan(values).any():
        raise InputError(f"{matrix.where(int(np.isnan(values).argmax()))}: {heading} is empty. Fill it in.")
    return values


def _texts(matrix: Matrix, heading: str) -> list[str]:
    column = matrix.find(heading)
    return [""] * len(matrix.lines) if column is None else matrix.names(column)


def _stanza_groups(stanzas: Matrix, names: list[str]) -> list[str]:
    found = []
    for row, (number, word) in enumerate(
        zip(_column(stanzas, "GroupNum", False), _texts(stanzas, "Group"), strict=True)
    ):
        numbered, named = (
            names[int(number) - 1] if number in range(1, len(names) + 1) else None,
            _matched(word, names),
        )
        if numbered and named and numbered != named:
            raise InputError(
                f"{stanzas.where(row)}: is for {named}, but its GroupNum, {number:g}, is the row of "
                f"{numbered} in the model. Correct GroupNum, or empty it."
            )
        if not (group := numbered or named):
            raise InputError(
                f"{stanzas.where(row)}: `{word or number}` is not a group of the model. "
                f"{suggest(word, names)}"
            )
        if group in found:
            raise InputError(f"{stanzas.where(row)}: {group} is repeated. Keep one row.")
        found.append(group)
    return found


def _stanzas(files: Mapping[str, Matrix], names: list[str], findings: Findings) -> Block:
    """A model without stanzas may have both files, with one row of NA."""
    given = {role: files[role] for role in ("stanza_groups", "stanzas") if role in files}
    given = {
        role: each
        for role, each in given.items()
        if not np.isnan(_column(each, "Z" if role == "stanzas" else "VBGF_Ksp", False)).all()
        or any(_texts(each, "StGroupNum"))
    }
    if len(given) == 1:
        ((role, matrix),) = given.items()
        other = "stanzas" if role == "stanza_groups" else "stanza_groups"
        raise InputError(
            f"{matrix.sheet.label}: needs its {other} file too. Put that beside it, or leave this one out "
            f"with `--role {role}=none`."
        )
    if not given:
        return Block()
    species, stanzas = given["stanza_groups"], given["stanzas"]
    numbers, owner, groups = (
        _column(species, "StGroupNum"),
        _column(stanzas, "StGroupNum"),
        _stanza_groups(stanzas, names),
    )
    first, last, z = _column(stanzas, "First"), _column(stanzas, "Last", False), _column(stanzas, "Z")
    leads = np.array(
        [
            bare(cell) in ("true", "t", "1", "yes", "y", "wahr", "vrai", "verdadero", "sann")
            for cell in _texts(stanzas, "Leading")
        ]
    )
    constants = {
        key: _column(species, heading, key in ("k", "maturity_weight"))
        for key, heading in _LIFE_HISTORY.items()
    }
    if len(orphans := np.flatnonzero(~np.isin(owner, numbers))):
        raise InputError(
            f"{stanzas.where(orphans[0])}: its StGroupNum is not in {species.sheet.label}. Add it there."
        )
    block = Block()
    for row in np.unique(numbers, return_index=True)[1]:
        own = sorted(np.flatnonzero(owner == numbers[row]), key=lambda each: first[each])
        name = _texts(species, "StanzaGroup")[row] or f"species {numbers[row]:g}"
        if leads[own].sum() != 1 or name in block:
            fault = (
                "is repeated. Rename one"
                if name in block
                else f"has {leads[own].sum()} stanzas with Leading TRUE in {stanzas.sheet.label}. Give it one"
            )
            raise InputError(f"{species.where(row)}: {name} {fault}.")
        if gaps := [groups[a] for a, b in pairwise(own) if abs(last[a] + 1 - first[b]) > 0]:
            findings.notice_of(
                f"{stanzas.sheet.label}: the Last of ",
                listing(gaps),
                " is taken as the month before the next stanza.",
            )
        entry: dict[str, Any] = {
            key: float(values[row]) for key, values in constants.items() if not np.isnan(values[row])
        }
        ages = Block({groups[each]: {"first_month": round(first[each]), "z": float(z[each])} for each in own})
        block[name] = Block(groups=ages, leading=groups[own[leads[own].argmax()]], **entry)
    return block
