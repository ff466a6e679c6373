"""The nine real species against the answers of Curti's own ADMB program."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.config.document import read_document

KEYS = ["parameter", "species", "fleet", "prey", "year", "age"]
THREE = ["cod", "silver_hake", "herring"]


@pytest.fixture(scope="module")
def folder(reference):
    return reference / "georges-bank"


def beside(run, folder, table, keys):
    ours, theirs = (pd.read_csv(path / f"{table}.csv") for path in (run.path, folder / "reference"))
    both = theirs.merge(ours, on=keys, suffixes=("_admb", ""))
    assert len(both) == len(theirs)
    return both


def test_objective_at_the_start_values(cli, folder, tmp_path):
    assert cli("fit", folder / "config.yaml", "--out", tmp_path / "run", "--evaluate").status == 0
    run = mscaa.load_run(tmp_path / "run")
    assert run.info["objective"] == pytest.approx(17550.568, abs=1e-3)
    assert not run.converged


def test_the_fit_is_admbs(georges_bank_run, folder):
    run = georges_bank_run
    assert run.converged
    assert run.info["objective"] == pytest.approx(12754.400, abs=1e-3)
    assert run.info["max_gradient"] < 1e-4
    assert (run.info["n_parameters"], run.parameters["at_bound"].sum()) == (541, 7)

    at_age = beside(run, folder, "at_age", ["species", "year", "age"])
    np.testing.assert_allclose(at_age["n"], at_age["n_admb"], rtol=1e-3)
    np.testing.assert_allclose(at_age[["f", "m2"]], at_age[["f_admb", "m2_admb"]], atol=1e-3)

    errors = beside(run, folder, "parameters", KEYS).dropna(subset="se_admb")
    assert len(errors) == 85
    np.testing.assert_allclose(errors["se"], errors["se_admb"], rtol=0.01)

    terms = run.objective.groupby(["species", "component"])["value"].sum()
    published = pd.read_csv(folder / "reference" / "objective.csv").set_index(["species", "component"])[
        "value"
    ]
    assert terms.sub(published, fill_value=0).abs().max() < 0.02


def test_automatic_starts(folder):
    run = mscaa.fit(folder / "config.yaml", start="auto")
    assert run.converged
    assert run.info["objective"] <= 12757


@pytest.mark.slow
def test_more_starts_find_a_better_optimum_than_the_published_one(folder):
    run = mscaa.fit(folder / "config.yaml", starts=32)
    published = run.optima[run.optima["from_first_start"]].iloc[0]
    assert published["objective"] == pytest.approx(12754.400, abs=1e-3)
    assert run.converged
    assert run.info["objective"] < 12745
    assert "mackerel" in published["species_differing"]
    assert any("mackerel" in warning and "optima" in warning for warning in run.warnings)


@pytest.mark.parametrize("with_predation", [True, False])
def test_three_species_from_the_same_tables(folder, with_predation):
    settings = read_document(folder / "config.yaml").content
    settings["species"] = {name: settings["species"][name] for name in THREE}
    eaters = {name: each for name, each in settings["predation"]["predators"].items() if name in THREE}
    settings["predation"]["predators"] = {
        name: each | {"prey": [prey for prey in each["prey"] if prey in THREE]}
        for name, each in eaters.items()
    }
    for key in ["start"] + ["predation"] * (not with_predation):
        del settings[key]
    run = mscaa.fit(settings, data=folder / "tables")
    assert run.converged
    assert (run.at_age["m2"].max() > 0.5) == with_predation
    assert any("other species" in notice for notice in run.info["notices"])
