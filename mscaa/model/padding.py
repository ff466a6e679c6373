"""Giving a model the array shapes of a longer one, so that it runs on code that is already compiled.

Spare years hold no fish, spare cells and samples have no weight, and nothing refers to a spare parameter.
"""

from typing import Any

import numpy as np

from mscaa.model.objective import Arrays
from mscaa.runtime import jax


def can_pad(arrays: Arrays, like: Arrays) -> bool:
    """Whether `arrays` are a shorter form of `like`: the same species, fleets and kinds of data."""
    structure: object = jax.tree.structure(arrays)
    if structure != jax.tree.structure(like):
        return False
    ours, theirs = jax.tree_util.tree_leaves_with_path(arrays), jax.tree.leaves(like)
    return all(
        _fits(path, np.shape(leaf), np.shape(target))
        for (path, leaf), target in zip(ours, theirs, strict=True)
    )


def padded(arrays: Arrays, like: Arrays) -> Arrays:
    """`arrays` with inert years, parameters and cells added; unchanged unless `can_pad`."""
    return jax.tree_util.tree_map_with_path(_pad, arrays, like) if can_pad(arrays, like) else arrays


def _fits(path: tuple, shape: tuple[int, ...], target: tuple[int, ...]) -> bool:
    """Only years, epochs, periods, cells and parameters may be fewer: positions rely on the other axes."""
    names = {getattr(key, "name", "") for key in path}
    if names & {"species", "web", "survey_start", "log_vulnerability"}:
        return shape == target
    may_grow = 2 if names & {"periods", "curve"} else 1
    return shape[may_grow:] == target[may_grow:] and all(a <= b for a, b in zip(shape, target, strict=True))


def _pad(path: tuple, leaf: Any, target: Any) -> Any:
    if np.shape(leaf) == np.shape(target):
        return leaf
    # A spare cell belongs to no sample: sums skip a position beyond the last.
    filler = len(target) if getattr(path[-1], "name", "") == "sample" else 0
    widths = [(0, b - a) for a, b in zip(leaf.shape, target.shape, strict=True)]
    return np.pad(leaf.astype(target.dtype), widths, constant_values=filler)
