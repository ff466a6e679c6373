"""Simulate the shipped seasonal example, data/baltic-like, from its config.yaml.

    python scripts/make_seasonal_example.py [FOLDER]

It writes tables/ and true/ there. The biology is invented, to resemble that of the Baltic Sea.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from make_example import true_parameters, write_example
from scipy import stats

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.config.consistency import read_config
from mscaa.config.document import read_document
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model
from mscaa.model.simulation.draws import draw
from mscaa.model.simulation.tables import as_inputs

EXAMPLE = Path(__file__).parent.parent / "data" / "baltic-like"
SEED = 2022
QUARTERS = (1, 2, 3, 4)

# Von Bertalanffy growth in length (cm, per year, years), and the weight in kg of a fish of 1 cm.
GROWTH = {
    "cod": (110, 0.16, -0.3, 1e-5),
    "herring": (23, 0.45, -0.4, 6.5e-6),
    "sprat": (14, 0.7, -0.5, 6.5e-6),
}
# Mean recruits in millions, and F in the first, middle and last year.
STOCKS = {
    "cod": {"recruits": 150.0, "f": (0.8, 0.3, 0.6)},
    "herring": {"recruits": 30000.0, "f": (0.2, 0.6, 0.3)},
    "sprat": {"recruits": 80000.0, "f": (0.7, 0.25, 0.5)},
}
TRUE = {
    "log_selectivity/cod": np.log([0.2, 0.7]),
    "log_selectivity/herring": np.log([0.3, 0.7]),
    "log_selectivity/sprat": np.log(0.4),
    "log_seasonal_f/herring/pelagic/*/1": np.log([0.4, 0.5, 0.6]),
    "log_seasonal_f/herring/pelagic/*/2": np.log([1.3, 1.6, 0.5]),
    "log_seasonal_f/sprat": np.log([2.0, 1.4]),
    "log_q/cod": np.log([0.1, 0.3, 0.5]),
    "log_q/herring": np.log([0.2, 0.5, 0.8]),
    "log_q/sprat": np.log([0.3, 0.7]),
    "log_sd_at_age": np.log(0.2),
    "log_sd_at_age/cod/trawl": np.log(0.15),
    "log_sd_at_age/herring/pelagic/1": np.log(0.35),
    "log_sd_at_age/herring/acoustic/0": np.log(0.35),
    "log_vulnerability/cod/herring": -0.3,
    "log_vulnerability/cod/sprat": 0.5,
    "log_overlap/cod/sprat": np.log(0.5),
    "size_mean/cod": 4.6,
    "log_size_sd/cod": 0.1,
}
SURVEYED_AGES = {"cod": range(1, 7), "herring": range(6), "sprat": range(4)}
# The middle of each length class in cm.
LENGTHS = {"cod": (25, 40, 60), "herring": (7.5, 12.5, 17.5), "sprat": (7.5, 12.5)}
CLASS_WIDTH, LENGTH_CV, STOMACH_YEARS, STOMACHS = 5, 0.12, (2007, 2011, 2015, 2019), 150


def weight(name, length):
    return GROWTH[name][3] * length**3


def biology_and_key(config):
    """Fish grow from quarter to quarter, and alike in every year."""
    biology, key = [], []
    for (name, species), season in product(config.species.items(), QUARTERS):
        linf, k, t0, _ = GROWTH[name]
        for age in species.age_range[season < species.recruitment_season :]:
            length = linf * (1 - np.exp(-k * (age + (season - 0.5) / 4 - t0)))
            keys, kg = {"species": name, "season": season, "age": age}, round(weight(name, length), 4)
            ration = round(2.5 * kg**-0.2, 2) if name == "cod" else np.nan
            biology.append(keys | {"weight": kg, "consumption": ration})
            for middle in LENGTHS[name] if name != "cod" else ():
                edges = middle + np.array([-0.5, 0.5]) * CLASS_WIDTH
                share = np.diff(stats.norm.cdf(edges, length, LENGTH_CV * length)).item()
                key += [keys | {"length": middle, "proportion": round(share, 4)}] * (share > 0.001)
    return {"biology": pd.DataFrame(biology), "length_key": pd.DataFrame(key)}


def sampling_plan(config):
    """Tables that say what is observed. Their values are placeholders."""
    rows = {"catch_at_age": [], "survey_at_age": [], "stomach_contents": []}
    for name, species in config.species.items():
        [(fleet, fishery)], [survey] = species.fisheries.items(), species.surveys
        fished = np.flatnonzero(fishery.seasons.pattern[min(fishery.seasons.pattern)]) + 1
        seasons = fished if fishery.seasons.estimate else [np.nan]
        rows["catch_at_age"] += [
            {"species": name, "fleet": fleet, "year": year, "season": season, "age": age, "number": 1.0}
            for year, season, age in product(config.year_range, seasons, species.age_range[1:])
        ]
        rows["survey_at_age"] += [
            {"species": name, "survey": survey, "year": year, "age": age, "number": 1.0}
            for year, age in product(config.data_years(name, survey), SURVEYED_AGES[name])
        ]
    for year, season, size in product(STOMACH_YEARS, QUARTERS, LENGTHS["cod"]):
        sample = {"predator": "cod", "year": year, "season": season, "predator_length": size}
        sample |= {"predator_weight": weight("cod", size), "sample_size": STOMACHS}
        eaten = [
            {"prey": prey, "prey_length": length, "prey_weight": round(weight(prey, length), 4)}
            for prey in ("herring", "sprat")
            for length in LENGTHS[prey][prey == "herring" and season < 3 :]
            if length <= 0.5 * size
        ]
        foods = [*eaten, {"prey": "other"}]
        rows["stomach_contents"] += [sample | food | {"proportion": 1 / len(foods)} for food in foods]
    return {name: pd.DataFrame(table) for name, table in rows.items()}


def main(folder):
    rng, settings = np.random.default_rng(SEED), EXAMPLE / "config.yaml"
    config = read_config(read_document(settings))
    model = build_model(load_spec(settings, sampling_plan(config) | biology_and_key(config)))
    truth = true_parameters(model, rng, STOCKS, TRUE)
    model = model.starting_at(truth)
    estimator = Estimator(model)
    predicted = estimator.evaluate(estimator.start)[0].predicted
    drawn = model.observing(draw(model, estimator.values(estimator.start), predicted, rng))
    write_example(folder, settings, as_inputs(drawn, state_errors=False), truth)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE)
