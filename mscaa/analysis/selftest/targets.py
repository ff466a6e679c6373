"""The numbers that a self-test compares with the truth, picked from a fit as one vector."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.config.text import name_key
from mscaa.inference.problem import Vector
from mscaa.model.build import Model
from mscaa.model.equations.arrays import Arrays
from mscaa.model.equations.quantities import quantities
from mscaa.model.setup.processes import PROCESS_SDS
from mscaa.runtime import Array, compiled, jax, jnp

_BY_YEAR = ("f", "recruitment", "ssb", "biomass", "m2")
#: The quantity that each of these parameters is the log of.
_OF_PARAMETER = {"log_vulnerability": "vulnerability"} | {name: name[len("log_") :] for name in PROCESS_SDS}
QUANTITIES = (*_BY_YEAR, "m2_first_age", *_OF_PARAMETER.values())
LABELS = ["species", "quantity", "prey", "year"]


def _all_labels(model: Model) -> pd.DataFrame:
    """A row for each element of `_values`, with whether it `applies`. `age` tells unlike recruits apart."""
    classes, parts = model.classes, []
    eaten = np.isin(classes.names, [prey for _, prey in model.spec.config.links])
    for quantity in QUANTITIES[: -len(_OF_PARAMETER)]:
        applies = model.reported["m2"] & eaten if quantity.startswith("m2") else model.reported[quantity]
        age = classes.age[classes.youngest] * (quantity in ("recruitment", "m2_first_age"))
        columns = {
            "species": np.tile(classes.names, len(classes.years)),
            "year": np.repeat(classes.years, len(classes.names)),
            "age": np.tile(age, len(classes.years)),
        }
        parts.append(pd.DataFrame(columns).assign(quantity=quantity, prey="", applies=applies.ravel()))
    table = model.parameters
    is_sd = table["parameter"].isin(PROCESS_SDS) & table["estimated"] & model.spec.config.is_state_space
    parameters = table[["species", "prey", "year"]].assign(
        age=0,
        quantity=table["parameter"].map(_OF_PARAMETER),
        applies=is_sd | (table["parameter"] == "log_vulnerability"),
        parameter=table["name"].where(is_sd),
    )
    labels = pd.concat([*parts, parameters], ignore_index=True).fillna({"parameter": ""})
    return labels[labels["applies"]]


def _yearly(values: Array, arrays: Arrays, youngest: Array) -> Array:
    """The delta method calls this once for each parameter, so it computes no more than is needed."""
    found = quantities(values, arrays)
    return jnp.stack([*(found.by_year[name] for name in _BY_YEAR), found.at_age["m2"][:, youngest]]).ravel()


def _yearly_of(estimator: Estimator) -> Callable[[Vector], Vector]:
    rest = estimator.arrays, jax.device_put(estimator.model.classes.youngest)
    return lambda x: np.asarray(compiled(_yearly, "self-test")(estimator.values(x), *rest))


def _keys(labels: pd.DataFrame) -> pd.MultiIndex:
    names = {column: labels[column].map(name_key) for column in ("species", "prey", "parameter")}
    return pd.MultiIndex.from_frame(labels[[*LABELS, "age"]].assign(**names, year=labels["year"].fillna(-1)))


class Targets:
    """Those quantities of the true model that are above zero, and that the model to be refitted also has."""

    def __init__(self, truth: Estimator, refitted: Model) -> None:
        labels, theirs = _all_labels(truth.model), _all_labels(refitted)
        labels = labels.assign(true=_values(truth, truth.start)[labels.index])
        position = _keys(theirs).get_indexer(_keys(labels))
        labels = labels.assign(position=theirs.index[position])[(position >= 0) & (labels["true"] > 0)]
        order = {name: index for index, name in enumerate(truth.model.classes.names)}
        labels = labels.sort_values("species", key=lambda names: names.map(order), kind="stable")
        #: `LABELS`, the `parameter` that tells any process sds apart, and the `true` value.
        self.table: pd.DataFrame = labels[
            [*LABELS, *["parameter"] * bool((labels["parameter"] != "").any()), "true"]
        ].reset_index(drop=True)
        self._positions, self._in_truth = labels["position"].to_numpy(), labels.index.to_numpy()

    def true(self, truth: Model) -> Vector:
        """Those of the true model with other values."""
        estimator = Estimator(truth)
        return _values(estimator, estimator.start)[self._in_truth]

    def values(self, estimator: Estimator, estimate: Estimate) -> Vector:
        return _values(estimator, estimate.optimum.point.x)[self._positions]

    def standard_errors(self, estimator: Estimator, estimate: Estimate) -> Vector:
        """0 for what is not estimated, and NaN for a parameter on its bound."""
        assert estimate.normal is not None
        se = np.zeros(len(estimate.values))
        se[estimator.free] = estimate.normal.standard_errors()
        yearly = estimate.normal.delta_method(_yearly_of(estimator), estimate.optimum.point.x)
        return np.append(yearly, se * _unlogged(estimate.values))[self._positions]


def _values(estimator: Estimator, x: Vector) -> Vector:
    return np.append(_yearly_of(estimator)(x), _unlogged(estimator.values(x)))


def _unlogged(values: Vector) -> Vector:
    """Only a few of them are used, so others may overflow."""
    return np.exp(np.minimum(values, 300.0))
