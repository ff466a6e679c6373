"""Local worker processes. They are started afresh, never forked, and do not import the caller's script."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

import loky

from mscaa.analysis.parallel.worker import Unprepared, work

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_ENVIRONMENT = dict.fromkeys((*_THREAD_COUNTS, "PJRT_NPROC"), "1") | {
    "XLA_PYTHON_CLIENT_PREALLOCATE": "false"
}
#: An idle worker leaves after this many seconds, and gives back its memory.
_IDLE = 300


class Processes:
    """Each process is a pool of its own with one job at a time, so its death costs that job and no other."""

    def __init__(self, key: str, payload: bytes, workers: int) -> None:
        self._key, self._payload, self._workers = key, payload, workers
        #: With whether each has had the payload.
        self._idle: list[tuple[loky.ProcessPoolExecutor, bool]] = []
        self._busy: dict[Future, loky.ProcessPoolExecutor] = {}

    def capacity(self) -> int:
        return self._workers

    def submit(self, job: Any) -> Future:
        pool, prepared = self._idle.pop() if self._idle else (_new_pool(), False)
        try:
            if prepared:
                future = pool.submit(work, self._key, job)
            else:
                with _ignoring_interrupts():
                    future = pool.submit(work, self._key, job, self._payload)
        except loky.BrokenProcessPool as error:  # It died while idle.
            future = Future()
            future.set_exception(error)
        self._busy[future] = pool
        return future

    def lost(self, future: Future) -> bool:
        pool, error = self._busy.pop(future), future.exception()
        if isinstance(error, loky.BrokenProcessPool):
            pool.shutdown(kill_workers=True)
            return True
        self._idle.append((pool, not isinstance(error, Unprepared)))
        return isinstance(error, Unprepared)

    def abandon(self) -> None:
        while self._busy:
            self._busy.popitem()[1].shutdown(kill_workers=True)

    def close(self) -> None:
        self.abandon()
        while self._idle:
            self._idle.pop()[0].shutdown(kill_workers=True)


def _new_pool() -> loky.ProcessPoolExecutor:
    return loky.ProcessPoolExecutor(
        1, timeout=_IDLE, initializer=_serve, initargs=(os.getpid(),), env=_ENVIRONMENT
    )


def _serve(caller: int) -> None:
    _ignore_interrupts()
    threading.Thread(target=_end_with, args=(caller,), daemon=True).start()


def _end_with(caller: int) -> None:
    """End this worker when its caller is gone, or it would wait for good to hand over an answer."""
    if sys.platform == "win32":  # There an orphan keeps its parent's number.
        import _winapi

        with suppress(OSError):  # It is gone already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, caller)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == caller:
            time.sleep(0.5)
    os._exit(1)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process of a terminal. The caller alone answers it, by ending its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """A process that is started in this block ignores Ctrl-C even while it is still loading Python."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    _ignore_interrupts()
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
