"""Repeated work: in this process, in local processes, or on a Dask cluster."""

import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from types import TracebackType
from typing import Any, Self

from threadpoolctl import threadpool_limits

from mscaa.inference.threads import use_one_thread

#: Given what all jobs share, returns the function that does one job. It runs once in each worker.
Preparation = Callable[[Any], Callable[[Any], Any]]

_prepared: dict[str, Callable[[Any], Any]] = {}


def _work(key: str, prepare: Preparation, shared: Any, job: Any) -> Any:
    use_one_thread()
    if key not in _prepared:
        _prepared.clear()
        _prepared[key] = prepare(shared)
    with threadpool_limits(1):
        return _prepared[key](job)


class Executor:
    """Runs jobs whose answers depend on the job alone, and so not on where or in what order they ran."""

    def __init__(
        self, prepare: Preparation, shared: Any, *, workers: int | None = None, scheduler: str | None = None
    ) -> None:
        self._prepare, self._shared, self._key = prepare, shared, uuid.uuid4().hex
        self._workers = workers or os.cpu_count() or 1
        self._scheduler = scheduler
        self._pool: Any = None
        self._local: Callable[[Any], Any] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)

    def run(self, jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Yield each job's index and answer as it finishes."""
        if self._workers == 1:
            self._local = self._local or self._prepare(self._shared)
            for index, job in enumerate(jobs):
                with threadpool_limits(1):
                    answer = self._local(job)
                yield index, answer
            return
        import loky

        self._pool = self._pool or loky.ProcessPoolExecutor(min(self._workers, max(len(jobs), 1)))
        futures = {
            self._pool.submit(_work, self._key, self._prepare, self._shared, job): i
            for i, job in enumerate(jobs)
        }
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
