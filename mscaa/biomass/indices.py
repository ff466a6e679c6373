"""The likelihood of biomass indices: lognormal about q B, with each series' q and sd at their best."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.errors import Findings, spans
from mscaa.runtime import Array, jax, jnp

#: What a survey without a name is called.
UNNAMED = "survey"
#: For a series that states no error: the fewest years, and the least sd.
_FEWEST, _LEAST_SD = 3, 0.01


class Indices(NamedTuple):
    #: By observation. `year` and `stock` are positions in the model's biomass.
    year: Array
    stock: Array
    series: Array
    log_index: Array
    #: The sd that the data state, or 1.
    spread: Array
    #: By series: a fixed log q or NaN, and the least factor on `spread`.
    log_q: Array
    least_scale: Array


class IndexFit(NamedTuple):
    #: By series.
    nll: Array
    log_q: Array
    scale: Array
    #: By observation.
    log_predicted: Array


def fit_indices(biomass: Array, data: Indices) -> IndexFit:
    """`biomass` is [year, stock]. The likelihood is that of the logs, with all constants."""

    def by_series(values: Array) -> Array:
        return jax.ops.segment_sum(values, data.series, len(data.log_q))

    log_biomass, weight = jnp.log(biomass[data.year, data.stock]), data.spread**-2.0
    best_q = by_series(weight * (data.log_index - log_biomass)) / by_series(weight)
    log_q = jnp.where(jnp.isnan(data.log_q), best_q, data.log_q)
    log_predicted = log_q[data.series] + log_biomass
    squares, count = (
        by_series(weight * (data.log_index - log_predicted) ** 2),
        by_series(jnp.ones_like(weight)),
    )
    variance = jnp.maximum(squares / count, data.least_scale**2)
    nll = (count * jnp.log(2 * np.pi * variance) + squares / variance) / 2 + by_series(jnp.log(data.spread))
    return IndexFit(nll, log_q, jnp.sqrt(variance), log_predicted)


def indices_of(
    rows: pd.DataFrame,
    first_year: int,
    covered: NDArray,
    catchability: Mapping[tuple[str, str], float],
    where: str,
    findings: Findings,
) -> tuple[Indices, pd.DataFrame]:
    """The usable `rows`, which have species, stock, survey, year, index and cv, and a label for each.

    `covered` is [year, stock]: where the model has a biomass. `catchability` is by species and survey.
    """
    rows = rows.assign(survey=rows["survey"].replace("", UNNAMED), at=rows["year"].astype(int) - first_year)
    inside = (
        rows["at"].between(0, len(covered) - 1) & covered[rows["at"].clip(0, len(covered) - 1), rows["stock"]]
    )
    if not inside.all():
        findings.notice(
            f"{where}: rows of {spans(rows['year'][~inside])} are left out, being outside the years."
        )
    if len(zeros := rows["line"][inside & (rows["index"] == 0)]):
        findings.notice(f"{where}, line {spans(zeros)}: zeros are left out, since errors are lognormal.")
    rows = rows[inside & (rows["index"] > 0)].sort_values(["stock", "survey", "year"])
    series = rows.groupby(["species", "survey"], sort=False)
    rows = rows.assign(cv=rows["cv"].fillna(series["cv"].transform("median")))
    short = rows["cv"].isna() & (series["index"].transform("size") < _FEWEST)
    for name in rows["species"][short]:
        closing = f" is left out. Without a `cv` it needs {_FEWEST} years."
        findings.notice_of(f"{where}: a series of ", name, closing)
    rows = rows[~short].reset_index(drop=True)
    firsts = rows.drop_duplicates(["species", "survey"])
    indices = Indices(
        year=rows["at"].to_numpy(),
        stock=rows["stock"].to_numpy(),
        series=rows.groupby(["species", "survey"], sort=False).ngroup().to_numpy(),
        log_index=np.log(rows["index"].to_numpy()),
        spread=np.sqrt(np.log1p(rows["cv"] ** 2)).fillna(1.0).to_numpy(),
        log_q=np.log(
            [catchability.get(key, np.nan) for key in zip(firsts["species"], firsts["survey"], strict=True)]
        ),
        least_scale=np.where(firsts["cv"].isna(), _LEAST_SD, 1.0),
    )
    return indices, rows[["species", "survey", "year"]].rename(columns={"survey": "fleet"})
