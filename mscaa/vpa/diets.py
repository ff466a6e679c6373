"""Suitabilities from the `diet` and `suitability` tables, and from a preference for weight."""

import numpy as np
import pandas as pd

from mscaa.config.msvpa import MsvpaPredator
from mscaa.config.predation import OTHER
from mscaa.config.text import name_key
from mscaa.data.grids import Grid
from mscaa.errors import counted, spans, suggest
from mscaa.vpa.inputs import Inputs
from mscaa.vpa.suitability import ByWeight, Foods, Given, Positions, Scene, Stomachs
from mscaa.vpa.traits import Traits

_DIET_KEYS = ["predator_age", "first_year", "last_year", "season"]


def by_weight(inputs: Inputs, traits: Traits, menu: Foods, name: str, settings: MsvpaPredator) -> ByWeight:
    """A pair with no size preference takes the mean and sd of the log weight ratios of all its age pairs."""
    assert inputs.config.predation
    predator, own = inputs.config.predation.predators[name], inputs.classes.of(name)
    vulnerability = settings.vulnerability or {}
    for prey in vulnerability.keys() - predator.prey.keys():
        key = ("msvpa", "predators", name, "vulnerability")
        inputs.refuse(key, f"names `{prey}`, which is not a prey of {name}. {suggest(prey, predator.prey)}")
    level = np.where(
        menu.names == OTHER, 1.0 if settings.other_suitability is None else settings.other_suitability, 0
    )
    curve = np.tile([[0.0], [np.inf], [np.inf]], len(menu.prey))
    log_weight = np.log(np.where(traits.present & (traits.weight > 0), traits.weight, np.nan))
    for prey in predator.prey:
        foods, preference = np.flatnonzero(menu.names == prey), predator.preference_for(prey)
        level[foods] = vulnerability.get(prey, 1.0)
        if preference is None:
            ratios = log_weight[..., own, None] - log_weight[..., None, menu.prey[foods]]
            mean, sd = np.nanmean(ratios), max(np.nanstd(ratios), 1e-6)
            curve[:, foods] = [[mean], [sd], [sd]]
            inputs.findings.notice(
                f"{name} has no `size_preference` for {prey}, so it is that of all their age pairs: "
                f"mean {mean:.4g}, sd {sd:.4g}."
            )
        elif preference.sd:
            curve[:, foods] = np.array([preference.mean, *preference.sd])[:, None]
    return ByWeight(own, menu.prey, level, curve)


def given(inputs: Inputs, menu: Foods, name: str, rows: pd.DataFrame, eats: np.ndarray) -> Given:
    """Absent rows are 0. A row without a year, season or prey age holds for all that lack their own."""
    ages = inputs.config.species[name].age_range
    if rows.empty:
        key = ("msvpa", "predators", name, "suitability")
        inputs.refuse(key, f"is `given`, but the `suitability` table has no rows for {name}. Add them.")
    values = np.zeros((len(inputs.years), len(inputs.seasons), len(ages), len(menu)))
    keys, unused = np.array([name_key(food) for food in menu.names]), 0
    specific = rows[["year", "season", "prey_age"]].notna().sum(axis=1)
    for row in rows.loc[specific.sort_values(kind="stable").index].itertuples():
        foods = eats & (keys == name_key(row.prey)) & (np.isnan(row.prey_age) | (menu.age == row.prey_age))
        if row.predator_age not in ages or not foods.any():
            unused += 1
            continue
        year = slice(None) if np.isnan(row.year) else int(row.year) - inputs.years.start
        season = slice(None) if np.isnan(row.season) else int(row.season) - 1
        values[year, season, int(row.predator_age) - ages.start][..., foods] = row.suitability
    if unused:
        inputs.findings.notice(
            f"{inputs.tables.where('suitability')}: {counted(unused, 'row')} of {name} left out, "
            "for ages or prey that the config does not give it."
        )
    return Given(values)


def stomachs(inputs: Inputs, traits: Traits, menu: Foods, name: str) -> Stomachs:
    rows, ages = inputs.tables.rows("diet", predator=name), inputs.config.species[name].age_range
    diet, diets = diet_numbers(rows), rows[_DIET_KEYS].drop_duplicates()
    predator_class = diets.predator_age.to_numpy(dtype=int) - ages.start
    season = np.nan_to_num(diets.season.to_numpy()).astype(int)  # 0 is the whole year.
    years = np.array(inputs.years)[None]
    during = (years >= diets.first_year.to_numpy()[:, None]) & (years <= diets.last_year.to_numpy()[:, None])
    within = np.vstack([inputs.duration, np.eye(len(inputs.seasons))])[season]
    period = (during / during.sum(axis=1, keepdims=True))[:, :, None] * within[:, None, :]

    by_food, by_kind = np.zeros((len(diets), len(menu))), np.zeros((len(diets), len(menu.kinds)))
    food, share = food_positions(menu, rows), rows.proportion.to_numpy()
    pooled = food < 0
    np.add.at(by_food, (diet[~pooled], food[~pooled]), share[~pooled])
    np.add.at(by_kind, (diet[pooled], pd.Index(menu.kinds).get_indexer(rows.prey[pooled])), share[pooled])
    _move_absent_prey(inputs, name, by_food, np.tensordot(period, traits.present[..., menu.prey], 2) == 0)

    split = np.zeros_like(by_food)
    if by_kind.any():
        scene = Scene(np.nan_to_num(traits.weight), traits.length, by_food, 0)
        preference = by_weight(inputs, traits, menu, name, MsvpaPredator()).at(scene)
        split = np.einsum("dys,ysdq->dq", period, preference[:, :, predator_class])
    averaging = _averaging(season, predator_class, len(inputs.seasons), len(ages))
    unsampled = ~averaging.any(axis=(0, 2))
    if unsampled.any():
        inputs.note(
            f"{inputs.tables.where('diet')}: has no stomachs of these, which therefore eat only other food",
            f"{name} (age {spans(np.array(ages)[unsampled])})",
        )
    fallback = np.outer(unsampled, menu.names == OTHER).astype(float)
    return Stomachs(menu, predator_class, period, by_food, by_kind, split, averaging, fallback)


def diet_numbers(rows: pd.DataFrame) -> Positions:
    """The diet that each of one predator's rows belongs to, numbered in order of appearance."""
    return rows.groupby(_DIET_KEYS, dropna=False, sort=False).ngroup().to_numpy()


def food_positions(menu: Foods, rows: pd.DataFrame) -> Positions:
    """Each diet row's place on the menu, or -1 if it is a species' share over all its ages."""
    place = {key: i for i, key in enumerate(zip(menu.names, np.nan_to_num(menu.age, nan=-1), strict=True))}
    return np.array(
        [place.get(key, -1) for key in zip(rows.prey, rows.prey_age.fillna(-1), strict=True)], dtype=int
    )


def _move_absent_prey(inputs: Inputs, name: str, by_food: Grid, absent: np.ndarray) -> None:
    """Shares of prey that are not in the stock at the time join other food, which is last on the menu."""
    moved = by_food[:, : absent.shape[1]] * absent
    by_food[:, : absent.shape[1]] -= moved
    by_food[:, -1] += moved.sum(axis=1)
    if moved.any():
        inputs.findings.notice(
            f"{inputs.tables.where('diet')}: {counted(int((moved > 0).sum()), 'row')} of {name} counted "
            "as `other`, for prey that are not in the stock in that season."
        )


def _averaging(season: Positions, predator_class: Positions, seasons: int, classes: int) -> Grid:
    """Weights [season, class, diet]. A season with no stomachs borrows the mean of those that have some."""
    member = np.zeros((seasons + 1, classes, len(season)))
    member[season, predator_class, np.arange(len(season))] = 1
    sampled = member.any(axis=2, keepdims=True)
    own = member / np.maximum(member.sum(axis=2, keepdims=True), 1)
    return np.where(sampled, own, own.sum(axis=0) / np.maximum(sampled.sum(axis=0), 1))[1:]
