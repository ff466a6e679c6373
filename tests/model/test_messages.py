"""Every error and notice of setting up a model can be made to fire, and says where and what to do."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from tests.model.helpers import built, changed, setting, without
from tests.model.systems import simulated

TRAWL, SPRING = "species.cod.fisheries.trawl.", "species.cod.surveys.spring."
ACOUSTIC, WINTER = "species.herring.surveys.acoustic.", "species.hake.surveys.winter."
COD, SEAL = "predation.predators.cod.", "predation.predators.seal."

SAITHE, SANDEEL = "species.saithe.fisheries.trawl.", "species.sandeel.fisheries.seine."
GULL, EATER = "predation.predators.gull.", "predation.predators.saithe."


def rows(**columns):
    return pd.DataFrame([columns])


def case(words, settings=(), system="shelf", start=None, **tables):
    """`words` are the pieces of one message, in order."""
    return pytest.param(words.split(" ... "), system, settings, start, tables, id=words[:60])


def sound(words, settings=(), **tables):
    return case(words, settings, "sound", **tables)


def adding(**columns):
    return lambda table: pd.concat([table, rows(**columns)], ignore_index=True)


ERRORS = [
    case(
        "`catch`: is by season ... Set `seasons: 4` ... give annual rows", catch=lambda t: t.assign(season=4)
    ),
    case(
        "species.sole` has no catch or survey data ... `abundance: known`",
        {"species.sole.fisheries": None, "species.sole.surveys": None, "parameters": None},
        "bay",
    ),
    case("`abundance`: has no numbers of seal ... Add them", system="basin", abundance=None),
    case("m1` is 0, so has no log ... Start it above 0", {"species.cod.m1": {"value": 0, "estimate": True}}),
    case("`biology`: m1 of cod is missing at age 2-7 in 1991-2014 ... set `m1`", {"species.cod.m1": None}),
    case("maturity of cod is missing ... set `maturity`", {"species.cod.maturity": None}),
    case("weight of cod is missing at age 3 in 1995", biology=without("age == 3 and year == 1995")),
    case("consumption of whiting is missing ... set `consumption`", {"species.whiting.consumption": None}),
    case("consumption of seal is missing ... in 2005", system="basin", temperature=without("year == 2005")),
    case("length of hake is missing ... `growth: {linf, k}`", {"species.hake.growth": {"cv": 0.1}}, "basin"),
    case(
        "a weight above 0 of seal, which its observed diet needs, is missing at age 4 in 2010",
        system="basin",
        biology=without("species == 'seal' and year == 2010 and age == 4"),
    ),
    case(
        "has no catch of cod gillnet in 1996-2014 ... remove the fishery",
        catch=without("fleet == 'gillnet'"),
    ),
    case("trawl` has no error for its catch in 1991-1998 ... `catch: {sd: 0.2}`", {TRAWL + "catch": None}),
    case("trawl` needs `selectivity` ... `selectivity: logistic`", {TRAWL + "selectivity": None}),
    case(
        "has 2 values ... each of the fleet's ages, 2-7",
        {TRAWL + "selectivity": {"form": "given", "values": [1, 1]}},
    ),
    case("is `given`, so needs `values`", {TRAWL + "selectivity": "given"}),
    case(
        "selectivity of herring acoustic is missing at age 1-4 in 1998 ... Add those rows",
        survey_selectivity=without("year == 1998"),
    ),
    case(
        "selectivity of herring acoustic is missing at age 1-4 in 1995",  # Only the fishery needs that year.
        {"species.herring.fisheries.seine.selectivity": {"same_as": "acoustic"}},
        survey_selectivity=without("year == 1995"),
    ),
    case(
        "full_age` is 5, outside the ages of the fleet's data. Choose from 1-4",
        {ACOUSTIC + "selectivity": {"form": "at_age", "full_age": 5}},
    ),
    case(
        "first_age` is 0, outside the ages",
        {ACOUSTIC + "selectivity": {"form": "at_age", "first_age": 0}},
    ),
    case(
        "has `last_full_age`, so needs `full_age`",
        {"species.herring.fisheries.seine.selectivity.full_age": None},
    ),
    case(
        "1 sample of cod spring ... without a `sample_size` ... spring.age_composition.sample_size`",
        survey_at_age=setting("year == 1998", sample_size=np.nan),
    ),
    case("has length compositions, but no age-length key ... `growth`", system="basin", length_at_age=None),
    case(
        "sprat acoustic has lengths that `length_at_age` lacks (8) ... same bins",
        system="basin",
        length_at_age=without("length == 8"),
    ),
    case(
        "`ageing_error`: sprat has no proportions at age 2", system="basin", ageing_error=without("age == 2")
    ),
    case("predators.cod` needs `size_preference` ... `none`", {COD + "size_preference": None}),
    case(
        "no parameter is called `log_f/cood`. Did you mean `log_f/cod`?",
        {"parameters": {"log_f/cood": {"value": 0}}},
    ),
    case("allows a negative selectivity", {"parameters": {"selectivity": {"bounds": [-1, 1]}}}),
    case(
        "the start values, line 2: `selectivity/cod/spring/2` starts at 1.5, outside its bounds [0, 1]",
        start={"selectivity/cod/spring/2": 1.5},
    ),
    case(
        "`size_mean/cod` starts at 3.5, outside ... [4, 5]", {"parameters": {"size_mean": {"bounds": [4, 5]}}}
    ),
    case(
        "parameters of cod ... held fixed without a value ... `start` file", {"species.cod.estimate": False}
    ),
    # Seasons.
    sound("seasons` add up to 360 days ... 365", {"seasons": [120, 90, 150]}),
    sound("seasons` is 0. Give a number of equal seasons", {"seasons": 0}),
    sound("msvpa.seasons` differs ... Remove it", {"msvpa": {"seasons": 4}}),
    sound(
        "recruitment_season` names season 4, but the model has 3", {"species.sandeel.recruitment_season": 4}
    ),
    sound("gull.recruitment_season` does not go with known", {"species.gull.recruitment_season": 2}),
    sound(
        "`biology`, line ... has season 4, but the config has 3 `seasons`",
        biology=adding(species="saithe", age=1, season=4, m1=0.2),
    ),
    sound(
        "`biology`: weight of saithe in season 2 is missing at age 3 in 2005",
        biology=without("year == 2005 and season == 2 and age == 3"),
    ),
    sound(
        "`catch_at_age`, line ... has no season, but other rows of sandeel seine ... all of them, or in none",
        catch_at_age=adding(species="sandeel", fleet="seine", year=2003, age=1, number=5.0),
    ),
    sound(
        "has only a proportion, which `catches: annual` cannot sum",
        catch_at_age=lambda t: t.rename(columns={"number": "proportion"}),
    ),
    sound(
        "has saithe winter in season 3, which runs from 0.575 to 1 ... `timing` is 0. Correct",
        survey_at_age=lambda t: t.assign(season=3),
    ),
    sound(
        "has a survey in two seasons of one year ... a name of its own",
        survey_at_age=lambda t: pd.concat([t.query("survey == 'acoustic'").assign(season=s) for s in (1, 2)]),
    ),
    sound("after_last_year` is for ... 1 January", {"species.saithe.surveys.winter.timing": 0.5}),
    case(
        "after_last_year` is true, but the index covers the first age ... Narrow its `ages`",
        {
            "species.capelin.surveys.acoustic.timing": 0,
            "species.capelin.surveys.acoustic.after_last_year": True,
        },
        "firth",
        survey=adding(species="capelin", survey="acoustic", year=2007, index=5.0),
    ),
    case(
        "`diet`: has pollack at age 0 in season 1, before its `recruitment_season`",
        system="firth",
        diet=setting("predator_age == 0 and season == 2", season=1),
    ),
    # Patterns and closures.
    case(
        "`catch`, line ... cod trawl has a catch in 1995, which its `closures`",
        {TRAWL + "seasons.closures": {1995: 1}},
    ),
    sound("pattern` has 2 values ... each of the 3 `seasons`", {SAITHE + "seasons.pattern": [1, 1]}),
    sound(
        "pattern` closes every season from age 3", {SAITHE + "seasons.pattern": {1: [1, 1, 1], 3: [0, 0, 0]}}
    ),
    sound("has a group from age 9, above the last age, 6", {SAITHE + "seasons.pattern": {9: [1, 1, 1]}}),
    sound("seasons.blocks` goes with `estimate: true`", {SAITHE + "seasons.blocks": [2008]}),
    case("has a pattern, but the model is annual. Set `seasons`", {TRAWL + "seasons.pattern": [1]}),
    sound(
        "estimate` is true, but the catches of saithe trawl are annual", {SAITHE + "seasons.estimate": True}
    ),
    sound("closures.2004` names season 4, but the model has 3", {SAITHE + "seasons.closures": {2004: 4}}),
    sound(
        "`catch_at_age`, line ... sandeel seine has a catch ... in season 2 of 2003, which its `closures`",
        {SANDEEL + "seasons.closures": {2003: 2}},
    ),
    sound(
        "saithe trawl has a catch at age ... in 2003, which its `closures` ... remove those rows",
        {SAITHE + "seasons.closures": {2003: [1, 2, 3]}},
    ),
    case(
        "`catch`, line ... pollack trawl has a catch in season 2 of 1997, which its `closures`",
        {"species.pollack.fisheries.trawl.seasons.closures": {1997: 2}},
        "firth",
    ),
    sound(
        "has a catch at age 1 in season 1 of ... `pattern`",
        {SANDEEL + "seasons.pattern": {0: [0, 1, 1], 2: [1, 1, 1]}},
    ),
    sound(
        "has a catch at age 0 in season 2 of ... `recruitment_season`",
        {"species.sandeel.recruitment_season": 3},
    ),
    case(
        "random_walk` is a walk from year to year, but each season has an F of its own",
        {
            "species.pollack.fisheries.trawl.random_walk": {},
            "species.pollack.penalties": None,
            "species.capelin.recruitment": None,
        },
        "firth",
    ),
    # Overlap, stomachs and length keys.
    sound("overlap` names season 5", {GULL + "overlap": [{"prey": "sandeel", "seasons": 5}]}),
    sound(
        "overlap` names `sandel` ... Did you mean `sandeel`",
        {GULL + "overlap": [{"prey": "sandel", "seasons": 1}]},
    ),
    sound("has `other` twice in one season", {GULL + "overlap": [{"prey": "other", "seasons": 1}] * 2}),
    sound("stomachs` can `estimate` its precision only with", {GULL + "stomachs.estimate": True}),
    sound("switching` does not go with `stomach_contents`", {EATER + "switching": 1.5}),
    sound(
        "`factor_bounds` that leave a sample of size 400", {EATER + "stomachs.factor_bounds": [1e-4, 1e-3]}
    ),
    sound(
        "`stomach_contents`, line ... has no season",
        stomach_contents=setting("year == 2004 and season == 1", season=np.nan),
    ),
    sound("has no `predator_weight`", stomach_contents=setting("year == 2004", predator_weight=np.nan)),
    sound(
        "without its `prey_length` or `prey_weight`",
        stomach_contents=setting("year == 2004", prey_weight=np.nan),
    ),
    sound(
        "sums to more than 1 ... remove `rescale: false`",
        stomach_contents=lambda t: t.assign(proportion=100 * t["proportion"]),
    ),
    sound(
        "`stomach_contents`, line ... a length at which `length_key` has none ... same classes in both",
        length_key=without("length == 11"),
    ),
    sound("a length at which `length_key` has none", length_key=without("season == 2")),
    sound("a length at which `length_key` has none", length_key=None),
    sound(
        "`length_key`, line ... the proportions of this age sum to 2",
        length_key=lambda t: t.assign(proportion=0.5),
    ),
    sound(
        "`stomach_contents`, line ... predator_weight differs ... Give one",
        stomach_contents=setting("prey == 'other'", predator_weight=2.0),
    ),
    sound(
        "`stomach_contents`, line ... sample_size ... on another row",
        stomach_contents=lambda t: t.assign(sample_size=100 + np.arange(len(t))),
    ),
]

NOTICES = [
    sound(
        "no age is ever within the `size_range` of saithe for sandeel ... no M2",
        {EATER + "size_range": [1e6, 1e7]},
    ),
    sound(
        "most prey outweigh their predator in gull ... in the unit of",
        stomach_contents=lambda t: t.assign(prey_weight=1000 * t["prey_weight"]),
    ),
    sound(
        "`length_key`: skips sandeel at age 2 in season 1-3 ... write 0",
        length_key=without("species == 'sandeel' and age == 2"),
    ),
    sound(
        "closures` has no effect in 1990, which is outside 2001-2016",
        {SAITHE + "seasons.closures": {1990: 1}},
    ),
    sound("scaling.years` has no effect in 2030", {SAITHE + "scaling.years": [2006, 2030]}),
    case(
        "recruitment_season` has no effect: the model has no",
        {"species.cod.recruitment_season": 2, "msvpa": {"seasons": 4}},
    ),
    sound(
        "a season is missing from the annual catch of saithe trawl (2008), and counts as 0",
        catch_at_age=without("year == 2008 and season == 2"),
    ),
    sound(
        "has no numbers of saithe trawl in 2008, so F there rests on other data",
        catch_at_age=without("year == 2008 and species == 'saithe'"),
    ),
    sound(
        "samples that sum to less than 1 were rescaled: gull ... the prey `other`",
        stomach_contents=without("prey == 'other' and year == 2004"),
    ),
    case(
        "has prey outside the predator's `size_range`: herring in cod ... widen", {COD + "size_range": [2, 5]}
    ),
    sound(
        "`length_key`: ... no `stomach_contents` are fitted",
        {GULL + "stomachs": False, EATER + "stomachs": False},
    ),
    case(
        "`survey`: 1 row left out, for having a season",
        survey=lambda t: pd.concat([t, t.head(1).assign(season=2)]),
    ),
    case("has no seal in 2005, so it eats nothing", system="basin", abundance=without("year == 2005")),
    case("the catch of cod trawl is missing in 1999 ... write 0"),
    case("cod autumn is 0 in 2007 ... left out ... `index: {zeros: ...}`"),
    case("is 0 in 2007 ... half of its smallest", {"species.cod.surveys.autumn.index.zeros": "half_minimum"}),
    case("the catch of sole beam is summed from these numbers", system="bay"),
    case("the index of sole summer is summed from these numbers", system="bay"),
    case(
        "`survey`: 21 rows of cod spring left out: the config switches its `index` off",
        {SPRING + "index": False},
    ),
    case(
        "of cod trawl left out: the config switches its `age_composition` off",
        {TRAWL + "age_composition": False},
    ),
    case(
        "of cod trawl left out: to fit them, add `age_composition: {sample_size",
        {TRAWL + "age_composition": None},
    ),
    case(
        "of cod trawl ... left out: the sample is empty ... (1995)",
        catch_at_age=setting("year == 1995", proportion=0.0),
    ),
    case(
        "whiting trawl has fish at age 1, where its selectivity is zero",
        {"species.whiting.fisheries.trawl.selectivity.first_age": 2},
    ),
    case(
        "beam.catch.estimate` is true, but F is free ... lower bound ... prior on `log_sd/plaice/beam`",
        system="bay",
    ),
    case(
        "1 row of herring larvae left out: one age makes no composition",
        survey_at_age=lambda t: pd.concat(
            [t, rows(species="herring", survey="larvae", year=1991, age=0, number=1)]
        ),
    ),
    case("of cod left out: their sample size is 0", diet=setting("first_year == 1991", sample_size=0)),
    case("of cod left out: the config switches its `diet` off", {COD + "diet": False}),
    case(
        "1 row left out, for parameters that this model does not have (log_m1/cod)", start={"log_m1/cod": 0}
    ),
    case("has no value for ... so they start automatically", start={"size_mean/cod": 4}),
    case(
        "the prior on log_q/whiting/spring has no effect",
        {"parameters": {"log_q/whiting": {"prior": {"mean": 0, "sd": 1}}}},
    ),
    # Tables that take no part.
    case(
        "`terminal_f`: 1 row ... only `mscaa msvpa`", terminal_f=rows(species="cod", year=2014, age=7, f=0.3)
    ),
    case("`stomach`: 8 rows of seal left out", {"species.seal.consumption": 3}, "basin"),
    case("`temperature`: 40 rows ... no species has", {"species.seal.consumption": 3}, "basin"),
    case("`biology`: `m1` of herring left out: the config sets it", {"species.herring.m1": 0.2}),
    case(
        "`ageing_error`: 25 rows ... takes their place", {"species.sprat.ageing_error": {"cv": 0.1}}, "basin"
    ),
    case(
        "`length_at_age`: 25 rows ... `growth` takes their place",
        {"species.sprat.growth": {"linf": 16, "k": 0.5, "cv": 0.1}},
        "basin",
    ),
    case("`length_at_age`: 25 rows ... no length composition", system="basin", survey_at_length=None),
    case("`ageing_error`: 25 rows ... no age composition", system="basin", catch_at_age=None),
    case(
        "`survey_selectivity`: 96 rows ... the config sets its selectivity",
        {ACOUSTIC + "selectivity": "logistic"},
    ),
    case("`survey_selectivity`: 24 rows ... its ages are 1-3", {ACOUSTIC + "ages": [1, 3]}),
    case("of cod summed over prey ages ... `diet: {by_prey_age: true}`", {COD + "diet.by_prey_age": False}),
    # Settings that have no effect.
    case("seal.m1` has no effect: the species' abundance is known", {"species.seal.m1": 0.1}, "basin"),
    case("herring.consumption` has no effect ... `predation.predators`", {"species.herring.consumption": 3}),
    case("length_weight` has no effect", {"species.hake.growth.length_weight": {"a": 1e-5, "b": 3}}, "basin"),
    case("cod.growth` has no effect: no length composition", {"species.cod.growth": {"cv": 0.1}}),
    case(
        "hake.ageing_error` has no effect: no age comp", {"species.hake.ageing_error": {"cv": 0.1}}, "basin"
    ),
    case("larvae` has no effect: it has no data in 1991-2014", survey=without("survey == 'larvae'")),
    case(
        "length_composition` has no effect: `catch_at_length` has no rows of cod trawl",
        {TRAWL + "length_composition": {"sample_size": 10}},
    ),
    case("index.sd` has no effect: every row has its own `cv` ... `multiplier`", {SPRING + "index.sd": 0.2}),
    case(
        "sample_size` has no effect: every row has its own `sample_size`",
        {SPRING + "age_composition": {"sample_size": 10}},
    ),
    case("catchability` has no effect: no index of hake winter", {WINTER + "index": False}, "basin"),
    case("selectivity.blocks` begins no block in 2030", {TRAWL + "selectivity.blocks": [2003, 2030]}),
    case("catchability.blocks` begins no block in 1980", {ACOUSTIC + "catchability.blocks": [1980]}),
    case("iterations` has no effect: it goes with `abundance: mean`", {"predation.iterations": 5}),
    case(
        "size_preference` has no effect: every prey has its own", {SEAL + "size_preference": "none"}, "basin"
    ),
    case("cod.diet` has no effect: `diet` has no rows of cod", diet=without("predator == 'cod'")),
    case("diet.sample_size` has no effect: every row", {COD + "diet.sample_size": 10}),
    case(
        "by_prey_age` has no effect: no row has a `prey_age`",
        {"predation.predators.whiting.diet.by_prey_age": True},
    ),
]


def assert_said(words, messages):
    def holds(message):
        for piece in words:
            if piece not in message:
                return False
            message = message.partition(piece)[2]
        return True

    assert any(map(holds, messages)), messages


@pytest.mark.parametrize(("words", "system", "settings", "start", "tables"), ERRORS)
def test_error(words, system, settings, start, tables):
    with pytest.raises(mscaa.InputError) as refusal:
        built(changed(simulated(system), settings, **tables), start)
    assert_said(words, refusal.value.problems)


@pytest.mark.parametrize(("words", "system", "settings", "start", "tables"), NOTICES)
def test_notice(words, system, settings, start, tables):
    assert_said(words, built(changed(simulated(system), settings, **tables), start).notices)


@pytest.mark.parametrize(("name", "count"), [("shelf", 6), ("basin", 4), ("bay", 6), ("sound", 4)])
def test_a_system_that_uses_all_it_is_given_gets_no_other_notice(name, count):
    """These tell of the holes and zeros that the systems are given on purpose."""
    assert len(built(simulated(name)).notices) == count


def test_all_problems_are_reported_at_once():
    system = changed(
        simulated("shelf"), {"species.cod.m1": None, TRAWL + "catch": None, COD + "size_preference": None}
    )
    with pytest.raises(mscaa.InputError) as refusal:
        built(system)
    assert len(refusal.value.problems) == 3
