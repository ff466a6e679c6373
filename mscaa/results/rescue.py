"""Where results go when their own folder will not take them."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mscaa.errors import InputError
from mscaa.files import free_name


class Rescued(InputError):
    """Results could not be saved where they were wanted, and are safe elsewhere."""


@contextmanager
def or_elsewhere(intended: Path, write: Callable[[Path], None]) -> Iterator[None]:
    """If the block fails to save, `write` a whole run in the first place that takes one, and say where."""
    try:
        yield
    except InputError as error:
        for folder in _places(intended.resolve()):
            try:
                write(folder)
            except InputError:
                continue
            kept = f"Nothing is lost: the results are in {folder}, which is a whole run folder."
            raise Rescued(*error.problems, kept) from None
        raise InputError(*error.problems, "The results could not be kept anywhere else either.") from None


def _places(intended: Path) -> Iterator[Path]:
    """Beside it, in the working directory, at home, and among the temporary files."""
    for parent in (lambda: intended.parent, Path.cwd, Path.home, tempfile.gettempdir):
        for _ in range(2):  # Another command may be after the same name.
            with suppress(OSError, RuntimeError):
                yield free_name(Path(parent()) / f"{intended.name.replace('.', '-')}-rescued")
