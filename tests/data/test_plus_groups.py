"""A plus group that is lowered in the config takes the mean biology of its ages."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.data.biology import Biology
from mscaa.data.selection import select
from mscaa.data.spec import load_spec
from mscaa.errors import Findings
from tests.example_stock import example_stock

BIOLOGY = pd.DataFrame(
    {
        "species": "cod",
        "age": [1, 2, 3],
        "weight": [1.0, 2.0, 6.0],
        "maturity": [0.0, 0.5, 1.0],
        "m1": [0.9, 0.4, 0.2],
        "consumption": [5.0, 3.0, 1.0],
    }
)


def at_age(numbers, column="number", **keys):
    rows = [(year, age, n) for year, own in numbers.items() for age, n in enumerate(own, 1)]
    return pd.DataFrame(rows, columns=["year", "age", column]).assign(species="cod", **keys)


CAUGHT = at_age({1990: [9, 3, 1], 1991: [9, 1, 3], 1992: [9, 0, 0]})


def pooled(cod=(), settings=(), season=None, **tables):
    config = {"years": [1990, 1992], "species": {"Cod": {"ages": [1, 2]} | dict(cod)}} | dict(settings)
    spec, findings = load_spec(config, {"biology": BIOLOGY} | tables), Findings()
    chosen = select(spec.config, spec.tables, findings)
    return Biology(spec.config, chosen, "Cod", season), "\n".join(findings.notices)


def test_means_by_numbers_and_by_biomass():
    biology, said = pooled(catch_at_age=CAUGHT)
    np.testing.assert_allclose(biology.weight(), [[1, 3], [1, 5], [1, 4]])
    np.testing.assert_allclose(biology.m1()[:, 1], [0.35, 0.25, 0.3])
    np.testing.assert_allclose(biology.maturity()[:, 1], [9 / 12, 19 / 20, 7 / 8])
    np.testing.assert_allclose(biology.consumption()[:, 1], [24 / 12, 24 / 20, 12 / 8])
    assert "Cod (2+) takes the mean over its ages, by their numbers in `catch_at_age`" in said


def test_weights_of_landings_and_discards_are_means_over_their_own_fish():
    parts = {"landed_share": [0, 0.5, 1], "landings_weight": [0, 3.0, 6], "discards_weight": [1.0, 1, 0]}
    biology, _ = pooled(catch_at_age=CAUGHT, biology=BIOLOGY.assign(**parts))
    assert [biology.annual(column)[0, 1] for column in parts] == pytest.approx([2.5 / 4, 10.5 / 2.5, 1])


def test_a_peel_does_not_see_later_catches():
    caught = at_age({1990: [9, 3, 1], 1991: [9, 0, 0], 1992: [0, 0, 9]})
    biology, _ = pooled(settings={"years": [1990, 1991]}, catch_at_age=caught)
    np.testing.assert_allclose(biology.weight()[:, 1], [3, 3])


@pytest.mark.parametrize(
    "how",
    [
        {"settings": {"plus_group_biology": "own_age"}},
        {"cod": {"plus_group": False}},
        {"biology": BIOLOGY.assign(age=["1", "2+", "3"])},
        {"catch_at_age": CAUGHT.query("age < 3")},
    ],
)
def test_where_its_own_row_holds(how):
    assert (pooled(**{"catch_at_age": CAUGHT} | how)[0].weight()[:, 1] == 2).all()


def test_fleets_count_by_their_catch():
    """Of 1 million fish and of 3 million. One fleet does not tell the ages apart, and one is not listed."""
    shares = {"a": [0, 1, 0], "b": [0, 0, 1], "c": [0, 1], "d": [0, 1, 0]}
    caught = pd.concat([at_age({1990: own}, "proportion", fleet=name) for name, own in shares.items()])
    catch = pd.DataFrame({"species": "cod", "year": 1990, "fleet": list(shares), "catch": [2, 18, 50, 50]})
    biology, _ = pooled({"fisheries": {name: {} for name in "abc"}}, catch_at_age=caught, catch=catch)
    assert biology.weight()[0, 1] == pytest.approx(5)


def test_known_predators_and_unfished_species():
    known, _ = pooled({"abundance": "known"}, abundance=CAUGHT)
    surveyed, _ = pooled({"surveys": {"s": {"timing": 0}}}, survey_at_age=CAUGHT.assign(survey="s"))
    for biology in (known, surveyed):
        np.testing.assert_allclose(biology.weight()[:, 1], [3, 5, 4])


def test_each_season_has_its_own_numbers_and_weights():
    caught = pd.concat([at_age({1990: [0, 3, 1]}, season=1), at_age({1990: [0, 1, 3]}, season=2)])
    rows = pd.concat([BIOLOGY, BIOLOGY[["species", "age"]].assign(season=2, catch_weight=[1, 4, None])])
    biology, _ = pooled(season=2, biology=rows, catch_at_age=caught)
    assert biology.catch_weight()[0, 1] == pytest.approx((4 + 3 * 6) / 4)


def test_a_zero_weight_is_named_and_left_out_of_the_mean():
    rows = pd.concat([BIOLOGY, pd.DataFrame({"species": "cod", "year": [1991], "age": 3, "weight": 0})])
    biology, said = pooled(biology=rows, catch_at_age=CAUGHT)
    np.testing.assert_allclose(biology.weight()[:, 1], [3, 2, 4])
    assert "`weight` of Cod at age 3 in 1991 is 0 or missing" in said


@pytest.mark.slow
def test_a_self_test_through_tables_keeps_the_pooled_biology():
    config, tables = example_stock("cod", recruitment=None, penalties=None, ages=[1, 6], maturity=1)
    design = {"replicates": 1, "cases": {"auto": {"errors": "none", "start": "auto", "intervals": False}}}
    summary = mscaa.selftest(mscaa.fit(config, data=tables), design=design, workers=1).summary
    assert summary["sme"].abs().max() < 1e-5
