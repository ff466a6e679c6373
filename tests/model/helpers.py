"""Running the product on a `System`."""

import copy
import re

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model
from tests.model.plain_objective import Objective
from tests.model.systems import SYSTEMS

#: For tests that compile a system. Those of `shelf` and `bay` take much less time than the others.
COMPILED = {name: [] if name in ("shelf", "bay") else [pytest.mark.slow] for name in SYSTEMS}
NAMES = [pytest.param(name, marks=marks) for name, marks in COMPILED.items()]


def changed(system, settings=(), **tables):
    """A copy with config keys set, by dotted path (None removes one), and tables replaced or transformed."""
    config, frames = copy.deepcopy(system.config), dict(system.tables)
    for path, value in dict(settings).items():
        *parents, last = path.split(".")
        holder = config
        for parent in parents:
            holder = holder.setdefault(parent, {})
        if value is None:
            del holder[last]
        else:
            holder[last] = value
    for name, change in tables.items():
        frames[name] = change(frames[name].copy()) if callable(change) else change
    return system._replace(config=config, tables={k: v for k, v in frames.items() if v is not None})


def without(query):
    """For `changed`: drop these rows."""
    return lambda frame: frame[~frame.eval(query)]


def setting(query, **values):
    """For `changed`: set these columns in these rows."""
    return lambda frame: frame.assign(**{k: frame[k].mask(frame.eval(query), v) for k, v in values.items()})


def start_table(values):
    """Parameter names, spelled out in the columns of a start file."""
    rows = []
    for name, value in values.items():
        parameter, species, *rest = name.split("/")
        row = {"parameter": parameter, "species": species, "value": value}
        for part in rest:
            if part.isdigit():
                row["year" if int(part) > 100 else "age"] = int(part)
            elif part.startswith("season"):
                row["season"] = int(part.removeprefix("season"))
            else:
                row["prey" if re.search("size|vulnerability|overlap", parameter) else "fleet"] = part
        rows.append(row)
    return pd.DataFrame(rows)


def evaluated(system, values=None):
    start = start_table(values or system.truth)
    return mscaa.fit(system.config, data=system.tables, start=start, evaluate=True)


def built(system, values=None):
    return build_model(load_spec(system.config, system.tables, start_table(values) if values else None))


def jittered(system):
    """Away from the truth, so that no term or slope is near zero. Fixed parameters stay."""
    rng, table = np.random.default_rng(2), built(system).parameters
    free = set(table.name[table.estimated])
    return {k: v * rng.uniform(0.95, 1.05) if k in free else v for k, v in system.truth.items()}


def predictions_of(fitted):
    """By the labels that the plain model gives them."""
    keys = ["species", "component", "fleet", "year", "season", "age", "length", "prey", "prey_age"]
    rows = fitted.reindex(columns=keys).astype(object).fillna("").to_numpy().tolist()
    cells = [(*row[:3], *(label for label in row[3:] if label != "")) for row in rows]
    assert len(set(cells)) == len(cells)
    return dict(zip(cells, fitted.predicted, strict=True))


def assert_gradient_is_plain(estimator, system, values):
    """Along random directions that move all parameters, each scaled so that it counts alike."""
    gradient = estimator.problem.at(estimator.start).gradient / estimator.slopes(estimator.start)
    rng = np.random.default_rng(3)

    def plain(step):
        moved = values | {k: values[k] + each for k, each in zip(estimator.names, step, strict=True)}
        return Objective(system.config, system.tables, moved).value

    for _ in range(2):
        step = 1e-5 * rng.choice([-1, 1], len(gradient)) / np.maximum(np.abs(gradient), 1)
        assert (plain(step) - plain(-step)) / 2 == pytest.approx(gradient @ step, abs=1e-8)
