"""What each posterior draw implies: the population, the likelihood of each observation, and new data."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.posterior.tables import interval_of
from mscaa.model.build import Model
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.objective import Evaluation
from mscaa.model.simulation.draws import Cells, draw
from mscaa.runtime import Array

QUANTITIES = ("biomass", "ssb", "recruitment", "f", "m2", "eaten")
AT_AGE = ("n", "f", "m2")
#: The predictive checks use about this many draws, evenly spaced.
_CHECKED = 1000
_SOURCE = ["species", "component", "fleet"]


class Extras(NamedTuple):
    """What to keep of every draw, beside the parameters and the quantities by year."""

    at_age: bool
    log_likelihood: bool
    predictive: bool


class Implied(NamedTuple):
    #: [chain, draw, year, species], NaN where a quantity does not apply.
    by_year: dict[str, Array]
    #: [chain, draw, year, class], if asked for.
    at_age: dict[str, Array]
    #: [chain, draw, observation] and [chain, draw, cell], if asked for.
    log_likelihood: Array | None
    replicates: Array | None
    tables: dict[str, pd.DataFrame]


def cells_of(model: Model) -> pd.DataFrame:
    """Every observed cell, with its labels, in the order of `Implied.replicates`."""
    parts = [
        model.labels[name].assign(observed=each.observed) for name, each in model.arrays.observations.items()
    ]
    return pd.concat(parts, ignore_index=True)


def implied(
    estimator: Estimator, values: Array, extras: Extras, seed: int, report: Callable[[int], None]
) -> Implied:
    """Evaluate the model at `values` [chain, draw, parameter]. `report` is told how many draws are done."""
    model, rows = estimator.model, np.vstack(values)
    observations, checks = model.arrays.observations, _Checks(model)
    constant = np.concatenate([each.at_zero_misfit() for each in observations.values()])
    stride = -(-len(rows) // _CHECKED)
    kept: dict[str, Array] = {}

    for index, row in enumerate(rows):
        evaluation, quantities = estimator.evaluate(estimator.working(row))
        found = {name: quantities.by_year[name] for name in QUANTITIES}
        if extras.at_age:
            found |= {f"{name}_at_age": quantities.at_age[name] for name in AT_AGE}
        if extras.log_likelihood:
            terms = [each.by_observation(evaluation.misfits[key]) for key, each in observations.items()]
            found["log_likelihood"] = constant - np.concatenate(terms)
        if extras.predictive or index % stride == 0:
            replicate = draw(model, row, evaluation.predicted, np.random.default_rng([seed, index, 1]))
            if index % stride == 0:
                checks.add(row, evaluation, replicate)
            if extras.predictive:
                found["replicates"] = np.concatenate(list(replicate.values()))
        for name, value in found.items():
            if name not in kept:
                kept[name] = np.empty((*values.shape[:2], *value.shape))
            kept[name][divmod(index, values.shape[1])] = value
        report(index + 1)

    by_year = {name: np.where(model.reported[name], kept.pop(name), np.nan) for name in QUANTITIES}
    log_likelihood, replicates = kept.pop("log_likelihood", None), kept.pop("replicates", None)
    has_rates = model.reported["f"][:, model.classes.species]
    for name, grid in kept.items():
        grid[:, :, ~(model.classes.present if name == "n_at_age" else has_rates)] = np.nan
    return Implied(by_year, kept, log_likelihood, replicates, checks.tables())


class _Checks:
    """Sets the data beside replicates of them, source by source, by their squared Pearson residuals."""

    def __init__(self, model: Model) -> None:
        self._observations, self._cells = model.arrays.observations, cells_of(model)
        self._source = self._cells.groupby(_SOURCE, sort=False).ngroup().to_numpy()
        self._rows: dict[str, list[Array]] = defaultdict(list)

    def add(self, values: Array, evaluation: Evaluation, replicate: Cells) -> None:
        theta = with_zero(values)
        again = {name: each.observing(replicate[name]) for name, each in self._observations.items()}
        for kind, observations in (("observed", self._observations), ("replicated", again)):
            parts = [each.residual(theta, evaluation.predicted[name]) for name, each in observations.items()]
            self._rows[kind].append(np.bincount(self._source, np.nan_to_num(np.concatenate(parts)) ** 2))
        self._rows["cells"].append(np.concatenate(list(replicate.values())))

    def tables(self) -> dict[str, pd.DataFrame]:
        """`predictive` has a row for each cell, and `checks` one for each source."""
        cells = self._cells.assign(**interval_of(np.array(self._rows["cells"])))
        inside = cells["observed"].between(cells["lower"], cells["upper"])
        checks = (
            cells.assign(inside=inside)
            .groupby(_SOURCE, sort=False)["inside"]
            .agg(cells="size", coverage="mean")
            .reset_index()
        )
        squares = {kind: np.array(self._rows[kind]) for kind in ("observed", "replicated")}
        for kind, sums in squares.items():
            checks[f"rms_{kind}"] = np.sqrt(np.median(sums, axis=0) / checks["cells"])
        checks["p_value"] = (squares["replicated"] >= squares["observed"]).mean(axis=0)
        return {"checks": checks, "predictive": cells}
