"""Multispecies stock assessment: statistical catch-at-age and MSVPA on one predation kernel.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mscaa.errors import InputError
from mscaa.version import __version__

if TYPE_CHECKING:  # For editors and type checkers, which cannot follow `__getattr__`.
    from mscaa.analysis.advice.advising import advise
    from mscaa.analysis.advice.exporting import export
    from mscaa.analysis.biomass.balancing import balance
    from mscaa.analysis.biomass.drafting import draft_web, import_rpath
    from mscaa.analysis.biomass.production_fitting import production
    from mscaa.analysis.biomass.web_fitting import fit_web
    from mscaa.analysis.checking import check
    from mscaa.analysis.diagnostics.profiling import profile
    from mscaa.analysis.diagnostics.retrospective import retro
    from mscaa.analysis.diagnostics.reweighting import reweight
    from mscaa.analysis.estimation.fitting import fit
    from mscaa.analysis.estimation.prey_sizes import fit_size_preference
    from mscaa.analysis.mse.evaluating import mse
    from mscaa.analysis.msvpa.feeding_inputs import fit_size_shape, spatial_overlap
    from mscaa.analysis.msvpa.perturbing import sensitivity
    from mscaa.analysis.msvpa.running import msvpa
    from mscaa.analysis.posterior.sampling import sample
    from mscaa.analysis.projection.projecting import project
    from mscaa.analysis.reference.points import reference_points
    from mscaa.analysis.selftest.selftesting import selftest
    from mscaa.analysis.starting import example, import_admb, import_lowestoft, import_sam, init
    from mscaa.reporting import figures
    from mscaa.reporting.document import report
    from mscaa.results.run import Run, load_run

# Loaded on first use, so that `import mscaa` and `mscaa --help` do not wait for JAX.
_HOMES = {
    "Run": "results.run",
    "load_run": "results.run",
    "init": "analysis.starting",
    "example": "analysis.starting",
    "import_admb": "analysis.starting",
    "import_lowestoft": "analysis.starting",
    "import_sam": "analysis.starting",
    "check": "analysis.checking",
    "fit": "analysis.estimation.fitting",
    "fit_size_preference": "analysis.estimation.prey_sizes",
    "sample": "analysis.posterior.sampling",
    "selftest": "analysis.selftest.selftesting",
    "msvpa": "analysis.msvpa.running",
    "retro": "analysis.diagnostics.retrospective",
    "profile": "analysis.diagnostics.profiling",
    "reweight": "analysis.diagnostics.reweighting",
    "advise": "analysis.advice.advising",
    "export": "analysis.advice.exporting",
    "project": "analysis.projection.projecting",
    "reference_points": "analysis.reference.points",
    "mse": "analysis.mse.evaluating",
    "sensitivity": "analysis.msvpa.perturbing",
    "spatial_overlap": "analysis.msvpa.feeding_inputs",
    "fit_size_shape": "analysis.msvpa.feeding_inputs",
    "balance": "analysis.biomass.balancing",
    "fit_web": "analysis.biomass.web_fitting",
    "production": "analysis.biomass.production_fitting",
    "draft_web": "analysis.biomass.drafting",
    "import_rpath": "analysis.biomass.drafting",
    "report": "reporting.document",
    "figures": "reporting.figures",
}

__all__ = [
    "InputError",
    "Run",
    "__version__",
    "advise",
    "balance",
    "check",
    "draft_web",
    "example",
    "export",
    "figures",
    "fit",
    "fit_size_preference",
    "fit_size_shape",
    "fit_web",
    "import_admb",
    "import_lowestoft",
    "import_rpath",
    "import_sam",
    "init",
    "load_run",
    "mse",
    "msvpa",
    "production",
    "profile",
    "project",
    "reference_points",
    "report",
    "retro",
    "reweight",
    "sample",
    "selftest",
    "sensitivity",
    "spatial_overlap",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mscaa' has no attribute {name!r}")
    module = importlib.import_module(f"mscaa.{_HOMES[name]}")
    return module if _HOMES[name].endswith(f".{name}") else getattr(module, name)


def __dir__() -> list[str]:
    return sorted(__all__)
