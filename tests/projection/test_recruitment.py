import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import norm

from mscaa.analysis.projection.curve_fitting import fit_curve, regress_beverton_holt
from mscaa.analysis.projection.recruitment import deviates, fit_recruitment
from mscaa.analysis.projection.scenario_file import read_plan
from mscaa.analysis.projection.summaries import percentiles
from mscaa.population.recruitment import recruits_at

S = np.linspace(5.0, 200.0, 30)
TRUE = {
    "beverton_holt": ((80, 40), 80 * S / (40 + S)),
    "ricker": ((3, 0.01), 3 * S * np.exp(-0.01 * S)),
    "shepherd": ((2, 1.7, 60), 2 * S / (1 + (S / 60) ** 1.7)),
    "smooth_hockey_stick": ((2, 70), S + np.hypot(70, 3.5) - np.hypot(S - 70, 3.5)),
}
EVEN_Z = norm.ppf((np.arange(3000) + 0.5) / 3000)


def cod(run, **choice):
    return fit_recruitment(read_plan(run, {"recruitment": {"cod": choice}}))[0]


def estimates(run, quantity):
    return run.by_year.query("species == 'cod' and quantity == @quantity")["value"].to_numpy()


@pytest.mark.parametrize("form", TRUE)
def test_a_curve_recovers_its_parameters_through_noise_that_cancels(form):
    parameters, recruits = TRUE[form]
    curve, on_limit = fit_curve(form, np.tile(S, 2), np.concatenate([recruits * 1.5, recruits / 1.5]))
    np.testing.assert_allclose(curve, parameters, rtol=1e-5)
    assert not on_limit


@pytest.mark.parametrize("form", TRUE)
def test_recruits_that_never_level_off_leave_the_shape_on_a_limit(form):
    assert fit_curve(form, S, S**1.2)[1]


def test_the_beverton_holt_regression():
    np.testing.assert_allclose(regress_beverton_holt(S, TRUE["beverton_holt"][1]), (80, 40))
    assert regress_beverton_holt(S, S**1.2) is None


def test_empirical_recruits_are_the_estimates_prorated_below_the_break(fitted):
    model, point = cod(fitted, break_at=0.5).model, 0.5 * estimates(fitted, "ssb").min()
    for ssb, share in [(3 * point, 1.0), (point / 4, 0.25)]:
        values, counts = np.unique(model.draw(np.full(3000, ssb), EVEN_Z), return_counts=True)
        np.testing.assert_allclose(values, share * np.sort(estimates(fitted, "recruitment")))
        assert set(counts) == {100}


def test_quartiles_span_the_recruits_of_the_nearest_group(fitted):
    model = cod(fitted, form="quartiles", years=[1993, 2020]).model
    recruits = estimates(fitted, "recruitment")[2:][np.argsort(estimates(fitted, "ssb")[1:-1])]
    for ssb, group in [(0.0, recruits[:7]), (1e9, recruits[-7:])]:
        np.testing.assert_allclose(
            model.draw(np.full(2, ssb), np.array([-9.0, 9.0])), [group.min(), group.max()]
        )


@pytest.mark.parametrize("form", [*TRUE, "quartiles", "empirical", "empirical_hockey_stick"])
def test_the_mean_is_that_of_the_draws(fitted, form):
    model, ssb = cod(fitted, form=form).model, np.full(3000, 90.0)
    assert model.draw(ssb, EVEN_Z).mean() == pytest.approx(model.mean(ssb)[0], rel=2e-3)


def test_deviates_are_standard_normal_with_the_given_autocorrelation(fitted):
    z = deviates([cod(fitted, autocorrelation=0.6)], 3, 20000, 0)[..., 0]
    np.testing.assert_allclose(np.cov(z), [[1, 0.6, 0.36], [0.6, 1, 0.6], [0.36, 0.6, 1]], atol=0.03)


@pytest.mark.parametrize("count", [1, 2, 37])
def test_percentiles_are_numpys(count):
    values, levels = np.random.default_rng(0).lognormal(size=(4, count)), (50, 0, 2.5, 100)
    np.testing.assert_allclose(percentiles(values, levels), np.percentile(values, levels, axis=1).T)


@pytest.mark.parametrize("form", TRUE)
def test_curves_through_many_draws_are_each_draws_least_squares(form):
    rng = np.random.default_rng(0)
    ssb, recruits = (values[:, None] * rng.lognormal(0, 0.3, (30, 6)) for values in (S, TRUE[form][1]))
    curves, on_limit = fit_curve(form, ssb, recruits)
    assert (~on_limit).sum() >= 5
    for draw in np.flatnonzero(~on_limit):

        def gaps(logs, draw=draw):
            return np.log(recruits[:, draw] / recruits_at(type(curves)(*np.exp(logs)), ssb[:, draw]))

        ours, theirs = gaps(np.log(curves)[:, draw]), least_squares(gaps, np.log(TRUE[form][0])).fun
        assert ours @ ours <= theirs @ theirs + 1e-9
