"""A fitted model's arrays as the labelled tables of a run."""

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.analysis.estimation.verdict import STRONG_CORRELATION
from mscaa.data.importers.frames import long_rows
from mscaa.model.build import Model
from mscaa.model.equations.arrays import TOTALS, DataSet
from mscaa.model.equations.conditions import with_zero
from mscaa.model.equations.likelihoods import Lognormal
from mscaa.model.equations.objective import Evaluation
from mscaa.model.equations.quantities import Quantities
from mscaa.model.setup.observations import LABELS
from mscaa.model.setup.parameters import keys_of
from mscaa.population.step import mean_survival
from mscaa.results.population import at_age_table, by_year_table
from mscaa.runtime import Array

_MOST_CORRELATIONS = 1000


def parameters_table(estimator: Estimator, estimate: Estimate) -> pd.DataFrame:
    table, x = estimator.model.parameters, estimate.optimum.point.x
    se, at_bound = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    at_bound[estimator.free] = estimator.held(estimate)
    if estimate.normal is not None:
        se[estimator.free] = estimate.normal.standard_errors() * estimator.slopes(x)
    return table[keys_of(table)].assign(
        value=estimate.values,
        se=se,
        estimated=table["estimated"],
        at_bound=at_bound,
        name=table["name"],
        **({"shared_with": table["shared_with"]} if table["shared_with"].any() else {}),
        **({"random": table["random"]} if table["random"].any() else {}),
    )


def correlations_table(estimator: Estimator, estimate: Estimate) -> pd.DataFrame:
    pairs = (
        estimate.normal.correlated(STRONG_CORRELATION, ~estimator.random)[:_MOST_CORRELATIONS]
        if estimate.normal
        else []
    )
    rows = [(estimator.names[i], estimator.names[j], correlation) for i, j, correlation in pairs]
    return pd.DataFrame(rows, columns=["first", "second", "correlation"])


def objective_table(model: Model, evaluation: Evaluation, objective: float = np.nan) -> pd.DataFrame:
    """species, component, fleet, value. It sums to the `objective`: any `laplace` is what the rest leave."""
    keys, terms, names = ["species", "component", "fleet"], evaluation.penalties, model.classes.names
    parts = [
        term_labels(model, key)[keys].assign(value=each.by_observation(evaluation.misfits[key]))
        for key, each in model.arrays.observations.items()
    ]
    for name in model.arrays.penalties:
        part = pd.DataFrame({"species": names, "component": name, "fleet": "", "value": terms[name]})
        every = model.spec.config.species.values()
        choices = [getattr(s if name == "recruitment" else s.penalties, name) for s in every]
        parts.append(
            part[[choice is not None and not getattr(choice, "random", False) for choice in choices]]
        )
    priors = model.parameters[["species", "fleet"]].assign(component="prior", value=terms["prior"])
    parts.append(priors[model.arrays.prior_precision > 0])
    if "other_food" in terms:
        parts.append(
            pd.DataFrame([["", "other_food", "", terms["other_food"].sum()]], columns=[*keys, "value"])
        )
    if evaluation.processes is not None:
        component = model.series["component"] + "_process"
        parts.append(
            model.series[keys].assign(component=component, value=evaluation.processes.misfit.sum(axis=0))
        )
        rest = objective - sum(part["value"].sum() for part in parts)
        parts.append(pd.DataFrame([["", "laplace", "", rest]], columns=[*keys, "value"]))
    table = pd.concat(parts).groupby(keys, sort=False)["value"].sum(skipna=False).reset_index()
    return table.sort_values(
        "species", key=lambda column: column.map({n: i for i, n in enumerate(names)}), kind="stable"
    )


def term_labels(model: Model, name: DataSet) -> pd.DataFrame:
    """The first cell's labels for each catch, index or sample, in the order of `by_observation`."""
    likelihood, labels = model.arrays.observations[name], model.labels[name]
    if isinstance(likelihood, Lognormal):
        return labels
    return labels.iloc[np.unique(likelihood.sample, return_index=True)[1]].reset_index(drop=True)


def population_tables(
    model: Model, quantities: Quantities, errors: Quantities | None
) -> dict[str, pd.DataFrame]:
    """`at_age` and `by_year`. Known predators have numbers, but no rates."""
    classes, modelled = model.classes, model.arrays.stock.modelled > 0
    at_age = {
        k: np.where(classes.present if k == "n" else modelled, v, np.nan)
        for k, v in quantities.at_age.items()
    }
    at_age = {name: at_age[name] for name in ("n", "f", "m1", "m2", "z")}
    by_year = {
        name: np.where(applies, quantities.by_year[name], np.nan) for name, applies in model.reported.items()
    }
    se = {
        name: np.where(modelled, errors.at_age[name] if errors else np.nan, np.nan)
        for name in ("n", "f", "m2", "z")
    }
    return {
        "at_age": at_age_table(classes.years, classes.labels, classes.age, at_age, se),
        "by_year": by_year_table(classes.years, classes.names, by_year, errors.by_year if errors else None),
    }


def labels_of(model: Model) -> list[str]:
    """The `LABELS` that its cells are written with."""
    return [label for label in LABELS if label != "season" or len(model.arrays.stock.duration) > 1]


def by_season_table(model: Model, evaluation: Evaluation) -> pd.DataFrame:
    """Numbers at the start of each season and their mean over it, and rates per year."""
    stock, classes, (n, now, rates) = model.arrays.stock, model.classes, evaluation.state.population
    modelled = stock.modelled[:, None] > 0
    mean_n = n * np.where(modelled, mean_survival(rates.z * now.years), 1.0)
    values = {"n": n, "mean_n": mean_n} | {
        k: np.where(modelled, getattr(rates, k), np.nan) for k in ("f", "m1", "m2")
    }
    values |= {"weight": stock.weight, "mean_biomass": mean_n * stock.weight}
    column, year, season = np.nonzero(np.moveaxis(n > 0, 2, 0))
    keys = {"species": classes.labels[column], "year": year + classes.years.start, "season": season + 1}
    table = pd.DataFrame(
        keys | {"age": classes.age[column]} | {k: v[year, season, column] for k, v in values.items()}
    )
    return table.iloc[np.lexsort((column, season, year, classes.species[column]))]


def fleets_by_season_table(model: Model, evaluation: Evaluation) -> pd.DataFrame:
    """species, fleet, year, season, age and F per year, of each fishery of the species that have several."""
    classes, parts = model.classes, []
    for fleet in model.fleets:
        if fleet.kind == "catch" and len(model.spec.config.species[fleet.species].fisheries) > 1:
            own = classes.of(fleet.species)
            f = evaluation.state.f_by_fishery[classes.during(fleet.species), :, fleet.layer, own]
            axes = {"year": model.spec.config.years_of(fleet.species), "season": range(1, f.shape[1] + 1)}
            keys: dict = {"species": [fleet.species], "fleet": [fleet.name], **axes, "age": classes.age[own]}
            parts.append(long_rows(keys, {"f": f}))
    return pd.concat(parts, ignore_index=True)


def season_tables(model: Model, evaluation: Evaluation) -> dict[str, pd.DataFrame]:
    tables = {"by_season": by_season_table(model, evaluation)}
    if model.data_layers.fisheries > 1:
        tables["fleets_by_season"] = fleets_by_season_table(model, evaluation)
    return tables


def fitted_table(
    model: Model,
    values: Array,
    evaluation: Evaluation,
    seed: int = 0,
    one_step: dict[DataSet, Array] | None = None,
) -> pd.DataFrame:
    """Every observation, its prediction, and its Pearson and one-step-ahead residuals.

    Compositions are shares. `input_sd` and `sample_size` are as given, after any `multiplier`; `sd` and
    `effective_size` are what the likelihood makes of them.
    """
    theta, parts = with_zero(values), []
    rng = np.random.default_rng([seed, *b"osa"])  # Apart from any stream that simulated these data.
    for name, likelihood in model.arrays.observations.items():
        predicted = evaluation.predicted[name]
        if isinstance(likelihood, Lognormal):
            error = {"sd": likelihood.level(theta), "input_sd": likelihood.given_level()}
        else:
            effective = likelihood.effective_size(theta)[likelihood.sample]
            error = {"sample_size": likelihood.given_level(), "effective_size": effective}
        residual, osa = (
            likelihood.residual(theta, predicted),
            one_step[name] if one_step else likelihood.one_step(theta, predicted, rng),
        )
        parts.append(
            model.labels[name].assign(
                observed=likelihood.observed, predicted=predicted, residual=residual, osa=osa, **error
            )
        )
    columns = [*labels_of(model), "observed", "predicted", "residual", "osa"]
    columns += ["sd", "input_sd", "sample_size", "effective_size"]
    return pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)


def selectivity_table(model: Model, evaluation: Evaluation) -> pd.DataFrame:
    """species, fleet, year, age, selectivity, and for a fishery its own `f`."""
    classes, state, parts = model.classes, evaluation.state, []
    annual_f = np.tensordot(model.arrays.stock.duration, state.f_by_fishery, (0, 1))
    for fleet in model.fleets:
        ages = model.spec.config.species[fleet.species].age_range if fleet.kind == "catch" else fleet.covered
        year, age = (
            grid.ravel() for grid in np.meshgrid(np.array(fleet.years, dtype=int), ages, indexing="ij")
        )
        first = classes.of(fleet.species).start
        cells = year - classes.years.start, fleet.layer, first + age - classes.age[first]
        f = annual_f[cells] if fleet.kind == "catch" else np.nan
        selectivity = state.selectivity[cells]
        if getattr(getattr(fleet.settings, "random_walk", None), "by_age", ()):
            largest = annual_f[:, fleet.layer, classes.of(fleet.species)].max(axis=1)
            selectivity = f / np.where(largest > 0, largest, np.inf)[cells[0]]
        columns = {"year": year, "age": age, "selectivity": selectivity, "f": f}
        parts.append(pd.DataFrame({"species": fleet.species, "fleet": fleet.name, **columns}))
    return pd.concat(parts or [pd.DataFrame(columns=["species", "fleet", "year", "age", "selectivity", "f"])])


def catchability_table(model: Model, values: Array, evaluation: Evaluation) -> pd.DataFrame:
    """species, fleet, year, last_year, q for each block of years, and with numbers at age each `age`."""
    theta, parts = with_zero(values), [pd.DataFrame(columns=["species", "fleet", "year", "last_year", "q"])]
    for key, each in model.arrays.observations.items():
        if not isinstance(each, Lognormal):
            continue
        q = np.exp(theta[each.log_q[each.block]])
        if key == TOTALS:  # An analytic one has no parameter.
            offered = evaluation.predictions[key.prediction].reshape(-1)[each.source]
            q = np.where(
                each.share > 0, evaluation.predicted[key] / np.where(offered > 0, offered, np.nan), q
            )
        cells = model.labels[key].assign(q=q, block=each.block)
        blocks = cells[cells["component"].isin(["survey_index", "survey_at_age"])].groupby(
            ["species", "fleet", "block", *["age"] * (key != TOTALS)], sort=False
        )
        table = blocks.agg(year=("year", "min"), last_year=("year", "max"), q=("q", "mean"))
        parts.append(table.reset_index().drop(columns="block"))
    return pd.concat(parts[1:] or parts, ignore_index=True)
