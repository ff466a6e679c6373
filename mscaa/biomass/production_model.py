"""A production model: from its config and tables to parameters and arrays, and from those to its stocks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from mscaa.biomass.indices import UNNAMED, Indices, indices_of
from mscaa.biomass.production import Path, Stocks, capacity, equilibrium, simulate
from mscaa.config.limits import MOST_YEARS
from mscaa.config.production import MOST_SHAPE, Stock
from mscaa.config.text import position
from mscaa.data.biomass_spec import ProductionSpec
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, listing, spans
from mscaa.model.setup.parameters import ParameterList, apply_rules
from mscaa.runtime import Array, jnp

_SHAPES = {"schaefer": 1.0, "fox": 0.0, "lotka_volterra": 1.0}


class ProductionArrays(NamedTuple):
    """By stock, unless they say otherwise."""

    #: `r`, `k`, `shape` and `interaction` hold positions among the parameters. Position 0 holds 0.
    places: Stocks
    first: Array
    #: The shape, where it is no parameter.
    shape: Array
    depletion: Array
    #: Whether it starts at the joint equilibrium of interacting stocks. None if none does.
    joint: Array | None
    #: [year, stock]
    catch: Array
    modelled: Array
    indices: Indices


def stocks_of(values: Array, arrays: ProductionArrays) -> tuple[Stocks, Array]:
    """Also their first biomass."""
    vector, at = jnp.concatenate([jnp.zeros(1), values]), arrays.places
    stocks = at._replace(
        r=jnp.where(at.crowded, jnp.exp(vector[at.r]), vector[at.r]),
        k=jnp.exp(vector[at.k]),
        shape=arrays.shape + vector[at.shape],
        interaction=vector[at.interaction],
    )
    first = capacity(stocks, capacity(stocks, stocks.k))
    if arrays.joint is not None:
        apart = stocks._replace(
            r=jnp.where(at.crowded, stocks.r, 1.0), interaction=stocks.interaction * at.crowded[:, None]
        )
        first = jnp.where(
            arrays.joint, jnp.maximum(equilibrium(apart, jnp.zeros_like(first)), 1e-9 * first), first
        )
    return stocks, jnp.where(arrays.first > 0, jnp.exp(vector[arrays.first]), arrays.depletion * first)


def history(values: Array, arrays: ProductionArrays, continuous: bool) -> Path:
    stocks, first = stocks_of(values, arrays)
    return simulate(stocks, first, arrays.catch, jnp.zeros_like(arrays.catch), continuous, arrays.modelled)


@dataclass(frozen=True)
class ProductionModel:
    spec: ProductionSpec
    names: list[str]
    years: range
    #: With `scale`, which takes each to the optimiser's scale.
    parameters: pd.DataFrame
    arrays: ProductionArrays
    #: A row for each observation.
    labels: pd.DataFrame
    #: By stock: the number of its set of interacting stocks.
    community: NDArray

    @property
    def continuous(self) -> bool:
        return self.spec.config.production.time == "continuous"

    @property
    def alone(self) -> Grid:
        return np.bincount(self.community)[self.community] == 1


def build_production(spec: ProductionSpec, findings: Findings) -> ProductionModel:
    """Raises one `InputError` with all problems."""
    settings = spec.config.production.stocks
    names, stocks = list(settings), list(settings.values())
    signs, k_per = _links(spec)
    community = connected_components(signs != 0, directed=False)[1]
    linked = np.bincount(community)[community] > 1
    rows = {table: _rows(spec, table, names, findings) for table in ("catch", "survey")}
    years = _years(spec, rows)
    catch, modelled = _catches(spec, rows["catch"], years, linked, findings)
    indices, labels = _indices(spec, rows["survey"], years, modelled, findings)
    findings.raise_problems()

    size, declared = _sizes(stocks, catch, indices, k_per), ParameterList({})
    own = np.array(
        [_declare(declared, names[i], each, size[i], size[k_per[i]]) for i, each in enumerate(stocks)]
    )
    interaction = np.zeros(signs.shape, dtype=int)
    for i, j in np.argwhere(signs):
        limit = 50 * signs[i, j] / size[j]
        bounds = {"lower": min(limit, 0.0), "upper": max(limit, 0.0)}
        start = limit / (100 if stocks[i].form == "lotka_volterra" else 1000)
        interaction[i, j] = declared.add("interaction", names[i], prey=names[j], value=start, **bounds)
    table = declared.table().assign(scale=1.0)
    table.loc[interaction[signs != 0] - 1, "scale"] = size[np.nonzero(signs)[1]]
    apply_rules(table, spec.config.parameters, spec.document, findings)
    crowded = np.array([each.form != "lotka_volterra" for each in stocks])
    joint = linked & crowded & [each.start == "unfished" for each in stocks]
    arrays = ProductionArrays(
        places=Stocks(own[:, 0], own[:, 1], own[:, 2], interaction, crowded, k_per),
        first=own[:, 3],
        shape=np.array([_SHAPES.get(each.form, 0.0) for each in stocks]),
        depletion=np.array([each.depletion for each in stocks]),
        joint=joint if joint.any() else None,
        catch=catch,
        modelled=modelled,
        indices=indices,
    )
    model = ProductionModel(spec, names, years, table, arrays, labels, community)
    _check_informed(model, joint, findings)
    findings.raise_problems()
    return model


def _links(spec: ProductionSpec) -> tuple[Grid, Grid]:
    """The sign of each a_ij, and each stock's `k_per`."""
    stocks, document = spec.config.production.stocks, spec.document
    signs, k_per = np.zeros((len(stocks), len(stocks))), np.full(len(stocks), -1)
    for i, (name, stock) in enumerate(stocks.items()):
        key = ("production", "stocks", name)
        for setting, gain in {"eats": 1, "competes_with": -1}.items():
            for word in getattr(stock, setting):
                j = position(word, list(stocks), "a stock", document.where(*key, setting))
                if i == j or (signs[i, j] and (gain > 0 or signs[i, j] != signs[j, i])):
                    raise InputError(
                        f"{document.about(*key, setting)} has {word}, which is the stock itself or is "
                        "already linked to it. Give each pair of stocks one link."
                    )
                signs[i, j], signs[j, i] = gain, -1
        if stock.k_per is not None:
            k_per[i] = position(stock.k_per, list(stocks), "a stock", document.where(*key, "k_per"))
            if signs[i, k_per[i]] <= 0:
                raise InputError(
                    f"{document.about(*key, 'k_per')} is not its prey. Add that stock to `eats`."
                )
    signs[k_per >= 0, k_per[k_per >= 0]] = 0
    return signs, k_per


def _rows(spec: ProductionSpec, table: str, names: list[str], findings: Findings) -> pd.DataFrame:
    rows = spec.tables[table].dropna(subset="catch" if table == "catch" else "index")
    for name in rows["species"][~rows["species"].isin(names)].unique():
        findings.notice_of(
            f"{spec.tables.where(table)}: rows of ", name, " are left out, as no stock has that name."
        )
    rows = rows[rows["species"].isin(names)]
    return rows.assign(stock=[names.index(name) for name in rows["species"]]).astype(
        {"stock": int, "year": int}
    )


def _years(spec: ProductionSpec, rows: dict[str, pd.DataFrame]) -> range:
    given = (rows["catch"] if len(rows["catch"]) else rows["survey"])["year"]
    first, last = spec.config.years or ((given.min(), given.max()) if len(given) else (1, 0))
    if last - first >= MOST_YEARS:
        raise InputError(
            f"{spec.document.about('years')} is past the limit of {MOST_YEARS} years. Use fewer."
        )
    return range(first, last + 1)


def _catches(
    spec: ProductionSpec, rows: pd.DataFrame, years: range, linked: NDArray, findings: Findings
) -> tuple[Grid, Grid]:
    """[year, stock]: the catch, and whether it is modelled. A lone stock has the years of its own catches."""
    names, where = list(spec.config.production.stocks), spec.tables.where("catch")
    if len(outside := rows["year"][~rows["year"].isin(years)]):
        findings.notice(f"{where}: rows of {spans(outside)} are left out, being outside `years`.")
    total = rows.groupby(["year", "stock"])["catch"].sum().unstack()
    catch = total.reindex(index=years, columns=range(len(names))).to_numpy(float)
    given = ~np.isnan(catch)
    within = (given.cumsum(axis=0) > 0) & (given[::-1].cumsum(axis=0)[::-1] > 0)
    modelled = within | linked | ~given.any(axis=0)
    for stock, name in enumerate(names if len(years) else ()):
        if not given[:, stock].any():
            findings.notice_of(f"{where}: has no catch of ", name, ", which is taken as unfished.")
        elif len(gaps := np.array(years)[(modelled & ~given)[:, stock]]):
            findings.problem(f"{where}: has no catch of {name} in {spans(gaps)}. Add it, with 0 for none.")
    return np.nan_to_num(catch), modelled


def _indices(
    spec: ProductionSpec, rows: pd.DataFrame, years: range, modelled: NDArray, findings: Findings
) -> tuple[Indices, pd.DataFrame]:
    known = {}
    for name, stock in spec.config.production.stocks.items():
        surveys = list(rows["survey"][rows["species"] == name].replace("", UNNAMED).unique())
        for word, q in stock.catchability.items():
            place = spec.document.where("production", "stocks", name, "catchability", word)
            known[name, surveys[position(word, surveys, f"a survey of {name}", place)]] = q
    return indices_of(rows, years.start, reached(modelled), known, spec.tables.where("survey"), findings)


def reached(modelled: NDArray) -> Grid:
    """[year, stock], with one more year: whether the biomass at its start is known."""
    return np.pad(modelled, ((0, 1), (0, 0))) | np.pad(modelled, ((1, 0), (0, 0)))


def _sizes(stocks: list[Stock], catch: Grid, indices: Indices, k_per: NDArray) -> Grid:
    """A rough biomass for each stock, on which its start values and bounds are centred."""
    size, measured = (
        10 * catch.max(axis=0, initial=0.0),
        np.exp(indices.log_index - indices.log_q[indices.series]),
    )
    for i, stock in enumerate(stocks):
        if len(own := measured[(indices.stock == i) & ~np.isnan(measured)]):
            size[i] = own.mean()
        size[i] = (stock.k if k_per[i] < 0 else None) or size[i] or 1.0
    return size


def _declare(declared: ParameterList, name: str, stock: Stock, size: float, prey_size: float) -> list[int]:
    """The positions of its r, K, shape and first biomass."""

    def add(parameter: str, given: float | None, start: float, lower: float, upper: float) -> int:
        scaled = np.log if parameter.startswith("log_") else float
        if given is not None:
            return declared.add(parameter, name, value=scaled(given), estimated=False, given=True)
        return declared.add(parameter, name, value=scaled(start), lower=scaled(lower), upper=scaled(upper))

    k, classical = size / (prey_size if stock.k_per else 1), stock.form == "lotka_volterra"
    return [
        add("r", stock.r, -0.5 if stock.eats else 0.5, -10, 10)
        if classical
        else add("log_r", stock.r, 0.3, 0.002, 4),
        0 if classical else add("log_k", stock.k, k, k / 100, k * 1000),
        add("shape", stock.shape, 1, 0, MOST_SHAPE) if stock.form == "pella_tomlinson" else 0,
        add("log_first_biomass", None, size, size / 1e4, size * 1000)
        if classical or stock.start == "estimate"
        else 0,
    ]


def _check_informed(model: ProductionModel, joint: NDArray, findings: Findings) -> None:
    table, arrays = model.parameters, model.arrays
    for i, name in enumerate(model.names):
        about = model.spec.document.about("production", "stocks", name)
        together, own = model.community == model.community[i], table[table["species"] == name]
        free, sized = (
            own["name"][own["estimated"]],
            own[own["parameter"].isin(["log_k", "log_first_biomass"])],
        )
        scaled = np.isfinite(arrays.indices.log_q[arrays.indices.series][arrays.indices.stock == i]).any()
        if len(free) and not together[arrays.indices.stock].any():
            findings.problem(
                f"{about} has no index from which to estimate {listing(free)}. Add one to the table "
                "`survey`, or give their values: `r` and `k` here, and others under `parameters:`."
            )
        elif (sized["estimated"] & np.isinf(sized["prior_sd"])).all() and not (
            scaled or arrays.catch[:, i].any()
        ):
            findings.problem(
                f"{about} has no catch, so nothing tells its size. Give its `k`, or a `catchability`."
            )
        if joint[i] and not arrays.places.crowded[together].all():
            findings.problem(
                f"{about} is linked to a `lotka_volterra` stock. Set `start` to `k` or `estimate`."
            )
