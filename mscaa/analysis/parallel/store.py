"""Finished jobs, kept so that a study can be resumed or extended."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mscaa.config.schema import Config
from mscaa.errors import InputError
from mscaa.files import whole
from mscaa.version import __version__


def fingerprint_of(words: list[Any], numbers: Iterable[ArrayLike]) -> str:
    """A name for all that determines some jobs. Numbers are rounded, as computers differ in last digits."""
    rounded = b"".join(np.asarray(each, "<f4").tobytes() for each in numbers)
    return hashlib.sha256(json.dumps([__version__, *words]).encode() + rounded).hexdigest()[:16]


def bare_settings(config: Config) -> dict[str, Any]:
    """For a fingerprint: without its name, or where any file is."""
    return {key: value for key, value in config.plain().items() if key not in ("name", "data", "start")}


class Store:
    """Numbered records of one type: each a small file that appears whole or not at all, or held in memory."""

    def __init__(self, folder: Path | None, record_type: np.dtype) -> None:
        self._folder, self._type = folder, record_type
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

    def all(self, numbers: Iterable[int]) -> Iterator[np.ndarray]:
        for number in numbers:
            if (record := self.get(number)) is None:
                raise InputError(
                    f"{self._folder}: files were removed from it during the study. Run this again."
                )
            yield record
