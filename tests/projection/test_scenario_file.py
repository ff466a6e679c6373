"""What a scenario file means, and what its mistakes are told."""

import numpy as np
import pytest

import mscaa
from mscaa.analysis.projection.recruitment import fit_recruitment
from mscaa.analysis.projection.scenario_file import read_plan
from mscaa.analysis.projection.scenarios import OTHER_FOOD, Control, resolve
from mscaa.analysis.projection.slips import note_slips
from mscaa.results.run import Run, spec_of


def resolved(run, **scenarios):
    return resolve(read_plan(run, {"years": 4, "scenarios": scenarios}))


@pytest.mark.parametrize("order", [1, -1])
def test_a_species_fishery_is_excepted_from_the_multiplier_of_its_fleet(fitted, order):
    times = dict([("commercial", 0.5), ("cod/commercial", {2023: 1})][::order])
    found = resolved(fitted, a={"fleet_times": times}, b={"like": "a", "fleet_times": {"commercial": 3}})
    expected = np.array([[0.5, 0.5, 1, 1], [0.5] * 4, [0.5] * 4]).T
    np.testing.assert_allclose(found["a"].fleet_times, expected)
    np.testing.assert_allclose(found["b"].fleet_times, 3 * expected)


def test_scenarios_inherit_in_any_order_and_multiply_after_setting(fitted):
    found = resolved(
        fitted,
        c={"like": "B", "f": {"Silver Hake": 0.5}, "times": 2},
        b={"like": "a", "times": {"cod": 3}},
        a={"f": {"default": 0.1, "herring": "last_year"}},
    )
    assert list(found) == ["c", "b", "a"]
    np.testing.assert_allclose(
        [found[name].amount[0] for name in "abc"], [[0.1, 0.1, 1], [0.3, 0.1, 1], [0.6, 1, 2]]
    )
    assert list(found["c"].control[0]) == [Control.F, Control.F, Control.LAST_YEAR]


@pytest.mark.filterwarnings("error")
def test_settings_are_stored_as_plain_values_without_warnings(fitted):
    settings = {"average": [2011, 2015], "scenarios": {"a": {"f": {"cod": {2023: 0.2}}, "times": [1, 2]}}}
    stored = read_plan(fitted, settings).settings.plain()
    assert stored["scenarios"]["a"]["f"] == {"cod": {"2023": 0.2}}
    assert stored["average"]["weight"] == [2011, 2015]


def test_recruitment_for_all_species_need_not_name_the_default_form(fitted):
    choices = read_plan(fitted, {"recruitment": {"break_at": 0.5}}).settings.recruitment
    assert list(choices) == ["default"] and choices["default"].break_at == 0.5


def test_values_by_year_hold_until_the_next(fitted):
    choice = {"catch": {"cod": [30, 20]}, "f": {"cod": {2023: 0.2}, "herring": {2022: 0.1, 2024: 0.3}}}
    found = resolved(fitted, a=choice | {"other_food": {"times": {2023: 0.5}}})["a"]
    assert found.amount[:, 0].tolist() == [30, 20, 0.2, 0.2]
    assert found.control[:, 0].tolist() == [Control.CATCH] * 2 + [Control.F] * 2
    assert found.amount[1:, 2].tolist() == [0.1, 0.1, 0.3]
    assert found.control[0, 2] == Control.LAST_YEAR
    assert found.outside[OTHER_FOOD][:, 1].tolist() == [1, 1, 0.5, 0.5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: {like: a}", "line 3: `scenarios.a.like` refers to itself: a -> a"),
        (
            "a: {like: b}\n  b: {like: c}\n  c: {like: b}",
            "line 4: `scenarios.b.like` refers to itself: b -> c -> b",
        ),
        ("base: {}\n  b: {like: bsae}", "line 4: `bsae` is not a scenario. Did you mean `base`?"),
        (
            "a:\n    f:\n      herrin: 1",
            "line 5: `herrin` is not a projected species. Did you mean `herring`?",
        ),
        ("a: {f: {cod: -1}}", "line 3: `scenarios.a.f.cod` has -1, but needs a number from 0"),
        ("a: {f: {cod: .nan}}", "needs a number from 0"),
        ("a: {f: {cod: true}}", "needs a number from 0"),
        ("a: {f: {cod: 0,25}}", "Write decimals with a point"),
        ("a: {f: last_yaer}", "Did you mean `last_year`?"),
        ("a: {f: {cod: 1, Cod: 2}}", "od"),
        ("a: {f: {cod: {1: 0.2}}}", "the projection starts in 2021"),
        ("a: {f: {cod: 1}, catch: {cod: 5}}", "`scenarios.a.catch.cod` begins in 2021, as does `f`"),
        ("a: {time: 2}", "unknown key `time`. Did you mean `times`?"),
        ("a: {rule: {cod: {f: 1, trigger: 5, limit: 9}}}", "limit <= trigger"),
        ("a: {predators: {cod: 5}}", "`cod` is not a predator of known biomass"),
        ("a: {fleet_times: {comercial: 2}}", "Did you mean `commercial`?"),
        ("a: {other_food: 0}", "Keep it above 0"),
        ("a: {}\nbase: b", "line 4: `b` is not a scenario"),
        ("a: {}\nstart_year: 1900", "Choose from 1991 to 2021"),
        ("a: {}\nrecruitment: {cod: {form: ricker, a: 2}}", "needs all of a, b"),
        ("a: {}\nrecruitment: {form: ricker, years: [2019, 2020]}", "has 2 years to go by, and needs 4"),
        ("a: {}\naverage: [1950, 1960]", "Choose years among those"),
        ("a: {}\ndraws: posterior", "Run `mscaa sample` first"),
        ("a: {}\niterations: 100000\nunfished_years: 2000", "too many to hold in memory"),
        ("", "has no `scenarios`"),
    ],
)
def test_mistakes_are_explained(fitted, tmp_path, text, words):
    (tmp_path / "s.yaml").write_text(f"years: 5\nscenarios:\n  {text}\n", encoding="utf-8")
    with pytest.raises(mscaa.InputError) as error:
        mscaa.project(fitted, tmp_path / "s.yaml")
    assert words in str(error.value)
    assert all("s.yaml" in problem for problem in error.value.problems)


def test_a_missing_maturity_is_named_with_both_remedies(fitted):
    rows = fitted.by_year.query("not (species == 'herring' and quantity == 'ssb')")
    run = Run(fitted.tables | {"by_year": rows}, fitted.info, spec_of(fitted))
    with pytest.raises(
        mscaa.InputError, match=r"Give herring a `maturity`.*`recruitment: \{herring: empirical\}`"
    ):
        mscaa.project(run, {"scenarios": {"a": {}}})


def test_later_years_win_and_within_a_year_a_name_beats_the_default(fitted):
    choice = {"catch": {"cod": {2021: 30}, "herring": {2022: 10}}, "f": {"default": {2022: 0.2}}}
    found = resolved(fitted, a=choice)["a"]
    assert found.amount[:, 0].tolist() == [30, 0.2, 0.2, 0.2]
    assert found.control[:, 0].tolist() == [Control.CATCH] + [Control.F] * 3
    assert found.amount[1:, 2].tolist() == [10, 10, 10]


def warnings_of(run, scenario, **settings):
    plan = read_plan(run, {"years": 4, "scenarios": {"a": scenario}} | settings)
    note_slips(plan, resolve(plan))
    fit_recruitment(plan)
    return plan.findings.notices


def rule(**settings):
    return {"rule": {"cod": {"f": 0.3} | settings}}


EVERY_QUOTA = {"cod": 30, "silver_hake": 10, "herring": 50}


@pytest.mark.parametrize(
    ("slip", "control", "words"),
    [
        (rule(trigger=150_000), rule(trigger=150), "`trigger` for cod is 150000, where the run has"),
        (rule(trigger=0.4), rule(trigger=0.4, unit="unfished"), "`trigger` for cod is 0.4"),
        (rule(trigger=40, unit="unfished"), rule(trigger=1, unit="unfished"), "40 times unfished SSB"),
        ({"catch": {"cod": 0.03}}, {"catch": {"cod": [3, 0]}}, "catch target of cod is 0.03"),
        ({"f": {"cod": 30}}, {"f": {"cod": 3}}, "the F of cod reaches 30"),
        ({"times": {"cod": 80}}, {"times": {"cod": 8}}, "not percentages"),
        ({"other_food": 0.8}, {"other_food": 12_000}, "For a multiple, write `{times: ...}`"),
        ({"f": "fitted"}, {"f": "recent"}, "unless `start_year` is in the past"),
        (
            {"f": 0.2, "catch": EVERY_QUOTA},
            {"f": 0.2, "catch": {"cod": 30}},
            "`scenarios.a.f.default` has no",
        ),
        (
            {"f": [0.2, 0.3], "catch": {"cod": 30}},
            {"f": {2022: 0.3}, "catch": {"cod": 30}},
            "ends the `catch` of cod in 2022",
        ),
        (
            {"catch": {"cod": 30}, "fleet_times": {"cod/commercial": 0.5}},
            {"fleet_times": {"cod/commercial": 0.5}},
            "`fleet_times` has no effect on cod",
        ),
    ],
)
def test_a_setting_without_effect_or_far_off_scale_is_warned_of(fitted, slip, control, words):
    (warning,) = warnings_of(fitted, slip)
    assert words in warning
    assert warnings_of(fitted, control) == []


@pytest.mark.parametrize(
    ("slip", "control", "words"),
    [
        ({"break_ssb": 150_000}, {"break_ssb": 150}, "times its estimated recruits"),
        (
            {"form": "ricker", "a": 400, "b": 0.005},
            {"form": "ricker", "a": 0.4, "b": 0.005},
            "Check the units",
        ),
        ({"autocorrelation": 0.5, "random": False}, {"autocorrelation": 0.5}, "has no effect"),
        ("fitted", "empirical", "unless `start_year` is in the past"),
    ],
)
def test_slips_in_recruitment_are_warned_of(fitted, slip, control, words):
    (warning,) = warnings_of(fitted, {}, recruitment={"cod": slip})
    assert words in warning
    assert warnings_of(fitted, {}, recruitment={"cod": control}) == []
