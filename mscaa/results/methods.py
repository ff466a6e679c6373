"""The methods that make runs, and what can be asked of each one's results.

Code elsewhere asks `method_of(run)` for a property, and never compares modes. `analysis.tasks` has the code
with which each method does a task.
"""

from typing import NamedTuple

from mscaa.results.result import Result


class Method(NamedTuple):
    #: As in `summary.json`.
    mode: str
    command: str
    #: After "a": in full, and as in "a VPA run".
    title: str
    short: str
    #: Whether it estimates parameters from an objective, and so, with ages, selectivity and recruitment.
    has_objective: bool = False
    #: Whether it reconstructs stocks from their catches, with the config's `vpa` and `msvpa` settings.
    reconstructs: bool = False
    #: In a projection: the default of `iterations`, and the fewest years from spawning to recruitment.
    iterations: int | None = None
    least_lag: int = 0
    #: False for a model of biomass alone, which has its own config, projection and report.
    has_ages: bool = True
    unit: str = "thousand tonnes"


STATISTICAL = Method(
    "statistical", "fit", "statistical catch-at-age model", "statistical", has_objective=True
)
# Its projected years take 365 steps, and age 0 enters on 1 January, so comes from the year before's spawners.
MSVPA = Method(
    "msvpa", "msvpa", "virtual population analysis", "VPA", reconstructs=True, iterations=20, least_lag=1
)
PRODUCTION = Method(
    "production",
    "production",
    "surplus-production model",
    "surplus-production",
    has_objective=True,
    has_ages=False,
)
WEB = Method("ecopath", "balance", "food web in mass balance", "food-web", has_ages=False, unit="t/km²")
WEB_FIT = WEB._replace(
    mode="ecosim", command="fit-web", title="food web, fitted to surveys", has_objective=True
)
METHODS = {method.mode: method for method in (STATISTICAL, MSVPA, PRODUCTION, WEB, WEB_FIT)}


def method_of(run: Result) -> Method:
    return METHODS[run.info["mode"]]
