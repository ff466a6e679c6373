"""From a food web's config and tables to its arrays, with a message for whatever does not fit together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.biomass.web import IMPORT, OUTSIDE, LifeHistory, Web
from mscaa.config.scenarios import DEFAULT
from mscaa.config.text import name_key, position
from mscaa.data.biomass_spec import WebSpec
from mscaa.data.grids import Grid
from mscaa.data.tables import Tables
from mscaa.errors import Findings, InputError, listing

TYPES = ("consumer", "producer", "detritus")
_UNASSIMILATED = 0.2
#: How far from 1 the sum of a diet may be before it is noted, and before it is refused.
_ROUNDING, _TOO_FAR = 1e-6, 0.05
MOST_GROUPS = 500


def positions(tables: Tables, table: str, column: str, names: Sequence[str], kind: str) -> NDArray[np.int_]:
    """Of each row's name among `names`; -1 where the cell is empty."""
    rows, findings, found = tables[table], Findings(), {"": -1}
    for word, line in rows.drop_duplicates(column)[[column, "line"]].itertuples(index=False):
        with findings.collecting():
            found[word] = position(word, names, kind, tables.where(table, line)) if word else -1
    findings.raise_problems()
    return np.array([found[word] for word in rows[column]], dtype=int)


def build_web(spec: WebSpec, findings: Findings) -> Web:
    """With its unknowns still unknown. Raises one `InputError` with all problems."""
    tables, settings = spec.tables, spec.config.food_web
    rows = tables["groups"]
    if not 0 < len(rows) <= MOST_GROUPS:
        raise InputError(f"{tables.where('groups')}: has {len(rows)} groups. Give it 1 to {MOST_GROUPS}.")
    groups, places = rows["group"].tolist(), [tables.where("groups", line) for line in rows["line"]]
    kind = np.array(TYPES)[positions(tables, "groups", "type", TYPES, "a type of group")]
    is_pool, producer_share = (
        kind == "detritus",
        (kind == "producer") * rows["producer_share"].fillna(1).to_numpy(),
    )
    eats = ~is_pool & (producer_share < 1)
    fleets = list(dict.fromkeys(tables["landings"]["fleet"]))
    _check_groups(rows, places, kind, eats, findings)
    findings.raise_problems()

    with findings.collecting():
        diet = _diet(spec, groups, places, eats, findings) * (1 - producer_share)
    with findings.collecting():
        group = positions(tables, "landings", "group", groups, "a group")
        fleet = positions(tables, "landings", "fleet", fleets, "a fleet")
        caught = np.zeros((2, len(groups), len(fleets)))
        caught[:, group, fleet] = tables["landings"][["landings", "discards"]].fillna(0.0).to_numpy().T
    with findings.collecting():
        fate, discard_fate = _fates(tables, groups, fleets, is_pool)
    with findings.collecting():
        lives = _life_histories(spec, groups, eats)
    findings.raise_problems()
    if is_pool.any() and (unstated := rows["group"][eats & rows["unassimilated"].isna()].tolist()):
        findings.notice(
            f"{tables.where('groups')}: `unassimilated` is taken as {_UNASSIMILATED} for {listing(unstated)}."
        )
    return Web(
        groups=groups,
        fleets=fleets,
        places=places,
        is_pool=is_pool,
        producer_share=producer_share,
        biomass=rows["biomass"].where(rows["biomass"] > 0).to_numpy(),
        pb=rows["pb"].where(rows["pb"] > 0).to_numpy(),
        qb=rows["qb"].to_numpy(),
        ee=rows["ee"].to_numpy(),
        ge=rows["ge"].where(eats & (rows["ge"] > 0)).to_numpy(),
        accumulation=rows["accumulation"].fillna(0.0).to_numpy(),
        unassimilated=np.where(eats, rows["unassimilated"].fillna(_UNASSIMILATED), 0.0),
        detritus_input=rows["detritus_input"].fillna(0.0).to_numpy(),
        diet=diet,
        landings=caught[0],
        discards=caught[1],
        fate=fate,
        discard_fate=discard_fate,
        life_histories=lives,
        rpath_detritus=settings.detritus == "rpath",
        rpath_discards=settings.discards == "rpath",
    )


def _check_groups(
    rows: pd.DataFrame, places: list[str], kind: NDArray, eats: NDArray, findings: Findings
) -> None:
    living, reserved = kind != "detritus", rows["group"].map(name_key).isin([IMPORT, OUTSIDE, DEFAULT])
    unknown = "is 0. Give a value above 0, or leave the cell empty if it is unknown."
    misplaced = "{{}} has a `{}`, but is not of type {}. Empty the cell.".format
    faults = {
        "{} has another row above. Keep one.": rows["group"].duplicated(),
        "`{}` is a word that mscaa keeps for itself. Rename the group.": reserved,
        f"the biomass of {{}} {unknown}": living & (rows["biomass"] == 0),
        f"the PB of {{}} {unknown}": living & (rows["pb"] == 0),
        f"the QB of {{}} {unknown}": eats & (rows["qb"] == 0),
        misplaced("detritus_input", "detritus"): living & (rows["detritus_input"] > 0),
        misplaced("producer_share", "producer"): (kind != "producer") & (rows["producer_share"] > 0),
    }
    for message, faulty in faults.items():
        for row in np.flatnonzero(faulty):
            findings.problem(f"{places[row]}: {message.format(rows['group'].iloc[row])}")
    if not living.any():
        findings.problem(f"{places[0]}: the web has no living group. Add one.")


def _diet(spec: WebSpec, groups: list[str], places: list[str], eats: NDArray, findings: Findings) -> Grid:
    tables, policy = spec.tables, spec.config.food_web.diet_sums
    prey = positions(tables, "diet", "prey", [*groups, IMPORT], "a group")
    predator = positions(tables, "diet", "predator", groups, "a group")
    diet, where = np.zeros((len(groups) + 1, len(groups))), tables.where("diet")
    diet[prey, predator] = tables["diet"]["proportion"].fillna(0.0)
    total = diet.sum(axis=0)
    for group in np.flatnonzero(~eats & (total > 0)):
        findings.notice_of(f"{where}: the diet of ", groups[group], " is not used, as only consumers eat.")
    for group in np.flatnonzero(eats & (np.abs(total - 1) > _ROUNDING)):
        if not total[group]:
            findings.problem(f"{places[group]}: {groups[group]} is a consumer, but has no diet. Add one.")
        elif policy == "check" and abs(total[group] - 1) > _TOO_FAR + _ROUNDING:
            findings.problem(
                f"{tables.where('diet', tables['diet']['line'][predator == group].min())}: the diet of "
                f"{groups[group]} sums to {total[group]:.4g}, not 1. Correct its shares, and give food from "
                f"elsewhere as the prey `{IMPORT}`. Or, under `food_web:`, set `diet_sums` to `rescale`, or "
                "to `as_given`, as Rpath does."
            )
        else:
            used = "rescaled" if policy == "rescale" else "used as given (`diet_sums: rescale` scales them)"
            opening = f"{where}: diets that do not sum to 1 are {used}: "
            findings.notice_of(opening, f"{groups[group]} {total[group]:.7g}", ".")
    return diet * eats / np.where((total > 0) & (policy == "rescale"), total, 1.0)


def _fates(tables: Tables, groups: list[str], fleets: list[str], is_pool: NDArray) -> tuple[Grid, Grid]:
    """Rows that name no group or fleet hold for each living group and fleet that has none of its own."""
    rows, pools = tables["fate"], np.array(groups, dtype=object)[is_pool].tolist()
    pool = positions(tables, "fate", "pool", pools, "a group of type detritus")
    group = positions(tables, "fate", "group", groups, "a group")
    fleet = positions(tables, "fate", "fleet", fleets, "a fleet of the table `landings`")
    if (both := (group >= 0) & (fleet >= 0)).any():
        place = tables.where("fate", rows["line"][both].min())
        raise InputError(f"{place}: names both a group and a fleet. Give each its own row.")
    source, names = np.where(fleet < 0, group, len(groups) + fleet), [*groups, *fleets, "every other group"]
    fate = np.zeros((len(names), len(pools)))
    fate[source, pool] = rows["proportion"].fillna(0.0)
    if len(excess := np.flatnonzero(fate.sum(axis=1) > 1 + _TOO_FAR)):
        raise InputError(
            f"{tables.where('fate')}: the shares of {listing(names[each] for each in excess)} sum to more "
            "than 1. Lower them."
        )
    fate[~np.isin(np.arange(len(names)), [*source, *np.flatnonzero(is_pool)])] = fate[-1]
    return fate[: len(groups)], fate[len(groups) : -1]


def _life_histories(spec: WebSpec, groups: list[str], eats: NDArray) -> tuple[LifeHistory, ...]:
    lives, taken, where = [], set(), spec.document.where
    for name, given in spec.config.food_web.stanzas.items():
        key = ("food_web", "stanzas", name)
        ordered = dict(sorted(given.groups.items(), key=lambda item: item[1].first_month))
        own = [position(word, groups, "a group", where(*key, "groups", word)) for word in ordered]
        for group in own:
            if group in taken or not eats[group]:
                fault = "is already a stanza" if group in taken else "is not a consumer"
                raise InputError(
                    f"{spec.document.about(*key)} has {groups[group]}, which {fault}. Remove it."
                )
            taken.add(group)
        leading = own[position(given.leading, list(ordered), f"a stanza of {name}", where(*key, "leading"))]
        first = np.array([stanza.first_month for stanza in ordered.values()])
        z = np.array([stanza.z for stanza in ordered.values()])
        constants = given.k, given.d, given.maturity_weight, given.accumulation_rate, given.recruitment_power
        lives.append(LifeHistory(name, np.array(own), first, z, leading, *constants))
    return tuple(lives)
