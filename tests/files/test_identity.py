"""An analysis belongs to one fit."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mscaa
from mscaa.results.draws import write_draws
from mscaa.results.posterior import Posterior, keep_posterior, parameter_draws, parameter_variables
from mscaa.results.result import Result, write_result
from mscaa.results.run import analyses, attach, foreign_analyses, hessian_of, provenance, spec_of


@pytest.fixture
def old(project):
    return mscaa.load_run(project / "fit")


def refitted(run, out, shift=0.0):
    """As another fit of the same model would be."""
    tables = run.tables | {"parameters": run.parameters.assign(value=run.parameters["value"] + shift)}
    new = mscaa.Run(tables, run.info | provenance("statistical", []), spec_of(run), hessian_of(run))
    new.save(out, force=True)
    return new


def posterior_of(run, shift=0.0):
    """Two draws, either side of the estimates plus `shift`."""
    fit = run.parameters["value"].to_numpy()
    variables = parameter_variables(run.parameters, fit + shift + np.array([[[-0.1], [0.1]]]))
    table = run.parameters[["name"]].assign(mean=fit + shift, fit=fit)
    return Posterior({"parameters": table}, {}, xr.DataTree.from_dict({"posterior": xr.Dataset(variables)}))


def store_as_format_1(posterior, folder):
    write_result(posterior, folder / "posterior", {})
    write_draws(posterior.draws, folder / "posterior.nc")


@pytest.mark.parametrize(
    "command", [mscaa.sample, mscaa.selftest, mscaa.retro, mscaa.report, parameter_draws]
)
def test_an_object_whose_folder_was_refitted_is_refused_before_the_work(old, files, command):
    refitted(old, old.path)
    before = files(old.path.parent)
    with pytest.raises(mscaa.InputError, match="no longer holds this fit"):
        command(old)
    assert files(old.path.parent) == before


def test_an_analysis_whose_folder_was_refitted_meanwhile_is_kept_with_its_own_fit(old, project):
    new = refitted(old, old.path, shift=1)
    with pytest.raises(mscaa.InputError, match=r"(?s)no longer holds this fit.*fit-rescued"):
        keep_posterior(old, posterior_of(old))
    assert analyses(new) == {} and parameter_draws(new) is None
    draws = parameter_draws(mscaa.load_run(project / "fit-rescued"))
    np.testing.assert_allclose(draws.mean(axis=0), old.parameters["value"])


def test_an_old_object_does_not_see_or_save_the_new_fits_analyses(old):
    new = refitted(old, old.path)
    keep_posterior(new, posterior_of(new))
    assert analyses(old) == {}
    old.save("elsewhere")
    assert not list(old.path.glob("posterior*"))
    attach(old, "retro", Result({}, {}))
    assert list(analyses(mscaa.load_run("elsewhere"))) == ["retro"]


def test_an_analysis_copied_from_another_fit_is_left_out_and_named(cli, old, monkeypatch):
    monkeypatch.setattr("mscaa.reporting.document.SECTIONS", ["verdict"])
    first, second = refitted(old, "first"), refitted(old, "second")
    attach(first, "retro", Result({}, {}))
    write_result(Result({}, {}), second.path / "selftest", {})
    shutil.copytree("first/retro", "second/retro")
    assert analyses(second) == {}
    assert "another fit than this one: `retro`, `selftest`" in cli("report", "second").err
    assert "another fit than this one" in (second.path / "report.html").read_text(encoding="utf-8")
    assert cli("report", "first").err == ""
    attach(second, "retro", Result({}, {}))
    assert foreign_analyses(second) == ["selftest"]


def test_draws_copied_from_another_fit_are_refused(old):
    first, second = refitted(old, "first"), refitted(old, "second")
    for run in (first, second):
        keep_posterior(run, posterior_of(run))
    assert len(parameter_draws(second)) == 2
    shutil.copyfile("first/posterior.nc", "second/posterior.nc")
    with pytest.raises(mscaa.InputError, match="sampled from another fit"):
        parameter_draws(second)


def test_draws_without_their_tables_are_refused_with_a_remedy_that_works(old):
    keep_posterior(old, posterior_of(old))
    shutil.rmtree(old.path / "posterior")
    with pytest.raises(mscaa.InputError, match=r"lacks the folder `posterior`.*remove this file"):
        parameter_draws(mscaa.load_run(old.path))
    (old.path / "posterior.nc").unlink()
    assert parameter_draws(mscaa.load_run(old.path)) is None


def test_analyses_of_format_1_outlast_a_spreadsheet_and_a_save(old):
    store_as_format_1(posterior_of(old), old.path)
    write_result(Result({"by_year": old.by_year.assign(peel=0)}, {}), old.path / "retro", {})
    write_result(Result({}, {"objective": old.info["objective"]}), old.path / "profile" / "q", {})
    for name in ("parameters.csv", "by_year.csv"):
        pd.read_csv(old.path / name).round(2).to_csv(old.path / name, sep=";", decimal=",", index=False)
    mscaa.load_run(old.path).save("again")
    for run in map(mscaa.load_run, (old.path, "again")):
        assert set(analyses(run)) == {"posterior", "retro", "profile/q"} and len(parameter_draws(run)) == 2


def test_analyses_of_format_1_that_contradict_their_run_are_found_out(old):
    other = refitted(old, "other", shift=0.5)
    store_as_format_1(posterior_of(other), old.path)
    by_year = old.by_year.assign(peel=0, value=old.by_year["value"] * 1.1)
    write_result(Result({"by_year": by_year}, {}), old.path / "retro", {})
    write_result(Result({}, {"objective": 1.0}), old.path / "profile" / "q", {})
    assert foreign_analyses(old) == ["posterior", "profile/q", "retro"]
    with pytest.raises(mscaa.InputError, match="sampled from another fit"):
        parameter_draws(old)
    write_result(posterior_of(old), old.path / "posterior", {})
    with pytest.raises(mscaa.InputError, match="holds other draws"):
        parameter_draws(old)


def test_a_damaged_analysis_is_named_and_can_be_made_again(old):
    attach(old, "retro", Result({}, {}))
    (old.path / "retro" / "summary.json").write_text("{")
    with pytest.raises(mscaa.InputError, match=r"summary\.json: is damaged"):
        analyses(old)
    attach(old, "retro", Result({}, {"peels": 2}))
    assert json.loads((old.path / "retro" / "summary.json").read_text())["peels"] == 2
