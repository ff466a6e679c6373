"""A draft, unedited, finds a stock that was observed without error."""

import numpy as np
import pytest
import yaml

import mscaa
from mscaa.data.spec import load_spec
from tests.data.perfect_stock import PerfectStock

YOUNG_FISH = {"survey": (1, 0.6, 0.3, 0.1, 0.05, 0.02)}
#: Stocks whose oldest ages are fished alike, as XSA needs.
FLAT = {
    "plain": {},
    "young-fish survey": YOUNG_FISH,
    "domed survey": {"survey": (0.3, 1, 1, 0.7, 0.5, 0.3, 0.2), "effort": "rising"},
    "steady effort": {"effort": "flat"},
    "two survey ages": {"survey": (1, 0.3), "effort": "rising", "first_age": 0},
    "three ages": {"fishery": (0.3, 1, 1), "survey": (1, 1)},
    "late": {
        "fishery": (0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.9, 1, 1, 1, 1),
        "survey": (0.2, 0.5, 0.8, 1, 1, 1),
    },
}
SLOPED = {
    "domed fishery": {"fishery": (0.1, 0.5, 1, 1, 0.7, 0.5, 0.4)},
    "rising fishery": {"fishery": (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1), "effort": "rising"},
}


def assert_finds(run, stock):
    assert run.converged
    ssb = run.by_year.query("quantity == 'ssb'").value.to_numpy()
    assert ssb[: len(stock.ssb)] == pytest.approx(stock.ssb, rel=0.05)
    assert run.at_age.f.to_numpy()[: stock.f.size] == pytest.approx(stock.f.ravel(), rel=0.05)


def drafted(stock, folder):
    return load_spec(mscaa.init(folder, tables=stock.tables())).config.species["fish"]


@pytest.mark.parametrize("name", FLAT)
def test_drafted_xsa_finds_the_truth(tmp_path, name):
    stock = PerfectStock(**FLAT[name])
    project = mscaa.init(tmp_path, tables=stock.tables())
    assert not any("XSA" in note for note in project.notes)
    assert_finds(mscaa.msvpa(project), stock)


@pytest.mark.slow
@pytest.mark.parametrize("name", FLAT | SLOPED)
def test_a_drafted_fit_finds_the_truth(tmp_path, name):
    stock = PerfectStock(**(FLAT | SLOPED)[name])
    assert_finds(mscaa.fit(mscaa.init(tmp_path, tables=stock.tables())), stock)


@pytest.mark.parametrize("name", SLOPED)
def test_a_fishery_that_xsa_cannot_follow_is_noted(tmp_path, name):
    (note,) = mscaa.init(tmp_path, tables=PerfectStock(**SLOPED[name]).tables()).notes
    assert "`mscaa msvpa` may be biased" in note


def test_a_first_year_far_from_steady_gets_a_wider_sd(tmp_path):
    def sd(tables, name):
        config = load_spec(mscaa.init(tmp_path / name, tables=tables)).config
        return config.species["fish"].penalties.initial_numbers.sd

    stock = PerfectStock()
    assert sd(stock.tables(), "steady") == 1.0
    for values in (
        stock.caught,
        stock.index,
    ):  # The cohorts of the first year's ages 2 to 5 are e^2.5 larger.
        year, age = np.indices(values.shape)
        values *= np.where((age - year >= 1) & (age - year <= 4), np.exp(2.5), 1.0)
    assert sd(stock.tables(), "unsteady") == pytest.approx(2.5 * (4 / 6) ** 0.5, abs=0.5)


def test_noise_hides_no_fall_and_makes_none(tmp_path):
    young = drafted(PerfectStock(**YOUNG_FISH, noise=0.3), tmp_path / "young")
    assert young.surveys["trawl"].selectivity.last_full_age == 1
    plain = drafted(PerfectStock(noise=0.3), tmp_path / "plain")
    assert plain.surveys["trawl"].selectivity.last_full_age is None
    assert plain.fisheries["fishery"].selectivity.last_full_age is None
    assert (plain.surveys["trawl"].index.sd, plain.fisheries["fishery"].catch.sd) == (0.3, 0.1)


def test_drafted_xsa_bears_a_year_with_no_catch_of_the_oldest_true_age(tmp_path):
    stock = PerfectStock()
    stock.caught[5, -2] = 0
    run = mscaa.msvpa(mscaa.init(tmp_path, tables=stock.tables()))
    f = run.at_age.query("year == 2005").f.to_numpy()
    assert f[-2] == 0 and f[-1] == pytest.approx(f[-3]) and np.isfinite(f).all()


@pytest.mark.slow
def test_the_remedy_for_a_survey_held_flat_cures_it(tmp_path):
    stock = PerfectStock(**YOUNG_FISH)
    config = mscaa.init(tmp_path, tables=stock.tables()).config
    settings = yaml.safe_load(config.read_text(encoding="utf-8"))
    survey = settings["species"]["fish"]["surveys"]["trawl"]

    def fitted(**selectivity):
        survey["selectivity"] = {"form": "at_age", **selectivity}
        return mscaa.fit(settings, data=stock.tables())

    (warning,) = (text for text in fitted(full_age=2).warnings if "on a bound" in text)
    assert "`selectivity/fish/trawl/1` = 1" in warning and "add `last_full_age`" in warning
    assert_finds(fitted(full_age=1, last_full_age=1), stock)
