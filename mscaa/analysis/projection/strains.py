"""Warnings of projected years that the model cannot represent."""

from collections.abc import Iterable, Iterator

from mscaa.analysis.projection.engine import STRAINS
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.projection.simulation import ProjectedYear
from mscaa.errors import InputError, listing


class Strained:
    """Where projections push the model beyond what it can represent."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        #: By strain and projection, the share of iterations in each year that has any.
        self._shares: dict[tuple[str, str], dict[int, float]] = {}

    def watching(self, name: str, years: Iterable[ProjectedYear]) -> Iterator[ProjectedYear]:
        """Pass the years on, unless a stock has outgrown what numbers can hold."""
        for year, each in enumerate(years, self.plan.years.start):
            if any((grid > 1e100).any() for grid in each.outcome["summary"].values()):
                raise InputError(
                    f"{self.plan.document.label}: in the projection {name}, a stock grows without limit by "
                    f"{year}. Choose a recruitment model that levels off, or smaller multipliers."
                )
            for strain, share in each.strains.items():
                if share:
                    self._shares.setdefault((strain, name), {})[year] = share
            yield each

    def note(self, names: list[str]) -> None:
        for strain, (what, remedy) in STRAINS.items():
            found = [
                f"`{name}` (from {min(shares)}, in up to {100 * max(shares.values()):.3g}% of iterations)"
                for name in names
                if (shares := self._shares.get((strain, name)))
            ]
            if found:
                self.plan.findings.notice(f"In {listing(found, most=20)}, {what}. {remedy}.")
