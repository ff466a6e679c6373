"""The annual methods, on a stock whose F and M are far from even over the year."""

from math import exp

import numpy as np
import pytest

import mscaa
from tests.vpa.simulated import cells, frame

DAYS, SELECTIVITY = (60, 120, 95, 90), (0.3, 0.7, 1, 1, 1, 1)
YEARS, AGES = range(2000, 2012), range(6)
LEVEL = 0.5 * np.random.default_rng(2).lognormal(0, 0.2, len(YEARS))
XSA = {"method": "xsa", "q_plateau_age": 2, "min_se": 0.1}


def day_by_day(vpa, *, first_season=1, survey=(292, 292), by_season=True):
    """True N and F, and the run. The survey has q = 0.01 over its days; CPUE is catch over 100 F."""
    rng, season_of = np.random.default_rng(1), np.repeat(range(4), DAYS)
    entry, natural = sum(DAYS[: first_season - 1]), (0.3, 0.4, 1.2, 0.9) if by_season else (0.7,) * 4
    n, alive = np.empty((len(YEARS), 6)), 1000 * 0.4 ** np.arange(6)
    catches, indices = [], []
    for y, year in enumerate(YEARS):
        effort = (
            rng.dirichlet((6, 1, 2, 0.5))[season_of] / np.repeat(DAYS, DAYS) if by_season else np.ones(365)
        )
        n[y] = alive
        for age in AGES:
            there = np.arange(365) >= (0 if age else entry)
            f = LEVEL[y] * SELECTIVITY[age] * effort * there / (effort @ there)
            z = f + there * np.array(natural)[season_of] / 365
            path = n[y, age] * np.exp(-np.append(0, z.cumsum()))
            mean = np.divide(-np.diff(path), z, out=np.zeros(365), where=there)
            caught = np.bincount(season_of, f * mean)
            catches += [("sprat", year, age, season + 1, caught[season]) for season in range(4)]
            days = slice(*survey)
            seen = mean[days][there[days]].mean() if there[days].any() else path[survey[0]]
            if vpa["method"] == "laurec_shepherd":
                seen = caught.sum() / f.sum()
            indices.append(("sprat", year, age, "acoustic", 0.01 * seen))
            alive[age] = path[-1]
        alive = np.array([1000 * exp(rng.normal(0, 0.4)), *alive[:4], alive[4:].sum()])
    catch = frame(catches, "species year age season number")
    tables = {
        "catch_at_age": catch
        if by_season
        else catch.groupby(["species", "year", "age"]).number.sum().reset_index(),
        "survey_at_age": frame(indices, "species year age survey number"),
        "biology": frame(
            (("sprat", a, s + 1, natural[s]) for a in AGES for s in range(4)), "species age season m1"
        ),
    }
    f = np.outer(LEVEL, SELECTIVITY)
    if "fit_terminal_f" in vpa:
        adults = zip(YEARS, n[:, 2:].sum(axis=1), strict=True)
        tables["adult_abundance"] = frame((("sprat", *row) for row in adults), "species year number")
    elif vpa["method"] == "cohort":
        rows = (("sprat", YEARS[y], a, value) for (y, a), value in np.ndenumerate(f))
        tables["terminal_f"] = frame(rows, "species year age f")
    species = {"ages": [0, 5], "surveys": {"acoustic": {"timing": [day / 365 for day in survey]}}}
    species["vpa"] = vpa | {"first_season": first_season}
    config = {"years": [YEARS[0], YEARS[-1]], "species": {"sprat": species}, "msvpa": {"seasons": list(DAYS)}}
    return n, f, mscaa.msvpa(config, data=tables)


def assert_true(n, f, run):
    assert run.converged
    np.testing.assert_allclose(cells(run, "sprat", "n"), n, rtol=1e-6)
    np.testing.assert_allclose(cells(run, "sprat", "f"), f, rtol=1e-6)


@pytest.mark.parametrize("first_season", [1, 3])
@pytest.mark.parametrize(
    "vpa",
    [
        {"method": "cohort"},
        {"method": "separable", "reference_age": 2, "terminal_f": LEVEL[-1]},
        {"method": "laurec_shepherd", "oldest_age_mean": 2},
        XSA,
    ],
    ids=lambda vpa: vpa["method"],
)
def test_each_method_recovers_a_seasonal_stock(vpa, first_season):
    assert_true(*day_by_day(vpa, first_season=first_season))


@pytest.mark.parametrize("by_season", [True, False])
@pytest.mark.parametrize(
    "survey", [(0, 0), (180, 180), (200, 200), (365, 365), (30, 90), (150, 300), (0, 365)]
)
def test_xsa_meets_the_fish_that_are_there_on_the_days_of_the_survey(survey, by_season):
    n, f, run = day_by_day(XSA, first_season=3, survey=survey, by_season=by_season)
    assert_true(n, f, run)
    np.testing.assert_allclose(np.exp(run.catchability.log_q), 0.01, rtol=1e-6)
    np.testing.assert_allclose(run.fitted.residual, 0, atol=1e-6)
    assert any("end before `first_season`" in notice for notice in run.info["notices"]) == (survey[1] < 180)


@pytest.mark.parametrize("with_predation", [True, False])
def test_a_fitted_terminal_f_and_its_adults_are_those_of_the_run(with_predation):
    fit = {"min_age": 2, "with_predation": with_predation}
    _, _, run = day_by_day({"method": "cohort", "selectivity": SELECTIVITY, "fit_terminal_f": fit})
    level = run.tuning.set_index("quantity").value["terminal_f"]
    np.testing.assert_allclose(cells(run, "sprat", "f")[-1], level * np.array(SELECTIVITY), rtol=1e-7)
    np.testing.assert_allclose(run.fitted.predicted, cells(run, "sprat", "n")[:, 2:].sum(axis=1), rtol=1e-7)
