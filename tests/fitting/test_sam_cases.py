"""SAM's assessments, imported and fitted from automatic starts, against SAM's own answers."""

import json

import numpy as np
import pandas as pd
import pytest

import mscaa

pytestmark = pytest.mark.slow
CASES = ["nscod", "nsher", "bluewhiting", "bluewhiting-ricker", "bluefin", "greenland-cod", "nea-haddock"]
#: SAM's series by our names. Its numbers and weights are in the files' units, which are 1000 times ours.
SERIES = {"ssb": "ssb", "fbar": "f", "recruitment": "recruitment"}


@pytest.fixture(scope="module")
def case(reference, tmp_path_factory):
    """A case's run, and the folder of SAM's answers."""
    runs = {}

    def fitted(name):
        if name not in runs:
            folder, out = reference / "sam" / name, tmp_path_factory.mktemp(name)
            project = mscaa.import_sam(folder / "lowestoft", out, species="fish", config=folder / "model.cfg")
            runs[name] = mscaa.fit(project), folder / "reference"
        return runs[name]

    return fitted


def beside(ours, theirs):
    rows = theirs.assign(quantity=theirs.quantity.map(SERIES)).dropna(subset="quantity").merge(ours)
    return rows.assign(ratio=rows.value * np.where(rows.quantity == "f", 1, 1000) / rows.estimate)


@pytest.mark.parametrize("name", CASES)
def test_the_likelihood_the_series_and_their_errors(case, name):
    run, answers = case(name)
    summary = json.loads((answers / "summary.json").read_text())
    assert run.converged and run.info["n_parameters"] == summary["n_fixed"]
    assert run.info["marginal_nll"] == pytest.approx(summary["marginal_nll"], abs=1e-4)
    assert run.info["aic"] == pytest.approx(2 * (summary["marginal_nll"] + summary["n_fixed"]), abs=2e-4)
    rows = beside(run.by_year, pd.read_csv(answers / "series.csv"))
    assert len(rows) == 3 * (summary["years"][1] - summary["years"][0] + 1)
    np.testing.assert_allclose(rows.ratio, 1, rtol=1e-3)
    np.testing.assert_allclose(rows.se / rows.value, rows.log_se, rtol=1e-2)


def test_one_step_residuals(case):
    run, answers = case("nscod")
    fleets = dict(enumerate(run.fitted.fleet.unique(), 1))
    theirs = pd.read_csv(answers / "osa_residuals.csv").rename(columns={"residual": "sam"})
    rows = theirs.assign(fleet=theirs.fleet.map(fleets)).merge(run.fitted)
    rows = rows.dropna(subset="osa")
    # SAM makes the model linear anew for each residual, and we once, so they cannot be the same.
    assert len(rows) > 500
    assert rows.osa.corr(rows.sam) > 0.99 and abs(rows.osa - rows.sam).median() < 0.05


def test_a_retrospective(case):
    run, answers = case("nscod")
    found = mscaa.retro(run, peels=5, workers=1)
    rows = beside(found.by_year, pd.read_csv(answers / "retro.csv"))
    assert set(rows.peel) == {1, 2, 3, 4, 5}
    np.testing.assert_allclose(rows.ratio, 1, rtol=1e-3)
    theirs = json.loads((answers / "summary.json").read_text())["mohn_rho"]
    rho = found.mohn.set_index("quantity").rho
    assert {name: rho[ours] for name, ours in SERIES.items()} == pytest.approx(theirs, abs=1e-4)
    # The autumn survey ends a year before the winter one, in every peel too.
    years = found.hindcast.query("peel == 1").groupby("fleet").year.unique().map(list)
    assert years.to_dict() == {"ibts_q1_gam": [2015], "ibts_q3_gam": [2014]}
