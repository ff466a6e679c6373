"""Multispecies stock assessment: statistical catch-at-age and MSVPA on one predation kernel.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

import importlib
from typing import Any

from mscaa.errors import InputError
from mscaa.version import __version__

# Loaded on first use, so that `import mscaa` and `mscaa --help` do not wait for JAX.
_HOMES = {
    "Run": "results.run",
    "load_run": "results.run",
    "init": "analysis.projects",
    "example": "analysis.projects",
    "import_admb": "analysis.projects",
    "import_lowestoft": "analysis.projects",
    "check": "analysis.checking",
    "fit": "analysis.fitting",
    "fit_size_preference": "analysis.prey_sizes",
    "sample": "analysis.sampling",
    "selftest": "analysis.selftesting",
    "msvpa": "analysis.deterministic",
    "retro": "analysis.retrospective",
    "profile": "analysis.profiling",
    "reweight": "analysis.reweighting",
    "project": "analysis.projection.projecting",
    "reference_points": "analysis.reference.points",
    "sensitivity": "analysis.perturbing",
    "spatial_overlap": "analysis.feeding_inputs",
    "fit_size_shape": "analysis.feeding_inputs",
    "report": "reporting.document",
    "figures": "reporting.figures",
}

__all__ = ["InputError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mscaa' has no attribute {name!r}")
    module = importlib.import_module(f"mscaa.{_HOMES[name]}")
    return module if _HOMES[name].endswith(f".{name}") else getattr(module, name)


def __dir__() -> list[str]:
    return sorted(__all__)
