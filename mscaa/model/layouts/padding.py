"""Giving a model the array shapes of a longer one, so that it runs on code that is already compiled.

Spare years hold no fish, spare cells and samples have no weight, and nothing refers to a spare parameter.
An array's axes are those of its annotation.
"""

import functools
from typing import Any, NamedTuple, TypeVar, get_args, get_type_hints

import numpy as np

Tree = TypeVar("Tree")

#: Positions rely on all other axes.
_MAY_GROW = {
    "year",
    "epoch",
    "period",
    "cell",
    "sample",
    "entry",
    "catchability",
    "parameter",
    "record",
    "offer",
    "step",
}


class Filler(NamedTuple):
    """In an annotation: what spare places hold, if not 0."""

    value: float


class _UnlikeError(Exception):
    pass


def padded(arrays: Tree, like: Tree) -> Tree | None:
    """With inert years, parameters and cells added. None unless `arrays` are a shorter form of `like`."""
    try:
        return _padded(arrays, like, [])
    except _UnlikeError:
        return None


def _padded(ours: Any, theirs: Any, notes: list[Any]) -> Any:
    if isinstance(ours, dict) and ours.keys() == theirs.keys():
        return {key: _padded(ours[key], theirs[key], []) for key in ours}
    if isinstance(ours, tuple) and type(ours) is type(theirs):
        return type(ours)(*map(_padded, ours, theirs, _annotations(type(ours))))
    if isinstance(ours, dict | tuple) or (ours is None) != (theirs is None):
        raise _UnlikeError
    if ours is None or ours.shape == theirs.shape:
        return ours
    axes = next(note.dim_str.split() for note in notes if hasattr(note, "dim_str"))
    if len(axes) != ours.ndim:
        raise _UnlikeError
    widths = [(0, b - a) for a, b in zip(ours.shape, theirs.shape, strict=True)]
    if any(
        width < 0 or (width and axis not in _MAY_GROW) for axis, (_, width) in zip(axes, widths, strict=True)
    ):
        raise _UnlikeError
    filler = next((note.value for note in notes if isinstance(note, Filler)), 0)
    return np.pad(ours.astype(theirs.dtype), widths, constant_values=filler)


@functools.cache
def _annotations(kind: type) -> list[list[Any]]:
    """For each field, all the parts of its annotation."""

    def parts(hint: Any) -> list[Any]:
        return [hint, *(part for inner in get_args(hint) for part in parts(inner))]

    return [parts(hint) for hint in get_type_hints(kind, include_extras=True).values()]
