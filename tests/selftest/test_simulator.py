"""The simulator against the likelihood, and simulated tables against simulated arrays."""

from dataclasses import replace

import numpy as np
import pytest

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.fitting import reopen
from mscaa.inference.curvature import hessian_at
from mscaa.model.build import build_model
from mscaa.model.equations.arrays import TOTALS
from mscaa.model.equations.likelihoods import COMPOSITIONS, Lognormal
from mscaa.model.simulation.draws import draw, error_levels, with_errors
from mscaa.model.simulation.tables import as_inputs
from mscaa.results.run import spec_of

DRAWS = 200


@pytest.fixture(scope="module")
def run(new_example_run):
    return new_example_run()


@pytest.fixture(scope="module")
def truth(run):
    """Every likelihood at once, each with its dispersion estimated, and no penalty."""
    changes = {
        ("species", "cod", "fisheries", "commercial", "catch"): {"estimate": True, "offset": 0.5},
        ("species", "cod", "surveys", "fall", "age_composition", "likelihood"): "dirichlet_multinomial",
        ("predation", "predators", "silver_hake", "diet"): {"likelihood": "dirichlet", "estimate": True},
    }
    for name in spec_of(run).config.species:
        changes |= {("species", name, "recruitment"): None, ("species", name, "penalties"): None}
    model = build_model(spec_of(run).edited(changes)).starting_at(run.parameters)
    assert {type(each) for each in model.arrays.observations.values()} == {Lognormal, *COMPOSITIONS.values()}
    return Estimator(model)


def simulated(truth, count, model=None):
    rng, expected = np.random.default_rng(1), truth.evaluate(truth.start)[0].predicted
    values = truth.values(truth.start)
    return [truth.model.observing(draw(model or truth.model, values, expected, rng)) for _ in range(count)]


def scores(truth, models):
    return np.array([Estimator(model).problem.at(truth.start).gradient for model in models])


def z_of_mean(values):
    return values.mean(axis=0) / values.std(axis=0, ddof=1) * np.sqrt(len(values))


def test_the_score_at_the_truth_has_mean_zero_and_the_hessian_for_its_variance(truth):
    models = simulated(truth, DRAWS)
    found = scores(truth, models)
    assert np.abs(z_of_mean(found)).max() < 4.5
    problem = Estimator(models[0]).problem
    ratios = found.var(axis=0) / np.diag(hessian_at(problem, problem.at(truth.start)))
    assert np.median(ratios) == pytest.approx(1, abs=0.07)


def test_that_check_sees_a_simulator_with_the_wrong_errors(truth):
    values = truth.values(truth.start)
    levels = {name: 2 * level for name, level in error_levels(truth.model, values).items()}
    z = z_of_mean(scores(truth, simulated(truth, 50, with_errors(truth.model, values, levels))))
    kinds = truth.model.parameters["parameter"].to_numpy()[truth.free]
    dispersions = [
        abs(each) for each, kind in zip(z, kinds, strict=True) if kind in ("log_sd", "log_diet_precision")
    ]
    assert len(dispersions) == 2 and min(dispersions) > 4.5


@pytest.mark.parametrize("state_errors", [False, True])
def test_tables_hold_the_same_data_as_arrays(truth, state_errors):
    (model,) = simulated(truth, 1)
    if state_errors:
        values, rng = truth.values(truth.start), np.random.default_rng(2)
        levels = error_levels(model, values)
        # Uneven in the surveys, so that the weights of analytic catchability are put to the test.
        uneven = np.where(model.labels[TOTALS]["component"] == "catch", 1.0, np.nan)
        uneven = np.where(np.isnan(uneven), rng.uniform(0.5, 2, len(uneven)), uneven)
        levels = {k: v * (uneven if k == TOTALS else 3) for k, v in levels.items()}
        model = with_errors(model, values, levels)
    tables = as_inputs(model, state_errors=state_errors)
    rebuilt = build_model(replace(model.spec, tables=tables)).starting_at(model.parameters)
    ours, theirs = (Estimator(each).problem.at(truth.start) for each in (model, rebuilt))
    assert theirs.value == pytest.approx(ours.value, rel=1e-10)
    np.testing.assert_allclose(theirs.gradient, ours.gradient, atol=1e-7)


def test_tables_leave_to_the_config_the_errors_that_it_gave(run):
    spec = spec_of(run)
    survey = spec.tables["survey"]
    spec = replace(
        spec,
        tables=spec.tables.having(survey=survey.assign(cv=survey["cv"].mask(survey["species"] == "cod"))),
    )
    model = build_model(
        spec.edited({("species", "cod", "surveys", s, "index", "sd"): 0.3 for s in ("spring", "fall")})
    )
    rows = as_inputs(model, state_errors=False)["survey"]
    assert (rows["cv"].isna() == (rows["species"] == "cod")).all()


def test_real_data_with_gaps_and_unfished_years_survive_the_tables(georges_bank_run):
    truth = reopen(georges_bank_run, "selftest").estimator
    (model,) = simulated(truth, 1)
    rebuilt = build_model(replace(model.spec, tables=as_inputs(model, state_errors=False)))
    assert rebuilt.parameters["name"].tolist() == model.parameters["name"].tolist()
    ours, theirs = (Estimator(each).problem.at(truth.start) for each in (model, rebuilt))
    assert theirs.value == pytest.approx(ours.value, rel=1e-7)


def test_a_catch_drawn_below_zero_by_its_offset_can_be_fitted(truth):
    expected = truth.evaluate(truth.start)[0].predicted
    totals = np.where(truth.model.arrays.observations[TOTALS].offset > 0, -0.1, expected[TOTALS])
    assert Estimator(truth.model.observing(expected | {TOTALS: totals})).problem.at(truth.start).finite
