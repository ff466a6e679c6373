"""A scenario file, read against the run that it is to project."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mscaa.analysis.estimation.credibility import doubts
from mscaa.analysis.projection.outline import Outline
from mscaa.config.document import Document, Key, read_document
from mscaa.config.scenarios import ScenarioFile
from mscaa.config.schema import Config
from mscaa.data.grids import Grid
from mscaa.errors import InputError
from mscaa.results.methods import Method, method_of
from mscaa.results.run import Run, spec_of

ScenarioSource = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Plan(Outline[ScenarioFile]):
    """The projection of a run with ages. Its `species` are the modelled ones that live to see its years."""

    #: False asks for the one expected future: an engine then draws nothing, not even process errors.
    by_chance: bool = True

    @property
    def config(self) -> Config:
        return spec_of(self.run).config

    @property
    def method(self) -> Method:
        return method_of(self.run)

    @property
    def fleets(self) -> list[tuple[str, str]]:
        """Every (species, fishery)."""
        return [(name, fleet) for name in self.species for fleet in self.config.species[name].fisheries]

    def estimates(self, quantity: str) -> Grid:
        """[year of the run, species] from the run's `by_year`, with NaN where it has none."""
        rows = self.run.by_year[self.run.by_year["quantity"] == quantity]
        table = rows.pivot(index="year", columns="species", values="value")
        return table.reindex(index=self.config.year_range, columns=self.species).to_numpy(float)

    def window(self, quantity: str, species: str | None = None) -> NDArray[np.bool_]:
        """[year of the run]: the years whose mean of a quantity of `average` stands for the future."""
        own = self.config.years_of(species) if species else self.config.year_range
        choice = getattr(self.settings.average, quantity)
        first, last = (own.stop - choice, own[-1]) if isinstance(choice, int) else choice
        chosen = np.isin(self.config.year_range, range(max(first, own.start), min(last + 1, own.stop)))
        if not chosen.any() and own[-1] < min(self.years.start, self.config.years[1]):
            return np.array(self.config.year_range) == own[-1]  # It has no future, so any year will do.
        if not chosen.any():
            raise InputError(
                f"{self.document.about('average')} has {first}-{last}, but the run has "
                f"{species or 'data'} in {own[0]}-{own[-1]}. Choose years among those."
            )
        return chosen

    def fishing_years(self, species: str) -> dict[str, NDArray[np.bool_]]:
        """By fishery, [year of the run]: the years whose mean F stands for its future, unless it has closed.

        A fishery has closed if it ends, or stops catching, while another of the species' goes on.
        """
        window, years = self.window("selectivity", species), np.array(self.config.year_range)
        rows = self.run.selectivity[
            (self.run.selectivity["species"] == species) & (self.run.selectivity["f"] > 0)
        ]
        fleets = self.config.species[species].fisheries
        ends = {fleet: self.config.years_of(species, fleet).stop for fleet in fleets}
        fished = {
            fleet: np.isin(years, rows["year"][rows["fleet"] == fleet]) & (end == max(ends.values()))
            for fleet, end in ends.items()
        }
        any_fished = np.any([np.zeros_like(window), *fished.values()], axis=0)
        if not (any_fished & window).any():  # No F to go by: those that fished last share it by selectivity.
            last = np.flatnonzero(any_fished)[-1:]
            return {fleet: window & own[last].all() for fleet, own in fished.items()}
        last = np.flatnonzero(any_fished & window)[-1]
        # One that began within the window counts from then on.
        return {fleet: window & own[last] & (own.cumsum() > 0) for fleet, own in fished.items()}

    def points(self, name: str) -> dict[int, float]:
        """One of the file's `reference_points`, by the position of each species that has it."""
        found = {}
        for column, (points, key) in self.by_species(
            self.settings.reference_points, "reference_points"
        ).items():
            if points.given("b_lim", "b_trigger"):
                self.needs_ssb(column, key, "a reference point", "remove the point")
            if points.given(name):
                found[column] = getattr(points, name)
        return dict(sorted(found.items()))

    def needs_ssb(self, column: int, key: Key, what: str, otherwise: str) -> None:
        """Refuse a species that has no SSB."""
        if not (self.estimates("ssb")[:, column] > 0).any():
            name = self.species[column]
            raise InputError(
                f"{self.document.where(*key)}: {what} needs the SSB of {name}, but the run has no maturity "
                f"for it. Give {name} a `maturity` in the config and make the run again, or {otherwise}."
            )


def read_plan(run: Run, source: ScenarioSource, *, from_the_end: bool = False) -> Plan:
    """With `from_the_end`, the species are those of the run's last year, whatever the `start_year`."""
    document = read_document(source, "scenario file")
    return plan_for(run, document, document.validated(ScenarioFile), from_the_end=from_the_end)


def plan_for(run: Run, document: Document, settings: ScenarioFile, *, from_the_end: bool = False) -> Plan:
    config = spec_of(run).config
    if method_of(run).iterations and "iterations" not in settings.model_fields_set:
        settings = settings.model_copy(update={"iterations": method_of(run).iterations})
    first, last = config.years
    start = last + 1 if settings.start_year is None else settings.start_year
    if not first <= start <= last + 1:
        raise InputError(f"{document.about('start_year')} is {start}. Choose from {first} to {last + 1}.")
    ends = {name: config.years_of(name)[-1] for name in config.species}
    reached = last if from_the_end else min(start, last)
    species = [name for name, own in config.species.items() if not own.known and ends[name] >= reached]
    if not species:
        raise InputError(
            f"{document.label}: no modelled species of the run reaches {reached}. "
            "Set an earlier `start_year`."
        )
    plan = Plan(run, document, settings, range(start, start + settings.years), species)
    for name, end in ends.items():
        if end < last:
            plan.findings.notice(
                f"The model has {name} only until {end}, so it neither eats nor is eaten later."
            )
    for doubt in doubts(run, year_classes=False) if plan.method.has_objective and run.converged else ():
        plan.findings.notice(f"From the fit: {doubt}")
    return plan
