"""A file, a new folder, or some of the files in a folder, written whole or not at all."""

import logging
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mscaa.errors import InputError, listing
from mscaa.files.moves import Move, locked, move_all, patiently
from mscaa.files.places import LOCK, free_name, is_vacant, reason, scratch_in

#: The files by which a folder is known for what it is. They are the last to appear.
_LAST = ("config.yaml", "summary.json")

_log = logging.getLogger(__name__)


@contextmanager
def whole(target: Path) -> Iterator[Path]:
    """Yield a scratch path; if the block finishes, the file made there becomes `target`."""
    target = target.resolve()
    scratch = scratch_in(target.parent, target.suffix)
    with _explained(target):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            if target.is_dir():
                raise InputError(f"{target}: cannot be written, as it is a folder. Move it.")
            patiently(lambda: scratch.replace(target))
        finally:
            with suppress(OSError):
                scratch.unlink()


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """Yield a scratch folder; if the block finishes, what it holds appears in `target`, which is vacant."""

    def nothing() -> list[str]:
        if not is_vacant(target):
            raise InputError(f"{target}: was written by another command meanwhile. Choose another folder.")
        return []

    with updating(target, nothing) as scratch:
        yield scratch


@contextmanager
def updating(
    folder: Path, outgoing: Callable[[], Iterable[str]], reserved: Iterable[str] = ()
) -> Iterator[Path]:
    """Yield a scratch folder; if the block finishes, its files take the place of the `outgoing` in `folder`.

    `outgoing` is called while no other process can change the folder, and may refuse. Any other file that is
    in the way, or that has a `reserved` name, is renamed. The folder itself is never moved, so it may be a
    mount point or the working directory.
    """
    work, existed, done = scratch_in(folder), os.path.lexists(folder), False

    def swap() -> list[Move]:
        with locked(folder):
            old = [name for name in dict.fromkeys(outgoing()) if _is_own_file(folder, name)]
            new = _files(work / "new")
            aside = _out_of_the_way(folder, new, reserved, old)
            leaving = [(name, f"{work.name}/old/{name}") for name in old]
            move_all(folder, [*leaving, *aside, *((f"{work.name}/new/{name}", name) for name in new)])
        return aside

    with _explained(folder):
        try:
            (work / "new").mkdir(parents=True)
            yield work / "new"
            renamed, done = patiently(swap), True
        finally:
            if done or not any(path.is_file() for path in (work / "old").rglob("*")):
                shutil.rmtree(work, ignore_errors=True)
            if not (done or existed):
                with suppress(OSError):
                    folder.rmdir()
    if renamed:
        names = listing(f"{name} is now {other}" for name, other in renamed)
        _log.warning(f"{folder}: files that mscaa did not write were in the way, and are kept: {names}.")


def settle(folder: Path) -> None:
    """Wait for any swap of files that is under way, and take back one whose process died."""
    with suppress(OSError):
        if (folder / LOCK).exists():
            with locked(folder):
                pass


@contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{place}: cannot be written ({reason(error)}). "
            "Close any of its files that are open in another program, or choose another place."
        ) from None


def _files(folder: Path) -> list[str]:
    paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    paths.sort(key=lambda path: (path.name in _LAST, -len(path.parts), path))
    return [path.as_posix() for path in paths]


def _is_own_file(folder: Path, name: str) -> bool:
    """Not one that a link or a `..` leads to."""
    return not Path(name).anchor and (folder / name).is_file() and not _link_above(folder, name)


def _link_above(folder: Path, name: str) -> bool:
    """By resolving, which also sees through Windows' junctions."""
    return (folder / name).parent.resolve() != folder.resolve() / Path(name).parent


def _out_of_the_way(folder: Path, new: list[str], reserved: Iterable[str], old: list[str]) -> list[Move]:
    """Renamings of whatever stands where a new file must, or is no plain folder where one is needed."""
    found: dict[Path, None] = {}
    for name in [*new, *(name for name in reserved if os.path.lexists(folder / name))]:
        for step in [*reversed(Path(name).parents[:-1]), Path(name)]:
            passable = (folder / step).is_dir() and not _link_above(folder, f"{step}/file")
            if step == Path(name) or not passable:
                if os.path.lexists(folder / step) and step.as_posix() not in old:
                    found[step] = None
                break
    kept = [free_name(folder / f"{step}.kept").name for step in found]
    return [(s.as_posix(), s.with_name(name).as_posix()) for s, name in zip(found, kept, strict=True)]
