"""Deterministic runs in the commands that both modes share."""

import numpy as np
import pytest

import mscaa
from tests.vpa.simulated import bay, single_stock, with_bluefish


def page_of(run):
    mscaa.report(run)
    return (run.path / "report.html").read_text(encoding="utf-8")


def test_an_extended_run_reports_feeding_benchmarks_sensitivity_and_its_forecast(tmp_path):
    config, tables = with_bluefish(*bay())
    config["msvpa"]["predators"]["bass"]["growth"] = True
    run = mscaa.msvpa(config, tmp_path / "run", data=tables)
    mscaa.sensitivity(run, design={"cases": {"no_shrimp": {"remove": "shrimp"}}}, workers=1)
    mscaa.project(run, {"years": 2, "iterations": 2, "recruitment": "empirical", "scenarios": {"base": {}}})
    page = page_of(run)
    for shown in (
        "Modelled weight at age",
        "Food availability per head",
        "its benchmarks",
        "Sensitivity of M2",
    ):
        assert shown in page


@pytest.mark.parametrize(
    ("vpa", "shown"),
    [
        ({"method": "xsa", "q_plateau_age": 2, "f_shrinkage": {}}, "Survivors of the last year"),
        ({"method": "laurec_shepherd"}, "The fit of each tuning index"),
        ({"method": "separable", "reference_age": 2, "terminal_f": 0.4}, "Residuals of the separable VPA"),
        ({"method": "catch_curve", "full_age": 2}, "catch-curve Z"),
    ],
)
def test_each_method_reports_its_diagnostics_even_without_weights(vpa, shown, tmp_path):
    _, _, config, tables = single_stock(np.full((8, 5), 0.4))
    config["species"]["cod"]["vpa"] = vpa
    assert shown in page_of(mscaa.msvpa(config, tmp_path / "run", data=tables))


def test_exact_indices_leave_no_retrospective_pattern():
    _, _, config, tables = single_stock(np.outer(np.linspace(0.3, 0.6, 10), np.ones(5)))
    config["species"]["cod"]["vpa"] = {"method": "xsa", "q_plateau_age": 2, "min_se": 0.3}
    exact = mscaa.retro(mscaa.msvpa(config, data=tables), peels=2, workers=1)
    np.testing.assert_allclose(exact.mohn.rho, 0, atol=1e-6)
    config["species"]["cod"]["vpa"]["f_shrinkage"] = {"se": 0.3, "ages": 2}
    shrunk = mscaa.retro(mscaa.msvpa(config, data=tables), peels=2, workers=1)
    assert shrunk.mohn.set_index("quantity").rho["f"] < -0.01
