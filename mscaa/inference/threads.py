"""Independent evaluations on all cores. Compiled code releases the interpreter's lock, so threads suffice."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Beyond this many, threads only wait for the interpreter.
_threads = min(os.cpu_count() or 1, 4)

#: Below this many parameters, BLAS gains less from its own threads than their idle spinning takes from ours.
_LARGE = 1500


def linear_algebra_for(parameters: int) -> AbstractContextManager:
    """A block in which BLAS uses as many threads as suit a problem of this size."""
    return threadpool_limits(1 if parameters < _LARGE else None, user_api="blas")


def use_one_thread() -> None:
    """For a worker process, whose siblings have the other cores."""
    global _threads
    _threads = 1


def in_threads(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """`[function(item) for item in items]`, whatever the number of threads."""
    if _threads == 1 or len(items) < 2 * _threads:
        return [function(item) for item in items]
    size = -(-len(items) // _threads)
    with ThreadPoolExecutor(_threads) as pool:
        shares = pool.map(
            lambda start: [function(item) for item in items[start : start + size]], range(0, len(items), size)
        )
        return [answer for share in shares for answer in share]
