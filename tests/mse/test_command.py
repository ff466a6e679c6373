"""The command: its files, its refusals, resuming, and workers."""

import copy

import pandas as pd
import pytest

import mscaa
from mscaa import InputError
from mscaa.analysis.mse.loop import Trial
from mscaa.config.document import read_document
from tests.example_stock import FOLDER, example_stock
from tests.mse.helpers import RULE, paths, study

DESIGN = """\
years: 3
iterations: 2
procedures:
  "007": {assessment: true_state, f: 0.2}
  <b>index: {index_rule: {cod: spring}}
"""


@pytest.fixture
def saved(cod, tmp_path):
    run = copy.deepcopy(cod)
    run._analyses.clear()
    run.save(tmp_path / "run")
    return run


def test_the_command_writes_tables_that_the_report_shows(saved, cli, tmp_path):
    (tmp_path / "design.yaml").write_text(DESIGN, encoding="utf-8")
    outcome = cli("mse", saved.path, "--design", tmp_path / "design.yaml", "--workers", 1)
    assert outcome.status == 0 and "2 procedures in 1 operating model, 2 futures each" in outcome.out
    assert set(pd.read_csv(saved.path / "mse/summary.csv")["procedure"]) == {"007", "<b>index"}
    for figure in (mscaa.figures.mse_trade_offs, mscaa.figures.mse_trends):
        assert [text.get_text() for text in figure(saved.path).legends[0].texts][:2] == ["007", "<b>index"]
    saved.save(saved.path, force=True)
    assert len(list(saved.path.glob("mse-futures/*/*.npy"))) == 4


@pytest.mark.slow
def test_the_shipped_design_runs_and_is_reported(example_run):
    design = read_document(FOLDER / "mse.yaml").content | {"years": 4, "iterations": 2}
    assert mscaa.mse(example_run, design, workers=1).converged
    page = mscaa.report(example_run).read_text(encoding="utf-8")
    assert all(f'id="mse-{name}' in page for name in ("trade-offs", "robustness", "trends-ssb-error"))


@pytest.mark.slow
def test_a_study_resumes_and_runs_only_what_has_changed(saved, monkeypatch):
    procedures, done, run = {"a": {"rule": RULE}}, [], Trial.run

    def stopping_at_the_third(self, future):
        done.append(future.number)
        if len(done) == 3:
            raise KeyboardInterrupt
        return run(self, future)

    monkeypatch.setattr(Trial, "run", stopping_at_the_third)
    with pytest.raises(KeyboardInterrupt):
        study(saved, procedures, years=2, iterations=3)
    next(saved.path.glob("mse-futures/*/1.npy")).write_bytes(b"cut short")
    resumed = study(saved.path, procedures, years=2, iterations=3)
    assert done[3:] == [0, 2] and resumed.info["resumed"] == 1
    more = {"renamed": procedures["a"], "b": {"like": "renamed", "set": {"species": {"cod": {"m1": 0.3}}}}}
    assert study(saved.path, more, years=2, iterations=3).info["resumed"] == 3


@pytest.mark.parametrize(
    "change",
    [
        {"errors": "none"},
        {"implementation_error": 0.1},
        {"max_f": 0.1},
        {"average": 2},
        {"recruitment": "ricker"},
        {"previous_quota": {"cod": 3}},
        {"operating_models": {"base": {"recruitment_times": 2}}},
        {"procedures": {"a": {"index_rule": {"cod": "spring"}}}},
    ],
)
def test_no_future_of_another_design_is_resumed(saved, change):
    design = {"years": 2, "iterations": 1, "procedures": {"a": {"index_rule": {"cod": "fall"}}}}
    assert [
        mscaa.mse(saved, each, workers=1).info["resumed"] for each in (design, design | change, design)
    ] == [0, 0, 1]


@pytest.mark.slow
def test_workers_give_the_same_results(cod):
    design = {"years": 3, "iterations": 3, "implementation_error": 0.1, "procedures": {"a": {"rule": RULE}}}
    one, two = (mscaa.mse(cod, design, workers=count).futures for count in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_another_fit_can_be_the_truth(cod, tmp_path):
    """The manager still assumes M = 0.2, so finds too few fish."""
    config, tables = example_stock("cod", recruitment=None, penalties=None, m1=0.35)
    other = mscaa.fit(config, tmp_path / "other", data=tables)
    seas = {"high_m": {"run": str(other.path)}}
    result = study(cod, {"a": {"f": 0.2}}, years=1, operating_models=seas, draws="estimate")
    ours, theirs = (run.by_year.query("quantity == 'ssb'")["value"].iloc[-1] for run in (cod, other))
    assert paths(result, "ssb_error", "a").item() == pytest.approx(ours / theirs - 1, abs=1e-5)
    assert ours < 0.9 * theirs


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"procedures": {}}, "`procedures` is empty"),
        ({"start_year": 2010}, "starts after the run's last year"),
        ({"statistics_from": 2000}, "Choose from 2021 to 2040"),
        ({"iterations": 100_000, "years": 500}, "too many to hold in memory"),
        ({"operating_models": {"a": {"iterations": 3}}}, "Give it at the top"),
        ({"operating_models": {"a": {"run": "nowhere"}}}, "cannot be used. nowhere: is not a run folder"),
        ({"implementation_error": {"cad": 0.1}}, "Did you mean `cod`"),
        ({"procedures": {"a": {"like": "a"}}}, "`procedures.a.like` refers to itself"),
        ({"procedures": {"a": {"max_change": 20}}}, "max_change.down` is 20"),
        ({"procedures": {"a": {"data_lag": 0}}}, "data_lag` is 0"),
        ({"procedures": {"a": {"forecast_recruits": "mean"}}}, "like 10, or `known`"),
        ({"procedures": {"a": {"index_rule": {"cod": "sprin"}}}}, "Did you mean `spring`"),
        (
            {"procedures": {"a": {"index_rule": {"cod": {"survey": "fall", "earlier": 40}}}}},
            "needs 42 values",
        ),
        ({"procedures": {"a": {"index_rule": {"cod": "fall"}, "f": {"cod": 1}}}}, "has `f` too"),
        (
            {"procedures": {"a": {"f": 1, "remove": "predation"}}},
            "cannot be made. Its config has no `predation`",
        ),
        (
            {"procedures": {"a": {"f": 1, "config": str(FOLDER / "config.yaml")}}},
            "cannot simulate: silver_hake",
        ),
        ({"procedures": {"a": {"f": 1, "set": {"years": [1991, 2015]}}}}, "Let its `years` end in 2020"),
    ],
)
def test_a_bad_design_is_explained(cod, design, message):
    with pytest.raises(InputError, match=message):
        mscaa.mse(cod, {"iterations": 1, "procedures": {"a": {"catch": {"cod": 1}}}} | design, workers=1)


def test_settings_without_effect_are_named(cod):
    result = study(cod, {"a": {"assessment": "true_state", "f": 0.1, "data_lag": 2}, "b": {}}, years=1)
    assert "`procedures.a` makes no use of `data_lag`" in result.warnings[0]
    assert "Without a quota, cod will have the F of 2020 in `b`" in result.warnings[1]


def test_a_vpa_is_no_operating_model():
    with pytest.raises(InputError, match="is a VPA run, but `mse` needs one from `mscaa fit`"):
        study(mscaa.msvpa(FOLDER / "msvpa.yaml"), {"a": {"f": 0.1}})
