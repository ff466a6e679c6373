"""The name under which a case's finished replicates are kept."""

from mscaa.analysis.parallel.store import bare_settings, fingerprint_of
from mscaa.analysis.selftest.cases import Experiment
from mscaa.analysis.selftest.targets import Targets
from mscaa.model.simulation.draws import error_levels


def fingerprint(experiment: Experiment, targets: Targets, seed: int) -> str:
    """Of all that determines a case's replicates: not its name, their number, or where any file is."""
    configs = [bare_settings(spec.config) for spec in (experiment.truth.spec, experiment.spec) if spec]
    levels = [error_levels(model, experiment.values) for model in (experiment.truth, experiment.simulator)]
    arrays = [experiment.values, targets.table["true"].to_numpy()]
    arrays += [
        cells[name]
        for cells in (experiment.expected, experiment.exact, *levels)
        for name in experiment.truth.labels
    ]
    settings = [
        seed,
        experiment.case.weights,
        experiment.case.start,
        experiment.case.intervals,
        configs,
        *[sorted(experiment.case.redraw)] * experiment.redraws,
    ]
    return fingerprint_of(settings, arrays)
