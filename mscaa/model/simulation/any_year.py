"""Data for any year from any state of the sea, sampled as the model's latest data were."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mscaa.model.build import Model
from mscaa.model.equations.arrays import Arrays, DietPeriods, Prediction
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.equations.objective import evaluate
from mscaa.model.equations.predictions import predictions
from mscaa.model.equations.states import States
from mscaa.model.simulation.draws import Cells, draw
from mscaa.model.simulation.tables import DATA_TABLES, as_inputs
from mscaa.runtime import Array, compiled, jax, jnp

#: A series goes on if it has data in one of this many last years.
_RECENT = 3


class Observer:
    """Each series that goes on keeps the cells, errors, selectivity and catchability of its latest year."""

    def __init__(self, model: Model, values: Array) -> None:
        self.model, self.values = model, values
        self._past = compiled(evaluate)(values, model.arrays)

    def predicted(self, state: States, year: Arrays) -> Cells:
        """For all the model's cells, as if each of its years were the one year of `state` and `year`."""
        return jax.device_get(
            compiled(_predicted)(self.values, self.model.arrays, self._past.predictions, state, year)
        )

    def tables(
        self, label: int, state: States, year: Arrays, rng: np.random.Generator | None
    ) -> dict[str, pd.DataFrame]:
        """The rows of the input tables for the year called `label`. Without `rng` they have no errors."""
        model, cells = self.model, self.predicted(state, year)
        amount = np.broadcast_to(year.fleets.amount, model.arrays.fleets.amount.shape)
        seen = model.observing(cells if rng is None else draw(model, self.values, cells, rng))
        seen = replace(seen, arrays=seen.arrays._replace(fleets=seen.arrays.fleets._replace(amount=amount)))
        tables, last = as_inputs(seen, state_errors=False), model.classes.years[-1]
        found = {}
        for table in DATA_TABLES:
            rows, end = tables[table], "last_year" if table == "diet" else "year"
            series = [key for key in ("species", "fleet", "survey", "predator") if key in rows]
            if table == "catch":
                rows = rows[rows["catch"] > 0]
            rows = rows[(rows[end] <= last) & (rows[end] > last - _RECENT)]
            rows = rows[rows[end] == rows.groupby(series)[end].transform("max")]
            found[table] = rows.assign(**{key: label for key in ("year", "first_year", end) if key in rows})
        return self._closing(found, np.asarray(state.f_by_fishery)[0])

    def _closing(self, found: dict[str, pd.DataFrame], f: Array) -> dict[str, pd.DataFrame]:
        """A fishery without F catches 0, and has no compositions."""
        for fleet in self.model.fleets:
            if fleet.kind == "catch" and not f[fleet.layer, self.model.classes.of(fleet.species)].any():
                for table in ("catch", "catch_at_age", "catch_at_length"):
                    rows = found[table]
                    own = (rows["species"] == fleet.species) & (rows["fleet"] == fleet.name)
                    zeros = {key: rows[key].mask(own, 0.0) for key in ("catch", "number") if key in rows}
                    found[table] = rows.assign(**zeros)[~own | rows[list(zeros)].notna().any(axis=1)]
        return found


def _predicted(
    values: Array, arrays: Arrays, past: dict[Prediction, Array], state: States, year: Arrays
) -> Cells:
    theta, periods = with_zero(values), arrays.diet_periods
    one = periods and DietPeriods(*(None if each is None else jnp.ones((1, 1)) for each in periods))
    now, cells = predictions(state, year._replace(diet_periods=one)), {}
    for key, each in arrays.observations.items():
        before = past[key.prediction]
        repeated = jnp.broadcast_to(now[key.prediction], before.shape)
        if isinstance(each, Lognormal):  # An analytic catchability comes from the real data.
            cells[key] = each.catchability(theta, each.amounts(before)) * each.amounts(repeated)
        else:
            cells[key] = each.as_observed(each.expected(theta, repeated))
    return cells
