"""What a kind of run must supply to be projected: its state, and one year of its dynamics.

FutureRecruitment, harvest rules, catch targets and summaries are the same for all, and are in `simulation`.
Arrays are [iteration, species], over `Plan.species`, unless they say otherwise.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, Self

import pandas as pd

from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.scenarios import OutsideAmount, Outsider, Scenario
from mscaa.data.grids import Grid

#: One year's results by table and quantity, each [iteration, row of the table's labels]. NaN is no row.
Outcome = dict[str, dict[str, Grid]]
#: Its entry for no table: by the names in `STRAINS`, each iteration's flag.
STRAIN = "strain"
#: Ways in which the model may be pushed beyond what it can represent, and what to do then.
STRAINS = {
    "other_food": (
        "the modelled species leave almost no other food, so a guard sets M2",
        "Raise `ecosystem_biomass` and fit again, or give `other_food` as a `biomass`",
    ),
    "unsettled": (
        "M2 from mean abundance has not settled",
        "Raise `iterations` under `predation`, and fit again",
    ),
}


class History(NamedTuple):
    """[year of the run, iteration, species], with NaN where there is none. One iteration stands for all."""

    ssb: Grid
    recruitment: Grid
    f: Grid


def estimated_history(plan: Plan) -> History:
    """That of the run's `by_year` table."""
    return History(*(plan.estimates(quantity)[:, None] for quantity in History._fields))


class YearSettings(NamedTuple):
    """What a scenario sets for one year, other than F."""

    year: int
    #: Millions, entering at the first age. In a first year that is one of the run's, they are its own.
    recruits: Grid
    #: [fleet], over `Plan.fleets`.
    fleet_times: Grid
    outside: dict[Outsider, OutsideAmount]
    #: Factors on F at age, by species and fishery. An empty fishery stands for all of the species'.
    selectivity_times: Mapping[tuple[str, str], Grid] = MappingProxyType({})

    @classmethod
    def of(cls, scenario: Scenario, t: int, year: int, recruits: Grid) -> Self:
        """The scenario's settings at position `t`."""
        outside = {name: OutsideAmount(*levels[t]) for name, levels in scenario.outside.items()}
        selectivity = {part: times[t] for part, times in scenario.selectivity_times.items()}
        return cls(year, recruits, scenario.fleet_times[t], outside, selectivity)

    def at_age(self, species: str, fleet: str = "") -> Grid | float:
        """The factor on the F at age of a fishery; or without one, on that of all the species' alike."""
        own = self.selectivity_times.get((species, fleet), 1.0) if fleet else 1.0
        return own * self.selectivity_times.get((species, ""), 1.0)


class Engine(Protocol):
    #: By table, the key columns of its rows. `summary` has `species`, and begins with `Plan.species`.
    #: `predation`, if there is one, has `predator` and `prey`. Other tables are summarised in the same way.
    labels: dict[str, pd.DataFrame]
    history: History
    #: Where the parameters come from: `posterior`, `normal` or `estimate`.
    draws: str
    #: Unless that is `estimate`, each one's values in the iterations, by name.
    parameters: dict[str, Grid]
    #: Whether its steps release the interpreter, so that scenarios can run side by side.
    compiled: bool
    #: The default of `unfished_years`. With 0, unfished SSB is not worked out.
    years_to_settle: int
    #: Whether any fish die before the year's SSB is counted.
    spawns_late: bool
    #: Whatever the engine carries between years, on 1 January of the first, before recruits enter.
    start: Any

    def ssb(self, state: Any, year: int, recruits: Grid) -> Grid:
        """Of the fish of 1 January, once `recruits` have entered. NaN for a species without maturity."""

    def step(self, state: Any, conditions: YearSettings, f: Grid) -> tuple[Any, Outcome]:
        """The next state and the year's results, at an F on the scale of the run's `by_year`.

        It must not change `state`: a catch target tries a year several times. `summary` has the quantities
        of `by_year`, `ssb` and `catch` among them. `predation` has `eaten` and `m2`.
        """
