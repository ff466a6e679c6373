"""How well a model fits each data series, against the errors that it was given; and AIC."""

from math import comb
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.errors import listing
from mscaa.model.build import Model
from mscaa.model.equations.likelihoods import Lognormal

SERIES = ["component", "species", "fleet"]
_COLUMNS = [
    *SERIES,
    *("samples", "input_sd", "assumed_sd", "rmse", "input_size", "assumed_size", "mcallister_ianelli"),
    *("francis", "sdnr", "osa_mean", "osa_sd", "runs_p"),
]
_NUMBERS = ("year", "last_year", "season", "age", "length", "observed", "predicted", "residual", "osa")
#: Residuals with less than this share of the assumed variance are rounding: a model made the data.
_EXACT = 1e-4
_FOOD = ("diet", "stomachs")
Columns = dict[str, NDArray[np.float64]]


def goodness_table(fitted: pd.DataFrame) -> pd.DataFrame:
    """A row for each catch, index, composition or predator's diet in `fitted`."""
    names = (*_NUMBERS, "input_sd", "sd", "sample_size", "effective_size")
    fitted = fitted if "season" in fitted else fitted.assign(season=np.nan)
    columns = {name: fitted[name].to_numpy(dtype=float, na_value=np.nan) for name in names}
    series = fitted.groupby(SERIES, sort=False).indices
    rows = []
    for key, cells in sorted(series.items(), key=lambda item: item[1][0]):
        own = {name: values[cells] for name, values in columns.items()}
        row = (_of_totals if np.isnan(own["sample_size"][0]) else _of_shares)(own, key[0])
        osa = own["osa"][~np.isnan(own["osa"])]
        row |= {"sdnr": _sd(own["residual"]), "osa_mean": osa.mean() if len(osa) else np.nan}
        rows.append(dict(zip(SERIES, key, strict=True)) | row | {"osa_sd": _sd(osa)})
    return pd.DataFrame(rows, columns=_COLUMNS)


def _sd(values: NDArray[np.float64]) -> float:
    values = values[~np.isnan(values)]
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan


def _of_totals(cells: Columns, component: str) -> dict[str, float]:
    """`rmse` is the mean sd that would give the standardised residuals a mean square of 1."""
    assumed, mean_square = cells["sd"].mean(), np.mean(cells["residual"] ** 2)
    year = np.unique(cells["year"], return_inverse=True)[1]
    # Each catch has an F of its own, so its residuals are not free to fall at random.
    testable = component != "catch" and mean_square > _EXACT
    return {
        "samples": len(cells["sd"]),
        "input_sd": cells["input_sd"].mean(),
        "assumed_sd": assumed,
        "rmse": assumed * np.sqrt(mean_square),
        "runs_p": runs_test(np.bincount(year, cells["residual"]).astype(float)) if testable else np.nan,
    }


def _of_shares(cells: Columns, component: str) -> dict[str, float]:
    """Each effective size is the mean input size, times the factor that its method finds.

    A series that is fitted exactly has none.
    """
    by_predator = ("last_year", "age", "length") if component in _FOOD else ()
    keys = np.nan_to_num([cells[key] for key in ("year", "season", *by_predator)])
    first = np.flatnonzero(np.diff(keys, prepend=np.nan).any(axis=0))
    observed, p, size = cells["observed"], cells["predicted"], cells["sample_size"][first]

    def summed(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.add.reduceat(values, first)

    def over(values: NDArray[np.float64], variance: NDArray[np.float64]) -> NDArray[np.float64]:
        """A sample with one possible cell cannot vary, and is left out."""
        return values[variance > 1e-9] / variance[variance > 1e-9]

    inflation = over(size * summed((observed - p) ** 2), summed(p * (1 - p)))
    row = {
        "samples": len(first),
        "input_size": size.mean(),
        "assumed_size": cells["effective_size"][first].mean(),
    }
    if not len(inflation) or inflation.mean() < _EXACT:
        return row
    row["mcallister_ianelli"] = size.mean() / inflation.mean()
    if component not in _FOOD:  # Prey have no order, and so no mean.
        bins = cells["length" if "length" in component else "age"]
        variance = np.maximum(summed(p * bins**2) - summed(p * bins) ** 2, 0.0)
        means = over(np.sqrt(size * variance) * summed((observed - p) * bins), variance)
        row |= {"francis": size.mean() / (_sd(means) ** 2 or np.nan), "runs_p": runs_test(means)}
    return row


def runs_test(residuals: NDArray[np.float64]) -> float:
    """The chance of so few runs of one sign, were the signs in random order (Wald and Wolfowitz, exact)."""
    signs = residuals[~np.isnan(residuals)] > 0
    ups, downs = int(signs.sum()), int((~signs).sum())
    if not ups or not downs:
        return np.nan

    def orders(up_runs: int, down_runs: int) -> int:
        return comb(ups - 1, up_runs - 1) * comb(downs - 1, down_runs - 1)

    counts = range(2, int(np.count_nonzero(np.diff(signs))) + 2)
    ways = sum(orders(r // 2, r - r // 2) + orders(r - r // 2, r // 2) for r in counts)
    return ways / comb(ups + downs, ups)


def aic(
    model: Model, objective: pd.DataFrame, converged: bool, marginal: float | None = None
) -> dict[str, Any]:
    """`aic`, or None; and `aic_note`, which says what it may be compared with, or why there is none.

    AIC = 2 objective + 2 k, where k counts the estimated parameters and the analytic catchabilities.
    With random effects, the `marginal` negative log-likelihood takes the objective's place.
    """
    data = {component for labels in model.labels.values() for component in labels["component"].unique()}
    others = objective[
        ~objective["component"].isin([*data, *model.series["component"] + "_process", "laplace"])
    ]
    # A guard that is not touched changes nothing. A prior always does.
    shaping = others["component"][
        (others["value"] > 1e-8) | others["component"].isin(["prior", "recruitment"])
    ]
    if not converged:
        return {"aic": None, "aic_note": "There is no AIC, because the fit has not converged."}
    if len(shaping):
        return {
            "aic": None,
            "aic_note": "There is no AIC, because the objective holds penalties or priors "
            f"({listing(f'`{name}`' for name in shaping.unique())}): it is not a likelihood, and the "
            "parameters that they restrain do not count as whole ones.",
        }
    count = int((model.parameters["estimated"] & ~model.parameters["random"]).sum())
    for each in model.arrays.observations.values():
        count += len(np.unique(each.block[each.share > 0])) if isinstance(each, Lognormal) else 0
    if marginal is not None:
        note = f"AIC counts {count} fixed parameters. Compare it between state-space fits to the same data."
        return {"aic": 2 * marginal + 2 * count, "aic_note": note}
    return {
        "aic": 2 * float(objective["value"].sum()) + 2 * count,
        "aic_note": f"AIC counts {count} parameters, analytic catchabilities among them. It leaves out "
        "constants, so compare it only between fits to the same data with the same input errors.",
    }
