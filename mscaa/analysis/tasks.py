"""Which code does a task for each method. It is imported when asked for, so none waits for another's."""

from enum import Enum, auto
from pkgutil import resolve_name
from typing import Any

from mscaa.errors import InputError
from mscaa.results.methods import MSVPA, PRODUCTION, STATISTICAL, WEB, WEB_FIT, Method, method_of
from mscaa.results.run import Run


class Task(Enum):
    #: A `projection.engine.Engine`, from a plan and a seed.
    ENGINE = auto()
    #: A whole projection without ages, from the arguments of `project`.
    BIOMASS_PROJECTION = auto()
    #: The tables of equilibrium reference points.
    EQUILIBRIA = auto()
    #: What an `Executor` needs to fit peels.
    PEELS = auto()


_CODE: dict[Task, dict[Method, str]] = {
    Task.ENGINE: {
        STATISTICAL: "projection.statistical:StatisticalEngine",
        MSVPA: "projection.forecast:ForecastEngine",
    },
    Task.BIOMASS_PROJECTION: {
        PRODUCTION: "biomass.production_projection:project_production",
        WEB: "biomass.web_projection:project_web",
        WEB_FIT: "biomass.web_projection:project_web",
    },
    Task.EQUILIBRIA: {STATISTICAL: "reference.msy:equilibrium_tables"},
    Task.PEELS: {
        STATISTICAL: "diagnostics.retrospective:peeler_of_fit",
        MSVPA: "diagnostics.retrospective:peeler_of_vpa",
    },
}


def can_do(run: Run, task: Task) -> bool:
    return method_of(run) in _CODE[task]


def code_for(run: Run, task: Task, purpose: str) -> Any:
    """`purpose` names the command, for the refusal of a run whose method cannot do the task."""
    if not can_do(run, task):
        raise refusal(run, purpose, *_CODE[task])
    return resolve_name(f"mscaa.analysis.{_CODE[task][method_of(run)]}")


def refusal(run: Run, purpose: str, *able: Method) -> InputError:
    makers = " or ".join(f"`mscaa {method.command}`" for method in able)
    return InputError(
        f"{run.path or run.name}: is a {method_of(run).short} run, but `{purpose}` needs one from {makers}."
    )
