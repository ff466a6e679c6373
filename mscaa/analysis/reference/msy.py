"""The equilibrium reference points of a statistical run, as tables."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mscaa.analysis.progress import Progress
from mscaa.analysis.projection.engine import STRAINS, YearSettings, estimated_history
from mscaa.analysis.projection.recruitment import FutureRecruitment
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.scenarios import Scenario
from mscaa.analysis.projection.simulation import Controls
from mscaa.analysis.projection.years_ahead import YearsAhead
from mscaa.analysis.reference.equilibrium import QUANTITIES, Equilibria, Equilibrium
from mscaa.analysis.reference.optima import YieldSearch
from mscaa.errors import listing

_CURVE_POINTS = 25
_TITLES = {
    "unfished": "Without fishing",
    "given": "At the given F",
    "fmsy": "At its FMSY",
    "nash": "At the Nash equilibrium",
    "max_total": "At the maximum of total yield",
}
_NOT_FOUND = "no equilibrium was found"


def equilibrium_tables(
    plan: Plan, recruitment: list[FutureRecruitment], given: Scenario, progress: Progress
) -> dict[str, pd.DataFrame]:
    """`equilibrium` and `yield_curves`, under the conditions of the last year of `given`."""
    progress("Compiling", 0, 0)
    conditions = YearSettings.of(given, -1, plan.config.years[1] + 1, np.zeros(0))
    equilibria = Equilibria(YearsAhead(plan), recruitment, conditions, given.recruitment_times[-1])
    f = Controls(plan, estimated_history(plan)).f(given, -1)[0] * equilibria.fishable
    with threadpool_limits(1):  # The matrices are small: more threads only wait for each other.
        return _Points(plan, equilibria, progress).tables(f)


class _Points:
    def __init__(self, plan: Plan, equilibria: Equilibria, progress: Progress) -> None:
        self.plan, self.equilibria, self.stage = plan, equilibria, "Equilibria"
        self.search = YieldSearch(equilibria, plan.settings.max_f, lambda: progress(self.stage, 0, 0))
        self.has_ssb = plan.estimates("ssb")[-1] > 0
        #: By strain, the points and curves that are under it.
        self._strained: dict[str, dict[str, None]] = {name: {} for name in STRAINS}

    def tables(self, f: np.ndarray) -> dict[str, pd.DataFrame]:
        given = self.equilibria.at(f)
        rows = [self._rows("unfished", self.equilibria.at(0 * f)), self._rows("given", given)]
        curves = []
        for moved in self.search.free:
            self.stage = f"Yield curve of {self.plan.species[moved]}"
            best, curve = self._fmsy(given, moved)
            rows.append(self._rows("fmsy", best, moved))
            curves += curve
        if len(self.search.free):
            self.stage = "Nash equilibrium"
            nash, is_global = self.search.nash(given)
            if nash is not None and not is_global:
                self.plan.findings.notice(
                    "The Nash equilibrium is only local: no species gains from a small change in its F, but "
                    "one would from a large change, after which the responses do not settle."
                )
            self.stage = "Maximum of total yield"
            total = self.search.max_total([given] if nash is None else [nash, given])
            rows += [
                self._no_nash() if nash is None else self._rows("nash", nash),
                self._rows("max_total", total),
            ]
        for strain, (what, remedy) in STRAINS.items():
            if places := self._strained[strain]:
                self.plan.findings.notice(f"At {listing(places, most=20)}, {what}. {remedy}.")
        return {"equilibrium": pd.concat(rows)} | ({"yield_curves": pd.concat(curves)} if curves else {})

    def _fmsy(self, given: Equilibrium, moved: int) -> tuple[Equilibrium, list[pd.DataFrame]]:
        """The curve reaches well past both the given F and the peak, and is searched again for the peak."""
        search = self.search
        scanned = search.scan(given, moved)
        rough = max(scanned, key=lambda each: np.nan_to_num(each.yields[moved])).f[moved]
        end = min(max(3 * rough, 1.5 * given.f[moved]) or 1.0, search.max_f)
        scanned += search.scan(given, moved, np.linspace(0.0, end, _CURVE_POINTS))
        by_f = {each.f[moved]: each for each in scanned}
        best = search.fmsy([by_f[f] for f in sorted(by_f)], moved)
        by_f[best.f[moved]] = best
        keys = {"varied": self.plan.species[moved]}
        curve = [
            self._frame(keys | {"varied_f": f}, by_f[f]) for f in sorted(by_f) if f <= max(end, best.f[moved])
        ]
        return best, curve

    def _frame(self, keys: dict[str, object], found: Equilibrium) -> pd.DataFrame:
        place = f"`{keys['point']}`" if "point" in keys else f"part of the yield curve of {keys['varied']}"
        for strain in found.strains:
            self._strained[strain][place] = None
        values = dict(zip(QUANTITIES, found.totals, strict=True))
        values["ssb"] = np.where(self.has_ssb, values["ssb"], np.nan)
        return pd.DataFrame(keys | {"species": self.plan.species, "f": found.f} | values)

    def _rows(self, point: str, found: Equilibrium, only: int | None = None) -> pd.DataFrame:
        """With a note on whatever makes a species' figures other than an ordinary equilibrium or peak."""
        columns = range(len(found.f)) if only is None else [only]
        notes = {column: self._note(point, found, column) for column in columns}
        frame = self._frame({"point": point}, found).iloc[list(columns)].assign(note=list(notes.values()))
        title = _TITLES[point]
        for note, group in frame[frame["note"] != ""].groupby("note", sort=False):
            self.plan.findings.notice(f"{title}, for {listing(group['species'], most=20)}: {note}.")
        if only is not None and not (found.yields[only] > 0 and found.f[only] < self.search.max_f):
            frame[["f", *QUANTITIES]] = np.nan
        whose = "" if only is None else f" ({self.plan.species[only]})"
        if found.found and not found.stable:
            self.plan.findings.notice(
                f"{title}{whose}, the equilibrium is unstable: stocks would cycle about it or leave it. "
                "Project these F to see what they do."
            )
        elif found.found and (self.equilibria.at(found.f).collapsed != found.collapsed).any():
            self.plan.findings.notice(
                f"{title}{whose}, the stocks have more than one equilibrium, and from their present "
                "state would reach another. Project these F to see it."
            )
        return frame

    def _note(self, point: str, found: Equilibrium, column: int) -> str:
        sought = point in ("fmsy", "nash", "max_total") and self.equilibria.fishable[column]
        if not found.found:
            return _NOT_FOUND
        if found.collapsed[column]:
            if point == "fmsy" and found.f[column] == 0:
                return "the stock collapses even at F = 0, so there is no FMSY"
            return "the stock collapses"
        if sought and found.f[column] >= self.search.max_f * (1 - 1e-9):
            return f"yield still rises at the highest F tried, {self.search.max_f:g}, so there is no peak"
        if sought and self.search.with_f(found, column, 1.01 * found.f[column], found).collapsed[column]:
            return "1% more F would collapse the stock"
        return ""

    def _no_nash(self) -> pd.DataFrame:
        note = "the species' best responses to each other do not settle"
        self.plan.findings.notice(f"No Nash equilibrium was found: {note}.")
        return pd.DataFrame({"point": "nash", "species": self.plan.species, "note": note})
