"""Ages or lengths that a composition lacks: missing, unless the config says that they are zeros."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mscaa.config.fleets import FleetSettings, Survey
from mscaa.config.schema import Config
from mscaa.config.species import Species
from mscaa.data.columns import TABLES
from mscaa.data.rows import Columns, Groups, groups_of, take
from mscaa.data.validation import composition_keys
from mscaa.errors import Findings, spans

COMPOSITION_TABLES = ("catch_at_age", "survey_at_age", "catch_at_length", "survey_at_length")


def settle_holes(config: Config, table: str, label: str, rows: Columns, findings: Findings) -> Columns:
    """The selected `rows` of a table of compositions, with rows of zeros for its holes if that is set."""
    by, as_zero, parts = table.rpartition("_")[2], table in config.missing_as_zero, [rows]
    for name, fleet, mine in _series(rows):
        species = config.species[name]
        settings, bins = species.fleets.get(fleet), np.unique(rows[by][mine])
        if by == "age":
            bins = _ages(species, settings, bins)
        holes = _holes(take(rows, mine), composition_keys(TABLES[table]), by, bins)
        if by == "age":  # The model has no recruits after its last year, so needs no rows of them.
            holes = take(holes, (holes["year"] <= config.years[1]) | (holes["age"] > species.ages[0]))
        if not len(holes["line"]):
            continue
        found = f"{len(holes['line'])} of {f'{name} {fleet}'.strip()}"
        if as_zero:
            parts.append(holes)
            findings.notice_of(f"{label}: {by}s that a sample lacks are read as 0: ", found, ".")
        elif _is_fitted(config, settings, by, holes):
            findings.notice_of(
                f"{label}: some samples lack {by}s: ",
                f"{found} ({spans(holes['year'])})",
                f". They are read as not observed. If they are 0, list `{table}` under `missing_as_zero`.",
            )
    return {key: np.concatenate([part[key] for part in parts]) for key in rows} if parts[1:] else rows


def _ages(species: Species, fleet: FleetSettings | None, seen: NDArray[np.float64]) -> NDArray[np.float64]:
    """Those that a fleet's samples should have. A survey without `ages` has the range that was `seen`."""
    first, last = (fleet and fleet.ages) or (seen[[0, -1]] if isinstance(fleet, Survey) else species.ages)
    selected_from = (fleet and fleet.selectivity and fleet.selectivity.first_age) or 0
    return np.arange(min(max(first, selected_from), seen[0]), last + 1.0)


def _is_fitted(config: Config, fleet: FleetSettings | None, by: str, rows: Columns) -> bool:
    """Only the statistical model fits compositions, and only annual ones."""
    annual = "season" not in rows or bool(np.isnan(rows["season"]).any())
    wanted = fleet is not None and getattr(fleet, f"{by}_composition").sample_size != 0
    wanted &= not (by == "age" and fleet and fleet.numbers_at_age)
    return annual and wanted and "fit" in config.modes


def _series(rows: Columns) -> Iterator[tuple[str, str, Groups]]:
    """Each species and fleet, with its rows."""
    fleet = "fleet" if "fleet" in rows else "survey"
    groups = groups_of(rows, ["species", fleet])
    for first in np.unique(groups):
        yield rows["species"][first], rows[fleet][first], np.flatnonzero(groups == first)


def _holes(rows: Columns, keys: list[str], by: str, bins: NDArray[np.float64]) -> Columns:
    """A row of 0 for each bin that a sample lacks. It has the other keys and the line of the sample."""
    first, sample = np.unique(groups_of(rows, keys), return_inverse=True)
    lacking = np.ones((len(first), len(bins)), dtype=bool)
    lacking[sample, np.searchsorted(bins, rows[by])] = False
    sample, position = np.nonzero(lacking)
    holes = take(rows, first[sample])
    return holes | {by: bins[position], "number": 0 * holes["number"], "proportion": 0 * holes["proportion"]}
