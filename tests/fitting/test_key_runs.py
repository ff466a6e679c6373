"""The ICES key runs of the Baltic and the North Sea, against SMS."""

import pytest

import mscaa
from scripts import compare_key_run
from scripts.key_run_project import SMS_ESTIMATES, KeyRun, write_project

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("sea", "stocks"), [("baltic", 2), ("north-sea", 12)])
def test_at_the_estimates_of_sms_it_has_its_numbers_and_terms(sea, stocks, reference, tmp_path):
    config, sms = write_project(reference / sea, tmp_path / sea), KeyRun(reference / sea)
    run = mscaa.fit(config, start=config.parent / SMS_ESTIMATES, evaluate=True)
    assert not [notice for notice in run.info["notices"] if SMS_ESTIMATES in notice]
    assert (compare_key_run.by_season(sms, run) < 1e-3).all()
    terms = compare_key_run.terms(sms, run)
    assert set(terms["term"]) == {"catch", "survey", "recruitment", "stomach"}
    assert (terms["term"] == "catch").sum() == stocks
    assert list(terms["value"]) == pytest.approx(list(terms["sms"]), abs=0.01)


def test_the_baltic_converges_from_automatic_starts_to_the_stocks_of_sms(reference, tmp_path):
    sms, run = (
        KeyRun(reference / "baltic"),
        mscaa.fit(write_project(reference / "baltic", tmp_path / "baltic")),
    )
    assert run.converged
    assert run.info["positive_definite_hessian"]
    stocks = compare_key_run.stocks(sms, run)
    assert stocks.shape == (2, 2)
    assert (stocks.abs() < 0.05).all(axis=None)
    terms = compare_key_run.terms(sms, run)
    assert terms["value"].sum() < terms["sms"].sum() + 0.01
