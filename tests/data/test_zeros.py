"""Zeros that stand for gaps, gaps that stand for zeros, and tables that contradict each other."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.data.plausibility import warn_of_mistakes
from mscaa.data.selection import select
from mscaa.data.spec import load_spec
from mscaa.errors import Findings
from tests.example_stock import example_stock

YEARS = range(1990, 1998)


def system():
    """Consistent tables. Age 0 has no weight and is never caught, as in many ICES files."""
    by_year = pd.DataFrame({"species": "cod", "year": YEARS})
    cells = by_year.merge(pd.DataFrame({"age": range(4), "number": [0.0, 30, 20, 10]}), how="cross")
    ages, body = cells["age"], cells.drop(columns="number")
    tables = {
        "biology": pd.concat(
            [
                body.assign(weight=ages, catch_weight=ages, maturity=ages // 2, m1=0.2, consumption=2.0),
                body.assign(species="seal", weight=50.0, consumption=9.0),
            ],
            ignore_index=True,
        ),
        "abundance": cells.assign(species="seal"),
        "catch": by_year.assign(catch=100.0),
        "catch_at_age": cells.copy(),
        "catch_at_length": cells.assign(length=10 * ages).drop(columns="age"),
        "survey": by_year.assign(survey="s", index=6.0),
        "survey_at_age": cells.assign(survey="s", sample_size=100),
    }
    cod = {"ages": [0, 3], "fisheries": {"f": {}}, "surveys": {"s": {"timing": 0}}}
    config = {
        "years": [YEARS[0], YEARS[-1]],
        "species": {"cod": cod, "seal": {"ages": [0, 3], "abundance": "known"}},
        "predation": {"other_food": {"biomass": 1}, "predators": {"seal": {"prey": "cod"}}},
    }
    return config, tables


def loaded(config, tables):
    spec, findings = load_spec(config, tables), Findings()
    chosen = select(spec.config, spec.tables, findings)
    warn_of_mistakes(spec.config, chosen, findings)
    return chosen, "\n".join(findings.notices)


def said_after(table, where, column, value):
    config, tables = system()
    tables[table].loc[tables[table].eval(where), column] = value
    return loaded(config, tables)[1]


def test_consistent_tables_raise_nothing():
    assert loaded(*system())[1] == ""


COD, SEAL = "species == 'cod' and year == 1993", "species == 'seal' and year == 1993"


@pytest.mark.parametrize(
    ("table", "where", "column", "value", "words"),
    [
        ("biology", f"{COD} and age > 1", "catch_weight", 0, "`catch_weight` of cod at age 2-3 in 1993."),
        ("biology", "age == 1", "catch_weight", 0, "`catch_weight` of cod at age 1 in 1990-1997."),
        ("biology", f"{COD} and age == 1", "weight", 0, "`weight` of cod at age 1 in 1993."),
        ("biology", "species == 'cod' and age == 3", "weight", 0, "`weight` of cod at age 3 in 1990-1997."),
        ("biology", SEAL, "weight", 0, "`weight` of seal at age 1-3 in 1993."),
        ("biology", SEAL, "consumption", 0, "`consumption` of seal at age 1-3 in 1993."),
        ("biology", COD, "maturity", 0, "`maturity` of cod at age 2-3 in 1993."),
        ("biology", "age == 3", "maturity", 0, "`maturity` of cod at age 3 in 1990-1997."),
        ("biology", f"{COD} and age == 2", "m1", 0, "`m1` of cod at age 2 in 1993."),
        ("catch", COD, "catch", 0, "the total is 0 for cod f in 1993, yet there are fish at age"),
        ("catch", COD, "catch", 0, "the total is 0 for cod f in 1993, yet there are fish at length"),
        ("catch", COD, "catch", 0, "is 0 for cod f in 1993, where F is 0"),
        ("survey", COD, "index", 0, "the total is 0 for cod s in 1993"),
        ("catch_at_age", COD, "number", 0, "every number at age is 0 for cod f in 1993"),
        ("survey_at_age", COD, "number", 0, "every number at age is 0 for cod s in 1993"),
        ("catch", COD, "catch", 1000, "10 times off for cod f in 1993"),
        ("survey", COD, "index", 2, "3 times off for cod s in 1993"),
        ("abundance", SEAL, "number", 0, "is 0 for seal in 1993, where it eats nothing"),
        ("survey_at_age", f"{COD} and age == 1", "number", 0, "no fish of cod s at age 1 in 1993"),
    ],
)
def test_each_is_named_by_cell(table, where, column, value, words):
    assert words in said_after(table, where, column, value)


@pytest.mark.parametrize(
    ("table", "where", "column", "value"),
    [
        ("catch", COD, "catch", np.nan),
        ("catch", COD, "catch", 130),
        ("biology", COD, "consumption", 0),
        ("biology", "species == 'cod'", "m1", 0),
        ("biology", f"{SEAL} and age == 0", "weight", 0),
    ],
)
def test_what_may_be_true_is_not_doubted(table, where, column, value):
    assert said_after(table, where, column, value) == ""


def test_a_failed_cohort_is_not_taken_for_an_unrecorded_age():
    assert "has no fish" not in said_after("survey_at_age", "year - age == 1992", "number", 0)


@pytest.mark.parametrize("table", ["catch_at_age", "survey_at_age", "catch_at_length"])
def test_a_table_without_its_zeros_is_noticed_and_can_be_read_whole(table):
    config, tables = system()
    rows, by = tables[table].query("year != 1991").copy(), table.rpartition("_")[2]
    rows.loc[rows["year"] == 1990, "number"] = [1.0, 30, 20, 0]
    whole = loaded(config, tables | {table: rows})[0][table]
    tables[table] = rows.query("number > 0")
    assert f"7 of cod {'fs'['survey' in table]} (1990, 1992-1997)" in loaded(config, tables)[1]
    filled, said = loaded(config | {"missing_as_zero": table}, tables)
    assert "not observed" not in said
    ordered = (frame.sort_values(["year", by], ignore_index=True) for frame in (whole, filled[table]))
    pd.testing.assert_frame_equal(*(frame.drop(columns="line") for frame in ordered))


def test_an_age_that_is_never_listed_is_a_hole_unless_the_fishery_lacks_it():
    config, tables = system()
    tables["catch_at_age"] = tables["catch_at_age"].query("age > 0")
    assert "lack ages: 8 of cod f (1990-1997)" in loaded(config, tables)[1]
    for fishery in ({"ages": [1, 3]}, {"selectivity": {"form": "logistic", "first_age": 1}}):
        config["species"]["cod"]["fisheries"]["f"] = fishery
        assert loaded(config, tables)[1] == ""


@pytest.mark.parametrize("method", [mscaa.fit, mscaa.msvpa])
def test_a_contradiction_is_a_warning_of_the_run(method):
    config, tables = example_stock("cod", vpa={"method": "xsa", "plus_group_f": "oldest_fished_age"})
    tables["survey"].loc[tables["survey"].eval("year == 2010 and survey == 'fall'"), "index"] = 0
    run, words = method(config, data=tables), "the total is 0 for cod fall in 2010"
    assert words in "".join(run.warnings) and words not in "".join(run.info["notices"])
