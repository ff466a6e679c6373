"""Simulated data: draws from the observation models, and the tables that would hold them."""

import numpy as np
import pandas as pd

from mscaa.data.columns import TABLES
from mscaa.data.tables import Tables, empty_frame
from mscaa.model.build import Model
from mscaa.model.likelihoods import Lognormal, observed
from mscaa.model.objective import with_zero
from mscaa.runtime import Array

_TABLE_OF = {
    "catch": "catch",
    "survey_index": "survey",
    "catch_age_composition": "catch_at_age",
    "survey_age_composition": "survey_at_age",
    "catch_length_composition": "catch_at_length",
    "survey_length_composition": "survey_at_length",
    "diet": "diet",
}
_SMALLEST_CATCH = 1e-9


def draw(
    model: Model, values: Array, predicted: dict[str, Array], rng: np.random.Generator
) -> dict[str, Array]:
    """New values for `Model.observing`, with the errors that the likelihood assumes about `predicted`."""
    theta = with_zero(values)
    return {name: each.draw(theta, predicted[name], rng) for name, each in model.arrays.observations.items()}


def as_tables(model: Model) -> Tables:
    """The model's tables with its observed values in place of those that were read.

    Rows of data that the model does not fit are left out. Each row states its error, before any `multiplier`.
    """
    cells = pd.concat([_cells(model, name) for name in model.labels], ignore_index=True)
    frames = {}
    for component, table in _TABLE_OF.items():
        rows = cells[cells["component"] == component]
        rows = rows.assign(
            survey=rows["fleet"], predator=rows["species"], predator_age=rows["age"], first_year=rows["year"]
        )
        rows = rows.assign(
            catch=rows["value"].clip(lower=_SMALLEST_CATCH), index=rows["value"], proportion=rows["value"]
        )
        blank = empty_frame(TABLES[table])
        frames[table] = (
            rows.assign(line=np.arange(len(rows)) + 2).reindex(columns=blank.columns).astype(blank.dtypes)
        )
    # Years without fishing have no cell, but must stay zeros and not become gaps.
    frames["catch"] = pd.concat([frames["catch"], _unfished(model)], ignore_index=True)
    frames["catch"] = frames["catch"].sort_values(["species", "fleet", "year"], ignore_index=True)
    return Tables({**model.tables.frames, **frames}, model.tables.labels)


def _cells(model: Model, name: str) -> pd.DataFrame:
    likelihood, labels = model.arrays.observations[name], model.labels[name]
    keys = list(zip(labels["component"], labels["species"], labels["fleet"], strict=True))
    multipliers = {key: _multiplier(model, *key) for key in set(keys)}
    multiplier = np.array([multipliers[key] for key in keys])
    if isinstance(likelihood, Lognormal):
        error = {"cv": (2 * likelihood.weight) ** -0.5 / multiplier}
    else:
        error = {"sample_size": likelihood.shares.size[likelihood.shares.sample] / multiplier}
    return labels.assign(value=observed(likelihood), **error)


def _multiplier(model: Model, component: str, species: str, fleet: str) -> float:
    config = model.spec.config
    if component == "diet" and config.predation:
        return config.predation.predators[species].diet.multiplier
    key = component if component == "catch" else component.partition("_")[2]
    return getattr(config.species[species].fleets[fleet], key).multiplier


def _unfished(model: Model) -> pd.DataFrame:
    rows, first = [], model.classes.years.start
    for fleet in model.fleets:
        if fleet.kind == "catch":
            positions = model.arrays.fishing.log_f[:, fleet.layer, model.classes.names.index(fleet.species)]
            rows += [
                (fleet.species, fleet.name, year, 0.0, 0)
                for year in fleet.years
                if not positions[year - first]
            ]
    blank = empty_frame(TABLES["catch"])
    frame = pd.DataFrame(rows, columns=["species", "fleet", "year", "catch", "line"])
    return frame.reindex(columns=blank.columns).astype(blank.dtypes)
