"""Profiles over parameters and fixed inputs."""

import numpy as np
import pytest

import mscaa
from mscaa.analysis.diagnostics.profiling import interval
from mscaa.analysis.estimation.refitting import Refitter
from mscaa.results.run import analyses

PARAMETER = "log_vulnerability/cod/herring"


def profile(run, name, **options):
    return mscaa.profile(run, name, workers=1, **options)


@pytest.fixture(scope="module")
def m1(base):
    return profile(base, "M1/Cod", values=[0.3, 0.05, 0.15, 0.2])


def test_a_point_equals_a_fit_with_that_input(m1, inputs):
    config, tables = inputs()
    config["species"]["cod"]["m1"] = 0.3
    fit = mscaa.fit(config, data=tables)
    assert m1.points["objective"].iloc[-1] == pytest.approx(fit.info["objective"], abs=1e-6)
    terms = m1.components.query("value == 0.3")
    np.testing.assert_allclose(terms["objective"], fit.objective["value"], atol=1e-4)
    for quantity in ("ssb", "m2"):
        expected = fit.by_year[fit.by_year["quantity"] == quantity]["value"]
        np.testing.assert_allclose(m1.outputs.query("value == 0.3")[quantity], expected, rtol=1e-5)


def test_components_sum_to_the_objective(m1):
    sums = m1.components.groupby("value")[["objective", "change"]].sum()
    np.testing.assert_allclose(sums, m1.points[["objective", "change"]], atol=1e-7)


def test_the_interval_of_an_input_holds_the_truth_and_ends_where_the_objective_has_risen(base, m1):
    info = m1.info
    assert info["lower"] < 0.2 < info["upper"]
    assert not m1.warnings
    marks = profile(base, "species.cod.m1.value", values=[info[key] for key in ("lower", "best", "upper")])
    rise = marks.points["objective"] - marks.points["objective"][1]
    assert rise.tolist() == pytest.approx([1.92, 0, 1.92], abs=0.25)


def test_a_well_determined_parameter_has_the_delta_methods_interval(base, m1, compilations):
    value, se = base.parameters.set_index("name").loc[PARAMETER, ["value", "se"]]
    with compilations() as names:
        found = profile(base, PARAMETER, points=5)
        profile(base, "ecosystem_biomass", points=2)
    assert names == []
    np.testing.assert_allclose(found.points["value"], value + se * np.linspace(-3, 3, 5))
    limits = found.info["lower"], found.info["upper"]
    assert limits == pytest.approx((value - 1.96 * se, value + 1.96 * se), abs=0.1 * se)
    assert {"profile/log_vulnerability-cod-herring", "profile/ecosystem_biomass"} <= set(analyses(base))


@pytest.mark.slow
def test_a_prior_stays_in_the_objective_of_its_parameter(base, inputs):
    config, tables = inputs()
    config["parameters"] = {PARAMETER: {"prior": {"mean": 1.0, "sd": 0.5}}}
    run = mscaa.fit(config, data=tables, start=base.parameters)
    with_prior, without = (
        profile(each, PARAMETER, values=[2.0]).points["objective"][0] for each in (run, base)
    )
    assert with_prior - without == pytest.approx(0.5 * (1.0 / 0.5) ** 2, abs=1e-6)


def test_the_interval_is_exact_for_a_parabola_and_open_where_the_points_end():
    x = np.array([-5.0, -1.0, 0.0, 2.0, 6.0])
    found = interval(x, 0.5 * ((x - 0.3) / 2) ** 2, has_minimum=False)
    assert found == pytest.approx({"best": 0.3, "lower": 0.3 - 2 * 1.959964, "upper": 0.3 + 2 * 1.959964})
    assert interval(x[1:], 0.5 * (x[1:] / 2) ** 2, has_minimum=True)["lower"] is None
    assert interval(x, -x, has_minimum=False) == {"best": None, "lower": None, "upper": None}


def spoil(monkeypatch, change):
    """Lets `change(value, point, is_retry)` alter the optimiser's last point in each refit of a profile."""
    honest = Refitter.fit

    def fit(self, model, *, start=None):
        refit = honest(self, model, start=start)
        value = model.parameters.set_index("name")["value"][PARAMETER]
        optimum = change(value, refit.estimate.optimum, start is not None)
        return refit._replace(estimate=refit.estimate._replace(optimum=optimum))

    monkeypatch.setattr(Refitter, "fit", fit)


def test_a_point_that_does_not_converge_is_retried_then_marked_and_left_out(example_run, monkeypatch, cli):
    value, se = example_run.parameters.set_index("name").loc[PARAMETER, ["value", "se"]]
    values = (value + se * np.array([-3, -1, 1, 3])).tolist()
    clean = profile(example_run, PARAMETER, values=np.delete(values, 2)).info

    def stall(at, optimum, is_retry):
        if at == values[2] or (at == values[0] and not is_retry):
            return optimum._replace(max_gradient=3.0, point=optimum.point._replace(value=1e4))
        return optimum

    spoil(monkeypatch, stall)
    outcome = cli(
        "profile", example_run.path, PARAMETER, "--values", ",".join(map(repr, values)), "--workers", 1
    )
    assert outcome.status == 1
    assert "1 point of 4 did not converge" in outcome.out
    found = analyses(example_run)[clean["folder"]]
    assert found.points["converged"].tolist() == [True, True, False, True]
    assert found.info["upper"] == pytest.approx(clean["upper"])
    line = mscaa.figures.profile_objective(example_run).axes[0].lines[0]
    assert np.isnan(line.get_ydata()).tolist() == [False, False, True, False]


def test_a_point_below_the_fit_is_a_warning(example_run, monkeypatch):
    spoil(monkeypatch, lambda at, optimum, _: optimum._replace(point=optimum.point._replace(value=1.0)))
    assert "not the best optimum" in profile(example_run, PARAMETER, points=2).warnings[0]


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("species.cod.surveys.fall.index.multiplier", "cannot be compared"),
        ("species.cod.recruitment.sd", "cannot be compared"),
        ("species.cod.female_share", "does not change"),
    ],
)
def test_profiles_that_give_no_interval_say_why(example_run, name, warning):
    found = profile(example_run, name, values=[0.5, 0.9])
    assert warning in found.warnings[0]
    assert found.info["lower"] is found.info["upper"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["m1/cdo"], "Did you mean `m1/cod`?"),
        (["m1"], "Choose one of m1/cod, m1/silver_hake, m1/herring"),
        (["log_f/cod"], "is not one number"),
        (["m1/cod", "--from", "0.3", "--to", "0.1"], "--from below --to"),
        (["m1/cod", "--values", "0.1,x"], "finite numbers"),
        (["m1/cod", "--values", ""], "finite numbers"),
        (["m1/cod", "--to", "inf"], "finite numbers"),
        (["m1/cod", "--values", "0.1", "--points", "3"], "one or the other"),
        (["m1/cod", "--values", "-0.1"], "`m1/cod` cannot be -0.1"),
        (["selectivity/cod/spring/1", "--to", "2"], "are 0 and 1"),
    ],
)
def test_bad_requests_are_refused(base, cli, arguments, message):
    outcome = cli("profile", base.path, *arguments)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.slow
def test_an_estimated_m1_is_profiled_through_its_parameter(base, inputs, m1):
    config, tables = inputs()
    config["species"]["cod"]["m1"]["estimate"] = True
    run = mscaa.fit(config, data=tables, start=base.parameters)
    found = profile(run, "m1/cod", values=m1.points["value"])
    np.testing.assert_allclose(found.points["objective"], m1.points["objective"], atol=1e-6)
    assert found.info["fitted"] == pytest.approx(m1.info["best"], abs=0.005)
    with pytest.raises(mscaa.InputError, match="only a start value"):
        profile(run, "species.cod.m1.value")
