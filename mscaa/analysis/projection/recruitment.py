"""Each species' future recruitment, from the run's estimates of spawners and recruits.

A model has `mean(ssb)`, for NumPy or JAX arrays, and `draw(ssb, z)`, which rises with the standard normal z.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mscaa.analysis.projection.curves import FORMS, Curve, fit_curve, regress_beverton_holt
from mscaa.analysis.projection.plan import Plan
from mscaa.config.document import Key
from mscaa.config.scenarios import CURVES, RecruitmentChoice
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, counted
from mscaa.runtime import Array

_FEWEST_PAIRS = 4
_CURVE_POINTS = 121


class Empirical(NamedTuple):
    """One of the estimated recruitments, times min(1, S / break point) if there is a break point."""

    #: In rising order.
    recruits: Grid
    break_ssb: float | None

    def _share(self, ssb: Array) -> Array:
        xp = ssb.__array_namespace__()
        return xp.ones_like(ssb) if self.break_ssb is None else xp.minimum(ssb / self.break_ssb, 1.0)

    def mean(self, ssb: Array) -> Array:
        return self.recruits.mean() * self._share(ssb)

    def draw(self, ssb: Grid, z: Grid) -> Grid:
        rank = (ndtr(z) * len(self.recruits)).astype(int)
        return self.recruits.take(rank, mode="clip") * self._share(ssb)


class Quartiles(NamedTuple):
    """Uniform between the least and the most recruits of the quartile of SSB that S falls in."""

    edges: Grid
    least: Grid
    most: Grid

    def _between(self, ssb: Array, share: Array) -> Array:
        group = ssb.__array_namespace__().searchsorted(self.edges, ssb)
        return self.least[group] + share * (self.most - self.least)[group]

    def mean(self, ssb: Array) -> Array:
        return self._between(ssb, 0.5)

    def draw(self, ssb: Grid, z: Grid) -> Grid:
        return self._between(ssb, ndtr(z))


class Lognormal(NamedTuple):
    """R = curve(S) exp(sd z). The curve is the median."""

    curve: Curve
    sd: float

    def mean(self, ssb: Array) -> Array:
        return self.curve.at(ssb) * np.e ** (self.sd**2 / 2)

    def draw(self, ssb: Grid, z: Grid) -> Grid:
        return self.curve.at(ssb) * np.exp(self.sd * z)


RecruitmentModel = Empirical | Quartiles | Lognormal


@dataclass(frozen=True)
class Recruitment:
    species: str
    choice: RecruitmentChoice
    #: Years from spawning to recruitment: the first age.
    lag: int
    model: RecruitmentModel
    #: year, ssb (that spawned them), recruitment, used.
    pairs: pd.DataFrame

    def recruits(self, ssb: Grid, z: Grid) -> Grid:
        return self.model.draw(ssb, z) if self.choice.random else self.model.mean(ssb)


def fit_recruitment(plan: Plan) -> list[Recruitment]:
    """For each of `plan.species`. Raises one `InputError` with all problems."""
    choices, findings = plan.by_species(plan.settings.recruitment, "recruitment"), Findings()
    years, ssb, recruits = plan.config.year_range, plan.estimates("ssb"), plan.estimates("recruitment")
    found = []
    for column, name in enumerate(plan.species):
        choice, key = choices.get(column, (RecruitmentChoice(), ("recruitment",)))
        # In a VPA's forecast, age 0 enters on 1 January, so comes from the year before's spawners.
        lag = max(plan.config.species[name].ages[0], int(plan.is_vpa))
        spawners = pd.Series(ssb[:, column]).shift(lag)
        pairs = pd.DataFrame({"year": years, "ssb": spawners, "recruitment": recruits[:, column]})
        pairs["used"] = pairs["year"].between(*(choice.years or plan.config.years))
        if choice.form in (*CURVES, "quartiles"):
            pairs["used"] &= (pairs["ssb"] > 0) & (pairs["recruitment"] > 0)
        pairs = pairs.dropna(subset="recruitment")
        with findings.collecting():
            model = _model(plan, column, choice, key, pairs[pairs["used"]])
            found.append(Recruitment(name, choice, lag, model, pairs))
    findings.raise_problems()
    return found


def _model(
    plan: Plan, column: int, choice: RecruitmentChoice, key: Key, pairs: pd.DataFrame
) -> RecruitmentModel:
    name, ssb, recruits = plan.species[column], pairs["ssb"].to_numpy(), pairs["recruitment"].to_numpy()
    if choice.form not in ("empirical", "fitted"):
        otherwise = f"set `recruitment: {{{name}: empirical}}`, which ignores SSB"
        plan.needs_ssb(column, key, f"`{choice.form}` recruitment", otherwise)
    is_fitted = choice.form in (*CURVES, "quartiles") and choice.a is None
    count, fewest = (len(np.unique(ssb)), _FEWEST_PAIRS) if is_fitted else (len(pairs), 1)
    if count < fewest:
        raise InputError(
            f"{plan.document.where(*key)}: `{choice.form}` recruitment of {name} has "
            f"{counted(count, 'year')} to go by, and needs {fewest}. Widen `years`, or change the form."
        )
    if choice.form in CURVES:
        curve = _curve(plan, name, choice, ssb, recruits)
        residuals = np.log(recruits / curve.at(ssb))
        sd = np.sqrt(np.sum((residuals - residuals.mean()) ** 2) / max(len(ssb) - len(curve), 1))
        return Lognormal(curve, float(sd) if choice.sd is None else choice.sd)
    if choice.form == "quartiles":
        groups = np.array_split(np.argsort(ssb), 4)
        edges = [(ssb[low[-1]] + ssb[high[0]]) / 2 for low, high in pairwise(groups)]
        extremes = np.array([(recruits[group].min(), recruits[group].max()) for group in groups])
        return Quartiles(np.array(edges), *extremes.T)
    if choice.form != "empirical_hockey_stick":
        return Empirical(np.sort(recruits), None)
    every = plan.estimates("ssb")[:, column]
    return Empirical(np.sort(recruits), choice.break_ssb or (choice.break_at or 1.0) * every[every > 0].min())


def _curve(plan: Plan, name: str, choice: RecruitmentChoice, ssb: Grid, recruits: Grid) -> Curve:
    if choice.a is not None:
        return FORMS[choice.form](*(getattr(choice, key) for key in CURVES[choice.form]))
    method = choice.method or ("regression" if plan.is_vpa else "lognormal")
    if choice.form == "beverton_holt" and method == "regression":
        if regressed := regress_beverton_holt(ssb, recruits):
            return regressed
        plan.findings.notice(
            f"The regression of S/R on S gives {name} a negative Beverton-Holt parameter, so the curve is "
            "fitted to ln R instead."
        )
    curve, on_limit = fit_curve(choice.form, ssb, recruits)
    if on_limit:
        plan.findings.notice(
            f"The estimates do not show where the `{choice.form}` curve of {name} bends, so its shape is at "
            "a limit of the search. Look at its plot before you trust results at unusual SSB."
        )
    return curve


def deviates(recruitment: list[Recruitment], years: int, iterations: int, seed: int) -> Grid:
    """Standard normal z[year, iteration, species]. Adding years leaves the earlier ones as they were."""
    z = np.random.default_rng([seed, 1]).standard_normal((years, iterations, len(recruitment)))
    rho = np.array([each.choice.autocorrelation for each in recruitment])[None]
    for year in range(1, years):
        z[year] = rho * z[year - 1] + np.sqrt(1 - rho**2) * z[year]
    return z


def recruitment_tables(recruitment: list[Recruitment]) -> dict[str, pd.DataFrame]:
    """`recruitment` (the models), `stock_recruit` (the estimates) and `recruitment_curves` (80% bands)."""
    models, curves = [], []
    for each in recruitment:
        model, row = each.model, {"species": each.species, "form": each.choice.form, "lag": each.lag}
        row["n"] = int(each.pairs["used"].sum())
        if isinstance(model, Lognormal):
            row |= model.curve._asdict() | {"sd": model.sd}
        models.append(row | {"break_ssb": getattr(model, "break_ssb", None)})
        if each.pairs["ssb"].max() > 0:
            ssb = np.linspace(0.0, 1.25 * each.pairs["ssb"].max(), _CURVE_POINTS)
            lower, upper = (each.recruits(ssb, np.full_like(ssb, z)) for z in ndtri([0.1, 0.9]))
            band = {"ssb": ssb, "mean": model.mean(ssb), "lower": lower, "upper": upper}
            curves.append(pd.DataFrame({"species": each.species} | band))
    numbers = ["a", "b", "k", "sd", "break_ssb"]
    table = pd.DataFrame(models, columns=["species", "form", "lag", "n", *numbers])
    pairs = pd.concat({each.species: each.pairs for each in recruitment}, names=["species"])
    return {
        "recruitment": table.astype(dict.fromkeys(numbers, float)),
        "stock_recruit": pairs.reset_index("species"),
    } | ({"recruitment_curves": pd.concat(curves)} if curves else {})
