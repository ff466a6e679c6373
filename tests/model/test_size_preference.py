"""`mscaa.fit_size_preference` against a general optimiser, and on known curves."""

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from scipy import optimize, stats

import mscaa
from mscaa.config.predation import SizePreference


def stomachs(mean, below, above, count=4000, predator="cod", prey="herring", seed=0):
    rng = np.random.default_rng(seed)
    side = np.where(rng.random(count) < below / (below + above), -below, above)
    ratio, weight = mean + side * np.abs(rng.normal(size=count)), rng.lognormal(size=count)
    columns = {"predator_weight": weight, "prey_weight": weight * np.exp(-ratio)}
    return pd.DataFrame({"predator": predator, "prey": prey, **columns})


def ratios(table):
    return np.log(table.predator_weight / table.prey_weight).to_numpy()


def test_one_sd_is_the_normal_fit():
    table = stomachs(4, 1.2, 1.2, 300)
    fit = mscaa.fit_size_preference(table).iloc[0]
    mean, sd = stats.norm.fit(ratios(table))
    assert [fit["mean"], fit.sd_below, fit.sd_above] == pytest.approx([mean, sd, sd])
    assert fit.aic == pytest.approx(4 - 2 * stats.norm.logpdf(ratios(table), mean, sd).sum())


def test_two_sds_maximise_the_likelihood_and_find_the_truth():
    table = stomachs(3, 0.6, 1.8)
    x = ratios(table)

    def deviance(p):
        sd = np.where(x < p[0], p[1], p[2])
        return -2 * (stats.norm.logpdf(x, p[0], sd) + np.log(2 * sd / (p[1] + p[2]))).sum()

    best = optimize.minimize(deviance, [3, 1, 1], method="Nelder-Mead", options={"xatol": 1e-7})
    fit = mscaa.fit_size_preference(table, sds=2).iloc[0]
    found = [fit["mean"], fit.sd_below, fit.sd_above]
    assert found == pytest.approx(best.x, abs=1e-4)
    assert found == pytest.approx([3, 0.6, 1.8], abs=0.1)
    assert fit.aic == pytest.approx(best.fun + 6)
    assert fit.aic < mscaa.fit_size_preference(table).aic[0]


@pytest.mark.parametrize("sds", [1, 2])
def test_each_pair_gets_text_that_a_config_accepts(sds):
    table = pd.concat([stomachs(3, 1, 1), stomachs(5, 1, 1, prey="sprat")])
    assert len(mscaa.fit_size_preference(table, sds=sds)) == 1
    fits = mscaa.fit_size_preference(table, by="pair", sds=sds)
    assert list(fits.prey) == ["herring", "sprat"]
    for text, mean in zip(fits.size_preference, (3, 5), strict=True):
        pasted = SizePreference(**YAML(typ="safe").load(text))
        assert [pasted.mean, *pasted.sd] == pytest.approx([mean, 1, 1], abs=0.12)


def test_a_count_stands_for_repeated_rows_however_the_file_was_saved(tmp_path):
    table = stomachs(3, 0.7, 1.5, 400)
    count = np.arange(400) % 4
    path = tmp_path / "weights.csv"
    saved = table.assign(count=count, predator=["cod", "Cod "] * 200).rename(columns=str.title)
    saved.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    pd.testing.assert_frame_equal(
        mscaa.fit_size_preference(path, sds=2),
        mscaa.fit_size_preference(table.loc[table.index.repeat(count)], sds=2),
    )


def test_rows_without_a_weight_are_counted():
    table = stomachs(3, 1, 1, 50)
    table.loc[:2, "prey_weight"] = np.nan
    with pytest.warns(UserWarning, match="3 rows left out"):
        assert mscaa.fit_size_preference(table)["count"][0] == 47


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(prey_weight=-9999), {}, "line 2: prey_weight is -9999. Give a value above 0"),
        (lambda t: t.assign(predator_weight=0), {}, "predator_weight is 0"),
        (lambda t: t.drop(columns="prey_weight"), {}, "no row with both"),
        (lambda t: t.drop(columns="prey"), {"by": "pair"}, "prey is empty"),
        (lambda t: t.head(1), {}, "cod has too few different weight ratios"),
        (lambda t: t.assign(predator_weight=t.prey_weight * np.exp(t.index**3 / 1e4)), {"sds": 2}, "one end"),
        (lambda t: t, {"sds": 3}, "1 or 2"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    with pytest.raises(mscaa.InputError, match=message):
        mscaa.fit_size_preference(change(stomachs(3, 1, 1, 50)), **options)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(mscaa.InputError, match=r"none\.csv"):
        mscaa.fit_size_preference(tmp_path / "none.csv")
