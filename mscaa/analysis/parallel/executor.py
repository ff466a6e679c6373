"""Repeated work: in this process, in local processes, or on a Dask cluster."""

import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from numbers import Integral
from types import TracebackType
from typing import Any, Protocol, Self

import cloudpickle
import loky
from threadpoolctl import threadpool_limits

from mscaa.analysis.parallel.processes import Processes
from mscaa.errors import InputError
from mscaa.inference.threads import SPELL

#: Given what all jobs share, returns the function that does one job. It runs once in each worker.
Preparation = Callable[[Any], Callable[[Any], Any]]

MOST_ATTEMPTS = 3
#: Each takes about half a GB. More than this, and than there are cores, can only be a slip.
MOST_WORKERS = 256


class Workers(Protocol):
    def capacity(self) -> int:
        """How many jobs may be under way at once."""

    def submit(self, job: Any) -> Future: ...

    def lost(self, future: Future) -> bool:
        """Take back a finished future, and say whether its job went down with its worker."""

    def abandon(self) -> None:
        """Give up the jobs under way."""

    def close(self) -> None: ...


def check_workers(workers: int | None) -> None:
    if workers is None:
        return
    most = max(MOST_WORKERS, loky.cpu_count())
    if not isinstance(workers, Integral) or not 1 <= workers <= most:
        raise InputError(f"--workers is {workers!r}. Give 1 to {most}, or leave it out to use every core.")


class Executor:
    """Runs jobs whose answers depend on the job alone, and so not on where or in what order they ran.

    Use it in a `with` block. Workers start when first needed, and serve every `run` within the block.
    """

    def __init__(
        self, prepare: Preparation, shared: Any, *, workers: int | None = None, scheduler: str | None = None
    ) -> None:
        check_workers(workers)
        self._prepare, self._shared, self._scheduler = prepare, shared, scheduler
        # loky counts the cores that this process may use: its affinity, and any container's quota.
        self._count = int(workers or loky.cpu_count())
        self._workers: Workers | None = None
        self._here: Callable[[Any], Any] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        workers, self._workers = self._workers, None
        if workers is not None:
            workers.close()

    def run(self, jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Yield each job's index and answer as it finishes. A job's exception is raised here."""
        if not len(jobs):
            return iter(())
        if self._workers is None:
            if self._scheduler is None and min(self._count, len(jobs)) == 1:
                return self._run_here(jobs)
            self._workers = self._start()
        return _run_on(self._workers, jobs)

    def _run_here(self, jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        for index, job in enumerate(jobs):
            with threadpool_limits(1):  # As in a worker: sums in BLAS round differently on more threads.
                self._here = self._here or self._prepare(self._shared)
                answer = self._here(job)
            yield index, answer

    def _start(self) -> Workers:
        key, payload = f"mscaa-{uuid.uuid4().hex}", cloudpickle.dumps((self._prepare, self._shared))
        if self._scheduler is None:
            return Processes(key, payload, self._count)
        try:
            from mscaa.analysis.parallel.cluster import Cluster
        except ImportError:
            raise InputError(
                '--scheduler needs Dask, which is not installed. Run `pip install "mscaa[dask]"`.'
            ) from None
        return Cluster(key, payload, self._scheduler)


def _run_on(workers: Workers, jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    workers.abandon()  # An earlier run may have been left unfinished.
    waiting, losses = deque(range(len(jobs))), Counter[int]()
    running: dict[Future, int] = {}
    finished: list[tuple[int, Future]] = []
    while waiting or running or finished:
        # Workers get their next jobs before the caller gets the last answers, so they never wait for it.
        capacity = workers.capacity()
        while waiting and len(running) < capacity:
            index = waiting.popleft()
            running[workers.submit(jobs[index])] = index
        while finished:
            index, future = finished.pop()
            yield index, future.result()
        for future in wait(running, SPELL, FIRST_COMPLETED).done:
            index = running.pop(future)
            if not workers.lost(future):
                finished.append((index, future))
                continue
            losses[index] += 1
            if losses[index] == MOST_ATTEMPTS:
                raise InputError(
                    f"Workers died {MOST_ATTEMPTS} times on the same job, most likely for lack of memory. "
                    "Run this again with fewer --workers, or with more memory for each."
                )
            waiting.appendleft(index)
