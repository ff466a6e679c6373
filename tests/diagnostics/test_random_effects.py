"""The shipped state-space example recovers its truth, and every analysis takes its fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mscaa
from mscaa.config.document import read_document
from mscaa.data.shipped import shipped_examples

pytestmark = pytest.mark.slow
EXAMPLE = shipped_examples()["state-space"]
SURVIVAL = "log_survival_sd/cod"


@pytest.fixture(scope="module")
def run(_fitted):
    return _fitted(EXAMPLE / "config.yaml")


def refitted(run, **changes):
    return mscaa.fit(
        read_document(EXAMPLE / "config.yaml").content | changes,
        data=EXAMPLE / "tables",
        start=run.parameters,
    )


def test_the_intervals_hold_the_truth(run):
    true = pd.read_csv(EXAMPLE / "true" / "by_year.csv").rename(columns={"value": "true"})
    rows = run.by_year.query("quantity == 'ssb'").merge(true[["species", "year", "quantity", "true"]])
    assert run.converged and len(rows) == 60
    assert rows.true.between(rows.lower, rows.upper).mean() > 0.85
    assert (rows.se / rows.value).max() < 0.2


def test_one_step_residuals_are_standard_normal_where_plain_ones_are_too_small(run):
    rows = run.fitted.query("species == 'cod' and component == 'catch_at_age'").dropna(subset="osa")
    assert stats.kstest(rows.osa, "norm").pvalue > 0.01
    assert rows.residual.std() < 0.8 < rows.osa.std()


def test_a_profile_is_of_the_marginal(run):
    held = run.parameters.set_index("name").value[SURVIVAL] + 0.3
    found = mscaa.profile(run, SURVIVAL, values=[held - 0.6, held - 0.3, held], workers=1).points
    again = refitted(run, parameters={SURVIVAL: {"value": held, "fixed": True}})
    assert found.objective.iloc[1] == pytest.approx(run.info["objective"], abs=1e-6)
    assert found.objective.iloc[2] == pytest.approx(again.info["objective"], abs=1e-4)


def test_a_self_test_redraws_the_effects_and_recovers_their_sds(run):
    found = mscaa.selftest(run, replicates=6, workers=1).by_quantity.set_index("quantity")
    assert found.coverage["ssb"] > 0.85
    assert (found.sme[["recruitment_sd", "survival_sd", "f_sd"]].abs() < 0.2).all()


def test_the_posterior_is_near_the_laplace_approximation(run):
    found = mscaa.sample(run, chains=1, draws=400, warmup=200, workers=1)
    assert found.info["steps_per_draw"] < 100
    rows = found.by_year.merge(run.by_year.query("quantity == 'ssb'"), on=["species", "year", "quantity"])
    assert len(rows) == 60
    assert ((rows["median"] - rows.value).abs() / rows.se).max() < 0.75
    assert (rows.sd / rows.se).between(0.7, 1.4).all()


def test_survival_errors_widen_a_projection(run):
    """With the parameters and recruitment held, nothing else varies."""
    settings = {"years": 1, "iterations": 400, "draws": "estimate", "scenarios": {"base": {}}}
    settings |= {"recruitment": {"default": {"random": False}}}
    ssb = mscaa.project(run, settings).summary.query("quantity == 'ssb' and species == 'cod'").iloc[0]
    last = run.at_age.query("species == 'cod' and year == 2020")
    alive, weight = (last.n * np.exp(-last.z)).to_numpy(), pd.read_csv(EXAMPLE / "tables" / "biology.csv")
    spawners = np.r_[alive[:-2], alive[-2:].sum()] * weight.query("species == 'cod'").weight.to_numpy()[1:]
    sd = np.exp(run.parameters.set_index("name").value[SURVIVAL])
    futures = np.random.default_rng(0).lognormal(0, sd, (100_000, 5)) @ (spawners * [0.3, 0.8, 1, 1, 1])
    assert [ssb.lower, ssb["median"], ssb.upper] == pytest.approx(
        np.quantile(futures, [0.025, 0.5, 0.975]), rel=0.025
    )


def test_the_report_shows_the_process_errors(run):
    assert "Process errors" in mscaa.report(run).read_text(encoding="utf-8")
