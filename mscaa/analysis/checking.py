"""Checking a config and its tables without fitting them."""

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.memory import check_memory
from mscaa.config.document import read_document
from mscaa.data.reading import DataSource
from mscaa.data.spec import ConfigSource, Spec, biomass_key, load_spec
from mscaa.errors import InputError, spans
from mscaa.model.build import Model, build_model
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.results.result import Result


def check(config: ConfigSource, *, data: DataSource | None = None) -> Result:
    """Validate a config and its tables, and say which methods can run, and what would be fitted to what.

    If none can, it raises one `InputError` with all the problems found.

    Args:
        config: A YAML file, or the same settings as a mapping.
        data: In place of the config's `data`: a folder, a workbook, or DataFrames by table name.

    Returns:
        `info["methods"]` lists the methods that can run, such as "fit" and "msvpa", and `info["obstacles"]`
        has the problems that stop any other that the config is written for. The table `data` has each series
        of the first that can run. With "fit" there is also `parameters`, and with both `vpa_data`. The
        `warnings` tell of rows left out and likely mistakes.
    """
    if biomass_key(document := read_document(config)):
        from mscaa.analysis.biomass.checking import check_biomass

        return check_biomass(document, data)
    spec = load_spec(document, data)
    passed: dict[str, Result] = {}
    obstacles: dict[str, list[str]] = {}
    for method in spec.config.modes:
        try:
            passed[method] = {"fit": _check_fit, "msvpa": _check_msvpa}[method](spec)
        except InputError as error:
            obstacles[method] = error.problems
    if not passed:
        raise InputError(*_by_method(obstacles))
    first, *others = passed.values()
    notices = dict.fromkeys(notice for result in passed.values() for notice in result.warnings)
    info = {"methods": list(passed), "obstacles": obstacles, "warnings": list(notices)}
    return Result(first.tables | ({"vpa_data": others[0].data} if others else {}), first.info | info)


def _by_method(obstacles: dict[str, list[str]]) -> list[str]:
    """The problems that stop every method, and then those of each."""
    every = list(obstacles.values())
    shared = [problem for problem in every[0] if all(problem in problems for problems in every)]
    return shared + [
        f"For `mscaa {method}`: {problem}"
        for method, problems in obstacles.items()
        for problem in problems
        if problem not in shared
    ]


def _check_fit(spec: Spec) -> Result:
    model = build_model(spec)
    check_memory(model)
    table = model.parameters[["name", "parameter", "species", "value", "lower", "upper", "estimated"]]
    info = {
        "name": spec.config.name,
        "n_parameters": int(table["estimated"].sum()),
        "warnings": model.notices,
    }
    return Result({"data": _series(model), "parameters": table}, info)


def _check_msvpa(spec: Spec) -> Result:
    from mscaa.analysis.msvpa.checking import (
        check_msvpa,  # Most configs need not wait for the VPA's modules.
    )

    return check_msvpa(spec)


def _series(model: Model) -> pd.DataFrame:
    rows = []
    for name, likelihood in model.arrays.observations.items():
        word, error = "sd" if isinstance(likelihood, Lognormal) else "n", likelihood.given_level()
        labels = model.labels[name]
        first, last = labels["year"].to_numpy(), labels["last_year"].to_numpy()
        for keys, cells in labels.groupby(["species", "fleet", "component"], sort=False).indices.items():
            periods = set(zip(first[cells], np.fmax(first[cells], last[cells]), strict=True))
            years = spans(year for begins, ends in periods for year in range(int(begins), int(ends) + 1))
            size = "-".join(
                dict.fromkeys(f"{limit:.3g}" for limit in (error[cells].min(), error[cells].max()))
            )
            rows.append((*keys, years, len(cells), f"{name.likelihood}, {word} {size}"))
    table = pd.DataFrame(rows, columns=["species", "fleet", "component", "years", "values", "likelihood"])
    order = {name: index for index, name in enumerate(model.classes.names)}
    return table.sort_values("species", key=lambda column: column.map(order), kind="stable")
