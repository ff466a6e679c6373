"""The part of a projected catch that is landed."""

import numpy as np
import pandas as pd

from mscaa.analysis.projection.engine import Outcome
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.data.biology import Biology
from mscaa.data.grids import Grid
from mscaa.data.selection import select
from mscaa.errors import Findings, spans
from mscaa.population.step import deaths
from mscaa.results.run import spec_of


class Landings:
    """Landed shares and weights at age are means over the same years as the weights of the catch."""

    def __init__(self, plan: Plan, classes: pd.DataFrame) -> None:
        """`classes` labels the rows of an engine's `at_age`."""
        spec = spec_of(plan.run)
        tables = select(spec.config, spec.tables, Findings())
        self._rows = [np.flatnonzero(classes["species"] == name) for name in plan.species]
        self._weights = [_weights(plan, Biology(spec.config, tables, name)) for name in plan.species]

    def shares(self, outcome: Outcome) -> Grid:
        """By species, the share of the first iteration's catch, in weight."""
        at_age = {name: values[0] for name, values in outcome["at_age"].items()}
        caught = at_age["caught"] if "caught" in at_age else deaths(at_age["n"], at_age["f"], at_age["z"])
        landed, discarded = np.transpose(
            [
                weights @ np.nan_to_num(caught[rows])
                for rows, weights in zip(self._rows, self._weights, strict=True)
            ]
        )
        return 1 - discarded / np.where(discarded > 0, landed + discarded, 1.0)


def _weights(plan: Plan, biology: Biology) -> Grid:
    """[2, age]: kg landed and kg discarded for each fish caught."""
    name, years = biology.name, np.array(biology.years)
    window = plan.window("weight", name)[np.isin(plan.config.year_range, years)]
    if plan.method.reconstructs:
        window = years == min(plan.years.start, years[-1])

    def mean(values: Grid) -> Grid:
        """At an age that those years lack, the latest value."""
        table = pd.DataFrame(values)
        return table[window].mean().fillna(table.ffill().iloc[-1]).to_numpy()

    def weight(column: str) -> Grid:
        values = biology.annual(column)
        return mean(np.where(values > 0, values, np.nan))

    given = biology.annual("landed_share")
    if (gaps := np.isnan(given[window]).all(axis=0)).any() and not np.isnan(given).all():
        plan.findings.notice_of(
            "`landed_share` is missing in the years that stand for the future, for ",
            f"{name} at age {spans(np.array(biology.ages)[gaps])}",
            ". The latest value is used, or 1 where there is none.",
        )
    whole = weight("catch_weight")
    whole = np.nan_to_num(np.where(np.isnan(whole), weight("weight"), whole))
    return parts(
        np.nan_to_num(mean(given), nan=1.0), whole, weight("landings_weight"), weight("discards_weight")
    )


def parts(share: Grid, catch_weight: Grid, landings_weight: Grid, discards_weight: Grid) -> Grid:
    """kg landed and kg discarded for each fish caught, on a new first axis.

    A part without a weight is what the other leaves of the catch. Without either, the fish weigh alike.
    """
    landed, discarded = share * landings_weight, (1 - share) * discards_weight
    discarded = np.where(np.isnan(landed) & np.isnan(discarded), (1 - share) * catch_weight, discarded)
    landed = np.where(np.isnan(landed), np.maximum(catch_weight - discarded, 0.0) * (share > 0), landed)
    rest = np.maximum(catch_weight - landed, 0.0) * (share < 1)
    return np.array([landed, np.where(np.isnan(discarded), rest, discarded)])
