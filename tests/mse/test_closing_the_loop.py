"""The loop against the open projection, and what an assessment may and may not know."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.analysis.estimation import estimator
from mscaa.analysis.mse.assessors import FitAssessor
from mscaa.analysis.mse.evaluating import trials_for
from mscaa.analysis.mse.operating import Future
from mscaa.config.document import read_document
from mscaa.config.mse import MseDesign
from mscaa.errors import InputError
from mscaa.runtime import compiled
from tests.example_stock import FOLDER, example_stock
from tests.mse.helpers import EXACT, RULE, last, paths, study

SPREAD = ["median", "lower", "upper"]


def assert_like_projection(result, projection, procedure, rtol):
    ours = result.by_year[result.by_year["procedure"] == procedure]
    both = ours.merge(projection.summary, on=["species", "year", "quantity"])
    assert {"ssb", "catch", "f", "recruitment"} <= set(both["quantity"])
    np.testing.assert_allclose(*(both[[f"{name}_{side}" for name in SPREAD]] for side in "xy"), rtol=rtol)


def test_the_true_state_gives_the_open_projection(example_run):
    """With parameter draws, random recruits, a changed sea, and each kind of control."""
    rule = {"cod": {"f": 0.3, "trigger": 0.6, "unit": "unfished"}}
    controls = {"rule": rule, "f": {"herring": {2021: "recent", 2023: 0.1}}, "catch": {"silver_hake": 8}}
    sea = {"recruitment_times": {"herring": 0.7}, "other_food": {"times": 0.8}}
    shared = {"years": 5, "iterations": 6, "recruitment": {"cod": "ricker"}}
    projection = mscaa.project(example_run, shared | {"scenarios": {"a": controls | sea}})
    result = study(
        example_run, {"a": controls | {"assessment": "true_state"}}, operating_models={"b": sea}, **shared
    )
    assert_like_projection(result, projection, "a", 1e-7)
    assert np.ptp(paths(result, "f", "a")) > 0.02


def test_the_true_model_without_errors_gives_the_open_projection(cod):
    procedures = {"a": {"rule": RULE, "forecast_recruits": "known"}, "late": {"like": "a", "data_lag": 3}}
    result = study(cod, procedures, years=5, iterations=2, **EXACT)
    scenarios = {"years": 5, "iterations": 2, "draws": "estimate", "scenarios": {"a": {"rule": RULE}}}
    for name in procedures:
        assert_like_projection(result, mscaa.project(cod, scenarios), name, 1e-5)
        assert np.abs(paths(result, "ssb_error", name)).max() < 1e-5
    assert paths(result, "f", "a").max() < 0.29  # The rule is on its slope, so an error in SSB would show.


@pytest.mark.slow
def test_so_does_the_true_multispecies_model():
    config = read_document(FOLDER / "config.yaml").content
    for species in config["species"].values():
        del species["recruitment"]
        species.pop("penalties", None)
    run, controls = mscaa.fit(config, data=FOLDER / "tables"), {"rule": RULE, "f": 0.2}
    result = study(run, {"a": controls | {"forecast_recruits": "known", "data_lag": 2}}, years=8, **EXACT)
    scenarios = {"years": 8, "iterations": 1, "draws": "estimate", "scenarios": {"a": controls}}
    assert_like_projection(result, mscaa.project(run, scenarios), "a", 1e-5)


def test_a_forecast_assumes_the_geometric_mean_of_recent_recruits(cod):
    result = study(cod, {"a": {"f": 0.3, "forecast_recruits": 3}}, years=1, **EXACT)
    recruits = cod.by_year.query("quantity == 'recruitment'")["value"].to_numpy()[-3:].prod() ** (1 / 3)
    at_age = cod.at_age[cod.at_age["year"] == 2020]
    alive = (at_age["n"] * np.exp(-at_age["z"])).to_numpy()
    n = np.r_[recruits, alive[:-2], alive[-2:].sum()]
    weight = (
        example_stock("cod")[1]["biology"].query("year > 2015").groupby("age")["weight"].mean().to_numpy()
    )
    recent = cod.at_age.query("year > 2015").groupby("age")["f"].mean().to_numpy()
    f = 0.3 * recent / recent.max()
    by_hand = (f / (f + 0.2) * n * -np.expm1(-f - 0.2)) @ weight
    assert paths(result, "quota", "a").item() == pytest.approx(by_hand, rel=1e-6)


@pytest.mark.parametrize("lag", [1, 2])
def test_corrupting_the_future_changes_no_assessment(cod, lag):
    procedures = {
        "refit": {"rule": RULE, "data_lag": lag},
        "index": {"index_rule": {"cod": "spring"}, "data_lag": lag},
    }
    seas = {"calm": {}, "corrupt": {"recruitment_times": {2023: 30}}}
    result = study(cod, procedures, operating_models=seas, years=5, implementation_error=0.2)
    for name in procedures:
        calm, corrupt = (paths(result, "quota", name, operating_model=sea)[0] for sea in seas)
        assert (calm == corrupt).tolist() == [year < 2023 + lag for year in range(2021, 2026)]


@pytest.mark.slow
def test_rows_after_the_runs_last_year_reach_no_assessment():
    config, tables = example_stock("cod")
    config["years"] = [1991, 2017]
    cut = {name: rows[rows["year"] <= 2017] for name, rows in tables.items()}
    for table, column in {"survey": "index", "catch": "catch", "biology": "weight"}.items():
        tables[table].loc[tables[table]["year"] > 2017, column] *= 9
    found = [study(mscaa.fit(config, data=each), {"a": {"rule": RULE}}).futures for each in (cut, tables)]
    pd.testing.assert_frame_equal(*found)


@pytest.mark.slow
def test_refits_compile_once_even_through_a_closure(cod):
    procedure = {"f": {"cod": {2021: 0.2, 2023: 0, 2024: 0.3}}}
    document = read_document({"years": 7, "iterations": 2, "procedures": {"a": procedure}})
    (trial,) = trials_for(cod, document.validated(MseDesign), document, 0)
    shapes = compiled(estimator._value_and_gradient)._cache_size()
    records = [trial.run(Future(trial.operating, number)) for number in range(2)]
    assert compiled(estimator._value_and_gradient)._cache_size() == shapes
    for record in records:
        assert record["assessed"].all() and not any(record["problem"])
        assert (record["catch"][:, 0] == 0).tolist() == [year == 2023 for year in range(2021, 2028)]


@pytest.mark.parametrize("fallback", ["last_quota", "last_assessment"])
def test_failed_assessments_are_counted_and_have_their_fallback(cod, monkeypatch, fallback):
    assess = FitAssessor.assess

    def failing_in_2023(self, samples, earlier):
        if len(samples) == 2:
            raise InputError("gradient too large: log_f/cod")
        return assess(self, samples, earlier)

    monkeypatch.setattr(FitAssessor, "assess", failing_in_2023)
    result = study(cod, {"a": {"f": 0.3, "forecast_recruits": "known", "fallback": fallback}}, **EXACT)
    quota, f = (paths(result, quantity, "a")[0] for quantity in ("quota", "f"))
    assert (quota[2] == quota[1]) == (fallback == "last_quota")
    assert np.isclose(f, 0.3, atol=1e-5).tolist() == [True, True, fallback == "last_assessment", True]
    assert result.assessments.iloc[0, 2:].tolist() == [4, 1, fallback]
    assert result.failures.iloc[0, 2:].tolist() == [1, 2023, "gradient too large: log_f/cod"]
    assert not result.converged and "1 of 4 of `a`" in result.warnings[0]


@pytest.mark.slow
def test_single_species_models_of_a_multispecies_sea(example_run):
    """With the run's M they begin near the truth. With M1 alone, or as a VPA, they do not."""
    cod_only = {"remove": ["predation", "species.herring", "species.silver_hake"], "f": {"cod": 0.2}}
    procedures = {
        "key_run": {"assessment": "single_species", "f": 0.2},
        "m1": {"remove": "predation", "f": 0.2},
        "vpa": {"config": str(FOLDER / "msvpa.yaml"), "f": 0.2},
        "cod_only": cod_only,
    }
    result = study(example_run, procedures, years=3, **EXACT)
    assert result.assessments["failed"].sum() == 0
    error = {name: paths(result, "ssb_error", name, "silver_hake")[0] for name in procedures}
    assert abs(error["key_run"][0]) < 0.02 and abs(error["m1"][0]) > 0.1
    vpa = mscaa.msvpa(FOLDER / "msvpa.yaml")
    assert error["vpa"][0] == pytest.approx(
        last(vpa, "ssb", "silver_hake") / last(example_run, "ssb", "silver_hake") - 1
    )
    np.testing.assert_allclose(paths(result, "f", "vpa"), 0.2, rtol=0.5)
    np.testing.assert_allclose(paths(result, "f", "cod_only", "herring"), last(example_run, "f", "herring"))
    assert np.isnan(error["cod_only"]).all()
