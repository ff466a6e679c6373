"""How time and memory grow with species and years, on simulated systems.

    python scripts/benchmark_scaling.py [SPECIESxYEARS ...] [--most-parameters 7000]

Each species has 8 ages, a fishery and a survey, and eats itself and the next two species. Each system runs in
a process of its own, with an empty compilation cache. A fit needs several dense Hessians, so systems with
more than --most-parameters are compiled and differentiated, but not fitted.
"""

import argparse
import resource
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from make_example import sampling_plan
from timing import machine, seconds_a_call, whole_process

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.fitting import fit_model
from mscaa.config.schema import Config
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model
from mscaa.model.simulation.draws import draw
from mscaa.model.simulation.tables import as_tables

SIZES = ["3x30", "9x30", "30x30", "90x30", "3x300", "9x300", "30x300", "90x300", "30x50"]
AGES = np.arange(1, 9)


def settings(species, years):
    names = [f"species_{number}" for number in range(species)]
    stock = {
        "ages": [1, len(AGES)],
        "m1": 0.2,
        "maturity": {"knife_edge": 3},
        "consumption": 2.5,
        "recruitment": {"sd": 0.7},
        "penalties": {"initial_numbers": {"sd": 0.7}},
        "fisheries": {"commercial": {"selectivity": "logistic"}},
        "surveys": {"trawl": {"timing": 0.5, "selectivity": {"form": "at_age", "full_age": 3}}},
    }
    predators = {
        name: {"prey": (names * 2)[index : index + 3], "size_preference": {"mean": 4, "sd": 1.3}}
        for index, name in enumerate(names)
    }
    predation = {"other_food": {"biomass": 1000}, "predators": predators}
    return {"years": [1, years], "species": dict.fromkeys(names, stock), "predation": predation}


def simulated(species, years):
    """A model of simulated data, at its automatic start values."""
    rng, plain = np.random.default_rng(0), settings(species, years)
    weight = np.outer(rng.uniform(3, 6, species), (1 - np.exp(-0.25 * AGES)) ** 3)
    biology = {
        "species": np.repeat(list(plain["species"]), len(AGES)),
        "age": np.tile(AGES, species),
        "weight": weight.ravel(),
    }
    model = build_model(
        load_spec(plain, sampling_plan(Config.model_validate(plain)) | {"biology": pd.DataFrame(biology)})
    )
    table = model.parameters
    means = {
        "log_recruitment": 5.0,
        "log_initial_n": 5.6 - 0.6 * table["age"],
        "log_f": -1.2,
        "log_vulnerability": 0.5,
    }
    for name, mean in means.items():
        table = table.assign(
            value=table["value"].mask(table["parameter"] == name, mean + rng.normal(0, 0.4, len(table)))
        )
    true = Estimator(model.starting_at(table))
    observed = draw(model, true.values(true.start), true.evaluate(true.start)[0].predicted, rng)
    return build_model(replace(model.spec, tables=as_tables(model.observing(observed))))


def measure(species, years, most_parameters):
    model = simulated(species, years)
    estimator, began = Estimator(model), time.perf_counter()
    estimator.problem.at(estimator.start)
    compiling = time.perf_counter() - began
    gradient = seconds_a_call(lambda: estimator.problem.at(estimator.start), 10)
    row = f"{species:7} {years:5} {len(estimator.start):10} "
    row += f"{compiling:9.1f} {1000 * gradient:11.2f} {peak_gb():5.2f}"
    if len(estimator.start) <= most_parameters:
        began = time.perf_counter()
        run = fit_model(model)
        row += f" {time.perf_counter() - began:7.1f} {peak_gb():5.2f}" + " not converged" * (
            not run.converged
        )
    print(row)


def peak_gb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sizes", nargs="*", default=SIZES)
    parser.add_argument("--most-parameters", type=int, default=7000)
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        measure(*map(int, options.sizes[0].split("x")), options.most_parameters)
    else:
        print(f"{machine()}\nspecies years parameters compile_s gradient_ms    GB   fit_s    GB")
        for size in options.sizes:
            with tempfile.TemporaryDirectory() as cache:
                command = [
                    sys.executable,
                    __file__,
                    size,
                    "--here",
                    "--most-parameters",
                    options.most_parameters,
                ]
                print(whole_process(command, MSCAA_CACHE_DIR=cache)[2], end="", flush=True)
