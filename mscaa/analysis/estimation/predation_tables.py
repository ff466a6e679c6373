"""Who ate whom in a fitted model, as the labelled tables of a run."""

import numpy as np
import pandas as pd

from mscaa.config.predation import OTHER
from mscaa.model.build import Model
from mscaa.model.equations.conditions import preferred_sizes, with_zero
from mscaa.model.equations.objective import Evaluation
from mscaa.population.step import mean_survival
from mscaa.predation.kernel import predation_mortality
from mscaa.runtime import Array

_COLUMNS = {
    "predation": ["year", "predator", "prey", "prey_age", "m2", "eaten"],
    "diet": ["predator", "predator_age", "year", "prey", "proportion"],
    "food_web": [
        "predator",
        "predator_age",
        "prey",
        "prey_age",
        "suitability",
        "size_preference",
        "log_weight_ratio",
    ],
}


def predation_tables(model: Model, values: Array, evaluation: Evaluation) -> dict[str, pd.DataFrame]:
    """`predation` (M2 and thousand tonnes eaten), `diet` (by year) and `food_web` (means over years)."""
    predation, stock, classes = model.arrays.predation, model.arrays.stock, model.classes
    n, now, rates = evaluation.state.population
    if predation is None or (feeding := rates.feeding) is None or model.links is None:
        return {"predation": pd.DataFrame(columns=_COLUMNS["predation"])}
    weight, years = stock.weight, np.array(classes.years)
    preference, log_weight = (
        preferred_sizes(with_zero(values), predation, weight),
        np.log(np.where(weight > 0, weight, 1.0)),
    )
    mean_biomass, eats = (
        n * weight * mean_survival(rates.z * now.years),
        now.consumption * feeding.biomass * now.years,
    )
    # A year's diet is its seasons' mean, by the food eaten; or by time, for a class without fish.
    season_share = eats + 1e-200 * now.years * (weight > 0) + 1e-250
    season_share /= season_share.sum(axis=1, keepdims=True)
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in _COLUMNS}

    def add_diet(predator: str, prey: str, food: Array) -> None:
        span, own = classes.during(predator), classes.of(predator)
        share = (food / feeding.food[..., own] * season_share[..., own]).sum(axis=1)
        axes = {"year": years[span], "predator_age": classes.age[own]}
        parts["diet"].append(_long(axes, predator, prey, proportion=share[span]))

    for (predator, prey), (block, run) in model.links.place.items():
        eater, eaten, span = classes.of(predator), classes.of(prey), classes.during(prey)
        g = preference[:, :, block, : eaten.stop - eaten.start, run].mT
        suitability = g * feeding.vulnerability[:, :, block, run, None]
        m2 = predation_mortality(suitability, eats[..., eater], feeding.food[..., eater])
        m2 *= 1.0 if now.exposed is None else now.exposed[..., eaten]
        totals = {"m2": m2.sum(axis=1)[span], "eaten": (m2 * mean_biomass[..., eaten]).sum(axis=1)[span]}
        parts["predation"].append(
            _long({"year": years[span], "prey_age": classes.age[eaten]}, predator, prey, **totals)
        )
        add_diet(predator, prey, feeding.suitable[:, :, block, run])

        both = (weight[..., eater, None] > 0) & (weight[..., None, eaten] > 0)
        ratio = log_weight[..., eater, None] - log_weight[..., None, eaten]
        count = np.where(both.any(axis=(0, 1)), both.sum(axis=(0, 1)), np.nan)
        grids = zip(_COLUMNS["food_web"][4:], (suitability, g, ratio), strict=True)
        means = {name: (grid * both).sum(axis=(0, 1)) / count for name, grid in grids}
        parts["food_web"].append(
            _long(
                {"predator_age": classes.age[eater], "prey_age": classes.age[eaten]}, predator, prey, **means
            )
        )
    for predator in dict.fromkeys(predator for predator, _ in model.links.place):
        add_diet(predator, OTHER, np.broadcast_to(feeding.other, n.shape)[..., classes.of(predator)])
    return {name: pd.concat(parts[name])[columns] for name, columns in _COLUMNS.items()}


def _long(axes: dict[str, Array], predator: str, prey: str, **grids: Array) -> pd.DataFrame:
    keys = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    return pd.DataFrame(
        {"predator": predator, "prey": prey} | {k: v.ravel() for k, v in (keys | grids).items()}
    )
