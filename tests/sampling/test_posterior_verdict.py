"""Every warning about a posterior can be made to fire, and names what is at fault."""

import numpy as np
import pandas as pd
import pytest

from mscaa.analysis.posterior.verdict import cautions, judge, misfits
from mscaa.inference.chains import Draws
from mscaa.inference.mixing import mixing

NAMES = pd.DataFrame(
    {"name": ["log_f/cod/1", "log_f/cod/2", "log_f/hake/1"], "species": ["cod", "cod", "hake"]}
)


@pytest.fixture
def draws():
    rng, shape = np.random.default_rng(0), (4, 1000)
    stats = {"lp": rng.normal(size=shape), "energy": rng.normal(size=shape)}
    stats |= {"diverging": np.zeros(shape, dtype=bool), "n_steps": np.full(shape, 7)}
    return Draws(rng.normal(size=(*shape, 3)), stats, 0)


def verdict(draws):
    found = judge(NAMES.assign(**mixing(draws.values)), draws)
    return found["converged"], " ".join(found["warnings"])


def test_independent_draws_pass(draws):
    assert verdict(draws) == (True, "")


def test_a_chain_in_another_mode(draws):
    draws.values[0, :, 2] += 3
    converged, text = verdict(draws)
    assert not converged and "R-hat is above 1.01 for 1 parameter (hake 1): `log_f/hake/1`" in text
    assert "different modes" in text and "cod" not in text


def test_a_single_chain_that_drifts(draws):
    draws.values[:, :, 0] += np.linspace(0, 2, 1000)
    converged, text = verdict(Draws(draws.values[:1], {k: v[:1] for k, v in draws.stats.items()}, 0))
    assert not converged and "R-hat is above 1.01 for 1 parameter (cod 1): `log_f/cod/1`" in text


def test_a_slow_parameter(draws):
    draws.values[..., 1] = np.tile(np.repeat(draws.values[0, :25, 1], 20), 2)
    converged, text = verdict(draws)
    assert not converged and "R-hat" not in text
    assert "effective sample size is under 400 for 1 parameter (cod 1): `log_f/cod/2`" in text


def test_a_chain_that_never_moves(draws):
    draws.values[2] = draws.stats["lp"][2] = draws.stats["energy"][2] = 1.0
    converged, text = verdict(draws)
    assert not converged and "chain 2 never moved" in text


@pytest.mark.parametrize(("count", "passes"), [(19, True), (20, False)])
def test_divergences_are_counted_and_placed(draws, count, passes):
    draws.stats["diverging"].flat[draws.values[..., 1].argsort(axis=None)[:count]] = True
    converged, text = verdict(draws)
    assert converged == passes and f"{count} of 4000 draws" in text and "where `log_f/cod/2` is low." in text


def test_scattered_divergences_blame_no_parameter(draws):
    draws.stats["diverging"][:, ::50] = True
    assert "no one parameter" in verdict(draws)[1]


def test_deep_trees_and_slow_energy_warn_but_pass(draws):
    draws.stats["n_steps"][0] = 1023
    draws.stats["energy"][3] = draws.stats["energy"][3].cumsum()
    converged, text = verdict(draws)
    assert converged and "25% of the draws reached the limit" in text and "slowly in chain 3 " in text


def test_prior_led_parameters_and_rival_optima():
    priors = pd.DataFrame(
        {"source": ["default", "given", "default"], "sd": [2, 1, np.nan], "lower": 0, "upper": 1}
    )
    optima = pd.DataFrame({"above_best": [0, 1.9], "species_differing": ["", "hake"]})
    prior, optimum = cautions(NAMES.assign(sd=[0.1, 1.0, 0.26]), priors, optima)
    assert "1 parameter (hake 1): `log_f/hake/1` (90%)" in prior
    assert "1.90 higher and differs in hake" in optimum
    assert cautions(NAMES.assign(sd=0.1), priors, optima.assign(above_best=[0, 50])) == []


def test_only_large_and_certain_misfits_are_named():
    checks = pd.DataFrame({"species": ["cod", "hake", "ling"], "component": "diet", "fleet": ""})
    checks = checks.assign(rms_observed=[3, 3, 1.2], rms_replicated=1.0, p_value=[0, 0.2, 0])
    (text,) = misfits(checks)
    assert "in 1 source of data" in text and "`diet/cod` (3.0 times)" in text
    assert misfits(checks[1:]) == []
