"""Set the marginal likelihood of the state-space Georges Bank model beside TMB's: value, gradient and time.

    python scripts/benchmark_state_space.py RUN [--points 5] [--work FOLDER]

RUN is a fit of configs/georges-bank-state-space.yaml. It needs R with TMB (Debian: r-cran-tmb). Both programs
are timed at the same points, scattered about the optimum by 1%, and each must find the mode there.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from benchmark_tmb import show, tmb
from timing import machine
from tmb_inputs import data_vectors, parameter_vectors, write_vectors

import mscaa
from mscaa.analysis.estimation.fitting import reopen


def compare(run, count, folder):
    estimator = reopen(mscaa.load_run(run), "the benchmark", to_attach=False).estimator
    model, laplace, fixed = estimator.model, estimator.marginal.laplace, estimator.free[~estimator.random]
    points = np.tile(model.values, (count, 1))
    points[:, fixed] *= np.random.default_rng(0).normal(1, 0.01, (count, len(fixed)))
    for name in ("data", "parameters"):
        shutil.rmtree(folder / name, ignore_errors=True)
    shutil.copytree(Path(__file__).parent / "tmb", folder, dirs_exist_ok=True)
    write_vectors(folder / "data", data_vectors(model))
    write_vectors(
        folder / "parameters", parameter_vectors(model, model.values) | {"points": points[:, fixed]}
    )

    theirs, value = tmb(folder, "marginal"), laplace.marginal(model.values)[0]
    began = time.perf_counter()
    gradient = [laplace.marginal(point)[1] for point in points][-1][fixed]
    seconds = (time.perf_counter() - began) / count
    print(f"Marginal objective: mscaa {value:.9f}, TMB {theirs['objective']:.9f}")
    gap = np.abs(gradient - [theirs[f"gradient_{index + 1}"] for index in range(len(fixed))]).max()
    print(
        f"Gradients at the last point differ by up to {gap:.1e}, where the largest is "
        f"{np.abs(gradient).max():.3g}"
    )
    print(f"TMB compiled in {theirs['compile_seconds']:.0f} s, and taped in {theirs['tape_seconds']:.0f} s")
    show("value and gradient", seconds, theirs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("run", type=Path)
    parser.add_argument("--points", type=int, default=5)
    parser.add_argument("--work", type=Path, help="keep the compiled template here between runs")
    options = parser.parse_args()
    print(f"mscaa {mscaa.__version__} on {machine()}")
    with tempfile.TemporaryDirectory() as scratch:
        compare(options.run, options.points, (options.work or Path(scratch)).resolve())
