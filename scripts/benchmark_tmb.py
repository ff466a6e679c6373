"""Time mscaa and TMB, one after the other, on the nine-species Georges Bank model.

    python scripts/benchmark_tmb.py CONFIG [--refits 20] [--work FOLDER] [--admb EXECUTABLE]

CONFIG is the config.yaml that `mscaa example georges-bank` writes. It needs R with TMB (Debian: r-cran-tmb).
Neither program's time includes starting up or compiling, which are reported apart.
"""

import argparse
import contextlib
import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import machine, seconds_a_call, whole_process
from tmb_inputs import OBSERVED, data_vectors, parameter_vectors, write_vectors

import mscaa
from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.fitting import fit_model, load_model, reopen
from mscaa.analysis.parallel.executor import Executor
from mscaa.model.simulation.draws import draw


def tmb(folder, *arguments):
    with contextlib.chdir(folder):
        output = whole_process(["Rscript", "run.R", *arguments])[2]
    pairs = [line.split() for line in output.splitlines()]
    return {pair[0]: float(pair[1]) for pair in pairs if len(pair) == 2}


def prepare_refits(shared):
    model, hessian = shared
    return lambda observed: (
        Estimator(model.observing(observed)).estimate(hessian=hessian, errors=False).objective
    )


def compare(config, refits, folder):
    model = load_model(config, None, None)
    began = time.perf_counter()
    run = fit_model(model)
    first_fit = time.perf_counter() - began
    fitted, estimate = reopen(run, "the benchmark")
    predicted, rng = fitted.evaluate(fitted.start)[0].predicted, np.random.default_rng(0)
    replicates = [draw(fitted.model, estimate.values, predicted, rng) for _ in range(refits)]

    for name in ("data", "parameters", "replicates"):
        shutil.rmtree(folder / name, ignore_errors=True)
    shutil.copytree(Path(__file__).parent / "tmb", folder, dirs_exist_ok=True)
    write_vectors(folder / "data", data_vectors(model))
    write_vectors(folder / "parameters", parameter_vectors(model, estimate.values))
    for number, observed in enumerate(replicates, 1):
        write_vectors(
            folder / "replicates" / str(number), {OBSERVED[name]: observed[name] for name in observed}
        )

    estimator = Estimator(model)
    ours, theirs = estimator.problem.at(estimator.start).value, tmb(folder, "objective")
    print(f"Objective at the start: mscaa {ours:.6f}, TMB {theirs['objective']:.6f}")
    if abs(ours - theirs["objective"]) > 1e-6:
        raise SystemExit("They differ, so this config uses options that the template lacks.")
    print(f"Compiling the template: {theirs['compile_seconds']:.0f} s. mscaa's first fit: {first_fit:.1f} s")

    show(
        "one gradient",
        seconds_a_call(lambda: estimator.problem.at(estimator.start), 200),
        tmb(folder, "gradient"),
    )

    began = time.perf_counter()
    run = fit_model(model)
    ours, theirs = time.perf_counter() - began, tmb(folder, "fit")
    show("fit with standard errors", ours, theirs)
    print(f"  optimum: mscaa {run.info['objective']:.4f}, TMB {theirs['objective']:.4f}")

    with Executor(prepare_refits, (fitted.model, estimate.optimum.hessian)) as executor:
        list(executor.run(replicates[: os.cpu_count()]))  # Starts the workers.
        began = time.perf_counter()
        reached = dict(executor.run(replicates))
        ours = time.perf_counter() - began
    theirs = tmb(folder, "refits", refits, os.cpu_count())
    show(f"{refits} refits, on all cores", ours, theirs)
    gaps = [reached[index] - theirs[f"objective_{index + 1}"] for index in range(refits)]
    print(f"  mscaa's optima less TMB's: from {min(gaps):.4f} to {max(gaps):.4f}")


def show(task, ours, theirs):
    seconds = theirs["seconds"]
    print(f"{task:28} mscaa {ours:9.4g} s   TMB {seconds:9.4g} s   ratio {seconds / ours:5.1f}", flush=True)


def time_admb(executable, config):
    """The executable runs in its own folder, beside its .dat and .pin, and writes its results there."""
    with tempfile.TemporaryDirectory() as scratch:
        ours = whole_process([shutil.which("mscaa"), "fit", config, "--out", Path(scratch) / "run"])[0]
    with contextlib.chdir(executable.parent):
        theirs = whole_process([executable])[0]
    print(f"As whole processes: mscaa {ours:.1f} s, ADMB {theirs:.0f} s, ratio {theirs / ours:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("config", type=Path)
    parser.add_argument("--refits", type=int, default=20)
    parser.add_argument("--work", type=Path, help="keep the compiled template here between runs")
    parser.add_argument("--admb", type=Path, help="also time this ADMB executable, beside its .dat and .pin")
    options = parser.parse_args()
    print(f"mscaa {mscaa.__version__} on {machine()}")
    with tempfile.TemporaryDirectory() as scratch:
        compare(options.config, options.refits, (options.work or Path(scratch)).resolve())
    if options.admb:
        time_admb(options.admb.resolve(), options.config)
