"""A posterior's draws with their labels, in ArviZ's layout."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mscaa.analysis.estimation.fit_tables import term_labels
from mscaa.analysis.posterior.predictive import Implied, cells_of
from mscaa.model.build import Model
from mscaa.model.setup.observations import LABELS
from mscaa.results.posterior import parameter_variables
from mscaa.runtime import Array

_DRAW = ("chain", "draw")


def posterior_tree(
    model: Model, values: Array, stats: dict[str, Array], found: Implied, attributes: Mapping[str, Any]
) -> xr.DataTree:
    """`values` are [chain, draw, parameter], for all parameters of the model."""
    cells = cells_of(model)
    groups = {
        "posterior": _posterior(model, values, found),
        "sample_stats": xr.Dataset({name: (_DRAW, rows) for name, rows in stats.items()}),
        "observed_data": _by_component(cells, cells["observed"].to_numpy()),
    }
    if found.replicates is not None:
        groups["posterior_predictive"] = _by_component(cells, found.replicates)
    if found.log_likelihood is not None:
        groups["log_likelihood"] = _log_likelihood(model, found.log_likelihood)
    counters = {name: np.arange(size) for name, size in zip(_DRAW, values.shape, strict=False)}
    return xr.DataTree.from_dict(
        {
            name: group.assign_coords(counters if "draw" in group.dims else {}).assign_attrs(attributes)
            for name, group in groups.items()
        }
    )


def _posterior(model: Model, values: Array, found: Implied) -> xr.Dataset:
    classes, estimated = model.classes, model.parameters["estimated"].to_numpy()
    variables: dict[str, Any] = parameter_variables(model.parameters[estimated], values[..., estimated])
    coordinates: dict[str, Any] = {"species": classes.names, "year": np.array(classes.years)}
    for name, grid in found.by_year.items():
        if model.reported[name].any():
            variables[name] = ((*_DRAW, "species", "year"), grid.swapaxes(2, 3))
    for name, grid in found.at_age.items():
        variables[name] = ((*_DRAW, "species_age", "year"), grid.swapaxes(2, 3))
        coordinates["species_age"] = [f"{s}/{a}" for s, a in zip(classes.labels, classes.age, strict=True)]
    return xr.Dataset(variables, coordinates)


def _joined(labels: pd.DataFrame) -> list[str]:
    """`cod/trawl/1990/3`: the labels that each row has."""

    def word(key: Any) -> str:
        return key if isinstance(key, str) else "" if pd.isna(key) else f"{key:g}"

    return ["/".join(filter(None, map(word, row))) for row in labels.itertuples(index=False)]


def _by_component(cells: pd.DataFrame, values: Array) -> xr.Dataset:
    """One variable for each kind of data. The last axis of `values` runs over the cells."""
    variables = {}
    for component, rows in cells.groupby("component", sort=False):
        dimension, labels = f"{component}_of", _joined(rows[list(LABELS)].drop(columns="component"))
        variables[component] = xr.DataArray(
            values[..., rows.index], dims=(*_DRAW[: values.ndim - 1], dimension), coords={dimension: labels}
        )
    return xr.Dataset(variables)


def _log_likelihood(model: Model, values: Array) -> xr.Dataset:
    """One variable for all kinds of data, so that `arviz.loo` needs no further argument."""
    labels = pd.concat([term_labels(model, name) for name in model.arrays.observations], ignore_index=True)
    # Of a composition, the first cell's age or length does not name the sample.
    labels["age"] = labels["age"].where(labels["component"].isin(["diet", "catch_at_age", "survey_at_age"]))
    labels["length"] = labels["length"].where(labels["component"] == "stomachs")
    coordinates = {
        "observation": _joined(labels[[name for name in LABELS if not name.startswith("prey")]]),
        **{name: ("observation", labels[name].tolist()) for name in ("component", "species")},
    }
    return xr.Dataset({"data": ((*_DRAW, "observation"), values)}, coordinates)
