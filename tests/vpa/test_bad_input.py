"""Each mistake gets an `InputError` that says what is wrong."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from tests.vpa.simulated import bay, single_stock, with_bluefish


def edited(config, path, value):
    *parents, last = [int(key) if key.isdigit() else key for key in path.split(".")]
    holder = config
    for key in parents:
        holder = holder[key]
    if value is None:
        del holder[last]
    else:
        holder[last] = value
    return config


BASS, BLUEFISH = "msvpa.predators.bass", "msvpa.biomass_predators.bluefish"


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (f"{BASS}.ranks", {"shad": 1, "shrimp": 3}, "not a ranking.*shad: 1, shrimp: 2"),
        (f"{BASS}.ranks", {"shad": 1, "shrimp": 1}, "not a ranking.*shad: 1.5, shrimp: 1.5"),
        (f"{BASS}.ranks", {"shad": 1, "shrimps": 2}, "Did you mean `shrimp`"),
        (f"{BASS}.ranks", {"shad": 0}, "eats nothing"),
        ("msvpa.seasons", [100, 200], "add up to 300 days"),
        ("msvpa.seasons", 0, "number of equal seasons"),
        (f"{BASS}.fullness", [0.1] * 3, "has 3 values. Give one, or one per season"),
        (f"{BLUEFISH}.classes.0.share", 0.3, "shares add up to 1.05"),
        (f"{BLUEFISH}.fullness", None, "needs `fullness`"),
        (f"{BASS}.size_shape", None, "needs `size_shape`"),
        (f"{BASS}.evacuation.beta", 11.5, r"evacuation\.beta"),
        (f"{BASS}.fullness", 2, "not a percentage"),
        (f"{BASS}.fullness", None, "has `evacuation`, which needs `fullness`"),
        (f"{BASS}.classes", [{"ages": [0, 1]}, {"ages": [1, 2]}], "in no other class"),
        (f"{BASS}.suitability", "given", "goes only with `suitability: ranks`"),
        (f"{BASS}.diet_energy", 5, "needs `growth: true`"),
        (BASS, "stomachs", "needs `ranks`, or its prey listed"),
        ("msvpa.predators.bas", "given", "Did you mean `bass`"),
        ("msvpa.other_prey.Shad", {"lengths": [1, 2]}, "name that is in use"),
        ("msvpa.other_prey.shrimp.lengths", [2, 2], "between 0.1 and 1000 cm apart"),
        ("species.shad.vpa", None, "needs a `vpa:` section"),
        ("species.shad.m1", None, "m1 of shad in season 1 is missing at age 0-2"),
        ("species.shad.vpa.terminal_f", None, "no terminal F for age 2 in 2000"),
        ("species.shad.vpa.min_se", 0.3, "does not go with method `cohort`"),
        ("species.shad.vpa.first_season", 3, "must be at most 2"),
        ("species.shad.vpa.selectivity", [1, 1], "Give one per age"),
        (
            "species.shad.vpa.selectivity",
            [0, 1, 1],
            "terminal F of 0 for age 0 in 2002, which cannot explain",
        ),
        ("species.shad.vpa", {"method": "separable", "terminal_f": 1}, "needs `reference_age`"),
        ("species.shad.vpa", {"method": "separable", "terminal_f": 1, "reference_age": 2}, "from 0 to 1"),
        ("species.shad.vpa", {"method": "xsa"}, "nothing to estimate the survivors.*Add `f_shrinkage`"),
        ("species.shad.vpa", {"method": "xsa", "power_model": 2}, "below the plateau age"),
        ("species.shad.vpa", {"method": "laurec_shepherd"}, "cannot tune age 0-1"),
        ("species.shad.vpa", {"method": "cohort", "fit_terminal_f": 1}, "no estimates to fit"),
    ],
)
def test_settings(path, value, message):
    config, tables = with_bluefish(*bay())
    with pytest.raises(mscaa.InputError, match=message):
        mscaa.msvpa(edited(config, path, value), data=tables)


@pytest.mark.parametrize(
    ("table", "kept", "message"),
    [
        ("catch_at_age", "not (year == 2001 and age == 1)", "catch of bass is missing at age 1 in 2001"),
        ("catch_at_age", "species == 'bass'", "has no rows for shad"),
        ("biology", "age < 2", "weight of bass in season 1 is missing at age 2"),
        ("temperature", "season == 1", "temperature is missing in season 2 of 2000-2002"),
        ("other_prey", "year > 2000", "biomass of shrimp is missing in season 1-2 of 2000"),
        ("predator_biomass", "year < 2002", "biomass of bluefish is missing in 2002"),
    ],
)
def test_missing_rows(table, kept, message):
    config, tables = with_bluefish(*bay())
    with pytest.raises(mscaa.InputError, match=message):
        mscaa.msvpa(config, data=tables | {table: tables[table].query(kept)})


def test_growth_needs_energy_densities():
    config, tables = bay()
    edited(edited(config, f"{BASS}.growth", True), "msvpa.energy_density.shrimp", None)
    with pytest.raises(mscaa.InputError, match=r"needs `msvpa\.energy_density\.shrimp`"):
        mscaa.msvpa(config, data=tables)


def test_a_plus_group_catch_that_no_f_explains():
    f = np.full((6, 4), 0.4)
    f[2, 2] = 0
    _, _, config, tables = single_stock(f)
    with pytest.raises(mscaa.InputError, match=r"no F can explain the catch of cod at age 4\+ in 2002"):
        mscaa.msvpa(edited(config, "species.cod.plus_group", True), data=tables)
    run = mscaa.msvpa(edited(config, "species.cod.vpa.plus_group_f", "oldest_fished_age"), data=tables)
    np.testing.assert_allclose(run.at_age.f.to_numpy().reshape(f.shape), f)


def test_check_and_fit_know_a_vpa_config():
    config, tables = bay()
    assert list(mscaa.check(config, data=tables).data.use) == ["cohort VPA"] * 2
    with pytest.raises(mscaa.InputError, match="Run it with `mscaa msvpa`"):
        mscaa.fit(config, data=tables)


def test_seasonal_catches_need_seasons():
    _, _, config, tables = single_stock(np.full((6, 4), 0.4))
    tables["catch_at_age"]["season"] = 2
    with pytest.raises(mscaa.InputError, match="has season 2, but the config has 1 season"):
        mscaa.msvpa(config, data=tables)


def test_temperatures_of_more_seasons_than_the_config_has():
    config, tables = bay()
    tables["temperature"].loc[6] = [2000, 3, 25]
    with pytest.raises(mscaa.InputError, match=r"temperature.*has season 3, but the config has 2 seasons"):
        mscaa.msvpa(config, data=tables)


def test_a_biomass_predator_has_temperatures_of_its_own():
    config, tables = with_bluefish(*bay())
    usual, shared = mscaa.msvpa(config, data=tables), tables["temperature"]
    warmer = shared.assign(species="Bluefish", temperature=shared.temperature + 2)
    run = mscaa.msvpa(config, data=tables | {"temperature": pd.concat([shared, warmer])})
    before, after = (
        each.feeding.query("predator == 'bluefish'").eval("consumption / stomach_correction")
        for each in (usual, run)
    )
    np.testing.assert_allclose(after / before, np.exp(2 * 0.115))
    assert run.info["notices"] == []


def test_a_consumption_that_fullness_replaces_is_noticed():
    config, tables = bay()
    (notice,) = mscaa.msvpa(edited(config, "species.bass.consumption", 3), data=tables).info["notices"]
    assert "bass comes from `fullness`" in notice


def test_a_plus_group_without_catch_is_warned_of():
    f = np.full((6, 4), 0.4)
    f[2, 3] = 0
    _, _, config, tables = single_stock(f)
    run = mscaa.msvpa(edited(config, "species.cod.plus_group", True), data=tables)
    assert run.at_age.query("year == 2002 and age == 4").n.item() == 0
    assert any("plus group has no catch in 2002" in warning for warning in run.warnings)


def test_catch_curves_warn_of_the_zeros_that_they_replace():
    f = np.full((10, 6), 0.4)
    f[8, 0] = 0
    _, _, config, tables = single_stock(f)
    run = mscaa.msvpa(
        edited(config, "species.cod.vpa", {"method": "catch_curve", "full_age": 2}), data=tables
    )
    assert any("zero catches (age 1 in 2008)" in warning for warning in run.warnings)


def test_a_survey_above_the_plateau_must_cover_it():
    _, _, config, tables = single_stock(np.full((6, 4), 0.4))
    edited(config, "species.cod.vpa", {"method": "xsa", "q_plateau_age": 2})
    with pytest.raises(mscaa.InputError, match="which survey `fall` does not cover"):
        mscaa.msvpa(config, data=tables | {"survey_at_age": tables["survey_at_age"].query("age > 2")})


def test_rows_that_a_method_does_not_read_are_counted():
    _, _, config, tables = single_stock(np.full((6, 4), 0.4))
    (notice,) = mscaa.msvpa(config, data=tables).info["notices"]
    assert notice.startswith("table `survey_at_age`: 24 rows left out")
