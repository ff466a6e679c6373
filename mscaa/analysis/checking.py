"""Checking a config and its tables without fitting them."""

import numpy as np
import pandas as pd

from mscaa.data.reading import DataSource
from mscaa.data.spec import ConfigSource, Spec, load_spec
from mscaa.errors import spans
from mscaa.model.build import Model, build_model
from mscaa.model.likelihoods import Lognormal
from mscaa.results.result import Result


def check(config: ConfigSource, *, data: DataSource | None = None) -> Result:
    """Validate a config and its tables, and say what would be fitted to what.

    Raises one `InputError` with all the problems found. Otherwise the result has the tables `data` (each
    series and its likelihood) and `parameters`, and its `warnings` tell of rows left out and likely mistakes.
    """
    spec = load_spec(config, data)
    if spec.config.modes == ["msvpa"]:
        return _check_msvpa(spec)
    model = build_model(spec)
    table = model.parameters[["name", "parameter", "species", "value", "lower", "upper", "estimated"]]
    info = {
        "name": model.spec.config.name,
        "n_parameters": int(table["estimated"].sum()),
        "warnings": model.notices,
    }
    tables = {"data": _series(model), "parameters": table}
    if "msvpa" in spec.config.modes:
        deterministic = _check_msvpa(spec)
        tables["vpa_data"] = deterministic.data
        info["warnings"] = list(dict.fromkeys([*model.notices, *deterministic.warnings]))
    return Result(tables, info)


def _check_msvpa(spec: Spec) -> Result:
    from mscaa.analysis.deterministic.checking import (
        check_msvpa,  # Most configs need not wait for the VPA's modules.
    )

    return check_msvpa(spec)


def _series(model: Model) -> pd.DataFrame:
    rows = []
    for name, likelihood in model.arrays.observations.items():
        if isinstance(likelihood, Lognormal):
            word, error = "sd", (2 * likelihood.weight) ** -0.5
        else:
            word, error = "n", likelihood.shares.size[likelihood.shares.sample]
        labels = model.labels[name]
        first, last = labels["year"].to_numpy(), labels["last_year"].to_numpy()
        for keys, cells in labels.groupby(["species", "fleet", "component"], sort=False).indices.items():
            periods = set(zip(first[cells], np.fmax(first[cells], last[cells]), strict=True))
            years = spans(year for begins, ends in periods for year in range(int(begins), int(ends) + 1))
            size = "-".join(
                dict.fromkeys(f"{limit:.3g}" for limit in (error[cells].min(), error[cells].max()))
            )
            rows.append((*keys, years, len(cells), f"{name.partition('/')[2]}, {word} {size}"))
    table = pd.DataFrame(rows, columns=["species", "fleet", "component", "years", "values", "likelihood"])
    order = {name: index for index, name in enumerate(model.classes.names)}
    return table.sort_values("species", key=lambda column: column.map(order), kind="stable")
