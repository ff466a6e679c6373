"""Writing results so that they appear whole or not at all."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mscaa.errors import InputError


@contextmanager
def whole(target: Path) -> Iterator[Path]:
    """Yield a scratch path; if the block finishes, the file or folder made there becomes `target`.

    Whatever stood at `target` is untouched until then, and is put back if the swap fails.
    """
    target = target.resolve()
    tag = uuid.uuid4().hex[:8]
    scratch = target.with_name(f".partial-{tag}-{target.name}")
    earlier = target.with_name(f".earlier-{tag}-{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        if target.is_dir() and scratch.is_dir():  # A file never takes a folder's place.
            target.rename(earlier)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror or error}). "
            "Close any of its files that are open in another program, or choose another place."
        ) from None
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        for leftover in (scratch, earlier):
            if leftover.is_dir():
                shutil.rmtree(leftover, ignore_errors=True)
            elif leftover.exists():
                leftover.unlink()


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """`whole`, with the scratch folder already made."""
    with whole(target) as scratch:
        scratch.mkdir()
        yield scratch


def is_vacant(folder: Path) -> bool:
    """Whether nothing would be lost by writing a folder here."""
    return not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
