"""Kinds of fault that assessment packages have shipped: zeros, missing values, ages and bounds."""

import jax
import numpy as np
import pandas as pd
import pytest

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.inference.curvature import hessian_at
from mscaa.model.equations.arrays import DataSet, Prediction
from tests.model.helpers import NAMES, built, changed, setting, without
from tests.model.systems import SYSTEMS, simulated


def same_model(first, second):
    """Whether all that the objective sees is equal, start values included."""
    leaves = [jax.tree.leaves((m.arrays, m.parameters["value"].to_numpy())) for m in (first, second)]
    return all(np.array_equal(a, b) for a, b in zip(*leaves, strict=True))


def emptied(system):
    """Values that make things vanish: selectivities of 0, and vulnerabilities, F and one age next to it."""
    values = dict(system.truth)
    for name in values:
        if name.startswith("selectivity/") and name.endswith("/1"):
            values[name] = 0.0
        elif name.startswith(("log_vulnerability", "log_f")) or (
            name.startswith("log_init") and "/4" in name
        ):
            values[name] = -15.0
    return values


def test_the_systems_hold_every_kind_of_zero():
    shelf = simulated("shelf").tables
    assert (shelf["catch"]["catch"] == 0).any()
    assert (shelf["survey"]["index"] == 0).any()
    for name, component in (("shelf", "catch_age"), ("basin", "catch_length"), ("shelf", "diet")):
        model = built(simulated(name))
        shares = [
            each.observed[model.labels[key].component.str.startswith(component)]
            for key, each in model.arrays.observations.items()
            if hasattr(each, "sample")
        ]
        assert (np.concatenate(shares) == 0).any(), component


@pytest.mark.parametrize("name", NAMES)
def test_zeros_leave_value_gradient_and_hessian_finite(name):
    system = simulated(name)
    estimator = Estimator(built(system, emptied(system)))
    point = estimator.problem.at(estimator.start)
    assert np.isfinite(point.value)
    assert np.isfinite(point.gradient).all()
    assert np.isfinite(hessian_at(estimator.problem, point)).all()


def test_zero_weights_m1_and_consumption_leave_the_gradient_finite():
    biology = setting("age == 0", weight=0.0, catch_weight=0.0, m1=0.0)
    system = changed(simulated("shelf"), {"species.whiting.consumption.value": 0}, biology=biology)
    estimator = Estimator(built(system))
    point = estimator.problem.at(estimator.start)
    assert np.isfinite([point.value, *point.gradient]).all()


def more(query, **values):
    """Copies of these rows, with other values."""
    return lambda frame: pd.concat([frame, frame.query(query).assign(**values)])


#: Two changes to the tables of `shelf` that differ only in what the model must not see.
MASKED = {
    "an empty index is an absent row": (
        {"survey": setting("year == 1998", index=np.nan, cv=0.001)},
        {"survey": without("year == 1998")},
    ),
    "an omitted zero is an absent row": ({}, {"survey": without("index == 0")}),
    "an empty catch is an absent row": ({}, {"catch": without("catch != catch")}),
    "an empty age is an absent row": (
        {"catch_at_age": setting("year == 2005 and age == 3", proportion=np.nan)},
        {"catch_at_age": without("year == 2005 and age == 3")},
    ),
    "a sample of size 0": (
        {"survey_at_age": setting("year == 1998", sample_size=0)},
        {"survey_at_age": without("year == 1998")},
    ),
    "ages of a catch of 0": ({}, {"catch_at_age": more("fleet == 'gillnet' and year == 2001", year=2000)}),
    "years before a fleet's": ({}, {"catch": more("fleet == 'gillnet' and year == 2001", year=1992)}),
    "years after a species'": ({}, {"survey": more("species == 'whiting' and year == 2001", year=2013)}),
    "ages beyond a survey's": ({}, {"survey_at_age": more("survey == 'acoustic' and age == 4", age=5)}),
    "biology of other years": ({}, {"biology": more("species == 'whiting' and year == 2001", year=2012)}),
}


@pytest.mark.parametrize("case", MASKED)
def test_what_is_missing_or_masked_changes_nothing(case):
    assert same_model(*(built(changed(simulated("shelf"), **tables)) for tables in MASKED[case]))


def test_a_zero_is_not_a_missing_value():
    cell = "year == 2005 and age == 3"
    changes = setting(cell, proportion=0.0), without(cell)
    models = [built(changed(simulated("shelf"), catch_at_age=change)) for change in changes]
    assert len(models[0].labels[DataSet(Prediction.AT_AGE, "multinomial")]) > len(
        models[1].labels[DataSet(Prediction.AT_AGE, "multinomial")]
    )


def test_older_ages_join_a_surveys_plus_group():
    def split(frame):
        last = frame.eval("species == 'cod' and age == 5")
        halved = frame.assign(proportion=frame.proportion.mask(last, frame.proportion / 2))
        return pd.concat([halved, halved[last].assign(age=7)])

    assert same_model(built(simulated("shelf")), built(changed(simulated("shelf"), survey_at_age=split)))


@pytest.mark.parametrize(("species", "lag"), [("herring", 0), ("cod", 2)])
def test_recruits_follow_the_ssb_of_their_birth_year(species, lag):
    """Maturity enters the objective only through the curve, so the last `lag` years' cannot matter."""
    system = changed(simulated("shelf"), {"species.cod.maturity": None})
    system = changed(system, biology=setting("species == 'cod'", maturity=0.5))

    def value(year):
        altered = changed(system, biology=setting(f"species == '{species}' and year >= {year}", maturity=0.1))
        estimator = Estimator(built(altered, system.truth))
        return estimator.problem.at(estimator.start).value

    assert value(2015 - lag) == value(2015)
    assert value(2014 - lag) != value(2015)


def test_rules_reach_the_parameters_they_name_and_no_others():
    rules = {
        "selectivity/herring/seine/*/1": {"bounds": [0.01, 0.9]},
        "Selectivity/Herring/seine/2005": {"bounds": [0.02, 0.8]},
        "log_f/cod/trawl/1991": {"value": -2, "fixed": True},
    }
    before = built(simulated("shelf")).parameters.set_index("name")
    after = built(changed(simulated("shelf"), {"parameters": rules})).parameters.set_index("name")
    columns = ["lower", "upper", "estimated"]
    moved = after[(after[columns] != before[columns]).any(axis=1)]
    assert moved.lower.to_dict() == {
        "selectivity/herring/seine/1991/1": 0.01,
        **{f"selectivity/herring/seine/2005/{age}": 0.02 for age in (1, 2, 5)},
        "log_f/cod/trawl/1991": -np.inf,
    }
    assert after.value[~after.estimated]["log_f/cod/trawl/1991"] == -2


@pytest.mark.parametrize("name", SYSTEMS)
def test_automatic_starts_are_within_bounds(name):
    table = built(simulated(name)).parameters
    assert table.value.between(table.lower, table.upper).all()


def test_fleets_and_blocks_beyond_the_last_year_have_no_parameters():
    """As in a peel, where they would make the Hessian singular."""
    settings = {"years": [1991, 1995], "species.whiting": None, "predation": None}
    system = changed(simulated("shelf"), settings, survey=without("survey == 'acoustic'"))
    names = built(system).parameters["name"]
    assert not names.str.contains("gillnet|/200").any()
