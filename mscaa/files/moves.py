"""Several renamings in one folder that happen all or not at all, and for one process at a time."""

import errno
import json
import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from mscaa.files.places import LOCK

Answer = TypeVar("Answer")
#: From and to, both relative to the folder.
Move = tuple[str, str]

#: Seconds between attempts. A virus scanner lets go within the first few, and a user needs the rest.
PAUSES = (0.1, 0.3, 0.6, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2)
#: A lock is held for moments. One that has stood for this many seconds was left by a process that died.
ABANDONED = 10.0
#: Windows refuses to move a file that is open, and so does a Windows share elsewhere.
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)
_JOURNAL = "moves.json"

_log = logging.getLogger(__name__)


def patiently(action: Callable[[], Answer]) -> Answer:
    """Do it, and again for a while if another program holds a file."""
    for attempt, pause in enumerate(PAUSES):
        try:
            return action()
        except OSError as error:
            if error.errno not in _HELD:
                raise
            if attempt == 3:
                _log.warning(f"Waiting to save. Close {error.filename} if it is open in another program.")
        time.sleep(pause)
    return action()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Making a folder is the one lock that works alike on every system and network share."""
    lock, seen, since = folder / LOCK, None, 0.0
    while True:
        with suppress(FileExistsError):
            lock.mkdir()
            break
        with suppress(FileNotFoundError):
            if (changed := lock.lstat().st_mtime_ns) != seen:
                seen, since = changed, time.monotonic()
            elif time.monotonic() - since > ABANDONED:
                _release(folder)
        time.sleep(0.02)
    try:
        yield
    finally:
        _release(folder)


def move_all(folder: Path, moves: list[Move]) -> None:
    """Within `locked`, which takes the moves back unless all were made: at once, or after a crash."""
    journal = folder / LOCK / _JOURNAL
    journal.write_text(json.dumps(moves), encoding="utf-8")
    for source, target in moves:
        _move(folder, source, target)
    patiently(journal.unlink)


def _release(folder: Path) -> None:
    journal = folder / LOCK / _JOURNAL
    if journal.exists():
        patiently(lambda: _take_back(folder, journal))
    with suppress(FileNotFoundError):
        patiently((folder / LOCK).rmdir)


def _take_back(folder: Path, journal: Path) -> None:
    with suppress(ValueError, TypeError):  # A journal that was cut short is of moves that were never begun.
        for source, target in reversed(json.loads(journal.read_text(encoding="utf-8"))):
            within = all(
                (folder / name).parent.resolve().is_relative_to(folder.resolve()) for name in (source, target)
            )
            if within and os.path.lexists(folder / target) and not os.path.lexists(folder / source):
                _move(folder, target, source)
    journal.unlink()


def _move(folder: Path, source: str, target: str) -> None:
    (folder / target).parent.mkdir(parents=True, exist_ok=True)
    (folder / source).rename(folder / target)
    with suppress(OSError):
        for parent in Path(source).parents[:-1]:
            (folder / parent).rmdir()
