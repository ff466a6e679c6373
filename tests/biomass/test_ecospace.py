"""Ecospace has no outside reference. These are the properties that it must have."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.biomass import ecosim
from mscaa.biomass.behaviour import USUAL
from mscaa.biomass.building import build_web
from mscaa.biomass.ecopath import balanced as solved
from mscaa.biomass.ecospace import Seascape, dispersal_of, disperse, simulate_map
from mscaa.data.biomass_spec import load_web_spec
from mscaa.errors import Findings
from mscaa.runtime import compiled
from tests.biomass.helpers import balanced, grid

COAST = ["..ssd", ".srsd", "ssrdd", ".ssdd"]
CHANGE = {
    "fleet_times": {"trawl": 2},
    "search": {"phytoplankton": {2: 1.1}},
    "feeding_time": {"herring": 0.3},
}


def on_map(run, sea, years=4, **scenarios):
    return mscaa.project(
        run, {"years": years, "final_years": 1, "map": {"cell_km": 10} | sea, "scenarios": scenarios}
    )


def layer(result, scenario, quantity, name):
    rows = result.maps.query("scenario == @scenario and quantity == @quantity and name == @name")
    return rows.pivot(index="row", columns="column", values="value").to_numpy()


def moved(water, rate, biomass, years):
    return np.asarray(compiled(disperse)(biomass, dispersal_of(water, rate, years)))


@pytest.mark.parametrize("speed", [0, 300])
def test_every_cell_of_an_even_sea_is_ecosim(web_run, speed):
    alone = mscaa.project(web_run, {"years": 4, "scenarios": {"one": CHANGE}})
    result = on_map(web_run, {"habitat": COAST, "groups": {"default": {"dispersal": speed}}}, one=CHANGE)
    for quantity in ("biomass", "catch"):
        cells = result.maps[result.maps["quantity"] == quantity]
        np.testing.assert_allclose(
            cells["value"], cells["name"].map(grid(alone, "one", quantity).loc[4]), rtol=1e-9
        )
        np.testing.assert_allclose(grid(result, "one", quantity), grid(alone, "one", quantity), rtol=1e-9)


def test_without_dispersal_each_cell_is_its_own_ecosim(frames):
    web = solved(build_web(load_web_spec({"food_web": {}}, frames), Findings()))
    dynamics, forcing = ecosim.dynamics_of(web, USUAL, 4), ecosim.unforced(web, 4)
    feeding, still = np.ones((2, 11)), dispersal_of(np.ones((1, 2), bool), np.zeros((2, 11)), 1 / 96)
    feeding[1, 4] = 0.7
    sea = Seascape(ecosim.Habitat(feeding, None, np.ones((2, 11))), still, np.ones((2, 11)), np.ones((2, 2)))
    # One fleet in each cell, so each has twice the mean effort.
    is_open = np.tile(np.eye(2, dtype=bool), (4, 12, 1, 1))
    course, _ = compiled(simulate_map)(dynamics, forcing, ecosim.start(dynamics), sea, is_open)
    for cell in (0, 1):
        own = forcing._replace(effort=2.0 * is_open[:, 0, cell], search=forcing.search * feeding[cell])
        expected = compiled(ecosim.simulate)(dynamics, own, ecosim.start(dynamics))[1]
        np.testing.assert_allclose(np.array(course)[:2, :, cell], expected[:2], rtol=1e-10)


def test_movement_keeps_biomass_and_settles_against_the_rate_of_leaving():
    water, rng = np.array([[cell != "." for cell in row] for row in COAST]), np.random.default_rng(0)
    rate, biomass = rng.uniform(1, 5, (2, water.sum(), 3))
    for years in (0.01, 100):
        after = moved(water, rate, biomass, years)
        np.testing.assert_allclose(after.sum(axis=0), biomass.sum(axis=0), rtol=1e-12)
    np.testing.assert_allclose(after * rate / (after * rate)[0], 1, rtol=1e-8)


def test_nothing_crosses_land_or_the_edge():
    after = moved(np.array([[True, False, True]]), np.full((2, 1), 9.0), np.array([[1.0], [0.0]]), 1)
    assert after.ravel().tolist() == pytest.approx([1, 0])


@pytest.mark.parametrize("waves", [1, 4])
def test_a_ripple_decays_at_its_exact_rate(waves):
    ripple = np.cos(np.pi * waves * (np.arange(9) + 0.5) / 9)[:, None]
    after = moved(np.ones((1, 9), bool), np.full((9, 1), 3.0), 2 + ripple, 0.4)
    np.testing.assert_allclose(
        after - 2, ripple * np.exp(-0.4 * 6 * (1 - np.cos(np.pi * waves / 9))), atol=1e-12
    )


def test_a_point_release_spreads_with_variance_2mt():
    release = np.eye(41 * 41, 1, -(41 * 41 // 2))
    after = moved(np.ones((41, 41), bool), np.full(release.shape, 3.0), release, 0.5).reshape(41, 41)
    assert [after.sum(axis) @ np.arange(-20, 21) ** 2 for axis in (0, 1)] == pytest.approx([3, 3])


def test_a_scenario_files_dispersal_and_leaving_set_the_rates():
    """A producer that hardly grows or dies only moves: between two cells, at V / (pi x side) a year."""
    groups = pd.DataFrame([{"group": "drifter", "type": "producer", "biomass": 1, "pb": 1e-9}])
    sea = {"habitat": ["ab"], "groups": {"drifter": {"dispersal": 10, "prefers": "a", "leaving": 3}}}
    cells = layer(on_map(balanced({"groups": groups}), sea, 1, base={}), "base", "biomass", "drifter")
    assert cells[0, 0] == pytest.approx(1.5 - 0.5 * np.exp(-4 / np.pi * 0.5))


def rich_sea(mirrored):
    def rows(*given):
        return [list(row)[:: -1 if mirrored else 1] for row in given]

    return {
        "habitat": rows(*COAST),
        "production": rows(*["11234"] * 4),
        "areas": {"box": {"rows": [1, 2], "columns": [1, 2] if mirrored else [4, 5]}},
        "groups": {
            "default": {"dispersal": 20},
            "flatfish": {"prefers": "s"},
            "adult cod": {"prefers": ["r", "d"]},
        },
        "fleets": {"trawl": {"works": ["s", "d"], "price": {"flatfish": 3}, "cost": rows(*["11122"] * 4)}},
    }


def test_effort_is_kept_closed_cells_catch_nothing_and_mirrors_mirror(web_run):
    scenarios = {
        "base": {},
        "shut": CHANGE | {"closed": "box"},
        "spring": {"closed": {"box": {"fleets": "seine", "months": [3, 4, 5]}}},
    }
    result, mirror = (on_map(web_run, rich_sea(each), **scenarios) for each in (False, True))
    effort = layer(result, "shut", "effort", "trawl")
    assert np.nanmean(effort) == pytest.approx(2) and effort[1, 2] == 0
    assert (layer(result, "shut", "catch", "flatfish")[:2, 3:] == 0).all()
    assert (layer(result, "shut", "biomass", "flatfish") > layer(result, "base", "biomass", "flatfish"))[0, 3]
    share = layer(result, "spring", "effort", "seine") / layer(result, "base", "effort", "seine")
    assert share[0, 4] == pytest.approx(0.75, abs=0.05)
    assert result.cells.groupby("scenario", sort=False)["closed"].sum().tolist() == [0, 4, 4]
    for key in result.maps[["scenario", "quantity", "name"]].drop_duplicates().to_numpy():
        np.testing.assert_allclose(layer(result, *key), layer(mirror, *key)[:, ::-1], rtol=1e-9)


def test_a_fleet_with_nowhere_to_fish_stays_in_port(web_run):
    result = on_map(web_run, {"habitat": COAST, "areas": {"all": {}}}, shut={"closed": "all"})
    assert not grid(result, "shut", "catch").to_numpy().any()


@pytest.mark.parametrize(
    "text", ["1,2.5\n3,4\n", "1;2,5\r\n3;4\r\n", '"","V1","V2"\n"1",1,2.5\n"2",3,4\n', "1 2.5\n3 4"]
)
def test_a_layer_may_be_a_file(web_run, tmp_path, text):
    (tmp_path / "layer.csv").write_text(text)
    result = on_map(web_run, {"size": 2, "production": str(tmp_path / "layer.csv")}, 1, base={})
    assert result.cells["production"].tolist() == pytest.approx(np.array([1, 2.5, 3, 4]) / 2.625)


@pytest.mark.parametrize(
    ("sea", "scenario", "message"),
    [
        ({"habitat": ["ss", "s"]}, {}, "Give every row the same number"),
        ({"habitat": ["..", ".."]}, {}, "0 cells of water"),
        ({"size": 2, "production": ["1 2", "1 x"]}, {}, "row 2, column 2 is water, but has `x`"),
        ({"habitat": COAST, "groups": {"seals": {"prefers": "ice"}}}, {}, "`ice` is not a habitat"),
        ({"size": 2, "areas": {"box": {"rows": [1, 3]}}}, {}, "goes past the map's 2 rows"),
        ({"size": 2}, {"closed": "box"}, "`box` is not an area"),
        ({"size": 2}, {"catch": {"herring": 1}}, "belongs to no fleet"),
        ({"size": 2, "cell_km": 0.001}, {}, "too small for the dispersal"),
        ({"size": 1000}, {}, "at most 30,000,000"),
    ],
)
def test_mistakes_in_a_map_are_named(web_run, sea, scenario, message):
    with pytest.raises(mscaa.InputError) as error:
        on_map(web_run, sea, one=scenario)
    assert message in str(error.value)
