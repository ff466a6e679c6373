"""`mscaa balance`: a food web's unknowns, the tables of its flows, and whether it balances."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mscaa.biomass import ecopath, network
from mscaa.biomass.behaviour import behaviour_of
from mscaa.biomass.building import build_web
from mscaa.biomass.stanzas import stable_ages
from mscaa.biomass.web import Web, share
from mscaa.data.biomass_spec import WebSpec, load_web_spec
from mscaa.data.reading import DataSource
from mscaa.data.spec import ConfigSource
from mscaa.errors import Failure, Findings, listing
from mscaa.results.methods import WEB
from mscaa.results.run import Run, check_destination, provenance, save_checked

_UNKNOWNS = ("biomass", "pb", "qb", "ee")
#: Of production: a gap in a group's accounts that is more than rounding.
_GAP = 1e-3


def balance(
    config: ConfigSource,
    out: str | Path | None = None,
    *,
    data: DataSource | None = None,
    force: bool = False,
) -> Run:
    """Balance a food web, as Ecopath does. `project` then runs Ecosim or Ecospace from it.

    Args:
        config: A YAML file with a `food_web` section, or the same settings as a mapping.
        out: The run folder to write, if any.
        data: In place of the config's `data`: a folder, a workbook, or DataFrames by table name.
        force: Replace an earlier run in `out`. Files that mscaa did not write stay.

    Returns:
        The tables `balance`, `predation`, `landings`, `impacts`, `levels` and any `stanzas`. If an EE is
        over 1, `converged` is False, and `warnings` say who takes that group.
    """
    replacing = out is not None and check_destination(Path(out), force)
    spec = load_web_spec(config, data)
    _, tables, info = balance_of(spec)
    run = Run(tables, provenance(WEB.mode, ["scipy"]) | info, spec)
    if out is not None:
        save_checked(run, Path(out), replacing)
    return run


def balance_of(spec: WebSpec) -> tuple[Web, dict[str, pd.DataFrame], dict[str, Any]]:
    """The balanced web, with the tables and summary of its run."""
    findings = Findings()
    given = build_web(spec, findings)
    web = ecopath.balanced(given)
    behaviour_of(web, spec.config.food_web, spec.document, ("food_web",))
    failures = [_overdrawn(web, int(group)) for group in np.flatnonzero(ecopath.overdrawn(web))]
    info = {
        "converged": not failures,
        "balanced": not failures,
        "warnings": [*failures, *_doubts(given, web)],
        "notices": [*spec.tables.notices, *findings.notices],
    }
    tables = {"balance": _balance(given, web), "predation": _predation(web), "landings": _landings(web)}
    tables |= {"impacts": _impacts(web), "levels": _levels(web)}
    return web, tables | ({"stanzas": _stanzas(web)} if web.life_histories else {}), info


def _overdrawn(web: Web, group: int) -> Failure:
    name, production = web.groups[group], web.biomass[group] * web.pb[group]
    names = [*web.groups, *(f"the fleet {fleet}" for fleet in web.fleets), "accumulation"]
    taken = np.r_[web.eaten[group], web.catch[group], max(web.accumulation[group], 0)]
    takers = [f"{names[i]} ({share(taken[i], taken.sum()):.0%})" for i in np.argsort(-taken) if taken[i] > 0]
    remedy = "Raise its biomass or PB, or lower its share in those diets, or its catch."
    if web.is_pool[group]:
        remedy = "Send it more waste in the table `fate`, or lower its share in those diets."
    return Failure(
        f"Not balanced: {name} has an EE of {web.ee[group]:.4g}. It "
        f"{'receives' if web.is_pool[group] else 'produces'} "
        f"{production:.4g} a year, but {taken.sum():.4g} is taken, by {listing(takers, most=12)}. {remedy}"
    )


def _doubts(given: Web, web: Web) -> list[str]:
    living, implied = ~web.is_pool, share(ecopath.demand(web), web.biomass * web.pb)
    doubts = {
        "Biomass, PB and EE are all given, and do not agree with what is taken, for {}. Leave one of them "
        "empty. The flows imply these EE.": (living & (np.abs(implied - web.ee) > _GAP), implied),
        "Respiration is negative, since GE and the unassimilated share sum to more than 1, for {}. Lower PB "
        "or raise QB.": (
            (web.producer_share == 0) & (web.ge + web.unassimilated > 1),
            web.ge + web.unassimilated,
        ),
        "EE is negative for {}. Make its `accumulation` less negative.": (web.ee < 0, web.ee),
        "The given GE is not used, as it differs from PB / QB, for {}.": (
            np.abs(given.ge - web.ge) > _GAP,
            web.ge,
        ),
    }
    found = [
        text.format(listing((f"{web.groups[i]} ({values[i]:.3g})" for i in np.flatnonzero(where)), most=12))
        for text, (where, values) in doubts.items()
        if where.any()
    ]
    if np.isnan(network.trophic_levels(web)).any():
        found.append("Some groups feed only on each other, so there are no trophic levels. Check the diets.")
    return found


def _balance(given: Web, web: Web) -> pd.DataFrame:
    catch, food = web.catch.sum(axis=1), web.biomass * web.qb
    unknown = np.array([np.isnan(getattr(given, name)) for name in _UNKNOWNS]).T
    unknown[:, 2] &= web.qb > 0
    for life in web.life_histories:
        unknown[np.setdiff1d(life.groups, life.leading)[:, None], [0, 2]] = True
    unknown[web.is_pool, 1] = ~unknown[web.is_pool, 0]
    groups = {
        "group": web.groups,
        "type": np.select([web.is_pool, web.producer_share > 0], ["detritus", "producer"], "consumer"),
        **{name: getattr(web, name) for name in (*_UNKNOWNS, "ge")},
        "m0": web.m0,
        "m2": share(web.eaten[:-1].sum(axis=1), web.biomass),
        "f": share(catch, web.biomass),
        "catch": catch,
        "discards": web.discards.sum(axis=1),
        "accumulation": web.accumulation,
        "unassimilated": web.unassimilated,
        "respiration": food * (1 - web.ge - web.unassimilated),
        "transfer_efficiency": np.where(food > 0, web.ee, np.nan) * web.ge,
        "computed": [" ".join(np.array(_UNKNOWNS)[row]) for row in unknown],
    }
    fleets = {
        "group": web.fleets,
        "type": "fleet",
        "catch": web.catch.sum(axis=0),
        "discards": web.discards.sum(axis=0),
    }
    table = pd.concat([pd.DataFrame(groups), pd.DataFrame(fleets | {"computed": ""})], ignore_index=True)
    table.insert(7, "trophic_level", network.trophic_levels(web))
    return table


def _predation(web: Web) -> pd.DataFrame:
    (prey, predator), names = np.nonzero(web.diet[:-1]), np.array(web.groups, dtype=object)
    eaten = web.eaten[prey, predator]
    columns = {"prey": names[prey], "predator": names[predator], "proportion": web.diet[prey, predator]}
    return pd.DataFrame(columns | {"eaten": eaten, "m2": share(eaten, web.biomass[prey])})


def _landings(web: Web) -> pd.DataFrame:
    """`proportion` is of the fleet's catch."""
    pairs = pd.MultiIndex.from_product([web.fleets, web.groups], names=["fleet", "group"])
    grids = {
        "landings": web.landings,
        "discards": web.discards,
        "proportion": share(web.catch, web.catch.sum(axis=0)),
    }
    table = pd.DataFrame({name: grid.T.ravel() for name, grid in grids.items()}, pairs)
    return table[table["proportion"] > 0].reset_index()


def _impacts(web: Web) -> pd.DataFrame:
    names = [*web.groups, *(f"{fleet} (fleet)" if fleet in web.groups else fleet for fleet in web.fleets)]
    pairs = pd.MultiIndex.from_product([names, names], names=["group", "affected"])
    return pd.DataFrame({"impact": network.mixed_impacts(web).ravel()}, pairs).reset_index()


def _levels(web: Web) -> pd.DataFrame:
    table = pd.DataFrame(network.pyramid(web)._asdict())
    table.insert(0, "level", table.index + 1)
    table = table[table["throughput"] > 0]
    return table.assign(transfer_efficiency=(table["eaten"] + table["catch"]) / table["throughput"])


def _stanzas(web: Web) -> pd.DataFrame:
    ages = {life.name: stable_ages(life, web.biomass[life.leading]).numbers for life in web.life_histories}
    rows = [(name, len(numbers) - 1, numbers[0]) for name, numbers in ages.items()]
    return pd.DataFrame(rows, columns=["species", "last_month", "recruits"])
