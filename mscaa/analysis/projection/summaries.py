"""From simulated years to tables of percentiles and risks."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.simulation import ProjectedYear
from mscaa.config.scenarios import SSB_POINTS
from mscaa.data.grids import Grid

#: Thousand tonnes below which a ratio to an SSB or a catch means nothing: one gram.
NEGLIGIBLE = 1e-9
#: The tables that also get a mean over the final years, and its name.
_FINAL = {"summary": "outcome", "predation": "predation_outcome"}


class Paths(NamedTuple):
    """Every iteration of a scenario: [year, iteration, species]."""

    ssb: Grid
    catch: Grid
    missed: Grid


def percentiles(values: Grid, levels: Iterable[float]) -> Grid:
    """[..., level] from [..., iteration], as `np.percentile` gives them but several times sooner."""
    ordered = np.sort(values, axis=-1)
    place = np.array(list(levels)) / 100 * (ordered.shape[-1] - 1)
    below, above = ordered[..., np.floor(place).astype(int)], ordered[..., np.ceil(place).astype(int)]
    return np.where(np.isnan(ordered[..., -1:]), np.nan, below + place % 1 * (above - below))


def _ratio(values: Grid, reference: Grid) -> Grid:
    return values / np.where(reference > NEGLIGIBLE, reference, np.nan)


class Summaries:
    """Takes scenarios one by one, the base first. Only percentiles are kept, so memory stays flat."""

    def __init__(self, plan: Plan, labels: dict[str, pd.DataFrame], unfished: Grid) -> None:
        self.plan, self.labels, self.unfished = plan, labels, unfished
        self._levels = (50.0, *plan.settings.percentiles)
        self._final = slice(-min(plan.settings.final_years, len(plan.years)), None)
        self._species = pd.DataFrame({"species": plan.species})
        self._parts: dict[str, dict[str, list[pd.DataFrame]]] = defaultdict(lambda: defaultdict(list))
        self._base: Paths | None = None

    def add(self, scenario: str, years: Iterable[ProjectedYear]) -> Paths:
        spread, kept = defaultdict(list), []
        sums: dict[str, Grid] = {}
        quantities: dict[str, list[str]] = {}
        final, count = self.plan.years[self._final], len(self.plan.species)
        for year, (outcome, missed, _) in zip(self.plan.years, years, strict=True):
            for table, values in outcome.items():
                quantities[table], stacked = list(values), np.stack([grid.T for grid in values.values()])
                spread[table].append(percentiles(stacked, self._levels))
                if year in final:
                    sums[table] = sums.get(table, 0.0) + stacked
            kept.append([*(outcome["summary"][name][:, :count] for name in ("ssb", "catch")), missed])
        for table, names in quantities.items():
            self._put(table, scenario, self.labels[table], names, np.stack(spread[table], axis=2))
            if table in _FINAL:
                means = percentiles(sums[table] / len(final), self._levels)
                self._put(_FINAL[table], scenario, self.labels[table], names, means)
        paths = Paths(*np.array(kept).swapaxes(0, 1))
        self._base = self._base or paths
        self._compare(scenario, paths, self._base)
        self._risks(scenario, paths)
        return paths

    def _compare(self, scenario: str, paths: Paths, base: Paths) -> None:
        """Ratios are taken within each iteration, whose random draws all scenarios share."""
        pairs = {
            "ssb_to_unfished": (paths.ssb, np.broadcast_to(self.unfished, paths.ssb.shape)),
            "ssb_to_base": (paths.ssb, base.ssb),
            "catch_to_base": (paths.catch, base.catch),
        }
        yearly = np.stack([_ratio(*pair).transpose(2, 0, 1) for pair in pairs.values()])
        final = np.stack(
            [_ratio(*(grid[self._final].mean(axis=0) for grid in pair)).T for pair in pairs.values()]
        )
        self._put("summary", scenario, self._species, list(pairs), percentiles(yearly, self._levels))
        self._put("outcome", scenario, self._species, list(pairs), percentiles(final, self._levels))

    def _risks(self, scenario: str, paths: Paths) -> None:
        for column in np.flatnonzero(self.unfished > NEGLIGIBLE).tolist():
            for threshold in self.plan.settings.thresholds:
                self._risk(
                    "", scenario, column, {"threshold": threshold}, threshold * self.unfished[column], paths
                )
        for point in SSB_POINTS:
            for column, limit in self.plan.points(point).items():
                self._risk("point_", scenario, column, {"point": point}, limit, paths)

    def _risk(self, prefix: str, scenario: str, column: int, which: dict, limit: float, paths: Paths) -> None:
        below, keys = (
            paths.ssb[..., column] < limit,
            {"scenario": scenario, "species": self.plan.species[column]},
        )
        chance = below.mean(axis=1)
        yearly = keys | {"year": self.plan.years} | which | {"probability": chance}
        status = {"ssb": limit, "final": chance[self._final].mean(), "ever": below.any(axis=0).mean()}
        self._parts[f"{prefix}risk"][scenario].append(pd.DataFrame(yearly))
        self._parts[f"{prefix}status"][scenario].append(pd.DataFrame([keys | which | status]))

    def _put(self, table: str, scenario: str, labels: pd.DataFrame, names: list[str], spread: Grid) -> None:
        """`spread` is [quantity, row, year, level], or the same without years."""
        spread = spread.swapaxes(0, 1)
        kept = ~np.isnan(spread[..., 0])
        row, quantity, *year = np.nonzero(kept)
        columns = {"scenario": scenario} | {key: labels[key].to_numpy()[row] for key in labels}
        columns |= {"year": year[0] + self.plan.years.start} if year else {}
        columns["quantity"] = np.array(names, dtype=object)[quantity]
        columns |= dict(zip(("median", "lower", "upper"), spread[kept].T, strict=True))
        self._parts[table][scenario].append(pd.DataFrame(columns))

    def tables(self) -> dict[str, pd.DataFrame]:
        """With scenarios in the file's order."""
        order = self.plan.settings.scenarios
        return {
            table: pd.concat([part for name in order for part in parts[name]], ignore_index=True)
            for table, parts in self._parts.items()
        }
