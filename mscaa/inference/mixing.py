"""How well chains have mixed, by ArviZ's rank-normalised diagnostics (Vehtari et al. 2021)."""

import importlib
import tempfile
import warnings
from types import ModuleType
from unittest import mock

import numpy as np
import xarray as xr

from mscaa.inference.problem import Vector
from mscaa.runtime import Array


def _load_arviz() -> ModuleType:
    """When imported, ArviZ 0.23 announces version 1 and notes that in the home folder, read-only or not."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch("platformdirs.user_cache_dir", return_value=scratch),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", FutureWarning)
        return importlib.import_module("arviz")


arviz = _load_arviz()


def mixing(values: Array) -> dict[str, Vector]:
    """r_hat, ess_bulk and ess_tail of each element of `values` [chain, draw, element].

    The R-hat of a single chain compares its quarters.
    """

    def as_dataset(chains: Array) -> xr.Dataset:
        return xr.Dataset({"x": (("chain", "draw", "element"), chains)})

    half = values.shape[1] // 2
    several = values if len(values) > 1 else np.stack([values[0, :half], values[0, half : 2 * half]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A chain that never moved has no variance.
        found = {
            "r_hat": arviz.rhat(as_dataset(several)),
            "ess_bulk": arviz.ess(as_dataset(values), method="bulk"),
            "ess_tail": arviz.ess(as_dataset(values), method="tail", prob=(0.05, 0.95)),
        }
    return {name: dataset["x"].to_numpy() for name, dataset in found.items()}


def energy_fraction(energy: Array) -> Vector:
    """The E-BFMI of each chain, from energies [chain, draw]."""
    with np.errstate(invalid="ignore"):
        return np.square(np.diff(energy)).mean(axis=1) / energy.var(axis=1, ddof=1)


def displacement(values: Array, marked: Array) -> Vector:
    """How many standard errors each element's mean rank in the `marked` draws lies from that in all draws."""
    rows = np.vstack(values)
    ranks = (rows.argsort(axis=0).argsort(axis=0) + 0.5) / len(rows)
    return (ranks[marked.ravel()].mean(axis=0) - 0.5) * np.sqrt(12 * marked.sum())
