"""Independent evaluations on all cores. Compiled code releases the interpreter's lock, so threads suffice."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Beyond this many, threads only wait for the interpreter.
_threads = min(os.cpu_count() or 1, 4)
_own = threading.local()

#: Below this many parameters, BLAS gains less from its own threads than their idle spinning takes from ours.
_LARGE = 2500
#: Waiting is in spells of this many seconds, because on Windows Ctrl-C does not interrupt one.
SPELL = 0.5


def linear_algebra_for(parameters: int) -> AbstractContextManager:
    """A block in which BLAS uses as many threads as suit a problem of this size."""
    return threadpool_limits(1 if parameters < _LARGE else None, user_api="blas")


def use_one_thread() -> None:
    """For a worker process, whose siblings have the other cores."""
    global _threads
    _threads = 1


def in_threads(
    function: Callable[[Item], Answer], items: Sequence[Item], report: Callable[[int], None] | None = None
) -> list[Answer]:
    """`[function(item) for item in items]`, whatever the number of threads.

    `report` is told now and then, in the caller's thread, how many are done. Ctrl-C drops the rest.
    """
    answers: dict[int, Answer] = {}
    stop = threading.Event()

    def do(indices: range) -> None:
        _own.is_sharing = threads > 1
        for index in indices:
            if not stop.is_set():
                answers[index] = function(items[index])

    threads = _threads if len(items) >= 2 * _threads and not getattr(_own, "is_sharing", False) else 1
    if threads == 1 and report is None:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        try:
            shares = [pool.submit(do, range(first, len(items), threads)) for first in range(threads)]
            while True:
                if report:
                    report(len(answers))
                if not wait(shares, SPELL).not_done:
                    break
        finally:
            stop.set()
    for share in shares:
        share.result()
    return [answers[index] for index in range(len(items))]
