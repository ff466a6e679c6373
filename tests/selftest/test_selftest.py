import gc
import logging
import tracemalloc
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.selftest.cases import Experiment
from mscaa.analysis.selftest.replicates import Replicator, refitter_for
from mscaa.analysis.selftest.selftesting import _cases
from mscaa.results.run import analyses, spec_of

QUANTITIES = ["f", "recruitment", "ssb", "biomass", "m2", "m2_first_age", "vulnerability"]
SINGLE = {"remove": "predation", "set": {"species": {"silver_hake": {"m1": 0.2}, "herring": {"m1": 0.2}}}}


def study(run, **options):
    return mscaa.selftest(run, **{"replicates": 3, "workers": 1} | options)


@pytest.fixture(scope="module")
def first(new_example_run):
    run = new_example_run()
    return run, study(run)


def test_the_command_writes_the_summary(first, cli):
    run, result = first
    outcome = cli("selftest", run.path, "--replicates", 3)
    assert outcome.status == 0 and "3 of 3 replicates converged, 3 of them from earlier work" in outcome.out
    summary = pd.read_csv(run.path / "selftest" / "summary.csv")
    columns = "case species quantity year true median lower upper sme cv coverage converged prey"
    assert list(summary) == columns.split() and list(summary["quantity"].unique()) == QUANTITIES
    both = summary.merge(run.by_year, on=["species", "quantity", "year"])
    assert len(both) == 5 * 3 * 30
    np.testing.assert_allclose(both["true"], both["value"])
    links = run.parameters[run.parameters["parameter"] == "log_vulnerability"]
    both = summary.merge(links, on=["species", "prey"])
    assert len(both) == 5
    np.testing.assert_allclose(both["true"], np.exp(both["value"]))
    pd.testing.assert_frame_equal(analyses(run)["selftest"].summary, result.summary)


def test_a_replicate_is_what_fit_gives_for_its_data(first):
    case = _cases(first[0], {"cases": {"a": {"set": {"name": "by way of tables"}}}}, 1, 0)["a"]
    tables = case.experiment.model_for(case.experiment.simulate(0, 1)).spec.tables
    data = {name: frame.drop(columns="line") for name, frame in tables.frames.items() if len(frame)}
    run = mscaa.fit(spec_of(first[0]).config.plain() | {"start": None}, data=data)
    fast = _cases(first[0], None, 1, 0)["assumed"].store.get(1)
    for record in (
        fast,
        Replicator(case.experiment, case.targets, refitter_for(case.experiment)).replicate(0, 1),
    ):
        rows = case.targets.table.assign(ours=record["value"], our_se=record["se"])
        yearly = rows.merge(run.by_year, on=["species", "quantity", "year"])
        young = rows[rows["quantity"] == "m2_first_age"].merge(
            run.at_age.query("age == 1"), on=["species", "year"]
        )
        assert record["objective"] == pytest.approx(run.info["objective"], abs=1e-6)
        np.testing.assert_allclose(yearly[["ours", "our_se"]], yearly[["value", "se"]], rtol=1e-3)
        np.testing.assert_allclose(young[["ours", "our_se"]], young[["m2", "m2_se"]], rtol=1e-3)


def test_results_depend_on_the_seed_alone(first, new_example_run):
    pd.testing.assert_frame_equal(
        study(new_example_run(), workers=2).summary, first[1].summary, check_exact=True
    )
    unsaved = new_example_run()
    unsaved.path = None
    assert not set(study(unsaved, seed=1).replicates["objective"]) & set(first[1].replicates["objective"])


def test_an_interrupted_study_resumes_and_mends_damaged_files(first, example_run):
    def interrupt(message, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(example_run, replicates=50, progress=interrupt)
    assert not (example_run.path / "selftest").exists()
    kept = sorted(example_run.path.glob("selftest-replicates/*/*.npy"))
    kept[1].write_bytes(kept[1].read_bytes()[:-8])
    np.save(kept[1].with_name("3.npy"), np.array([Path()], dtype=object), allow_pickle=True)
    resumed = study(example_run.path, design={"cases": {"assumed": {"errors": "assumed"}}})
    assert resumed.info["resumed"] == 1
    pd.testing.assert_frame_equal(resumed.summary, first[1].summary, check_exact=True)


def test_replicates_are_shared_only_by_what_would_give_the_same(first):
    cases = {
        "plain": {},
        "noisier": {"errors": {"catch": {"multiplier": 2}}},
        "matched": {"errors": {"catch": {"multiplier": 2}}, "weights": "simulated"},
        "exact": {"errors": "none"},
        "quick": {"intervals": False},
        "automatic": {"start": "auto"},
        "single": SINGLE,
        "other m1": SINGLE | {"set": {}},
        "renamed": {"replicates": 9},
    }
    keys = [case.key for case in _cases(first[0], {"cases": cases}, None, 0).values()]
    assert len(set(keys)) == len(keys) - 1 and keys[0] == keys[-1]
    assert _cases(first[0], None, None, 1)["assumed"].key not in keys


def test_failed_replicates_are_counted_and_shown(example_run, cli, monkeypatch):
    simulate = Experiment.simulate

    def spoil_the_second(self, seed, number):
        return {
            name: cells * (np.nan if number == 2 else 1)
            for name, cells in simulate(self, seed, number).items()
        }

    monkeypatch.setattr(Experiment, "simulate", spoil_the_second)
    outcome = cli("selftest", example_run.path, "--replicates", 3, "--workers", 1)
    assert outcome.status == 1 and "1 of 3 replicates of `assumed` failed" in outcome.out
    result = analyses(example_run)["selftest"]
    assert result.replicates["problem"].tolist() == ["", "objective not finite", ""]
    assert (
        result.summary["converged"].unique() == pytest.approx([2 / 3]) and result.summary["sme"].notna().all()
    )


def test_data_without_error_return_the_truth_from_automatic_starts(example_config):
    config = spec_of(mscaa.fit(example_config, evaluate=True)).config.plain()
    for species in config["species"].values():
        del species["recruitment"], species["penalties"]
    run = mscaa.fit(config, data=example_config.parent / "tables")
    summary = study(
        run, design={"cases": {"exact": {"errors": "none", "start": "auto"}}}, replicates=1
    ).summary
    assert set(summary["quantity"]) == set(QUANTITIES)
    np.testing.assert_allclose(summary["median"], summary["true"], rtol=1e-5)


@pytest.fixture(scope="module")
def compared(new_example_run):
    run = new_example_run()
    return run, study(run, design={"cases": {"single-species": SINGLE, "<b>$multi": {}}}, replicates=2)


def test_single_species_fits_miss_the_recruits_that_are_eaten(compared):
    rows = compared[1].by_species.set_index(["case", "species", "quantity"])["sme"].sort_index()
    assert rows["single-species", "silver_hake", "recruitment"] < -0.5
    assert abs(rows["<b>$multi", "silver_hake", "recruitment"]) < 0.15
    assert set(rows["single-species"].index.get_level_values("quantity")) == set(QUANTITIES[:4])


def test_figures_show_the_tables(compared, example_run):
    from mscaa.reporting.page import Page
    from mscaa.reporting.sections.selftest import write

    run, result = compared
    (axes,) = mscaa.figures.selftest_trends(run, "f", case="single-species", species="herring").axes
    rows = result.summary.query("case == 'single-species' and species == 'herring' and quantity == 'f'")
    np.testing.assert_allclose([line.get_ydata() for line in axes.lines], rows[["median", "true"]].T)
    with pytest.raises(mscaa.InputError, match="mscaa selftest"):
        mscaa.figures.selftest_cases(example_run)
    write(page := Page(), run)
    assert sum(block.kind == "figure" for section in page.sections() for block in section.blocks) == 8


@pytest.mark.parametrize(
    "case",
    [
        {},
        SINGLE,
        pytest.param(
            {
                "errors": {"diet": {"sample_size": 10}},
                "set": {"predation": {"predators": {"cod": {"diet": {"likelihood": "dirichlet"}}}}},
            },
            marks=pytest.mark.slow,
        ),
    ],
)
def test_replicates_compile_once_and_memory_stays_flat(first, case, caplog):
    found = _cases(first[0], {"intervals": False, "cases": {"a": case}}, 1, 0)["a"]
    refit = Replicator(found.experiment, found.targets, refitter_for(found.experiment))

    def memory_after(numbers):
        assert not any(str(refit.replicate(0, number)["problem"]) for number in numbers)
        gc.collect()
        # Arrays only: pandas lets dead references pile up for some hundred uses before it clears them.
        held = tracemalloc.take_snapshot().filter_traces(
            [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
        )
        return sum(trace.size for trace in held.traces), len(jax.live_arrays())

    refit.replicate(0, 1)
    tracemalloc.start()
    try:
        with jax.log_compiles(), caplog.at_level(logging.WARNING):
            (before, arrays), (after, arrays_after) = memory_after([2]), memory_after([3, 4, 5])
            assert "Compiling" not in caplog.text
            jax.jit(lambda x: x + 1)(1.0)
            assert "Compiling" in caplog.text
    finally:
        tracemalloc.stop()
    assert arrays_after == arrays and after - before < 1000


@pytest.mark.slow
def test_intervals_cover_the_truth_in_the_example(example_run):
    result = mscaa.selftest(example_run, replicates=200)
    assert result.cases["converged"].item() >= 0.98
    coverage = result.by_quantity.set_index("quantity")["coverage"]
    assert list(coverage.index) == QUANTITIES and coverage.between(0.90, 0.98).all()


@pytest.mark.slow
def test_nine_species_replicates_converge_though_unsampled_ages_vanish(georges_bank_run):
    case = _cases(georges_bank_run, None, 1, 0)["assumed"]
    refit = Replicator(case.experiment, case.targets, refitter_for(case.experiment))
    for number in (1, 2):
        record = refit.replicate(0, number)
        model = case.experiment.model_for(case.experiment.simulate(0, number))
        estimator = Estimator(model.starting_at(refit.refitter.base.parameters))
        estimate = estimator.estimate()
        held = np.array(estimator.names)[estimator.held(estimate)]
        assert estimate.converged and not str(record["problem"]) and "log_initial_n/cod/10" in held
        assert record["objective"] == pytest.approx(estimate.objective, abs=1e-4)
        assert (
            np.nanmedian(
                np.abs(record["se"] - case.targets.standard_errors(estimator, estimate)) / record["value"]
            )
            < 1e-4
        )
