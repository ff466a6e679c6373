"""The name under which a case's finished replicates are kept."""

import hashlib
import json

import numpy as np

from mscaa.analysis.selftest.cases import Experiment
from mscaa.analysis.selftest.targets import Targets
from mscaa.model.simulation.draws import error_levels
from mscaa.version import __version__


def fingerprint(experiment: Experiment, targets: Targets, seed: int) -> str:
    """Of all that determines a case's replicates: not its name, their number, or where any file is.

    Numbers are rounded, because their last digits differ between computers.
    """
    configs = [spec.config.plain() for spec in (experiment.truth.spec, experiment.spec) if spec]
    configs = [{k: v for k, v in each.items() if k not in ("name", "data", "start")} for each in configs]
    levels = [error_levels(model, experiment.values) for model in (experiment.truth, experiment.simulator)]
    arrays = [experiment.values, targets.table["true"].to_numpy()]
    arrays += [
        cells[name]
        for cells in (experiment.expected, experiment.exact, *levels)
        for name in experiment.truth.labels
    ]
    settings = [
        __version__,
        seed,
        experiment.case.weights,
        experiment.case.start,
        experiment.case.intervals,
        configs,
        *[sorted(experiment.case.redraw)] * experiment.redraws,
    ]
    numbers = np.concatenate(arrays).astype("<f4").tobytes()
    return hashlib.sha256(json.dumps(settings).encode() + numbers).hexdigest()[:16]
