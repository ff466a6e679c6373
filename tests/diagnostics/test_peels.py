"""A peel is the model of tables cut at that year, and padding it changes nothing."""

import re

import numpy as np
import pandas as pd
import pytest

from mscaa.analysis.diagnostics.peeling import peeled, peeled_model
from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.fit_tables import objective_table
from mscaa.data.spec import load_spec
from mscaa.model.layouts.padding import padded
from mscaa.model.setup.parameters import KEYS
from mscaa.runtime import jax
from tests.example_stock import example_stock
from tests.model.helpers import built, changed, start_table
from tests.model.plain_objective import Objective
from tests.model.systems import simulated

#: Those that are slow to compile. In 2008 the sound has lost a block of selectivity and one of its pattern.
SLOW_PEELS = [("basin", 2015), ("bay", 1996), ("sound", 2008), ("firth", 2001)]


def peel_of(system, year):
    return peeled_model(load_spec(system.config, system.tables), year)


def cut(system, year):
    """By hand. A diet period goes whole."""
    ends = {name: "last_year" if name == "diet" else "year" for name in system.tables}
    tables = {
        name: frame[~(frame[ends[name]] > year)] if ends[name] in frame else frame
        for name, frame in system.tables.items()
    }

    def ended(section):
        """The `years` of a `scaling` are a list, not a span."""
        return {
            key: [each[0], min(each[1], year)]
            if key == "years"
            else ended(each)
            if isinstance(each, dict) and key != "scaling"
            else each
            for key, each in section.items()
        }

    return system._replace(config=ended(system.config), tables=tables)


def assert_same_arrays(ours, theirs):
    jax.tree.map(np.testing.assert_array_equal, ours.arrays, theirs.arrays)
    assert ours.parameters.equals(theirs.parameters)


# In 2002 the shelf has lost a selectivity block and a catchability block, and cuts a diet period.
@pytest.mark.parametrize(("name", "year"), [("shelf", 2002), *SLOW_PEELS])
def test_nothing_after_the_last_year_reaches_a_peel(name, year):
    system, rng = simulated(name), np.random.default_rng(0)
    corrupt = {}
    for table, frame in system.tables.items():
        end = "last_year" if table == "diet" else "year"
        if end in frame:
            values = [
                c for c in frame.select_dtypes(float) if not re.search("year|season|age|size|_length", c)
            ]
            noise = np.where(frame[end] > year, rng.uniform(0.3, 0.9, len(frame)), 1.0)
            corrupt[table] = frame.assign(**{column: frame[column] * noise for column in values})
    spoilt = changed(system, **corrupt)
    assert_same_arrays(peel_of(spoilt, year), peel_of(system, year))
    assert_same_arrays(built(cut(system, year)), peel_of(system, year))
    with pytest.raises(AssertionError):
        assert_same_arrays(peel_of(spoilt, year + 1), peel_of(system, year + 1))


@pytest.mark.parametrize(
    ("name", "year"),
    [
        ("shelf", 2002),
        *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW_PEELS),
    ],
)
def test_a_padded_peel_has_the_plain_models_objective_and_slopes(name, year):
    system = simulated(name)
    whole, short = built(system), cut(system, year)
    peel = peel_of(system, year).starting_at(start_table(system.truth).reindex(columns=[*KEYS, "value"]))
    assert jax.tree.map(np.shape, padded(peel.arrays, whole.arrays)) == jax.tree.map(np.shape, whole.arrays)
    estimator = Estimator(peel, whole)

    def plain(x):
        values = dict(zip(peel.parameters["name"], estimator.values(x), strict=True))
        return Objective(short.config, short.tables, values).value

    x, step = estimator.start, 1e-6 * np.random.default_rng(1).normal(size=len(estimator.start))
    point = estimator.problem.at(x)
    assert point.value == pytest.approx(plain(x), rel=1e-9)
    assert point.gradient @ step == pytest.approx((plain(x + step) - plain(x - step)) / 2, rel=1e-4)
    evaluation, quantities = estimator.evaluate(x)
    assert objective_table(peel, evaluation)["value"].sum() == pytest.approx(point.value)
    assert len(quantities.by_year["ssb"]) == len(peel.classes.years)


def test_a_model_of_other_species_is_not_padded():
    system = simulated("shelf")
    short, whole = peel_of(system, 1997).arrays, built(system).arrays
    assert padded(short, whole) is None
    assert padded(whole, peel_of(system, 2002).arrays) is None


def test_species_and_fleets_that_begin_late_are_left_out():
    system = simulated("shelf")
    assert "whiting" in peel_of(system, 1998).classes.names
    model = peel_of(system, 1995)
    assert model.classes.names == ["cod", "herring"]
    assert model.spec.config.links == [("cod", "herring")]
    assert "gillnet" not in set(model.parameters["fleet"])


def test_a_peel_without_any_link_has_no_predation():
    system = changed(simulated("shelf"), {"species.herring.years": [2000, 2014]})
    assert peeled(load_spec(system.config, system.tables), 1996).config.predation is None


def test_rules_for_years_that_are_gone_are_dropped_and_the_rest_kept():
    fixed = {"value": -1.0, "fixed": True}
    rules = {"log_f/cod/trawl/2013": fixed, "log_f/cod/trawl/2001": fixed, "log_q/*/*/2004": fixed}
    table = peel_of(changed(simulated("shelf"), {"parameters": rules}), 2002).parameters.set_index("name")
    assert table.loc["log_f/cod/trawl/2001", ["value", "estimated"]].tolist() == [-1.0, False]
    assert table["year"].max() == 2002


def test_rules_go_with_a_species_that_is_held_and_has_no_data():
    config, tables = example_stock("cod")
    config["species"]["held"] = {"ages": [1, 2], "m1": 0.2, "estimate": False}
    config["parameters"] = {"log_initial_n/held": {"value": 1.0}, "log_recruitment/held": {"value": 1.0}}
    tables["biology"] = pd.concat(
        [tables["biology"], pd.DataFrame({"species": "held", "age": [1, 2], "weight": 1.0})]
    )
    held = peeled_model(load_spec(config, tables), 2015).parameters.query("species == 'held'")
    assert (held["year"].max(), set(held["value"]), held["estimated"].any()) == (2015, {1.0}, False)


@pytest.mark.parametrize(("constant", "last"), [(False, (1999, 2002)), (True, (2003, 2004))])
def test_a_diet_period_that_a_peel_cuts_goes_unless_it_is_constant(constant, last):
    system = changed(simulated("shelf"), {"predation.predators.cod.diet.constant": constant})
    diets = peel_of(system, 2004).tables.rows("diet", predator="cod")
    assert (diets["first_year"].max(), diets["last_year"].max()) == last
