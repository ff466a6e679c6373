"""A model's arrays as the flat vectors that scripts/tmb/model.cpp reads."""

from pathlib import Path

import numpy as np

from mscaa.model.build import Model
from mscaa.model.equations.arrays import TOTALS, DataSet, Prediction
from mscaa.runtime import Array

#: The template's name for each set of observed values. It has no other likelihood.
OBSERVED = {
    TOTALS: "total",
    DataSet(Prediction.AT_AGE, "multinomial"): "age",
    DataSet(Prediction.DIETS, "multinomial"): "diet",
}


def write_vectors(folder: Path, vectors: dict[str, Array]) -> None:
    folder.mkdir(parents=True)
    for name, values in vectors.items():
        np.savetxt(folder / name, np.ravel(values).astype(float), fmt="%.17g")


def parameter_vectors(model: Model, optimum: Array) -> dict[str, Array]:
    table = model.parameters
    columns = {"start": table["value"], "optimum": optimum} | {
        k: table[k] for k in ("lower", "upper", "estimated")
    }
    return {name: np.append(0.0, values) for name, values in columns.items()}


def data_vectors(model: Model) -> dict[str, Array]:
    """Only for a model with the options of the nine-species config. The benchmark checks the objective."""
    classes, arrays, links = model.classes, model.arrays, model.links
    stock, fishing, predation, penalties = arrays.stock, arrays.fleets, arrays.predation, arrays.penalties
    totals, ages, diets = (arrays.observations[name] for name in OBSERVED)
    periods = model.labels[DataSet(Prediction.DIETS, "multinomial")]
    counts = np.bincount(classes.species)
    predator, prey = np.array([[classes.names.index(name) for name in pair] for pair in links.place]).T
    places = list(links.place.values())
    g = [
        predation.size_preference[:, 0, block, : counts[eaten], run].mT.reshape(len(classes.years), -1)
        for (block, run), eaten in zip(places, prey, strict=True)
    ]

    def penalty(name: str, field: str) -> Array:
        return getattr(penalties[name], field) if name in penalties else 0 * stock.weight

    return {
        "T": len(classes.years),
        "layers": fishing.amount.shape[1],
        "blocks": len(links.prey),
        "ecosystem": model.spec.config.predation.other_food.ecosystem_biomass,
        "first": classes.youngest,
        "ages": counts,
        "keeps": stock.ageing.keeps,
        "weight": stock.weight,
        "spawning": stock.spawning_weight,
        "m1": stock.m1,
        "consumption": predation.consumption,
        "amount": fishing.amount,
        "log_initial_n": stock.log_initial_n,
        "log_recruitment": stock.log_recruitment,
        "log_f": fishing.log_f,
        "selected": fishing.selectivity.given,
        "selectivity": fishing.selectivity.at_age,
        "timing": fishing.times.start,
        "predator": predator,
        "prey": prey,
        "block": [block for block, _ in places],
        "log_rho": [predation.log_vulnerability[block, run.start] for block, run in places],
        "g": np.concatenate(g, axis=1),
        "total": totals.observed,
        **{
            f"total_{name}": getattr(totals, name)
            for name in ("source", "block", "weight", "share", "offset")
        },
        "age": ages.observed,
        **{f"age_{name}": getattr(ages, name) for name in ("source", "sample", "size")},
        "diet": diets.observed,
        "diet_column": diets.source % (len(classes) * (1 + len(links.prey))),
        "diet_first": periods["year"] - classes.years.start,
        "diet_last": periods["last_year"] - classes.years.start,
        "diet_size": diets.size[diets.sample],
        "total_log_sd": totals.log_sd,
        "total_given_log_sd": totals.given_log_sd,
        "q_at": totals.log_q,
        "initial_weight": penalty("initial_numbers", "weight"),
        "cv_weight": penalty("recruitment_cv", "weight"),
        "cv_most": penalty("recruitment_cv", "most"),
        "floor_weight": penalty("biomass_floor", "weight"),
        "floor_least": penalty("biomass_floor", "least"),
        "log_n": 0 * stock.weight if stock.log_n is None else stock.log_n,
        "effect_at": np.flatnonzero(model.parameters["random"]) + 1,
        "prior_mean": arrays.prior_mean,
        "prior_precision": arrays.prior_precision,
        **process_vectors(model),
    }


def process_vectors(model: Model) -> dict[str, Array]:
    """Recruitment about a mean, survival errors and plain walks of F."""
    names = [f"error_{name}" for name in ("at", "about", "survivors", "log_sd", "given_log_sd")]
    if (processes := model.arrays.processes) is None:
        return dict.fromkeys(names, np.zeros(0))
    year, series = np.nonzero(processes.counted)
    kind, count = model.series["component"].to_numpy()[series], len(model.series)
    mean = processes.curves.level[model.series["species"].map(model.classes.names.index).to_numpy()[series]]
    vectors = (
        processes.position[year, series],
        np.where(kind == "f", processes.position[year - 1, series], mean),
        np.where(kind == "survival", (year - 1) * len(model.classes) + processes.origin[series] - count, -1),
        processes.log_sd.parameter[series],
        processes.given_log_sd[series],
    )
    return dict(zip(names, vectors, strict=True))
