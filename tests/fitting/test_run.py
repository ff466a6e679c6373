"""What a fit returns and writes, on the shipped example."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.analysis.estimation.fitting import reopen
from mscaa.model.equations.objective import objective
from mscaa.model.equations.quantities import quantities
from mscaa.results import run as run_module
from mscaa.runtime import jax

PROMISED = {
    "parameters": "parameter species fleet prey year age value se estimated at_bound",
    "objective": "species component fleet value",
    "at_age": "species year age n f m1 m2 z n_se f_se m2_se",
    "by_year": "species year quantity value se lower upper",
    "predation": "year predator prey prey_age m2 eaten",
    "fitted": "component species fleet year observed predicted residual",
}


def series(run, quantity):
    return run.by_year[run.by_year["quantity"] == quantity].set_index(["species", "year"])["value"]


def test_the_folder_holds_what_is_promised(example_run):
    for table, columns in PROMISED.items():
        assert set(columns.split()) <= set(pd.read_csv(example_run.path / f"{table}.csv").columns)
    summary = json.loads((example_run.path / "summary.json").read_text(encoding="utf-8"))
    assert {"format_version", "objective", "max_gradient", "converged", "n_parameters", "warnings"} <= set(
        summary
    )
    assert {"versions", "seed", "timings"} <= set(summary)


def test_the_tables_agree_with_one_another(example_run, frames):
    run = example_run
    assert run.objective["value"].sum() == pytest.approx(run.info["objective"], abs=1e-8)
    cells = run.at_age.merge(frames["biology"])
    cells["mean_biomass"] = cells["n"] * cells["weight"] * (1 - np.exp(-cells["z"])) / cells["z"]
    by_hand = {
        "biomass": cells["n"] * cells["weight"],
        "catch": cells["f"] * cells["mean_biomass"],
        "eaten": cells["m2"] * cells["mean_biomass"],
    }
    for quantity, values in by_hand.items():
        expected = values.groupby([cells["species"], cells["year"]]).sum()
        np.testing.assert_allclose(series(run, quantity)[expected.index], expected)
    m2 = run.predation.groupby(["prey", "year", "prey_age"])["m2"].sum()
    np.testing.assert_allclose(run.at_age.set_index(["species", "year", "age"])["m2"][m2.index], m2)
    np.testing.assert_allclose(
        run.diet.groupby(["predator", "predator_age", "year"])["proportion"].sum(), 1.0
    )
    assert (
        (run.by_year["lower"] < run.by_year["value"]) & (run.by_year["value"] < run.by_year["upper"])
    ).all()


def test_the_estimates_are_near_the_true_values(example_run, example_config):
    true = pd.read_csv(example_config.parent / "true" / "by_year.csv")
    both = example_run.by_year.merge(true, on=["species", "year", "quantity"], suffixes=("", "_true"))
    errors = np.log(both["value"] / both["value_true"]) / (both["se"] / both["value"])
    assert errors.abs().max() < 4.5


@pytest.mark.slow
def test_errors_by_differences_equal_those_by_automatic_differentiation(example_run):
    model = reopen(example_run, "test").estimator.model
    values = example_run.parameters["value"].to_numpy()
    covariance = np.linalg.inv(jax.jit(jax.hessian(objective))(values, model.arrays))
    np.testing.assert_allclose(example_run.parameters["se"], np.sqrt(np.diag(covariance)), rtol=1e-3)
    arrays = jax.device_put(model.arrays)
    slopes = jax.jit(jax.jacfwd(lambda v: quantities(v, arrays).by_year["ssb"].T.ravel()))(values)
    ssb = example_run.by_year[example_run.by_year["quantity"] == "ssb"]
    np.testing.assert_allclose(ssb["se"], np.sqrt(np.diag(slopes @ covariance @ slopes.T)), rtol=1e-3)


def test_a_moved_run_reopens_and_its_parameters_restart_it(example_run, tmp_path):
    moved = shutil.move(example_run.path, tmp_path / "moved")
    again = mscaa.fit(moved / "inputs" / "config.yaml", start=moved / "parameters.csv", evaluate=True)
    assert again.converged
    pd.testing.assert_frame_equal(again.by_year, mscaa.load_run(moved).by_year, rtol=1e-3)


def test_dataframes_and_a_mapping_give_the_same_fit(example_run, settings, frames):
    del settings["data"]
    run = mscaa.fit(settings, data=frames)
    assert run.path is None
    assert run.info["objective"] == pytest.approx(example_run.info["objective"], abs=1e-8)
    assert "<table" in run._repr_html_()


def test_more_starts_depend_on_the_seed_and_not_on_the_workers(example_config):
    first, second = (mscaa.fit(example_config, starts=4, seed=3, workers=workers) for workers in (1, 2))
    assert first.optima["reached"].sum() == 4
    pd.testing.assert_frame_equal(first.optima, second.optima)


@pytest.mark.parametrize("stage", ["fitting", "writing"])
def test_an_interrupted_fit_leaves_the_earlier_run_intact(example_run, example_config, monkeypatch, stage):
    def interrupt(*_):
        raise KeyboardInterrupt

    def files():
        return {path: path.read_bytes() for path in example_run.path.parent.rglob("*") if path.is_file()}

    before, options = files(), {"progress": interrupt}
    if stage == "writing":
        monkeypatch.setattr(run_module.Spec, "write", interrupt)
        options = {"evaluate": True}
    with pytest.raises(KeyboardInterrupt):
        mscaa.fit(example_config, example_run.path, force=True, **options)
    assert files() == before


@pytest.mark.parametrize("name", ["summary.json", "hessian.npy", "at_age.csv"])
def test_a_damaged_run_is_refused_by_name(example_run, name):
    (example_run.path / name).write_bytes(b"")
    with pytest.raises(mscaa.InputError, match=f"{name}: is damaged"):
        mscaa.load_run(example_run.path)


def test_a_run_from_a_later_release_asks_for_an_upgrade(example_run):
    summary = example_run.path / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"format_version": 999}))
    with pytest.raises(mscaa.InputError, match="Upgrade mscaa"):
        mscaa.load_run(example_run.path)


def test_a_run_whose_inputs_were_edited_is_not_taken_up(example_run):
    path = example_run.path / "inputs" / "tables" / "catch.csv"
    catch = pd.read_csv(path)
    catch.assign(catch=catch["catch"] * 1.1).to_csv(path, index=False)
    with pytest.raises(mscaa.InputError, match="do not follow from its inputs"):
        reopen(mscaa.load_run(example_run.path), "test")
