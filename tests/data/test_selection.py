import io

import pandas as pd
import pytest

from mscaa.config.commented import uncommented
from mscaa.config.consistency import read_config
from mscaa.config.document import read_document
from mscaa.config.schema import Units
from mscaa.data.drafting.draft import draft
from mscaa.data.plausibility import warn_of_mistakes
from mscaa.data.reading import read_tables
from mscaa.data.selection import select
from mscaa.data.spec import load_spec
from mscaa.errors import Findings

DIET = "predator,predator_age,first_year,last_year,prey,prey_age,proportion,sample_size\n"


def chosen(name, text, columns, cod=(), herring=(), diet=()):
    """The selected rows of one table, and what was said."""
    config = {
        "years": [1990, 1995],
        "species": {
            "Cod": {"ages": [2, 4], "fisheries": {"trawl": {}}, "surveys": {"spring": {"timing": 0}}}
            | dict(cod),
            "herring": {"ages": [1, 2]} | dict(herring),
            "sprat": {"ages": [1, 2]},
        },
        "predation": {
            "other_food": {"biomass": 1},
            "predators": {"Cod": {"prey": "herring", "diet": dict(diet)}},
        },
    }
    tables = read_tables({name: pd.read_csv(io.StringIO(text))}, Units())
    before, findings = tables[name].copy(), Findings()
    rows = select(read_config(read_document(config)), tables, findings)[name]
    pd.testing.assert_frame_equal(tables[name], before)
    assert rows.dtypes.equals(before.dtypes)
    values = rows[columns.split()].round(9).fillna(-1).to_numpy().tolist()
    return values, "\n".join(findings.problems + findings.notices)


def test_other_species_surveys_years_and_younger_ages_are_counted_out():
    text = "species,survey,year,age,number\n" + (
        "cod,SPRING,1990,2,1\nhake,spring,1990,2,2\nhake,spring,1991,2,2\ncod,fall,1990,2,3\n"
        "cod,spring,1989,2,4\ncod,spring,1996,2,4\ncod,spring,1990,1,5\ncod,spring,1991,2,"
    )
    rows, said = chosen("survey_at_age", text, "species survey number")
    assert rows == [["Cod", "spring", 1]]
    for part in ("2 rows left out, for other species (hake)", "1 row left out, for surveys", "(Cod fall)"):
        assert part in said
    assert "2 rows left out, for other years (1989, 1996)" in said and "1 row left out, for younger" in said


AT_AGE = "species,year,age,number,sample_size\ncod,1990,1,1,30\n" + "".join(
    f"cod,1990,{age},{2**age},\n" for age in range(2, 7)
)


def test_older_ages_join_the_plus_group_and_the_sample_size_survives():
    rows, said = chosen("catch_at_age", AT_AGE, "fleet age number sample_size")
    assert rows == [["trawl", 2, 4, 30], ["trawl", 3, 8, 30], ["trawl", 4, 112, 30]]
    assert "2 rows of older ages joined the plus group" in said


def test_without_a_plus_group_they_are_left_out():
    rows, said = chosen("catch_at_age", AT_AGE, "age number", cod={"plus_group": False})
    assert rows == [[2, 4], [3, 8], [4, 16]]
    assert "2 rows left out, for older ages" in said


@pytest.mark.parametrize(
    ("survey", "expected", "notice"),
    [
        ({"ages": [2, 3]}, [[2, 4], [3, 8]], "3 rows left out, for ages above their survey's last"),
        ({"ages": [2, 3], "plus_group": True}, [[2, 4], [3, 120]], "joined their survey's plus group"),
        ({"ages": [3, 4]}, [[3, 8], [4, 112]], "1 row left out, for ages below their survey's first"),
        ({"years": [1991, 1995]}, [], "6 rows left out, for other years (1990)"),
    ],
)
def test_a_survey_has_its_own_ages_and_years(survey, expected, notice):
    text = AT_AGE.replace("species", "species,survey").replace("cod", "cod,spring")
    rows, said = chosen(
        "survey_at_age", text, "age number", cod={"surveys": {"spring": {"timing": 0} | survey}}
    )
    assert rows == expected
    assert notice in said


def test_weights_are_never_summed_and_rows_without_a_year_stay():
    rows, said = chosen("biology", "species,year,age,weight\ncod,,4,1\ncod,,5,2\ncod,1980,4,3", "age weight")
    assert rows == [[4, 1]]
    assert "older ages" in said


def test_catch_rows_need_a_fleet_only_where_there_are_several():
    text = "species,fleet,year,catch\ncod,,1990,1\ncod,Trawl,1990,2"
    assert "line 3: repeats line 2" in chosen("catch", text, "catch")[1]
    said = chosen("catch", text, "catch", cod={"fisheries": {"trawl": {}, "nets": {}}})[1]
    assert "line 2: Cod has several fisheries" in said


def test_abundance_serves_known_predators_only():
    text = "species,year,age,number\ncod,1990,2,1\nherring,1990,2,1\nherring,1990,3,2"
    rows, said = chosen("abundance", text, "species number", herring={"abundance": "known"})
    assert rows == [["herring", 3]]
    assert "do not have `abundance: known` (Cod)" in said


def test_unlinked_and_too_young_prey_join_other_food_and_old_prey_their_plus_group():
    meals = [
        "herring,0,5",
        "herring,1,10",
        "Herring,2,15",
        "herring,3,20",
        "sprat,1,20",
        "krill,,5",
        "Other,,25",
    ]
    text = DIET + "".join(f"cod,2,1990,1991,{meal},\n" for meal in meals)
    rows, said = chosen("diet", text, "prey prey_age proportion")
    assert rows == [["other", -1, 0.55], ["herring", 1, 0.1], ["herring", 2, 0.35]]
    assert "2 rows of unlinked prey (sprat, krill)" in said and "read as percentages" in said


def test_a_diet_that_falls_short_of_one_is_not_rescaled_in_silence():
    rows, said = chosen(
        "diet", DIET + "cod,2,1990,1990,herring,,0.3,\ncod,3,1990,1990,other,,0,", "proportion"
    )
    assert rows == [[1]]
    assert "do not sum to 1 (0.3 at line 2)" in said and "all zeros" in said


@pytest.mark.parametrize(
    ("constant", "expected"), [(False, [[1990, 1992]]), (True, [[1990, 1992], [1993, 1995]])]
)
def test_a_period_past_the_last_year_is_left_out_unless_the_diet_is_constant(constant, expected):
    text = DIET + "".join(f"cod,2,{years},other,,1,\n" for years in ("1990,1992", "1993,1997", "1998,1999"))
    rows, said = chosen("diet", text, "first_year last_year", diet={"constant": constant})
    assert rows == expected
    assert "reach outside the model's years" in said
    assert ("cut to the model's years" in said) == constant


@pytest.mark.parametrize("second", ["5,1990,1995", "4,1985,1999"])
def test_diets_that_come_to_coincide_are_averaged_by_sample_size(second):
    text = DIET + f"cod,4,1990,1995,herring,,1,10\ncod,{second},herring,,0.2,30\ncod,{second},other,,0.8,30"
    rows, _ = chosen("diet", text, "predator_age prey proportion sample_size", diet={"constant": True})
    assert rows == [[4, "herring", 0.4, 40], [4, "other", 0.6, 40]]


def warnings_of(config, tables):
    findings = Findings()
    selected = select(config, tables, Findings())
    warn_of_mistakes(config, selected, findings)
    return findings.notices


@pytest.mark.parametrize(
    ("table", "column", "factor", "warning"),
    [
        ("catch", "catch", 1e-3, "times its catch"),
        ("catch", "catch", 1e4, "`units: {biomass: tonnes}`"),
        ("catch", "catch", 1e4, "more than the `ecosystem_biomass`"),
        ("catch_at_age", "number", 1e3, "times its catch"),
        ("biology", "weight", 1e3, "`units: {weight: g}`"),
        ("biology", "catch_weight", 1e-3, "Give both in one unit"),
        ("biology", "length", 10, "Give lengths in cm"),
        ("biology", "m1", 100, "not a percentage"),
        ("biology", "consumption", 1 / 365, "daily ration"),
        ("biology", "consumption", 100, "over body weight"),
        ("survey", "cv", 100, "Write 0.2 for 20%"),
        ("survey_at_age", "proportion", 100, "look like percentages"),
        ("stomach", "stomach_weight", 1e3, "stomach contents"),
        ("catch_at_age", "age", None, "age 2+ of cod is read as the one age 2"),
    ],
)
def test_each_likely_mistake_gets_its_warning(table, column, factor, warning):
    keys = {"species": "cod", "year": 1990}
    aged = keys | {"age": [1, 2]}
    body = {"weight": 1.0, "catch_weight": 1.0, "length": 45.0, "m1": 0.2, "consumption": 2.0}
    frames = {
        "catch": pd.DataFrame(keys | {"catch": [30.0]}),
        "catch_at_age": pd.DataFrame(aged | {"number": [10.0, 20.0]}),
        "survey": pd.DataFrame(keys | {"survey": "s", "index": [1.0], "cv": 0.2}),
        "survey_at_age": pd.DataFrame(aged | {"survey": "s", "proportion": 0.5}),
        "biology": pd.DataFrame(aged | body),
        "stomach": pd.DataFrame(aged | {"stomach_weight": 0.01}),
    }
    cod = {"ages": [1, 3], "fisheries": {"f": {}}, "surveys": {"s": {"timing": 0}}}
    predation = {"other_food": {"ecosystem_biomass": 1000}, "predators": {"cod": {"prey": "cod"}}}
    config = read_config(
        read_document({"years": [1990, 1991], "species": {"cod": cod}, "predation": predation})
    )
    assert warnings_of(config, read_tables(frames, Units())) == []
    frames[table][column] = frames[table][column] * factor if factor else ["1", "2+"]
    assert warning in "\n".join(warnings_of(config, read_tables(frames, Units())))


def test_the_real_systems_raise_only_warnings_that_are_true(reference):
    """Georges Bank's white hake catch at age is in billions, as its sum of products shows.

    Its spring numbers at age have one sum in 1979-1981 while the index triples, and herring has a catch of 0.
    """
    spec = load_spec(reference / "georges-bank/config.yaml")
    survey, catch, unit = warnings_of(spec.config, spec.tables)
    assert "white_hake spring in 1980-1981" in survey and "herring commercial in 1995" in catch
    assert "white_hake are typically 0.001" in unit
    for system in ("baltic", "bering-sea"):
        tables = read_tables(reference / system / "tables", Units())
        config = read_config(read_document(uncommented(draft(tables, system).settings)))
        assert warnings_of(config, tables) == []
