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
    predation, population, classes = model.arrays.predation, evaluation.state.population, model.classes
    feeding, weight, years = population.rates.feeding, model.arrays.stock.weight, np.array(classes.years)
    if predation is None or feeding is None or model.links is None:
        return {"predation": pd.DataFrame(columns=_COLUMNS["predation"])}
    preference = preferred_sizes(with_zero(values), predation, weight)
    mean_biomass = population.n * weight * mean_survival(population.rates.z)
    log_weight = np.log(np.where(weight > 0, weight, 1.0))
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in _COLUMNS}

    def add_diet(predator: str, prey: str, share: Array) -> None:
        span, own = classes.during(predator), classes.of(predator)
        parts["diet"].append(
            _long(
                {"year": years[span], "predator_age": classes.age[own]},
                predator,
                prey,
                proportion=share[span],
            )
        )

    for (predator, prey), (block, run) in model.links.place.items():
        eater, eaten = classes.of(predator), classes.of(prey)
        g = preference[:, block, : eaten.stop - eaten.start, run].mT
        suitability = g * feeding.vulnerability[:, block, run, None]
        food = feeding.food[:, eater]
        m2 = predation_mortality(suitability, (predation.consumption * feeding.biomass)[:, eater], food)
        span = classes.during(prey)
        axes = {"year": years[span], "prey_age": classes.age[eaten]}
        parts["predation"].append(
            _long(axes, predator, prey, m2=m2[span], eaten=(m2 * mean_biomass[:, eaten])[span])
        )
        add_diet(predator, prey, feeding.suitable[:, block, run] / food)

        both = (weight[:, eater, None] > 0) & (weight[:, None, eaten] > 0)
        ratio = log_weight[:, eater, None] - log_weight[:, None, eaten]
        count = np.where(both.any(axis=0), both.sum(axis=0), np.nan)
        means = {
            k: (v * both).sum(axis=0) / count
            for k, v in zip(_COLUMNS["food_web"][4:], (suitability, g, ratio), strict=True)
        }
        parts["food_web"].append(
            _long(
                {"predator_age": classes.age[eater], "prey_age": classes.age[eaten]}, predator, prey, **means
            )
        )
    for predator in dict.fromkeys(predator for predator, _ in model.links.place):
        add_diet(predator, OTHER, feeding.other[:, None] / feeding.food[:, classes.of(predator)])
    return {name: pd.concat(parts[name])[columns] for name, columns in _COLUMNS.items()}


def _long(axes: dict[str, Array], predator: str, prey: str, **grids: Array) -> pd.DataFrame:
    keys = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    return pd.DataFrame(
        {"predator": predator, "prey": prey} | {k: v.ravel() for k, v in (keys | grids).items()}
    )
