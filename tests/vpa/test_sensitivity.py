"""A sensitivity run must equal the run that a user would get by editing the config."""

from pathlib import Path

import numpy as np
import pytest

import mscaa
from tests.vpa.simulated import FoodWeb, bay, with_bluefish
from tests.vpa.test_bad_input import BASS, BLUEFISH, edited

MENHADEN = Path(__file__).parents[2] / "data" / "menhaden-like"


def study(run, **case):
    return mscaa.sensitivity(run, design={"cases": {"case": case}}, workers=1)


def m2_of(result):
    return result.series.query("quantity == 'm2'").value


@pytest.fixture(scope="module")
def base():
    config, tables = with_bluefish(*bay())
    return mscaa.msvpa(config, data=tables)


@pytest.mark.parametrize(
    ("case", "edits"),
    [
        ({"set": "alpha", "to": 0.002, "species": "bass"}, {f"{BASS}.evacuation.alpha": 0.002}),
        ({"scale": "beta", "by": 0.5, "species": "bass"}, {f"{BASS}.evacuation.beta": 0.05}),
        ({"scale": "ration", "by": 1.5, "species": "bass"}, {f"{BASS}.fullness": [0.015, 0.03]}),
        ({"scale": "m1", "by": 2}, {"species.bass.m1": 0.4, "species.shad.m1": 0.6}),
        (
            {"scale": "suitability", "by": 0.5},
            {f"{BASS}.overlap.shad": [0.25, 0.6], f"{BLUEFISH}.overlap": {"shad": 0.5}},
        ),
        (
            {"scale": "other_food", "by": 2},
            {f"{BASS}.overlap.shrimp": 2, f"{BLUEFISH}.overlap": {"shrimp": 2}},
        ),
        ({"equalise": "ranks"}, {f"{BASS}.ranks": {"shad": 1.5, "shrimp": 1.5}}),
        ({"equalise": "ranks", "groups": [["shad"], ["shrimp"]]}, {}),
        ({"equalise": "overlap"}, {f"{BASS}.overlap": None}),
        ({"remove": "shrimp"}, {f"{BASS}.ranks": {"shad": 1}, f"{BLUEFISH}.ranks": {"shad": 1}}),
    ],
)
def test_a_case_equals_the_edited_config(base, case, edits):
    config, tables = with_bluefish(*bay())
    for path, value in edits.items():
        edited(config, path, value)
    expected = mscaa.msvpa(config, data=tables).at_age.query("species == 'shad'").m2
    np.testing.assert_allclose(m2_of(study(base, **case)), expected, rtol=1e-7)


def test_errors_are_the_mean_and_the_median_absolute(base):
    result = study(base, scale="ration", by=[0.8, 1], each=True)
    assert list(result.summary.applied_to.unique()) == ["all", "bass", "bluefish"]
    chosen = "level == 0.8 and applied_to == 'all' and species == 'shad' and quantity == 'abundance'"
    errors, row = (
        result.series.query(chosen).eval("100 * (value - base) / base"),
        result.summary.query(chosen).iloc[0],
    )
    assert (row.mre, row.mdare, row.sensitive) == pytest.approx((errors.mean(), errors.abs().median(), True))
    assert not result.summary.query("level == 1").sensitive.any()


def test_suitabilities_from_stomachs_are_held_while_they_are_changed():
    web = FoodWeb()
    config, tables = web.config(), web.tables()
    run, table = mscaa.msvpa(config, data=tables), web.true_suitability()
    config["msvpa"]["predators"] = {"cod": "given", "seal": "given"}
    fish = table.prey != "other"
    level = table[fish].groupby(["predator", "predator_age"]).suitability.transform("mean")
    for case, values in [
        ({"scale": "suitability", "by": 0.9}, table.suitability * np.where(fish, 0.9, 1)),
        ({"remove": "cod"}, table.suitability * (table.prey != "cod")),
        ({"equalise": "suitability"}, table.suitability.mask(fish, level)),
    ]:
        expected = mscaa.msvpa(config, data=tables | {"suitability": table.assign(suitability=values)})
        np.testing.assert_allclose(
            m2_of(study(run, **case)), expected.at_age.query("species != 'seal'").m2, atol=1e-7
        )
    failed = study(run, scale="ration", by=30)
    assert not failed.converged
    assert failed.summary.mre.isna().all()


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"remove": "shrimps"}, "Did you mean `shrimp`"),
        ({"scale": "ration", "by": 2, "species": "shad"}, "cannot be applied to `shad`"),
        ({"scale": "ration"}, "needs both `scale` and `by`"),
        ({"scale": "ration", "by": 2, "remove": "shad"}, "exactly one"),
    ],
)
def test_bad_designs(base, case, message):
    with pytest.raises(mscaa.InputError, match=message):
        study(base, **case)


def test_the_command_keeps_its_results_with_the_run(cli, tmp_path):
    config, tables = bay()
    mscaa.msvpa(config, tmp_path / "run", data=tables)
    outcome = cli("sensitivity", tmp_path / "run", "--workers", 1)
    assert (outcome.status, "suitability" in outcome.out) == (0, True)
    assert (tmp_path / "run" / "sensitivity" / "summary.csv").exists()


@pytest.mark.slow
def test_the_example_responds_as_garrison_found():
    result = mscaa.sensitivity(
        mscaa.msvpa(MENHADEN / "config.yaml"), design=MENHADEN / "sensitivity.yaml", workers=1
    )
    rows = result.summary.query("quantity == 'm2' and age == 0 and applied_to == 'all'")
    change = rows.groupby("case").mre.apply(list)
    assert result.converged
    assert change["alpha"] == pytest.approx([-50, 50], abs=15)
    assert change["beta"][1] / 74 > 1.5 * change["alpha"][1] / 50
    assert min(change["no_anchovy"] + change["no_sciaenids"] + change["no_macrozooplankton"]) > 0
    assert result.summary.query("case == 'prey_size' and age == 1").mre.is_monotonic_increasing


def test_a_second_solution_is_not_mistaken_for_a_response(example_config):
    result = study(mscaa.msvpa(example_config.with_name("msvpa.yaml")), scale="suitability", by=1.01)
    assert "second solution" in result.warnings[0]
    assert 0 < result.summary.query("quantity == 'mean_m2' and species == 'silver_hake'").mre.item() < 3
