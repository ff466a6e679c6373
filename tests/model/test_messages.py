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


def rows(**columns):
    return pd.DataFrame([columns])


def case(words, settings=(), system="shelf", start=None, **tables):
    """`words` are the pieces of one message, in order."""
    return pytest.param(words.split(" ... "), system, settings, start, tables, id=words[:60])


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
]

NOTICES = [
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


@pytest.mark.parametrize(("name", "count"), [("shelf", 6), ("basin", 4), ("bay", 6)])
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
