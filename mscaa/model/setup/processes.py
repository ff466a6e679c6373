"""Setting up the random effects: recruitment, survival, and walks of F."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.processes import ProcessError, RandomWalk
from mscaa.config.species import Recruitment
from mscaa.data.grids import Grid
from mscaa.model.equations.arrays import Adjustable, ProcessArrays, RecruitmentCurves, StockArrays
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.lognormals import groups_of_cells
from mscaa.model.setup.penalties import years_with_a_term
from mscaa.model.setup.selectivity import group_of_age

#: The parameters that belong to the random effects' densities alone.
PROCESS_SDS = {"log_recruitment_sd": "recruitment", "log_survival_sd": "survival", "log_f_sd": "f"}
PROCESS_CORRELATIONS = ("atanh_recruitment_correlation", "atanh_f_correlation")
_SD_BOUNDS = (0.001, 10.0)
#: A correlation of 0.99991.
_MOST_ATANH = 5.0
_ITSELF, _SURVIVORS, _RECRUITS = range(3)


def set_up_processes(
    context: Context, stock: StockArrays, curves: RecruitmentCurves, walks: list[tuple[Fleet, Grid, NDArray]]
) -> tuple[ProcessArrays | None, pd.DataFrame]:
    """The arrays; and the species, component, fleet and age of each series."""
    series = _Series(context)
    for index, (name, species) in enumerate(context.config.species.items()):
        if species.recruitment and species.recruitment.random:
            series.add_recruitment(
                name, species.recruitment, stock.log_recruitment[:, index], curves.level[index]
            )
        if species.survival and stock.log_n is not None:
            series.add_survival(name, species.survival, stock)
    for fleet, ages, positions in walks:
        series.add_walks(fleet, getattr(fleet.settings, "random_walk"), ages, positions)  # noqa: B009
    labels = pd.DataFrame(series.rows, columns=["species", "component", "fleet", "age"])
    return series.arrays(curves) if series.rows else None, labels


class _Series:
    def __init__(self, context: Context) -> None:
        self.context, self.years = context, np.arange(len(context.classes.years))
        self.rows: list[dict[str, Any]] = []

    def _add(self, position: NDArray, first: int, lag: int = 1, **settings: Any) -> None:
        """By default an effect has a density from the year after `first`, about the effect before."""
        defaults = {
            "fleet": "",
            "counted": (position > 0) & (self.years > first),
            "kind": _ITSELF,
            "depends_on": [],
        }
        defaults |= dict.fromkeys(("mean", "autocorrelation", "correlation"), 0) | {
            "stationary": 0.0 * self.years
        }
        origin_year = np.maximum(self.years - lag, np.minimum(self.years, first))
        self.rows.append(defaults | {"position": position, "origin_year": origin_year} | settings)
        self.context.parameters.make_random(position)

    def _sds(
        self, parameter: str, name: str, error: ProcessError | Recruitment, ages: Grid, **keys: str
    ) -> list[dict]:
        """For each of `ages`."""
        positions = np.zeros(len(ages), dtype=int)
        if error.estimate:
            groups, group = groups_of_cells(
                age=group_of_age(getattr(error, "age_groups", ()), ages, ages.min())
            )
            bounds = error.sd_bounds or (min(error.sd, _SD_BOUNDS[0]), max(error.sd, _SD_BOUNDS[1]))
            add = self.context.parameters.add_sd
            positions = np.array([add(parameter, name, error.sd, bounds, **keys, **own) for own in groups])[
                group
            ]
        given = {
            "species": name,
            "component": PROCESS_SDS[parameter],
            "given_log_sd": np.log(error.sd),
            **keys,
        }
        return [
            given | {"age": age, "log_sd": position} for age, position in zip(ages, positions, strict=True)
        ]

    def _correlation(self, parameter: str, name: str, least: float = -_MOST_ATANH, **keys: str) -> int:
        return self.context.parameters.add(parameter, name, value=0.5, lower=least, upper=_MOST_ATANH, **keys)

    def add_recruitment(self, name: str, choice: Recruitment, position: NDArray, level: int) -> None:
        """Recruits of the first years, whose parents came before the model, take its first SSB."""
        classes, species = self.context.classes, self.context.config.species[name]
        first, starts_free = classes.during(name).start, choice.has_curve or choice.form == "random_walk"
        counted = np.isin(self.years, years_with_a_term(self.context, name, choice, int(starts_free)))
        (settings,) = self._sds("log_recruitment_sd", name, choice, np.array(species.ages[:1]))
        if choice.form == "ar1":
            settings |= {"mean": level, "stationary": (self.years == first) * 1.0}
            settings["autocorrelation"] = self._correlation("atanh_recruitment_correlation", name)
        elif choice.form != "random_walk":
            settings |= {
                "kind": _RECRUITS,
                "column": classes.names.index(name),
                "lag": species.ages[0] * choice.has_curve,
            }
        # A year that is left out keeps its place, but is a fixed effect.
        self._add(
            position * (counted | ((self.years == first) & starts_free)), first, counted=counted, **settings
        )

    def add_survival(self, name: str, error: ProcessError, stock: StockArrays) -> None:
        classes = self.context.classes
        older, first = np.arange(len(classes))[classes.of(name)][1:], classes.during(name).start
        assert stock.log_n is not None
        for column, settings in zip(
            older, self._sds("log_survival_sd", name, error, classes.age[older]), strict=True
        ):
            position = np.where(self.years == first, stock.log_initial_n[column], stock.log_n[:, column])
            self._add(position, first, kind=_SURVIVORS, column=column, **settings)

    def add_walks(self, fleet: Fleet, walk: RandomWalk, ages: Grid, positions: NDArray) -> None:
        first, start, correlation = fleet.years.start - self.context.classes.years.start, len(self.rows), 0
        if walk.correlation != "none" and len(ages) > 1:
            least = np.arctanh(-0.99 / (len(ages) - 1)) if walk.correlation == "equal" else -_MOST_ATANH
            correlation = self._correlation("atanh_f_correlation", fleet.species, least, fleet=fleet.name)
        for rank, settings in enumerate(self._sds("log_f_sd", fleet.species, walk, ages, fleet=fleet.name)):
            earlier = list(range(start, start + rank)) if correlation else []
            settings["depends_on"] = earlier[-1:] if walk.correlation == "ar1" else earlier
            self._add(positions[:, rank], first, correlation=correlation, **settings)

    def arrays(self, curves: RecruitmentCurves) -> ProcessArrays:
        rows, count = self.rows, len(self.rows)
        offsets = {_SURVIVORS: count, _RECRUITS: count + len(self.context.classes)}
        depends_on = np.array([np.isin(np.arange(count), row["depends_on"]) for row in rows]).T * 1.0
        columns = (
            "position",
            "counted",
            "origin_year",
            "given_log_sd",
            "mean",
            "autocorrelation",
            "stationary",
            "correlation",
        )
        found: dict[str, Any] = {
            name: np.array([row[name] for row in rows]).T for name in (*columns, "log_sd")
        }
        found |= {
            "counted": found["counted"] * 1.0,
            "origin": np.array(
                [
                    offsets[row["kind"]] + row["column"] if row["kind"] else index
                    for index, row in enumerate(rows)
                ]
            ),
            "log_sd": Adjustable(found["given_log_sd"] * (found["log_sd"] == 0), found["log_sd"]),
        }
        return ProcessArrays(**found, curves=curves, depends_on=depends_on if depends_on.any() else None)
