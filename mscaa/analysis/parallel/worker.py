"""A worker's side of the executor: it holds what the jobs share, and prepares it once."""

import pickle
import threading
from typing import Any

from threadpoolctl import threadpool_limits

from mscaa.inference.threads import use_one_thread
from mscaa.runtime import jax


class Unprepared(Exception):
    """This worker is new, and has yet to be sent what the jobs share."""


# By executor: its pickled (prepare, shared), and what each thread has made of them.
_held: dict[str, tuple[bytes, threading.local]] = {}


def hold(key: str, payload: bytes) -> None:
    _held[key] = payload, threading.local()


def release(key: str) -> None:
    _held.pop(key, None)


def work(key: str, job: Any, payload: bytes | None = None) -> Any:
    """Do one job. The payload comes from the calling process, never from a file."""
    if payload is not None:
        hold(key, payload)
    if key not in _held:
        raise Unprepared
    payload, own = _held[key]
    if not hasattr(own, "function"):
        use_one_thread()
        if b"jax" in payload:  # Its arrays would arrive as float32 unless it is set up first.
            jax.default_backend()
        prepare, shared = pickle.loads(payload)
        # Unpickling has loaded the libraries. The limit is never lifted, as other threads may be at work.
        threadpool_limits(1)
        own.function = prepare(shared)
    return own.function(job)
