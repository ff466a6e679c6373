"""Tables for a year that the model does not have, from a state that it never had."""

import numpy as np
import pandas as pd
import pytest

from mscaa.analysis.projection.advance import one_year
from mscaa.analysis.projection.scenario_file import read_plan
from mscaa.analysis.projection.years_ahead import YearsAhead
from mscaa.model.simulation.any_year import Observer, Sampling
from mscaa.runtime import jax


@pytest.fixture
def sea(example_run):
    ahead = YearsAhead(read_plan(example_run, {}))
    model, year = ahead.model, ahead.classes.years.stop
    draw = jax.tree.map(lambda leaf: leaf[0], ahead.draws(model.values[None], year)[0])
    observer, arrays = Observer(Sampling(model), model.values), ahead.year(year)

    def observe(f, rng=None, label=2050):
        state = one_year(draw, np.full(3, 50.0), np.array(f), arrays, np.ones_like(draw.pattern[0]))
        return observer.sample(label, state, arrays, rng).tables, jax.device_get(state), arrays

    return model, observe


def test_without_errors_the_rows_are_baranovs_catch_and_the_fits_catchability(example_run, sea):
    model, observe = sea
    tables, state, year = observe([0.3, 0.2, 0.1])
    cod = model.classes.of("cod")
    n, f, z = (
        each[0, 0, cod] for each in (state.population.n, state.population.rates.f, state.population.rates.z)
    )
    caught = f / z * n * (1 - np.exp(-z))
    rows = {name: table.query("species == 'cod'") for name, table in tables.items() if name != "diet"}
    assert rows["catch"]["catch"].item() == pytest.approx(caught @ year.fleets.catch_weight[0, 0, cod])
    np.testing.assert_allclose(rows["catch_at_age"]["proportion"], caught / caught.sum())
    for name, survey in model.spec.config.species["cod"].surveys.items():
        own = f"species == 'cod' and fleet == '{name}'"
        s = example_run.selectivity.query(own).groupby("age")["selectivity"].last().to_numpy()
        index = example_run.catchability.query(own)["q"].iloc[-1] * s @ (n * np.exp(-survey.timing[0] * z))
        assert rows["survey"].query(f"survey == '{name}'")["index"].item() == pytest.approx(index)
    assert {2050} == set(pd.concat(rows.values())["year"]) == set(tables["diet"]["first_year"])


def test_a_closed_fishery_catches_nothing_and_has_no_ages(sea):
    model, observe = sea
    tables = observe([0.0, 0.2, 0.1], np.random.default_rng(1))[0]
    closed = model.classes.names[0]
    assert (tables["catch"].set_index("species")["catch"] == 0).to_dict() == {
        name: name == closed for name in model.classes.names
    }
    assert set(tables["catch_at_age"]["species"]) == set(model.classes.names[1:])


def test_stomachs_go_on_at_their_interval_of_five_years(sea):
    _, observe = sea
    samples = {year: observe([0.3, 0.2, 0.1], label=year)[0] for year in range(2021, 2031)}
    assert [year for year, tables in samples.items() if "diet" in tables] == [2025, 2030]
    assert all(len(tables["survey"]) == 6 for tables in samples.values())
