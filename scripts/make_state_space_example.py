"""Simulate the shipped state-space example, data/state-space, from its config.yaml.

    python scripts/make_state_space_example.py [FOLDER]

It writes tables/ and true/ there. The biology is invented.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from make_example import true_parameters, write_example

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.config.consistency import read_config
from mscaa.config.document import read_document
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model
from mscaa.model.simulation.draws import draw
from mscaa.model.simulation.effects import draw_effects
from mscaa.model.simulation.tables import as_inputs

EXAMPLE = Path(__file__).parent.parent / "data" / "state-space"
SEED = 2020

WEIGHTS = {"cod": (0.3, 0.9, 1.8, 2.8, 3.8, 5.2), "herring": (0.03, 0.07, 0.11, 0.14, 0.17)}
#: Of a random effect, only the first year's value is used.
TRUE = {
    "log_initial_n/cod": np.log([50, 30, 15, 6, 3, 2]),
    "log_initial_n/herring": np.log([5000, 3000, 1600, 800, 700]),
    "log_f/cod": np.tile(np.log([0.05, 0.25, 0.55]), 30),
    "log_f/herring": np.log(0.3),
    "log_alpha/cod": np.log(1.5),
    "log_beta/cod": np.log(0.008),
    "log_mean_recruitment/herring": np.log(5000),
    "atanh_recruitment_correlation": np.arctanh(0.5),
    "atanh_f_correlation": np.arctanh(0.8),
    "log_recruitment_sd": np.log(0.4),
    "log_survival_sd": np.log(0.15),
    "log_f_sd": np.log(0.15),
    "log_sd_at_age/cod/trawl": np.log(0.15),
    "log_sd_at_age/cod/spring": np.log(0.25),
    "log_q/cod": np.log([0.2, 0.4]),
    "log_q/herring": np.log(0.7),
    "selectivity/herring/pelagic": [0.15, 0.6],
    "selectivity/herring/acoustic": 0.5,
    "log_vulnerability": 0.7,
}


def inputs(config):
    """The biology, and tables that say what is observed, and how well. Their values are placeholders."""
    rows = {name: [] for name in ("biology", "catch", "catch_at_age", "survey", "survey_at_age", "diet")}
    for name, species in config.species.items():
        [fleet], [survey] = species.fisheries, species.surveys
        for age, weight in zip(species.age_range, WEIGHTS[name], strict=True):
            ration = round(2.5 * weight**-0.2, 2) if name == "cod" else np.nan
            rows["biology"].append({"species": name, "age": age, "weight": weight, "consumption": ration})
        aged = {"number": 1.0} if name == "cod" else {"proportion": 1.0, "sample_size": 200}
        for year in config.year_range:
            caught, seen = (
                {"species": name, "year": year} | by for by in ({"fleet": fleet}, {"survey": survey})
            )
            rows["catch_at_age"] += [caught | aged | {"age": age} for age in species.age_range]
            rows["survey_at_age"] += [seen | aged | {"age": age} for age in species.age_range]
            rows["catch"] += [caught | {"catch": 1.0, "cv": 0.05}] * (name == "herring")
            rows["survey"] += [seen | {"index": 1.0, "cv": 0.2}] * (name == "herring")
    for year, age in product(config.year_range[::3], config.species["cod"].age_range):
        keys = {"predator": "cod", "predator_age": age, "first_year": year, "last_year": year}
        rows["diet"].append(keys | {"prey": "other", "proportion": 1.0, "sample_size": 100})
    return {name: pd.DataFrame(table) for name, table in rows.items()}


def main(folder):
    rng, settings = np.random.default_rng(SEED), EXAMPLE / "config.yaml"
    model = build_model(load_spec(settings, inputs(read_config(read_document(settings)))))
    truth = true_parameters(model, rng, {}, TRUE)
    model = model.starting_at(truth)
    estimator = Estimator(model)
    values = draw_effects(model, ("recruitment", "survival", "f"), estimator.process_errors, rng).round(4)
    drawn = model.observing(
        draw(model, values, estimator.evaluate(estimator.working(values))[0].predicted, rng)
    )
    write_example(folder, settings, as_inputs(drawn, state_errors=False), truth.assign(value=values))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE)
