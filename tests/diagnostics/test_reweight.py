"""Reweighting, and the report's sections on all the diagnostics."""

import numpy as np
import pytest

import mscaa
from mscaa.results.run import spec_of


@pytest.fixture(scope="module")
def misweighted(base, inputs):
    """The example, claiming four times its sample sizes and half its index sd."""
    config, tables = inputs()
    for name in ("catch_at_age", "survey_at_age", "diet"):
        tables[name]["sample_size"] *= 4
    tables["survey"]["cv"] /= 2
    return mscaa.fit(config, data=tables, start=base.parameters)


@pytest.fixture(scope="module")
def reweighted(misweighted, tmp_path_factory):
    return mscaa.reweight(misweighted, tmp_path_factory.mktemp("reweighted") / "run")


@pytest.mark.parametrize("method", ["francis", pytest.param("McAllister-Ianelli", marks=pytest.mark.slow)])
def test_the_true_weights_are_recovered_at_a_fixed_point(misweighted, reweighted, method):
    run = reweighted if method == "francis" else mscaa.reweight(misweighted, method=method)
    assert run.converged
    typical = np.exp(np.log(run.weights["multiplier_after"]).groupby(run.weights["measure"]).mean())
    assert typical["sd"] == pytest.approx(2, rel=0.15)
    assert typical["sample_size"] == pytest.approx(1 / 4, rel=0.3)  # Fitting takes up some of the error.
    fit = run.goodness
    ages, diets, indices = (
        fit[fit["component"].str.endswith(kind)] for kind in ("composition", "diet", "index")
    )
    np.testing.assert_allclose(ages[method.lower().replace("-", "_")], ages["assumed_size"], rtol=0.011)
    np.testing.assert_allclose(diets["mcallister_ianelli"], diets["assumed_size"], rtol=0.011)
    np.testing.assert_allclose(indices["rmse"], indices["assumed_sd"], rtol=0.011)


def test_the_new_config_gives_the_new_run_and_needs_no_more_reweighting(reweighted):
    again = mscaa.fit(reweighted.path / "inputs" / "config.yaml")
    assert again.info["objective"] == pytest.approx(reweighted.info["objective"], abs=1e-6)
    row = reweighted.weights.query("species == 'cod' and fleet == 'fall' and measure == 'sd'").squeeze()
    assert spec_of(again).config.species["cod"].surveys["fall"].index.multiplier == row.multiplier_after
    assert (row.assumed_before, row.assumed_after) == pytest.approx((0.1, 0.1 * row.multiplier_after))
    assert mscaa.reweight(again).info["reweighting"]["iterations"] == 0


@pytest.mark.slow
def test_index_sds_settle_where_the_fit_would_estimate_them(base, inputs):
    config, tables = inputs()
    for species in config["species"].values():
        for survey in species["surveys"].values():
            survey["index"]["estimate"] = True
    estimated = mscaa.fit(config, data=tables, start=base.parameters)
    tuned = mscaa.reweight(base, compositions=False, diets=False)
    np.testing.assert_allclose(tuned.goodness["assumed_sd"], estimated.goodness["assumed_sd"], rtol=0.015)
    assert set(tuned.weights.query("measure == 'sample_size'")["multiplier_after"]) == {1.0}
    with pytest.raises(mscaa.InputError, match="the fit estimates its weight"):
        mscaa.reweight(estimated, compositions=False, diets=False)


@pytest.mark.slow
def test_an_index_without_error_stops_at_the_limit(base, inputs):
    config, tables = inputs()
    exact = base.fitted.query("component == 'survey_index' and species == 'cod' and fleet == 'fall'")
    tables["survey"].loc[tables["survey"].eval("species == 'cod' and survey == 'fall'"), "index"] = exact[
        "predicted"
    ].to_numpy()
    run = mscaa.reweight(mscaa.fit(config, data=tables, start=base.parameters))
    assert run.weights.query("note == 'at its limit'")["assumed_after"].tolist() == pytest.approx([0.05])
    assert "cod fall survey index stopped at their limit" in run.warnings[0]


def test_weights_that_have_not_settled_are_written_with_exit_status_1(base, cli, tmp_path):
    outcome = cli("reweight", base.path, "--out", tmp_path / "new", "--iterations", 1)
    assert outcome.status == 1
    assert "NOT SETTLED" in outcome.out
    assert "not settled" in set(mscaa.load_run(tmp_path / "new").weights["note"])


def test_bad_requests_are_refused(base, cli, tmp_path):
    assert (
        "Did you mean `francis`?" in cli("reweight", base.path, "--out", tmp_path, "--method", "frances").err
    )
    assert "is the run to be reweighted" in cli("reweight", base.path, "--out", base.path, "--force").err


def test_the_report_has_a_section_for_each_analysis(reweighted, monkeypatch):
    monkeypatch.setattr("mscaa.reporting.document.SECTIONS", ["goodness", "retro", "profile", "reweight"])
    for figure in (mscaa.figures.retro_trends, mscaa.figures.profile_outputs):
        with pytest.raises(mscaa.InputError, match="Run `mscaa"):
            figure(reweighted)
    rho = mscaa.retro(reweighted, peels=1, workers=1).mohn["rho"][0]
    mscaa.profile(reweighted, "consumption/cod", points=3, workers=1)
    page = mscaa.report(reweighted).read_text(encoding="utf-8")
    for text in (
        "Data weights",
        "There is no AIC",
        "Hindcast skill",
        f"{rho:+.2f}",
        "Profile of consumption/cod",
        "Reweighting",
    ):
        assert text in page
    assert page.count("<img") == 1 + 5 + 3 + 2
