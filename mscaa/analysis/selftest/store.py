"""Finished replicates, kept so that a study can be resumed or extended."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from mscaa.analysis.selftest.cases import Experiment
from mscaa.analysis.selftest.replicates import record_type
from mscaa.analysis.selftest.targets import Targets
from mscaa.errors import InputError
from mscaa.files import whole
from mscaa.model.simulation.draws import error_levels
from mscaa.results.layout import REPLICATES as FOLDER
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
    ]
    numbers = np.concatenate(arrays).astype("<f4").tobytes()
    return hashlib.sha256(json.dumps(settings).encode() + numbers).hexdigest()[:16]


class Store:
    """A case's replicates: each a small file that appears whole or not at all, or else held in memory."""

    def __init__(self, run_folder: Path | None, key: str, targets: int) -> None:
        self._folder = run_folder / FOLDER / key if run_folder else None
        self._type = record_type(targets)
        self._held: dict[int, np.ndarray] = {}

    def put(self, number: int, record: np.ndarray) -> None:
        """Once the folder has failed to take one, the study goes on in memory."""
        if self._folder is not None and not self._held:
            with suppress(InputError):
                with whole(self._folder / f"{number}.npy") as scratch:
                    np.save(scratch, record, allow_pickle=False)
                return
        self._held[number] = record

    def get(self, number: int) -> np.ndarray | None:
        """None if it has not been made, or is damaged and must be made again."""
        if self._folder is None or number in self._held:
            return self._held.get(number)
        try:
            with (self._folder / f"{number}.npy").open("rb") as file:
                np.lib.format.read_magic(file)
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                if shape or dtype != self._type:
                    return None
                return np.frombuffer(file.read(dtype.itemsize), dtype).reshape(())
        except Exception:  # NumPy's header parser raises many kinds, and the remedy for all is the same.
            return None
