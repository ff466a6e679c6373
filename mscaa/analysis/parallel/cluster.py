"""The workers of a Dask cluster. They get all that they need over the network."""

import time
import warnings
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import cloudpickle
import distributed

from mscaa.analysis.parallel.worker import Unprepared, hold, release, work
from mscaa.errors import InputError, listing
from mscaa.version import __version__

#: Seconds to wait for the scheduler, for its first worker, and for another once all have gone.
CONNECTING, FIRST_WORKER, NEXT_WORKER = 10.0, 15.0, 600.0
_SECONDS_BETWEEN_COUNTS = 2.0


class _Payload(distributed.WorkerPlugin):
    """The scheduler hands a plugin once to every worker, also to those that join later."""

    def __init__(self, key: str, payload: bytes) -> None:
        self.name, self._payload = key, payload

    def setup(self, worker: Any) -> None:
        hold(self.name, self._payload)

    def teardown(self, worker: Any) -> None:
        release(self.name)


def _do(key: str, job: bytes, version: str) -> Any:
    if version != __version__:  # A worker that joined after the versions were checked.
        raise InputError(f"A Dask worker has mscaa {__version__}. Install mscaa {version} on all.")
    return work(key, cloudpickle.loads(job))


class Cluster:
    def __init__(self, key: str, payload: bytes, address: str) -> None:
        self._key, self._where = key, f"--scheduler {address}"
        self._client = self._connect(address)
        self._threads, self._counted, self._last_seen = 0, -float("inf"), time.monotonic()
        self._futures: set[Future] = set()
        try:
            self._await_a_worker()
            self._check_versions()
            self._client.register_plugin(_Payload(key, payload))
        except BaseException:
            self._client.close()
            raise
        self._pool = self._client.get_executor(pure=False)

    def _connect(self, address: str) -> Any:
        try:
            distributed.comm.get_address_host_port(address)
            return distributed.Client(address, timeout=CONNECTING, set_as_default=False)
        except ValueError:
            raise InputError(
                f"{self._where}: is not an address. Give the scheduler's, like tcp://HOST:8786."
            ) from None
        except (OSError, RuntimeError, TypeError):
            raise InputError(
                f"{self._where}: no Dask scheduler answered within {CONNECTING:g} s. Check the address, "
                "and that `dask scheduler` runs there. Without --scheduler the work runs on this computer."
            ) from None

    def _await_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER)
        except TimeoutError:
            raise InputError(
                f"{self._where}: has no workers. Start some with `dask worker ADDRESS`, "
                "or wait until the queued ones run."
            ) from None

    def _check_versions(self) -> None:
        def version() -> str:  # Nested, so that it travels whole to a computer that lacks this package.
            try:
                return f"mscaa {__import__('mscaa').__version__}"
            except ImportError:
                return "no mscaa"

        found = {"the scheduler": self._client.run_on_scheduler(version)}
        found |= {
            f"worker {name}": each for name, each in self._client.run(version, on_error="ignore").items()
        }
        if others := [f"{name} has {each}" for name, each in found.items() if each != f"mscaa {__version__}"]:
            raise InputError(f"{self._where}: {listing(others, most=3)}. Install mscaa {__version__} on all.")

    def capacity(self) -> int:
        """Two jobs for each thread, so that none waits for the network. Workers may come and go."""
        now = time.monotonic()
        if now - self._counted > _SECONDS_BETWEEN_COUNTS:
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            except (OSError, AttributeError, RuntimeError):  # A closed client has no scheduler to ask.
                raise self._disconnected() from None
        if self._threads:
            self._last_seen = now
        elif now - self._last_seen > NEXT_WORKER:
            raise InputError(f"{self._where}: has lost all its workers. Start others, and run this again.")
        return max(2 * self._threads, 1)

    def submit(self, job: Any) -> Future:
        if self._client.status != "running":
            raise self._disconnected()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As bytes, because Dask would look inside a job's tuples and lists for tasks of its own.
            future = self._pool.submit(_do, self._key, cloudpickle.dumps(job), __version__)
        self._futures.add(future)
        return future

    def lost(self, future: Future) -> bool:
        self._futures.discard(future)
        if future.cancelled():
            raise self._disconnected()
        return isinstance(future.exception(), distributed.KilledWorker | Unprepared)

    def _disconnected(self) -> InputError:
        return InputError(f"{self._where}: the connection was lost. Check the scheduler, and run this again.")

    def abandon(self) -> None:
        while self._futures:
            self._futures.pop().cancel()

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError, ValueError):
                self._client.unregister_worker_plugin(self._key)
        self._client.close()
