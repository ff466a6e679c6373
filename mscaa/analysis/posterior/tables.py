"""Summaries of a posterior's draws, as labelled tables."""

import numpy as np
import pandas as pd

from mscaa.inference.chains import Draws
from mscaa.inference.mixing import energy_fraction, mixing
from mscaa.model.build import Model
from mscaa.model.setup.parameters import keys_of
from mscaa.results.population import by_year_table
from mscaa.runtime import Array

_TRACED = 5
_LONGEST_TRACE = 500


def interval_of(rows: Array) -> dict[str, Array]:
    """The median and central 95% interval over the first axis."""
    return dict(
        zip(("median", "lower", "upper"), np.quantile(rows, [0.5, 0.025, 0.975], axis=0), strict=True)
    )


def _summary(values: Array) -> dict[str, Array]:
    rows = np.vstack(values)
    return {"mean": rows.mean(axis=0), "sd": rows.std(axis=0, ddof=1), **interval_of(rows)}


def parameters_table(fitted: pd.DataFrame, values: Array) -> pd.DataFrame:
    """`fitted` holds the rows of the run's `parameters` that were sampled."""
    table = (
        fitted[["name", *keys_of(fitted)]].reset_index(drop=True).assign(**_summary(values), **mixing(values))
    )
    return table.assign(fit=fitted["value"].to_numpy(), fit_se=fitted["se"].to_numpy())


def quantities_table(model: Model, by_year: dict[str, Array]) -> pd.DataFrame:
    """species, year, quantity and the summaries of draws that are [chain, draw, year, species]."""
    summaries = {quantity: _summary(values) for quantity, values in by_year.items()}
    classes, table = model.classes, None
    for column in ("mean", "sd", "median", "lower", "upper"):
        part = by_year_table(classes.years, classes.names, {q: each[column] for q, each in summaries.items()})
        table = part[["species", "year", "quantity"]] if table is None else table
        table[column] = part["value"]
    return table


def chains_table(stats: dict[str, Array]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "chain": np.arange(len(stats["lp"])),
            "mean_lp": stats["lp"].mean(axis=1),
            "step_size": stats["step_size"][:, -1],
            "steps_per_draw": stats["n_steps"].mean(axis=1),
            "acceptance_rate": stats["acceptance_rate"].mean(axis=1),
            "divergent": stats["diverging"].sum(axis=1),
            "e_bfmi": energy_fraction(stats["energy"]),
        }
    )


def traces_table(parameters: pd.DataFrame, draws: Draws) -> pd.DataFrame:
    """The log density and the parameters that mix worst, thinned but with every divergent draw."""
    ess = parameters[["ess_bulk", "ess_tail"]].min(axis=1)
    ranks = np.minimum(ess.rank(method="first"), parameters["r_hat"].rank(method="first", ascending=False))
    worst = ranks.fillna(0).sort_values(kind="stable").index[:_TRACED]
    diverging = draws.stats["diverging"]
    kept = diverging.copy()
    kept[:, :: -(-kept.shape[1] // _LONGEST_TRACE)] = True
    chain, draw = np.nonzero(kept)
    traced = {parameters["name"][i]: draws.values[..., i] for i in worst} | {"lp": draws.stats["lp"]}
    columns = {"chain": chain, "draw": draw, "diverging": diverging[kept]}
    return pd.concat(
        pd.DataFrame({"name": name, **columns, "value": values[kept]}) for name, values in traced.items()
    )
