"""Drafting the food web from the diets."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.config.commented import Block, Noted, assumed
from mscaa.data.columns import TABLES
from mscaa.data.drafting.coverage import ends
from mscaa.data.grids import Grid
from mscaa.data.tables import Tables
from mscaa.data.validation import composition_keys

_SAMPLE_SIZE = 20
#: Other food as a multiple of the yearly catch. At F = 0.2 it is ten times the fished stocks' biomass.
_OTHER_FOOD_PER_CATCH = 50
#: Fish commonly weigh some 50 times as much as the fish that they eat.
_USUAL_PREFERENCE = {"mean": 4.0, "sd": 1.5}
_NARROWEST_SD = 1.0


class Extent(NamedTuple):
    years: range
    ages: range
    known: bool


def food_web(tables: Tables, species: Mapping[str, Extent]) -> dict[str, pd.DataFrame]:
    """For each predator, its rows of modelled prey in `stomach_contents`, or else in `diet`."""
    modelled = [name for name in species if not species[name].known]
    web: dict[str, pd.DataFrame] = {}
    for table in ("diet", "stomach_contents"):
        eaten = tables[table][(tables[table].proportion > 0) & tables[table].prey.isin(modelled)]
        web |= {name: rows for name in species if len(rows := eaten[eaten.predator == name])}
    return {name: web[name] for name in species if name in web}


def draft_predation(tables: Tables, species: Mapping[str, Extent], catch_scale: float) -> Block:
    """`catch_scale` takes the tables' catches to thousand tonnes."""
    yearly = tables["catch"].groupby("year").catch.sum().mean() * catch_scale
    other = float(f"{_OTHER_FOOD_PER_CATCH * yearly:.1g}") if yearly > 0 else 1000.0
    predators = Block(
        {name: _predator(tables, name, rows, species) for name, rows in food_web(tables, species).items()}
    )
    why = (
        "thousand tonnes of food outside the model. Vulnerabilities are estimated relative to it, "
        "so its size matters little."
    )
    return Block(
        other_food=assumed({"biomass": int(other) if other >= 1 else other}, why), predators=predators
    )


def _predator(tables: Tables, name: str, eaten: pd.DataFrame, species: Mapping[str, Extent]) -> Block:
    rows, (first, last) = tables.rows("diet", predator=name), ends(species[name].years)
    settings = Block(prey=[prey for prey in species if prey in set(eaten.prey)])
    if "predator_length" in eaten:
        return Block(settings | _by_length(tables, name, eaten))
    settings["size_preference"] = _size_preference(tables, name, eaten, species)
    diet, reasons = {}, []
    if _lacks_sizes(rows, "diet"):
        diet["sample_size"] = _SAMPLE_SIZE
        reasons.append("the effective number of stomachs in a diet")
    if not ((rows.first_year >= first) & (rows.last_year <= last)).any():
        diet["constant"] = True
        reasons.append("the diets hold in any year, since their periods reach outside the model's")
    if diet:
        settings["diet"] = assumed(diet, "; ".join(reasons) + ".")
    return settings


def _lacks_sizes(rows: pd.DataFrame, table: str) -> bool:
    return bool(rows.groupby(composition_keys(TABLES[table]), dropna=False).sample_size.max().isna().any())


def _by_length(tables: Tables, name: str, eaten: pd.DataFrame) -> Block:
    """For a predator with rows in `stomach_contents`."""
    ratio = np.log(eaten.predator_weight / eaten.prey_weight).to_numpy()
    why = f"starts at ln(weight of {name} / weight of prey) in the stomachs."
    preference = _moments(ratio, eaten.proportion.to_numpy()) or _USUAL_PREFERENCE
    settings = Block(size_preference=assumed(preference | {"estimate": True}, why))
    settings["size_range"] = assumed("stomachs", "it eats no sizes beyond those that were found.")
    if _lacks_sizes(tables.rows("stomach_contents", predator=name), "stomach_contents"):
        why = "the effective number of stomachs in a sample."
        settings["stomachs"] = assumed({"sample_size": _SAMPLE_SIZE}, why)
    if len(tables.rows("diet", predator=name)):
        settings["diet"] = assumed(False, "`diet` comes from the same stomachs as `stomach_contents`.")
    return settings


def _moments(ratio: Grid, share: Grid) -> dict[str, float] | None:
    """Of the log weight ratios at which the predator is the larger, if there are any."""
    if not (possible := ratio > 0).any():
        return None
    mean = np.average(ratio[possible], weights=share[possible])
    sd = np.average((ratio[possible] - mean) ** 2, weights=share[possible]) ** 0.5
    return {"mean": round(float(mean), 1), "sd": round(max(float(sd), _NARROWEST_SD), 1)}


def _size_preference(tables: Tables, name: str, eaten: pd.DataFrame, species: Mapping[str, Extent]) -> Noted:
    """The mean and sd of ln(predator weight / prey weight) over the diets.

    A share that is not given by prey age is spread over the prey's ages, halving with each.
    """
    biology = tables["biology"]
    log_weight = (
        np.log(biology.weight.where(biology.weight > 0)).groupby([biology.species, biology.age]).mean()
    )
    spread = pd.DataFrame(
        [
            (prey, float(age), 0.5 ** (older + 1))
            for prey in eaten.prey.unique()
            for older, age in enumerate(species[prey].ages)
        ],
        columns=["prey", "prey_age", "part"],
    )
    unaged = eaten[eaten.prey_age.isna()].drop(columns="prey_age").merge(spread)
    meals = pd.concat([eaten.dropna(subset="prey_age").assign(part=1.0), unaged])
    own, prey = (
        log_weight.reindex(pd.MultiIndex.from_frame(meals[keys])).to_numpy()
        for keys in (["predator", "predator_age"], ["prey", "prey_age"])
    )
    if not (preference := _moments(own - prey, (meals.proportion * meals.part).to_numpy())):
        return assumed(_USUAL_PREFERENCE, "a usual ln(predator weight / prey weight) among fish.")
    source = "the ages eaten" if unaged.empty else "the prey's weights, as if it ate mostly their young"
    return assumed(
        preference, f"ln(weight of {name} / weight of prey), from {source}. `estimate: true` fits it."
    )
