"""What a folder holds, and whether it can be written."""

import itertools
import os
import uuid
from pathlib import Path

from mscaa.errors import InputError

SCRATCH, LOCK = ".partial-", ".saving"
#: What a system puts on a new disk, or in a folder that was only looked at.
_OF_THE_SYSTEM = {
    "lost+found",
    "System Volume Information",
    "$RECYCLE.BIN",
    ".DS_Store",
    "Thumbs.db",
    "desktop.ini",
}


def contents(folder: Path) -> list[Path]:
    """Apart from the system's own files, and those of writing that is under way or was cut short."""
    return [
        path
        for path in folder.iterdir()
        if path.name not in _OF_THE_SYSTEM and not path.name.startswith((SCRATCH, LOCK))
    ]


def is_vacant(folder: Path) -> bool:
    """Whether nothing would be lost by writing a folder here."""
    return not folder.exists() or (folder.is_dir() and not contents(folder))


def scratch_in(folder: Path, suffix: str = "") -> Path:
    """Not from `tempfile`, whose folders are private, and which on Windows never gives up when refused."""
    return folder / f"{SCRATCH}{uuid.uuid4().hex[:8]}{suffix}"


def free_name(path: Path) -> Path:
    """`path`, or if that is taken the first of `name-2.csv`, `name-3.csv`, ... that is not."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))


def check_writable(folder: Path, remedy: str) -> None:
    """Find out by trying, as permission bits say nothing of Windows' access lists or of a read-only disk."""
    try:
        folder.exists()  # Raises for a name that is too long.
        nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
        probe = scratch_in(nearest)
        probe.mkdir()
        try:
            for name in folder.absolute().relative_to(nearest.absolute()).parts:
                (probe / name).mkdir(exist_ok=True)  # Windows allows no `:` or `?` in a name.
        finally:
            for made in (*probe.iterdir(), probe):
                made.rmdir()
    except StopIteration:
        raise InputError(f"{folder}: is on a drive that is not there. {remedy}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be written ({reason(error)}). {remedy}") from None


def reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
