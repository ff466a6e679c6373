"""Each species' future recruitment, from the run's spawners and recruits.

A model has `mean(ssb)`, for NumPy or JAX arrays, and `draw(ssb, z)`, which rises with the standard normal z.
Made from the estimates, it serves any SSB. Made from parameter draws, its arrays end in an axis of draws.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mscaa.analysis.projection.curve_fitting import fit_curve, regress_beverton_holt
from mscaa.analysis.projection.engine import History
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.config.document import Key
from mscaa.config.scenarios import CURVES, RecruitmentChoice
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, counted, listing, spans
from mscaa.model.setup.parameters import by_name
from mscaa.population.recruitment import FORMS, Curve, from_slope, recruits_at
from mscaa.results.year_classes import recruitment_sd, undetermined_recruits
from mscaa.runtime import Array

#: As in SAM's forecasts.
_RECENT_YEARS = 10
_FEWEST_PAIRS = 4
_CURVE_POINTS = 121
#: A given curve or break is far off scale if it misses the estimates by this factor.
_FAR = 30.0


def _at(values: Array, position: Array) -> Array:
    """`values[position]`; from [position, draw], each draw's own."""
    return values[position] if values.ndim == 1 else values[position, np.arange(values.shape[1])]


def _share(ssb: Array, break_ssb: Array | None) -> Array:
    xp = ssb.__array_namespace__()
    return xp.ones_like(ssb) if break_ssb is None else xp.minimum(ssb / break_ssb, 1.0)


class Empirical(NamedTuple):
    """One of the past recruitments, times min(1, S / break point) if there is a break point."""

    #: In rising order.
    recruits: Grid
    break_ssb: Array | None

    def mean(self, ssb: Array) -> Array:
        return self.recruits.mean(axis=0) * _share(ssb, self.break_ssb)

    def draw(self, ssb: Grid, z: Grid) -> Grid:
        rank = np.minimum((ndtr(z) * len(self.recruits)).astype(int), len(self.recruits) - 1)
        return _at(self.recruits, rank) * _share(ssb, self.break_ssb)


class Quartiles(NamedTuple):
    """Uniform between the least and the most recruits of the quartile of SSB that S falls in."""

    edges: Grid
    least: Grid
    most: Grid

    def _between(self, ssb: Array, share: Array) -> Array:
        group = sum((ssb > edge) * 1 for edge in self.edges)
        return _at(self.least, group) + share * _at(self.most - self.least, group)

    def mean(self, ssb: Array) -> Array:
        return self._between(ssb, 0.5)

    def draw(self, ssb: Grid, z: Grid) -> Grid:
        return self._between(ssb, ndtr(z))


class AboutCurve(NamedTuple):
    """R = curve(S) exp(sd z). The curve is the median."""

    curve: Curve
    sd: Array

    def mean(self, ssb: Array) -> Array:
        return recruits_at(self.curve, ssb) * np.e ** (self.sd**2 / 2)

    def draw(self, ssb: Grid, z: Grid) -> Grid:
        return recruits_at(self.curve, ssb) * np.exp(self.sd * z)


class Process(NamedTuple):
    """ln R = level + rho (the last ln R - level) + sd z, and then times min(1, S / break point).

    `mean` and `draw` are of the long run. A random walk has none, so they are of one step from its last year.
    """

    level: Array
    rho: Array
    sd: Array
    break_ssb: Array

    @property
    def _spread(self) -> Array:
        return self.sd / (1 - self.rho**2 * (self.rho < 1)) ** 0.5

    def _mean_of(self, log_median: Array, variance: Array) -> Array:
        """That of a walk would grow without end, so its median stands in."""
        return np.e ** (log_median + variance / 2 * (self.rho < 1))

    def mean(self, ssb: Array) -> Array:
        return self._mean_of(self.level, self._spread**2) * _share(ssb, self.break_ssb)

    def draw(self, ssb: Grid, z: Grid) -> Grid:
        return np.exp(self.level + self._spread * z) * _share(ssb, self.break_ssb)

    def after(self, last: Grid, ssb: Grid, z: Grid, random: bool) -> Grid:
        """A draw or the mean, as many years after the recruits `last` as z[year, iteration] has."""
        centre = self.level + self.rho ** len(z) * (np.log(last) - self.level)
        weights = self.sd * self.rho ** np.arange(len(z))[::-1, None]
        if random:
            return np.exp(centre + (weights * z).sum(axis=0)) * _share(ssb, self.break_ssb)
        return self._mean_of(centre, (weights**2).sum(axis=0)) * _share(ssb, self.break_ssb)


RecruitmentModel = Empirical | Quartiles | AboutCurve | Process


@dataclass(frozen=True)
class FutureRecruitment:
    species: str
    #: Its form is never `auto`.
    choice: RecruitmentChoice
    #: Whether the curve or process is the fit's own, with the fit's parameters.
    of_the_fit: bool
    #: Years from spawning to recruitment: the first age.
    lag: int
    #: year, ssb (that spawned them), recruitment, used. Its index is the position of the year.
    pairs: pd.DataFrame
    model: RecruitmentModel

    def recruits(self, ssb: Grid, z: Grid) -> Grid:
        return self.model.draw(ssb, z) if self.choice.random else self.model.mean(ssb)


class _Past(NamedTuple):
    """What a species' model is made from: the estimates, or with a last axis of draws, each draw's values."""

    #: Of the pairs that are used.
    spawners: Grid
    recruits: Grid
    lowest_ssb: Grid
    #: The fit's parameters by name, if its own curve or process is the one to use.
    parameters: Mapping[str, Array] | None


def fit_recruitment(plan: Plan) -> list[FutureRecruitment]:
    """For each of `plan.species`, from the estimates. Raises one `InputError` with all problems."""
    choices, findings = plan.by_species(plan.settings.recruitment, "recruitment"), Findings()
    undetermined, found = undetermined_recruits(plan.run), []
    for column, name in enumerate(plan.species):
        unseen = undetermined["year"][undetermined["species"] == name]
        with findings.collecting():
            found.append(
                _fit(plan, column, *choices.get(column, (RecruitmentChoice(), ("recruitment",))), unseen)
            )
    findings.raise_problems()
    left_out = [
        f"{name} in {spans(rows['year'])}"
        for name, rows in undetermined[undetermined["species"].isin(plan.species)].groupby(
            "species", sort=False
        )
    ]
    if left_out:
        plan.findings.notice(
            f"The data do not determine the recruitment of {listing(left_out, most=12)}, so future "
            "recruitment is modelled without those years. The fish already in the sea still include them."
        )
    return found


def for_each_draw(
    plan: Plan, recruitment: list[FutureRecruitment], history: History, parameters: Mapping[str, Grid]
) -> list[FutureRecruitment]:
    """The same, with models made from each iteration's own spawners, recruits and `parameters`."""
    drawn = []
    for column, each in enumerate(recruitment):
        ssb, used = history.ssb[..., column], each.pairs.index[each.pairs["used"]].to_numpy()
        own = parameters if each.of_the_fit else None
        past = _Past(ssb[used - each.lag], history.recruitment[used, :, column], _lowest(ssb), own)
        # Whatever is doubtful about a curve has been said of the estimates.
        model = (
            _model(plan, each.species, each.choice, past, Findings()) if each.choice.by_draw else each.model
        )
        drawn.append(replace(each, model=model))
    return drawn


def _lowest(ssb: Grid) -> Grid:
    return np.where(ssb > 0, ssb, np.inf).min(axis=0)


def _fit(
    plan: Plan, column: int, choice: RecruitmentChoice, key: Key, unseen: pd.Series
) -> FutureRecruitment:
    name, ssb = plan.species[column], plan.estimates("ssb")[:, column]
    choice, of_the_fit = _settled(plan, name, choice, key)
    lag = max(plan.config.species[name].ages[0], plan.method.least_lag)
    pairs = pd.DataFrame({"year": plan.config.year_range, "ssb": pd.Series(ssb).shift(lag)})
    pairs["recruitment"] = plan.estimates("recruitment")[:, column]
    pairs["used"] = pairs["year"].between(*(choice.years or plan.config.years)) & ~pairs["year"].isin(unseen)
    if plan.method.has_objective and not choice.years and (own := plan.config.species[name].recruitment):
        pairs["used"] &= pairs["year"].map(own.covers)
    if choice.form in (*CURVES, "quartiles"):
        pairs["used"] &= (pairs["ssb"] > 0) & (pairs["recruitment"] > 0)
    pairs = pairs.dropna(subset="recruitment")
    spawners, recruits = pairs.loc[pairs["used"], ["ssb", "recruitment"]].to_numpy().T

    if choice.form not in ("empirical", "fitted"):
        otherwise = f"set `recruitment: {{{name}: empirical}}`, which ignores SSB"
        plan.needs_ssb(column, key, f"`{choice.form}` recruitment", otherwise)
    is_fitted = choice.form in (*CURVES, "quartiles") and choice.a is None and not of_the_fit
    count, fewest = (len(np.unique(spawners)), _FEWEST_PAIRS) if is_fitted else (len(recruits), 1)
    if count < fewest:
        raise InputError(
            f"{plan.document.where(*key)}: `{choice.form}` recruitment of {name} has "
            f"{counted(count, 'year')} to go by, and needs {fewest}. Widen `years`, or change the form."
        )
    past = _Past(spawners, recruits, _lowest(ssb), by_name(plan.run.parameters) if of_the_fit else None)
    model = _model(plan, name, choice, past, plan.findings)
    _note_slips(plan, name, choice, key, past, model)
    return FutureRecruitment(name, choice, of_the_fit, lag, pairs, model)


def _settled(plan: Plan, name: str, choice: RecruitmentChoice, key: Key) -> tuple[RecruitmentChoice, bool]:
    """The choice with the form that `auto` stands for, and whether that is the fit's own curve or process."""
    own = plan.config.species[name].recruitment if plan.method.has_objective else None
    process = own.form if own and own.random and not own.has_curve else None
    if choice.form == "process" and not process:
        raise InputError(
            f"{plan.document.about(*key)} is `process`, but the recruitment of {name} is no random effect "
            "about a mean, an AR1 or a random walk. Choose another form, such as `auto`."
        )
    if choice.form != "auto":
        return choice, choice.form == "process"
    if process and not (choice.years or "autocorrelation" in choice.model_fields_set):
        if process != "random_walk":
            return choice.model_copy(update={"form": "process"}), True
        years = plan.config.years_of(name)[-_RECENT_YEARS:]
        choice = choice.model_copy(update={"years": (years[0], years[-1])})
        plan.findings.notice_of(
            f"A random walk has no level to return to, so recruits follow those of {spans(years)} for ",
            name,
            ". Under `recruitment`, give other `years`, or `form: process` to carry the walk on.",
        )
    if own is None or not own.has_curve or choice.given("break_at", "break_ssb"):
        if choice.sd is not None:
            raise InputError(
                f"{plan.document.about(*key)} has `sd`, but the fit has no curve for {name}. "
                "Name one as `form`, or remove `sd`."
            )
        return choice.model_copy(update={"form": "empirical_hockey_stick"}), False
    if choice.years:
        return choice.model_copy(update={"form": own.form}), False
    sd = recruitment_sd(plan.run, name) if choice.sd is None and not own.random else choice.sd
    return choice.model_copy(update={"form": own.form, "sd": sd}), True


def _fitted_model(plan: Plan, name: str, choice: RecruitmentChoice, past: _Past) -> AboutCurve | Process:
    own, parameters = plan.config.species[name].recruitment, past.parameters
    assert own is not None and parameters is not None
    sd = (
        np.exp(parameters.get(f"log_recruitment_sd/{name}", np.log(own.sd)))
        if choice.sd is None
        else choice.sd
    )
    if own.has_curve:
        beta = 1 / own.break_ssb if own.break_ssb else np.exp(parameters[f"log_beta/{name}"])
        return AboutCurve(from_slope(own.form, np.exp(parameters[f"log_alpha/{name}"]), beta), sd)
    if own.form == "random_walk":
        return Process(np.log(past.recruits[-1]), 1.0, sd, _break(plan, name, choice, past))
    rho = np.tanh(parameters.get(f"atanh_recruitment_correlation/{name}", 0.0))
    return Process(parameters[f"log_mean_recruitment/{name}"], rho, sd, _break(plan, name, choice, past))


def _break(plan: Plan, name: str, choice: RecruitmentChoice, past: _Past) -> Array:
    own = plan.config.species[name].recruitment
    return choice.break_ssb or (choice.break_at or (own and own.break_at) or 1.0) * past.lowest_ssb


def _model(
    plan: Plan, name: str, choice: RecruitmentChoice, past: _Past, findings: Findings
) -> RecruitmentModel:
    ssb, recruits = past.spawners, past.recruits
    if past.parameters is not None:
        return _fitted_model(plan, name, choice, past)
    if choice.form in CURVES:
        curve = _curve(plan, name, choice, past, findings)
        residuals = np.log(recruits / recruits_at(curve, ssb))
        sd = np.sqrt(residuals.var(axis=0) * len(ssb) / max(len(ssb) - len(curve), 1))
        return AboutCurve(curve, sd if choice.sd is None else choice.sd)
    if choice.form == "quartiles":
        order = np.argsort(ssb, axis=0)
        spawners, groups = (np.array_split(np.take_along_axis(x, order, 0), 4) for x in (ssb, recruits))
        edges = [(low[-1] + high[0]) / 2 for low, high in pairwise(spawners)]
        least, most = ([extreme(group, axis=0) for group in groups] for extreme in (np.min, np.max))
        return Quartiles(np.array(edges), np.array(least), np.array(most))
    if choice.form != "empirical_hockey_stick":
        return Empirical(np.sort(recruits, axis=0), None)
    return Empirical(np.sort(recruits, axis=0), _break(plan, name, choice, past))


def _curve(plan: Plan, name: str, choice: RecruitmentChoice, past: _Past, findings: Findings) -> Curve:
    if choice.a is not None:
        return FORMS[choice.form](*(getattr(choice, key) for key in CURVES[choice.form]))
    method = choice.method or ("regression" if plan.method.reconstructs else "lognormal")
    if choice.form == "beverton_holt" and method == "regression":
        if regressed := regress_beverton_holt(past.spawners, past.recruits):
            return regressed
        plan.findings.notice(
            f"The regression of S/R on S gives {name} a negative Beverton-Holt parameter"
            f"{' in some draws' * (past.spawners.ndim > 1)}, so the curve is fitted to ln R instead."
        )
    curve, on_limit = fit_curve(choice.form, past.spawners, past.recruits)
    if on_limit.any():
        findings.notice(
            f"The estimates do not show where the `{choice.form}` curve of {name} bends, so its shape is at "
            "a limit of the search. Look at its plot before you trust results at unusual SSB."
        )
    return curve


def _note_slips(
    plan: Plan, name: str, choice: RecruitmentChoice, key: Key, past: _Past, model: RecruitmentModel
) -> None:
    about = plan.document.about(*key)
    if choice.autocorrelation and not choice.random:
        plan.findings.notice(f"{about} has `autocorrelation`, which has no effect with `random: false`.")
    if choice.form == "fitted" and plan.years.start > plan.config.years[1]:
        plan.findings.notice(f"{about} is `fitted`, which is `empirical` unless `start_year` is in the past.")
    if not choice.given("a", "break_at", "break_ssb") or not (spawned := past.spawners > 0).any():
        return
    ratio = np.median(model.mean(past.spawners[spawned])) / np.median(past.recruits)
    if not 1 / _FAR < ratio < _FAR:
        plan.findings.notice(
            f"{about} gives {name} {ratio:.2g} times its estimated recruits, at its estimated SSB. "
            "Check the units: SSB is in thousand tonnes, and recruits in millions."
        )


def deviates(recruitment: list[FutureRecruitment], years: int, iterations: int, seed: int) -> Grid:
    """Standard normal z[year, iteration, species]. Adding years leaves the earlier ones as they were."""
    z = np.random.default_rng([seed, 1]).standard_normal((years, iterations, len(recruitment)))
    rho = np.array([each.choice.autocorrelation for each in recruitment])[None]
    for year in range(1, years):
        z[year] = rho * z[year - 1] + np.sqrt(1 - rho**2) * z[year]
    return z


def recruitment_tables(recruitment: list[FutureRecruitment]) -> dict[str, pd.DataFrame]:
    """`recruitment` (the models), `stock_recruit` (the estimates) and `recruitment_curves` (80% bands)."""
    models, curves = [], []
    for each in recruitment:
        model, row = each.model, {"species": each.species, "form": each.choice.form, "lag": each.lag}
        row |= {"n": int(each.pairs["used"].sum()), "of_the_fit": each.of_the_fit}
        if isinstance(model, AboutCurve):
            row |= model.curve._asdict() | {"sd": model.sd}
        elif isinstance(model, Process):
            row |= {"a": np.exp(model.level), "b": model.rho, "sd": model.sd}
        models.append(row | {"break_ssb": getattr(model, "break_ssb", None)})
        if each.pairs["ssb"].max() > 0:
            ssb = np.linspace(0.0, 1.25 * each.pairs["ssb"].max(), _CURVE_POINTS)
            lower, upper = (each.recruits(ssb, np.full_like(ssb, z)) for z in ndtri([0.1, 0.9]))
            band = {"ssb": ssb, "mean": model.mean(ssb), "lower": lower, "upper": upper}
            curves.append(pd.DataFrame({"species": each.species} | band))
    numbers = ["a", "b", "k", "sd", "break_ssb"]
    table = pd.DataFrame(models, columns=["species", "form", "lag", "n", *numbers, "of_the_fit"])
    pairs = pd.concat({each.species: each.pairs for each in recruitment}, names=["species"])
    return {
        "recruitment": table.astype(dict.fromkeys(numbers, float)),
        "stock_recruit": pairs.reset_index("species"),
    } | ({"recruitment_curves": pd.concat(curves)} if curves else {})
