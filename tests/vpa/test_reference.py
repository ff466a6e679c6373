"""Real stocks against FLR's answers, and the Baltic against SMS."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.results.run import spec_of

STOCKS = [
    "separable-plaice",
    "vpa-cod",
    "xsa-cod",
    "xsa-cod-power",
    "xsa-herring",
    "xsa-irish-plaice",
    "xsa-plaice",
]
CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.mark.parametrize("stock", STOCKS)
def test_matches_flr(stock, reference, cli, tmp_path):
    folder = reference / "vpa" / stock
    assert cli("msvpa", folder / "config.yaml", "--out", tmp_path / "run").status == 0
    expected = pd.read_csv(folder / "expected.csv")
    found = expected[["species", "year", "age"]].merge(
        pd.read_csv(tmp_path / "run" / "at_age.csv"), how="left"
    )
    np.testing.assert_allclose(found.n, expected.n, rtol=1e-6)
    np.testing.assert_allclose(found.f, expected.f, atol=1e-6)
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["mode"] == "msvpa"


def test_xsa_diagnostics_reproduce_the_survivors(reference):
    run = mscaa.msvpa(reference / "vpa" / "xsa-cod-power" / "config.yaml")
    parts = run.survivors[run.survivors.source != "combined"]
    assert {"F shrinkage", "P shrinkage", "ibts_q1"} <= set(parts.source)
    sums = (
        parts.assign(log=parts.weight * np.log(parts.survivors))
        .groupby(["year", "age"])[["weight", "log"]]
        .sum()
    )
    left = run.population.set_index(["year", "age"]).survivors[sums.index]
    np.testing.assert_allclose(sums.weight, 1)
    np.testing.assert_allclose(np.exp(sums.log), left, rtol=1e-7)
    # The index is q N^(1 / slope), less the deaths before the survey.
    rows = run.fitted.query("fleet == 'scogfs'").merge(run.catchability).merge(run.at_age)
    decay = (np.exp(-0.5 * rows.z) - np.exp(-0.75 * rows.z)) / (0.25 * rows.z)
    np.testing.assert_allclose(rows.predicted, np.exp(rows.log_q) * rows.n ** (1 / rows.slope) * decay)
    assert set(rows[rows.age <= 2].model) == {"power"}


@pytest.mark.parametrize(
    ("config", "data"), [("baltic-msvpa", "tables"), ("baltic-msvpa-quarterly", "quarterly")]
)
def test_baltic_explains_its_catches_and_follows_sms(config, data, reference):
    run = mscaa.msvpa(CONFIGS / f"{config}.yaml", data=reference / "baltic" / data)
    assert run.converged
    assert not run.warnings
    caught = spec_of(run).tables["catch_at_age"].groupby(["species", "year", "age"]).number.sum()
    np.testing.assert_allclose(run.population.caught, caught, rtol=1e-9)
    both = run.at_age.merge(
        pd.read_csv(reference / "baltic" / "peer" / "at_age.csv"), on=["species", "year", "age"]
    )
    for _, rows in both[both.age == 1].groupby("species"):
        assert rows.m2_x.corr(rows.m2_y) > 0.9
