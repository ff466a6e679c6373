"""The fisheries and surveys of a config: their place in the arrays, their ages and their rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mscaa.config.document import Key
from mscaa.config.fleets import Fishery, Survey
from mscaa.config.schema import Config
from mscaa.data.columns import SURVEYS
from mscaa.data.tables import Tables


@dataclass(frozen=True)
class Fleet:
    species: str
    name: str
    settings: Fishery | Survey
    layer: int
    years: range
    #: The ages of its data, and those of the fish in them: a plus group holds all older ones.
    ages: range
    covered: range
    #: False for a fishery without years or a survey without rows, as a peel may leave them.
    active: bool

    @property
    def kind(self) -> str:
        """`catch` or `survey`, which begins the names of its tables and of its terms in the objective."""
        return "survey" if isinstance(self.settings, Survey) else "catch"

    @property
    def key(self) -> Key:
        return "species", self.species, "surveys" if self.kind == "survey" else "fisheries", self.name

    @property
    def title(self) -> str:
        return f"{self.species} {self.name}"

    def rows(self, tables: Tables, suffix: str = "") -> pd.DataFrame:
        """Its rows in the table of totals, or with a suffix such as `_at_age` in another."""
        column = "survey" if self.kind == "survey" else "fleet"
        return tables.rows(self.kind + suffix, species=self.species, **{column: self.name})

    def by_season(self, tables: Tables, suffix: str = "") -> list[tuple[int | None, pd.DataFrame]]:
        """The same, apart for each season that they have, or with None."""
        rows = self.rows(tables, suffix)
        if "season" not in rows or rows["season"].isna().all():
            return [(None, rows)] * bool(len(rows))
        return [(int(season), rows[rows["season"] == season]) for season in np.unique(rows["season"])]


def list_fleets(config: Config, tables: Tables) -> list[Fleet]:
    """Species by species, fisheries before surveys."""
    fleets = []
    first_survey_layer = fishery_layers(config)
    for name, species in config.species.items():
        layers = [
            *range(len(species.fisheries)),
            *range(first_survey_layer, first_survey_layer + len(species.surveys)),
        ]
        for layer, (fleet, settings) in zip(
            layers, [*species.fisheries.items(), *species.surveys.items()], strict=True
        ):
            assert isinstance(settings, Fishery | Survey)
            first, last = settings.ages or species.ages
            if isinstance(settings, Survey) and not settings.ages:
                seen = tables.rows("survey_at_age", species=name, survey=fleet)["age"].to_numpy()
                first, last = (int(np.min(seen)), int(np.max(seen))) if len(seen) else species.ages
            plus = isinstance(settings, Fishery) if settings.plus_group is None else settings.plus_group
            covered = range(first, (species.ages[1] if plus else last) + 1)
            years = config.years_of(name, fleet)
            active = len(years) > 0 and (
                isinstance(settings, Fishery)
                or any(len(tables.rows(table, species=name, survey=fleet)) for table in SURVEYS)
            )
            fleets.append(Fleet(name, fleet, settings, layer, years, range(first, last + 1), covered, active))
    return fleets


def fishery_layers(config: Config) -> int:
    return max(1, *(len(species.fisheries) for species in config.species.values()))


def survey_layers(config: Config) -> int:
    return max(len(species.surveys) for species in config.species.values())
