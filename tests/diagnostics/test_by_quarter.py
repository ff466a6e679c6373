"""Analyses of the shipped seasonal example, against a plain loop over its quarters."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.data.shipped import shipped_examples
from tests.projection.helpers import path

pytestmark = pytest.mark.slow
EXAMPLE = shipped_examples()["baltic-like"]
AGES = {"cod": range(1, 8), "herring": range(7), "sprat": range(5)}
M1 = {"cod": 0.2, "herring": 0.15, "sprat": 0.2}
MATURE = {
    "cod": [0, 0.2, 0.6, 0.9, 1, 1, 1],
    "herring": [0, 0, 0.7, 0.9, 1, 1, 1],
    "sprat": [0, 0.3, 0.9, 1, 1],
}
SETTINGS = {"iterations": 1, "draws": "estimate", "average": 1, "years": 3, "unfished_years": 10}


@pytest.fixture(scope="module")
def run(_fitted):
    return _fitted(EXAMPLE / "config.yaml")


def by_quarter(rows, column):
    """By species, [quarter, age]."""
    return {
        name: rows[rows.species == name]
        .pivot(index="season", columns="age", values=column)
        .reindex(index=range(1, 5), columns=ages)
        .fillna(0)
        .to_numpy()
        for name, ages in AGES.items()
    }


def plain_years(run, count, recruits):
    """SSB, catch and biomass eaten of the last fitted year and `count` more, at that year's F."""
    biology, last = pd.read_csv(EXAMPLE / "tables" / "biology.csv"), run.by_season.query("year == 2020")
    weight, ration, f = (
        by_quarter(biology, "weight"),
        by_quarter(biology, "consumption"),
        by_quarter(last, "f"),
    )
    value, fitted = run.parameters.set_index("name").value, by_quarter(last, "n")
    n, found = {name: fitted[name][0].copy() for name in AGES}, []
    for year in range(count + 1):
        totals = {
            name: {"ssb": n[name] * weight[name][0] @ MATURE[name], "catch": 0, "eaten": 0} for name in n
        }
        for q in range(4):
            for name in ("herring", "sprat") if q == 2 else ():
                n[name][0] = recruits[name] if year else fitted[name][2, 0]
            suitable = {}
            for name in ("herring", "sprat"):
                ratio = weight["cod"][q][:, None] / np.maximum(weight[name][q], 1e-9)
                z = (np.log(ratio) - value["size_mean/cod"]) / np.exp(value["log_size_sd/cod"])
                overlap = value["log_overlap/cod/sprat/season3"] * (name == "sprat" and q == 2)
                level = value[f"log_vulnerability/cod/{name}"] + overlap
                suitable[name] = np.exp(level - z**2 / 2) * (ratio >= 5) * (ratio <= 3000)
            food = 1000 + sum(each @ (n[name] * weight[name][q]) for name, each in suitable.items())
            appetite = ration["cod"][q] * n["cod"] * weight["cod"][q] / food
            for name in AGES:
                m2 = appetite @ suitable[name] if name in suitable else 0
                z = f[name][q] + M1[name] + m2
                dying = n[name] * weight[name][q] * (1 - np.exp(-z / 4)) / z
                totals[name]["catch"] += (dying * f[name][q]).sum()
                totals[name]["eaten"] += (dying * m2).sum()
                n[name] = n[name] * np.exp(-z / 4)
        n = {name: np.r_[0, own[:-2], own[-2:].sum()] for name, own in n.items()}
        n["cod"][0] = recruits["cod"]
        found.append(totals)
    return found


def mean_recruits(run):
    return run.by_year.query("quantity == 'recruitment'").groupby("species").value.mean()


def test_a_projection_and_the_advice_feed_the_cod_by_quarter(run):
    settings = {"recruitment": {"default": {"form": "empirical", "random": False}}, "average": 1}
    found = mscaa.project(run, SETTINGS | settings | {"scenarios": {"base": {}}})
    advice = mscaa.advise(run, settings).options.query("option == 'status_quo'").set_index("species")
    plain = plain_years(run, 3, mean_recruits(run))[1:]
    for name in AGES:
        for quantity in ("ssb", "catch", "eaten"):
            expected = [year[name][quantity] for year in plain]
            np.testing.assert_allclose(path(found, "base", name, quantity), expected, rtol=1e-7)
        assert advice.catch[name] == pytest.approx(plain[1][name]["catch"])
        assert advice.ssb[name] == pytest.approx(plain[2][name]["ssb"])


def test_a_survey_after_the_last_year_is_forecast_beyond_what_its_peel_has_seen(run):
    found = mscaa.retro(run, peels=1, workers=1).hindcast
    assert set(found.query("fleet == 'acoustic'").year) == {2020}
    winter = found.query("fleet == 'winter'")
    assert (set(winter.year), winter.age.tolist()) == ({2021}, [2, 3, 4, 5, 6])
    seen = pd.read_csv(EXAMPLE / "tables" / "survey_at_age.csv").query("survey == 'winter' and age > 1")
    np.testing.assert_allclose(winter.naive, seen.query("year == 2020").number)
    # Age 2 was the mean recruits; the others were counted in the peel.
    fitted = run.fitted.query("fleet == 'winter' and year == 2021 and age > 2").predicted
    np.testing.assert_allclose(winter.query("age > 2").predicted, fitted, rtol=0.25)


def test_an_export_gives_back_the_catch_and_the_runs_mortality(run, tmp_path):
    mscaa.export(run, tmp_path / "out", to="csv")
    caught = pd.read_csv(EXAMPLE / "tables" / "catch_at_age.csv").query("species == 'herring'")
    caught = caught.merge(pd.read_csv(EXAMPLE / "tables" / "biology.csv"))
    tonnes = (caught.number * caught.weight).groupby(caught.year).sum()
    biology = pd.read_csv(tmp_path / "out" / "herring" / "biology.csv")
    rows = pd.read_csv(tmp_path / "out" / "herring" / "catch_at_age.csv").merge(biology)
    np.testing.assert_allclose((rows.number * rows.catch_weight).groupby(rows.year).sum(), tonnes)
    rates = run.by_season.query("species == 'herring'").groupby(["year", "age"])[["m1", "m2"]].sum() / 4
    np.testing.assert_allclose(biology.sort_values(["year", "age"]).m1, rates.sum(axis=1))


def test_the_selectivity_figure_has_the_shape_of_the_yearly_f(run):
    panels = {axes.get_title(loc="left"): axes for axes in mscaa.figures.selectivity(run).axes}
    assert list(panels) == ["cod, trawl", "herring, pelagic", "sprat, pelagic"]
    f = run.at_age.query("species == 'herring' and year == 2020").f
    np.testing.assert_allclose(panels["herring, pelagic"].lines[0].get_ydata(), f / f.max(), atol=1e-8)
