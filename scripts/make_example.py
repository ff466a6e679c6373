"""Simulate the shipped example, data/georges-bank-like, from its config.yaml.

    python scripts/make_example.py [FOLDER]

It writes tables/ and true/ there. The biology is invented, to resemble that of Georges Bank.
"""

import shutil
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.fit_tables import population_tables
from mscaa.config.consistency import read_config
from mscaa.config.document import read_document
from mscaa.data.csv_text import write_csv
from mscaa.data.spec import load_spec, write_tables
from mscaa.model.build import build_model
from mscaa.model.equations.arrays import TOTALS
from mscaa.model.setup.parameters import keys_of, matching
from mscaa.model.simulation.draws import draw
from mscaa.model.simulation.tables import as_tables

EXAMPLE = Path(__file__).parent.parent / "data" / "georges-bank-like"
SEED = 2012

# Von Bertalanffy growth in weight (kg, per year, years), and food eaten at 1 kg in body weights a year.
BIOLOGY = {
    "cod": {"largest": 20.0, "k": 0.17, "t0": -1.0, "ration": 1.9},
    "silver_hake": {"largest": 1.1, "k": 0.26, "t0": -0.7, "ration": 1.7},
    "herring": {"largest": 0.27, "k": 0.45, "t0": -0.1, "ration": np.nan},
}
# Mean recruits in millions; F in the first, middle and last year; each survey's catchability.
STOCKS = {
    "cod": {"recruits": 20.0, "f": (0.35, 0.7, 0.2), "q": {"spring": 0.35, "fall": 0.25}},
    "silver_hake": {"recruits": 900.0, "f": (0.6, 0.2, 0.35), "q": {"spring": 0.1, "fall": 0.2}},
    "herring": {"recruits": 1800.0, "f": (0.5, 0.12, 0.4), "q": {"spring": 0.05, "fall": 0.02}},
}
TRUE = {
    "log_vulnerability/cod/cod": 0.618,
    "log_vulnerability/cod/silver_hake": 1.549,
    "log_vulnerability/cod/herring": 3.255,
    "log_vulnerability/silver_hake/silver_hake": 5.396,
    "log_vulnerability/silver_hake/herring": 3.223,
    "selectivity_a50/cod": 2.6,
    "log_selectivity_slope/cod": 0.7,
    "selectivity/cod/spring": [0.35, 0.7],
    "selectivity/silver_hake/commercial": [0.08, 0.55],
    "selectivity/silver_hake/spring": 0.5,
    "selectivity/herring/commercial": 0.4,
    "selectivity/herring/spring": 0.25,
}
CATCH_CV, SURVEY_CV, FISH_AGED, STOMACHS, YEARS_A_DIET = 0.05, 0.2, 150, 100, 5


def biology(config, rng):
    rows = []
    for name, each in BIOLOGY.items():
        ages = np.array(config.species[name].age_range)
        condition = np.exp(np.cumsum(rng.normal(0, 0.02, len(config.year_range))))
        for year, factor in zip(config.year_range, condition, strict=True):
            weight = factor * each["largest"] * (1 - np.exp(-each["k"] * (ages - each["t0"]))) ** 3
            columns = {"weight": weight.round(4), "consumption": (each["ration"] * weight**-0.2).round(2)}
            rows.append(pd.DataFrame({"species": name, "year": year, "age": ages, **columns}))
    return pd.concat(rows)


def sampling_plan(config):
    """Tables that say what is observed, and how well. Their values are placeholders."""
    rows = {"catch": [], "catch_at_age": [], "survey": [], "survey_at_age": [], "diet": []}
    for (name, species), year in product(config.species.items(), config.year_range):
        keys, aged = {"species": name, "year": year}, {"proportion": 1.0, "sample_size": FISH_AGED}
        rows["catch"].append(keys | {"catch": 1.0, "cv": CATCH_CV})
        first_caught = species.fisheries["commercial"].selectivity.first_age or 0
        rows["catch_at_age"] += [keys | aged | {"age": a} for a in species.age_range if a >= first_caught]
        for survey in species.surveys:
            rows["survey"].append(keys | {"survey": survey, "index": 1.0, "cv": SURVEY_CV})
            rows["survey_at_age"] += [keys | aged | {"survey": survey, "age": a} for a in species.age_range]
    for name, year in product(config.predation.predators, config.year_range[::YEARS_A_DIET]):
        keys = {"predator": name, "first_year": year, "last_year": year + YEARS_A_DIET - 1}
        sample = {"prey": "other", "proportion": 1.0, "sample_size": STOMACHS}
        rows["diet"] += [keys | sample | {"predator_age": a} for a in config.species[name].age_range]
    return {name: pd.DataFrame(table) for name, table in rows.items()}


def true_parameters(model, rng, stocks, given):
    table, years = model.parameters.copy(), len(model.classes.years)
    values = dict(given)
    for name, stock in stocks.items():
        mean, ages = np.log(stock["recruits"]), len(model.spec.config.species[name].age_range)
        trend = np.interp(np.linspace(0, 2, years), range(3), np.log(stock["f"]))
        values[f"log_f/{name}"] = trend + rng.normal(0, 0.12, years)
        values[f"log_mean_recruitment/{name}"] = mean
        values[f"log_recruitment/{name}"] = rng.normal(mean, 0.5, years - 1)
        decay = 0.5 if name == "cod" else 0.8
        values[f"log_initial_n/{name}"] = rng.normal(mean - decay * np.arange(ages), 0.3)
    for pattern, value in values.items():
        table.loc[matching(pattern, table), "value"] = np.round(value, 4)
    return table[[*keys_of(table), "value"]]


def main(folder):
    rng, settings = np.random.default_rng(SEED), EXAMPLE / "config.yaml"
    config = read_config(read_document(settings))
    model = build_model(load_spec(settings, sampling_plan(config) | {"biology": biology(config, rng)}))
    truth = true_parameters(model, rng, STOCKS, TRUE)
    model = model.starting_at(truth)
    estimator = Estimator(model)

    predicted, series = estimator.evaluate(estimator.start)[0], model.labels[TOTALS]
    q = [
        STOCKS[name]["q"].get(fleet, 1.0)
        for name, fleet in zip(series["species"], series["fleet"], strict=True)
    ]
    totals = predicted.predictions[TOTALS.prediction].ravel()[model.arrays.observations[TOTALS].source]
    expected = predicted.predicted | {TOTALS: totals * q}
    tables = as_tables(model.observing(draw(model, estimator.values(estimator.start), expected, rng)))
    write_example(folder, settings, tables, truth)


def write_example(folder, settings, tables, truth):
    shutil.rmtree(folder / "tables", ignore_errors=True)
    (folder / "true").mkdir(parents=True, exist_ok=True)
    write_tables(
        tables.having(**{name: frame.round(4) for name, frame in tables.frames.items()}), folder / "tables"
    )
    model = build_model(load_spec(settings, folder / "tables", truth))
    estimator = Estimator(model)
    found = population_tables(model, estimator.evaluate(estimator.start)[1], None)
    write_csv(truth, folder / "true" / "parameters.csv")
    for name, columns in {"at_age": ["age", "n", "f", "m2"], "by_year": ["quantity", "value"]}.items():
        write_csv(found[name][["species", "year", *columns]].round(5), folder / "true" / f"{name}.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE)
