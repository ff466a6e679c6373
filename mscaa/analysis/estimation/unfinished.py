"""A fit that is under way: what it tells its user, and the start file that it leaves if it is stopped."""

import logging
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.progress import Progress
from mscaa.data.csv_text import write_csv
from mscaa.errors import InputError
from mscaa.files import free_name, whole
from mscaa.inference.problem import Point, Vector
from mscaa.model.setup.parameters import keys_of
from mscaa.results.layout import CHECKPOINT
from mscaa.results.rescue import Rescued

SECONDS_BETWEEN_WRITES = 30.0

_log = logging.getLogger(__name__)


class Checkpoint:
    """The best point so far, as a start file in `folder`, or without one among the temporary files.

    It is written now and then, for a process that is killed outright, and when its block raises.
    A block that finishes removes it. The file of an earlier fit is never touched.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._path: Path | None = None
        self._unwritten: tuple[Estimator, Vector] | None = None
        self._objective, self._written_at = np.inf, time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is None or isinstance(error, Rescued):
            if self._path is not None:
                with suppress(OSError):
                    self._path.unlink()
            return
        self._write()
        if self._path is not None:
            _log.warning(
                f"The fit did not finish. Its best point, at objective {self._objective:.3f}, is kept. "
                f'Go on from it with --start "{self._path}"'
            )

    def offer(self, estimator: Estimator, x: Vector, objective: float) -> None:
        if objective < self._objective:
            self._unwritten, self._objective = (estimator, x), objective
        self.write_if_due()

    def write_if_due(self) -> None:
        if time.monotonic() - self._written_at >= SECONDS_BETWEEN_WRITES:
            known = self._path
            self._write()
            if self._path != known:
                _log.warning(f"Until the fit ends, its best point is kept in {self._path}, for --start.")

    def _write(self) -> None:
        if self._unwritten is None:
            return
        estimator, x = self._unwritten
        self._written_at = time.monotonic()
        table = estimator.model.parameters[keys_of(estimator.model.parameters)].assign(
            value=estimator.values(x)
        )
        folders = [*([self._folder] if self._folder else []), Path(tempfile.gettempdir())]
        for path in [*([self._path] if self._path else []), *(free_name(f / CHECKPOINT) for f in folders)]:
            with suppress(InputError):  # A fit does not stop for want of a checkpoint.
                with whole(path) as scratch:
                    write_csv(table, scratch)
                self._path, self._unwritten = path, None
                return


class Watch:
    """Passes on what the optimiser is doing: to the user, and its points to the checkpoint."""

    def __init__(self, estimator: Estimator, progress: Progress, checkpoint: Checkpoint | None) -> None:
        self._estimator, self._progress, self._checkpoint = estimator, progress, checkpoint
        self._where = "at the start values"
        estimator.problem = replace(estimator.problem, on_rows=self._rows)

    def step(self, point: Point) -> None:
        self.offer(point.x, point.value)
        steepest = self._estimator.problem.max_gradient(point)
        self._progress(f"Fitting: objective {point.value:.3f}, gradient {steepest:.1e}", 0, 0)

    def offer(self, x: Vector, objective: float) -> None:
        self._where = f"at objective {objective:.3f}"
        if self._checkpoint:
            self._checkpoint.offer(self._estimator, x, objective)

    def _rows(self, done: int) -> None:
        if self._checkpoint:
            self._checkpoint.write_if_due()
        self._progress(f"Taking the Hessian {self._where}", done, int((~self._estimator.random).sum()))
