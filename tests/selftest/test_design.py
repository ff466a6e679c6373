from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.selftest.cases import experiment_for
from mscaa.config.design import Design
from mscaa.config.document import read_document
from mscaa.model.equations.arrays import TOTALS

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture(scope="module")
def run(new_example_run):
    return new_example_run()


@pytest.fixture(scope="module")
def planned(run):
    truth = reopen(run, "selftest").estimator

    def experiment(**case):
        document = read_document({"cases": {"a": case}}, "design")
        return experiment_for("a", document.validated(Design).settled(None)["a"], document, truth)[0]

    return experiment


def cells(experiment, number=1):
    drawn = experiment.simulate(0, number)
    parts = [
        rows.assign(drawn=drawn[k], expected=experiment.expected[k])
        for k, rows in experiment.truth.labels.items()
    ]
    return pd.concat(parts, ignore_index=True)


def test_errors_go_to_the_chosen_data_alone_and_at_their_level(planned):
    levels = [
        {"sd": 0.8},
        {"species": "Cod", "fleet": "fall", "multiplier": 0.5},
        {"species": "herring", "level": "none"},
    ]
    experiment = planned(errors={"survey_index": levels, "diet": {"sample_size": 8}, "others": "none"})
    rows = pd.concat(cells(experiment, number) for number in range(30))
    noisy = (rows["component"] == "survey_index") & (rows["species"] != "herring")
    exact = rows[~noisy & (rows["component"] != "diet")]
    assert len(exact) and (exact["drawn"] == exact["expected"]).all()
    spread = np.log(rows["drawn"][noisy] / rows["expected"][noisy].to_numpy())
    spread = spread.groupby((rows["species"] + " " + rows["fleet"])[noisy].to_numpy()).std().to_dict()
    sds = {"cod fall": 0.1, "cod spring": 0.8, "silver_hake fall": 0.8, "silver_hake spring": 0.8}
    assert spread == pytest.approx(sds, rel=0.1)
    assert set(rows["drawn"][rows["component"] == "diet"] * 8) == set(range(9))


@pytest.mark.parametrize("extra", [{}, {"set": {"name": "by way of tables"}}])
@pytest.mark.parametrize(("weights", "sd"), [("config", 0.05), ("simulated", 0.4)])
def test_the_refit_learns_the_simulated_errors_only_on_request(planned, weights, sd, extra):
    experiment = planned(errors={"catch": {"sd": 0.4}}, weights=weights, **extra)
    model = experiment.model_for(experiment.simulate(0, 1))
    catches = model.labels[TOTALS]["component"] == "catch"
    np.testing.assert_allclose(model.arrays.observations[TOTALS].weight[catches], 0.5 / sd**2)


def test_a_case_edits_its_config(planned):
    config = planned(
        remove=["predation", "species.cod.penalties"], set={"species": {"Cod": {"m1": 0.5}}}
    ).spec.config
    cod = config.species["cod"]
    assert config.predation is None and cod.penalties.initial_numbers is None
    assert cod.m1.value == (0.5,) and cod.ages == (1, 10) and len(config.species) == 3


def test_settings_pass_from_command_to_design_to_case():
    settings = {
        "replicates": 7,
        "intervals": False,
        "cases": {"a": {}, "b": {"replicates": 9, "intervals": True}},
    }
    design = Design.model_validate(settings)
    assert [(c.replicates, c.intervals) for c in design.settled(None).values()] == [(7, False), (9, True)]
    assert [c.replicates for c in design.settled(3).values()] == [3, 3]


def test_the_shipped_design_is_that_of_manuscript_one():
    cases = read_document(CONFIGS / "manuscript-1-design.yaml").validated(Design).settled(None)
    levels = [
        tuple(getattr(level, "sd", None) or level.sample_size for _, level in case.errors.levels)
        for case in cases.values()
    ]
    sds = (0.2, 0.4, 0.6, 0.8)
    assert levels[:8] == [
        *zip(sds, (500, 75, 40, 20), strict=True),
        *zip(sds, (1000, 200, 100, 60), strict=True),
    ]
    assert levels[8:] == [(2500,), (500,), (100,), (50,), (10,), (0.1, 1000, 0.4, 200, 10)]
    assert [(c.replicates, c.errors.others) for c in cases.values()][:-1] == [(400, "none")] * 13


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("{errors: {catch: 0.2}}", "Write {sd: 0.2}"),
        ("{errors: {catch: {sample_size: 5}}}", "unknown key `sample_size`"),
        ("{errors: {catch: {sd: 0.2, multiplier: 2}}}", "exactly one of `sd`"),
        ("{errors: {catch: {sd: -1}}}", "greater than 0"),
        ("{errors: {catch: nothing}}", "nothing"),
        ("{errors: {survey: none}}", "Did you mean `survey_index`?"),
        ("{errors: {catch: {sd: 1, species: codd}}}", "Did you mean `cod`?"),
        ("{errors: {catch_length_composition: none}}", "matches no data"),
        ("{remove: species.cod.penalty}", "Did you mean `penalties`?"),
        ("{remove: years}", "needs `years`"),
        ("{set: {species: {cod: {m2: 1}}}}", "unknown key `m2`"),
        ("{set: {predation: null}}", "under `remove`"),
        ("{config: absent.yaml}", "absent.yaml"),
        ("{replicates: 0}", "replicates"),
    ],
)
def test_a_bad_design_is_refused_before_any_work(run, cli, tmp_path, case, message):
    (tmp_path / "design.yaml").write_text(f"cases:\n  fine: {{}}\n  bad: {case}\n")
    outcome = cli("selftest", run.path, "--design", tmp_path / "design.yaml")
    assert outcome.status == 2 and "design.yaml, line 3" in outcome.err and message in outcome.err
    assert not list(run.path.glob("selftest*"))


@pytest.mark.parametrize("arguments", [{"replicates": 0}, {"replicates": 2.5}, {"seed": -1}, {"design": 5}])
def test_bad_arguments_are_refused(run, arguments):
    with pytest.raises(mscaa.InputError, match=next(iter(arguments))):
        mscaa.selftest(run, **arguments)
