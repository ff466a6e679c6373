"""Ecopath: solve B PB EE = predation + catch + accumulation for each living group's unknown."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from mscaa.biomass.stanzas import stanza_sizes
from mscaa.biomass.web import Web, share
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, listing

#: The PB of a pool that has neither that nor a biomass.
_POOL_TURNOVER = 0.5
#: Rounding that an EE of exactly 1 may show.
_ROUNDING = 1e-9


def balanced(web: Web) -> Web:
    """The web with no unknowns. Its EE may exceed 1: see `overdrawn`."""
    web = _with_living(_with_stanzas(web))
    web = replace(web, ge=share(web.pb, web.qb))
    return _with_pools(web)


def overdrawn(web: Web) -> NDArray[np.bool_]:
    """The groups of which more is used than is produced."""
    return web.ee > 1 + _ROUNDING


def demand(web: Web) -> Grid:
    """What each living group's production must cover."""
    return web.eaten[:-1].sum(axis=1) + web.catch.sum(axis=1) + web.accumulation


def _filled(values: Grid, others: Grid | float) -> Grid:
    return np.where(np.isnan(values), others, values)


def _with_stanzas(web: Web) -> Web:
    """Also fills PB or QB from GE."""
    biomass, pb = web.biomass.copy(), web.pb.copy()
    qb = np.where(web.is_pool | (web.producer_share == 1), 0.0, _filled(web.qb, web.pb / web.ge))
    for life in web.life_histories:
        if np.isnan(biomass[life.leading] + qb[life.leading]):
            raise InputError(
                f"{web.places[life.leading]}: {web.groups[life.leading]} is the leading stanza of "
                f"{life.name}, so it needs a biomass and a QB. Give both."
            )
        biomass[life.groups], qb[life.groups] = stanza_sizes(life, biomass[life.leading], qb[life.leading])
        open_ended = np.isnan(pb) & np.isnan(web.ge) & np.isnan(web.ee)
        pb[life.groups] = np.where(open_ended[life.groups], life.z, pb[life.groups])
    return replace(web, biomass=biomass, qb=qb, pb=_filled(pb, np.where(qb > 0, web.ge * qb, np.nan)))


def _with_living(web: Web) -> Web:
    """Production used and consumption are each a constant times at most one unknown, so this is linear."""
    no_b, no_pb, no_qb, no_ee = (
        np.isnan(each) & ~web.is_pool for each in (web.biomass, web.pb, web.qb, web.ee)
    )
    tied = no_qb & no_pb & ~np.isnan(web.ge)  # Its QB is the unknown PB over GE.
    no_qb &= ~tied
    _check_unknowns(web, no_b, no_pb, no_qb, no_ee)
    used = _filled(web.biomass, 1) * _filled(web.pb, 1) * _filled(web.ee, 1)
    food = web.diet[:-1] * _filled(web.biomass, 1) * _filled(web.qb, np.where(tied, 1 / web.ge, 1))
    own = no_b | no_pb | no_ee
    rows = np.r_[np.flatnonzero(own), _informants(web, no_qb, ~own & ~web.is_pool)]
    slopes = np.c_[(np.diag(used) - food * (no_b | tied))[:, own], -food[:, no_qb]][rows]
    known = (
        food[:, ~(no_b | tied | no_qb)].sum(axis=1) + web.catch.sum(axis=1) + web.accumulation - used * ~own
    )
    try:
        solution = np.linalg.solve(slopes, known[rows])
    except np.linalg.LinAlgError:
        raise InputError(
            f"{web.places[rows[0]]}: the equations cannot tell apart the unknowns of "
            f"{listing(web.named(no_b | no_pb | no_qb))}. Give the biomass, PB and QB of one more of them."
        ) from None
    value, qb = np.full(len(own), np.nan), web.qb.copy()
    value[own], qb[no_qb] = np.split(solution, [own.sum()])
    _check_signs(web, {"biomass": no_b & ~(value > 0), "PB": no_pb & ~(value > 0), "QB": no_qb & ~(qb > 0)})
    return replace(
        web,
        biomass=np.where(no_b, value, web.biomass),
        pb=np.where(no_pb, value, web.pb),
        qb=np.where(tied, value / web.ge, qb),
        ee=np.where(no_ee, value, web.ee),
    )


def _check_unknowns(web: Web, no_b: NDArray, no_pb: NDArray, no_qb: NDArray, no_ee: NDArray) -> None:
    findings = Findings()
    for group in np.flatnonzero((no_b.astype(int) + no_pb + no_ee > 1) | (no_b & no_qb)):
        lacking = {"biomass": no_b, "PB": no_pb, "QB": no_qb, "EE": no_ee}
        names = [name for name, each in lacking.items() if each[group]]
        findings.problem(
            f"{web.places[group]}: {web.groups[group]} has too many unknowns: {', '.join(names)}. "
            f"Give all but one of them{' (GE can stand for QB)' * bool(no_qb[group])}."
        )
    for group in np.flatnonzero((no_b | no_pb) & (web.ee == 0)):
        findings.problem(
            f"{web.places[group]}: {web.groups[group]} has an EE of 0, from which its "
            f"{'biomass' if no_b[group] else 'PB'} cannot be found. Give that, and leave EE empty."
        )
    findings.raise_problems()


def _informants(web: Web, no_qb: NDArray, complete: NDArray) -> NDArray[np.int_]:
    """For each unknown QB, the prey whose equation gives it: one with no unknown, on which it weighs most."""
    predators = np.flatnonzero(no_qb)
    weight = share(web.diet[:-1, predators].T * complete, _filled(web.biomass * web.pb, 0))
    with np.errstate(divide="ignore"):
        prey = linear_sum_assignment(np.maximum(np.log(weight), -1e6), maximize=True)[1]
    if lacking := predators[weight[np.arange(len(prey)), prey] == 0].tolist():
        raise InputError(
            *(
                f"{web.places[group]}: {web.groups[group]} has no QB. Give its QB or its GE, or else the "
                "biomass, PB and EE of one more of its living prey."
                for group in lacking
            )
        )
    return prey


def _check_signs(web: Web, impossible: dict[str, NDArray]) -> None:
    remedies = {
        "biomass": "It is found from what is eaten and caught, so give it if nothing takes this group, or "
        "if it eats more of itself than it produces.",
        "PB": "It is found from what is eaten and caught. Give it, and leave EE empty.",
        "QB": "Other predators and fleets already take all of its prey's production. Give its QB.",
    }
    problems = [
        f"{web.places[group]}: the {name} of {web.groups[group]} comes out as 0 or less. {remedies[name]}"
        for name, groups in impossible.items()
        for group in np.flatnonzero(groups)
    ]
    if problems:
        raise InputError(*problems)


def _with_pools(web: Web) -> Web:
    pools, eaten = web.is_pool, web.eaten[:-1, ~web.is_pool].sum(axis=1)[web.is_pool]
    waste = np.where(pools, 0.0, web.biomass * (web.m0 + web.unassimilated * web.qb))
    inflow = waste @ web.fate + web.discards.sum(axis=0) @ web.discard_fate
    onward = web.fate[pools]
    if web.rpath_detritus:
        inflow += web.detritus_input[pools] @ onward
    else:
        eaten += web.catch[pools].sum(axis=1) + web.accumulation[pools]
        if len(onward) and np.abs(np.linalg.eigvals(onward)).max() > 1 - _ROUNDING:
            raise InputError(
                f"{web.places[np.flatnonzero(pools)[onward.sum(axis=1).argmax()]]}: detritus passes from "
                "pool to pool and never leaves. Remove the fate of one pool, whose surplus is then exported."
            )
        direct = inflow + web.detritus_input[pools] - eaten @ onward
        inflow = np.linalg.solve(np.eye(len(onward)) - onward.T, direct)
    biomass, pb, ee = web.biomass.copy(), web.pb.copy(), web.ee.copy()
    biomass[pools] = _filled(biomass[pools], inflow / _filled(pb[pools], _POOL_TURNOVER))
    pb[pools] = share(inflow, biomass[pools])
    ee[pools] = np.where((inflow <= 0) & (eaten > 0), np.inf, share(eaten, inflow))
    return replace(web, biomass=biomass, pb=pb, ee=ee, ge=np.where(pools, 0.0, web.ge))
