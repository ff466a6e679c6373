"""What is exported is what was observed, with the run's M, and gives the run's stocks back."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.analysis.advice.exporting import _folder_names
from mscaa.config.document import read_document
from mscaa.data.importers.lowestoft_files import read_fleets, read_table
from tests.data.test_lowestoft_dialects import SAM
from tests.example_stock import FOLDER, example_stock
from tests.model.helpers import evaluated
from tests.model.systems import simulated


def by_year_and_age(rows, column):
    return rows.pivot(index="year", columns="age", values=column).to_numpy(float)


def ssb(run, name):
    return run.by_year.query("species == @name and quantity == 'ssb'")["value"].to_numpy()


def imported(run, name, folder):
    mscaa.export(run, folder / "out")
    return mscaa.import_lowestoft(folder / "out" / name, folder / "in", species=name).config


def test_m_is_m1_plus_m2_raw_or_smoothed(cli, example_run, tmp_path):
    m = by_year_and_age(example_run.at_age.query("species == 'herring'").eval("m = m1 + m2"), "m")
    assert cli("export", example_run.path, "--to", "lowestoft", "--out", tmp_path / "raw").status == 0
    np.testing.assert_allclose(read_table(tmp_path / "raw" / "herring" / "nm.dat").values, m, rtol=1e-9)
    mscaa.export(example_run, tmp_path / "smooth", to="csv", smooth=3)
    by_hand = [m[max(year - 1, 0) : year + 2].mean(axis=0) for year in range(len(m))]
    for file, column in {"herring/biology.csv": "m1", "natural_mortality.csv": "m"}.items():
        rows = pd.read_csv(tmp_path / "smooth" / file).query("species == 'herring'")
        np.testing.assert_allclose(by_year_and_age(rows, column), by_hand)


def test_proportions_are_raised_to_the_observed_totals(fitted, tmp_path):
    mscaa.export(fitted, tmp_path)
    tables, folder = example_stock("herring")[1], tmp_path / "herring"
    numbers, weight, tonnes = (read_table(folder / f"{name}.dat").values for name in ("cn", "cw", "la"))
    np.testing.assert_allclose((numbers * weight).sum(axis=1), 1000 * tables["catch"]["catch"])
    np.testing.assert_allclose(tonnes[:, 0], 1000 * tables["catch"]["catch"])
    shares = by_year_and_age(tables["catch_at_age"], "proportion")
    np.testing.assert_allclose(numbers[:, 1:] / numbers.sum(axis=1, keepdims=True), shares, atol=2e-4)
    spring, fall = read_fleets(folder / "survey.dat")
    assert (spring.timing, fall.name) == ((0.33, 0.33), "fall")
    np.testing.assert_allclose(fall.index.sum(axis=1), tables["survey"].query("survey == 'fall'")["index"])


def test_an_imported_stock_is_exported_as_it_came(tmp_path):
    for name, text in SAM.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    mscaa.export(
        mscaa.msvpa(mscaa.import_lowestoft(tmp_path, tmp_path / "in", species="f")), tmp_path / "out"
    )
    for name in set(SAM) - {"tun.txt"}:
        given, written = (read_table(folder / name).values for folder in (tmp_path, tmp_path / "out" / "f"))
        used = np.s_[:, :2] if name == "dw.dat" else np.s_[:]  # No older fish are discarded.
        np.testing.assert_allclose(written[used], given[used], rtol=1e-8, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cod", "herring"])
def test_a_stock_imported_and_fitted_alone_has_the_multispecies_ssb(fitted, name, tmp_path):
    alone = mscaa.fit(imported(fitted, name, tmp_path))
    assert alone.converged
    np.testing.assert_allclose(ssb(alone, name), ssb(fitted, name), rtol=0.05)


@pytest.mark.slow
def test_the_files_lose_nothing_that_a_fit_with_that_m_uses(fitted, tmp_path):
    """Silver hake's own numbers set its M2, which a fit alone cannot know. So it is up to 5.6% off."""
    name = "silver_hake"
    project, (config, tables) = imported(fitted, name, tmp_path), example_stock(name, m1=None)
    m = fitted.at_age.eval("m1 = m1 + m2")[["species", "year", "age", "m1"]]
    direct = mscaa.fit(config, data=tables | {"biology": tables["biology"].merge(m)})
    for kind, error in {"fisheries": {"catch": {"sd": 0.05}}, "surveys": {"index": {"sd": 0.2}}}.items():
        for fleet in config["species"][name][kind].values():
            fleet |= error | {"age_composition": {"sample_size": 150}}
    config["units"] = read_document(project).content["units"]
    alone = mscaa.fit(config, data=project.parent / "tables")
    np.testing.assert_allclose(ssb(alone, name), ssb(direct, name), rtol=1e-4)


@pytest.mark.parametrize("name", ["cod", "herring"])
def test_a_vpa_of_one_exported_stock_has_the_msvpa_s_ssb(vpa, name, tmp_path):
    mscaa.export(vpa, tmp_path, to="csv")
    config = read_document(FOLDER / "msvpa.yaml").content
    species = {key: value for key, value in config["species"][name].items() if key not in ("m1", "maturity")}
    alone = mscaa.msvpa({"years": config["years"], "species": {name: species}}, data=tmp_path / name)
    np.testing.assert_allclose(ssb(alone, name), ssb(vpa, name), rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("system", ["shelf", "basin", "bay"])
def test_every_option_of_the_model_keeps_m_and_ssb(system, tmp_path):
    run = evaluated(simulated(system))
    result = mscaa.export(run, tmp_path)
    for name in result.files["species"]:
        rows = run.at_age.query("species == @name").eval("m = z - f")
        np.testing.assert_allclose(read_table(tmp_path / name / "nm.dat").values, by_year_and_age(rows, "m"))
        if (tmp_path / name / "mo.dat").exists():
            weight, mature = (read_table(tmp_path / name / f"{file}.dat").values for file in ("sw", "mo"))
            found = np.nansum(by_year_and_age(rows, "n") * weight * mature, axis=1)
            np.testing.assert_allclose(found, ssb(run, name))


def test_nothing_is_replaced_and_mistakes_are_explained(fitted, tmp_path):
    (tmp_path / "mine.txt").write_text("mine", encoding="utf-8")
    for words, options in {
        "not empty": {},
        "odd number": {"smooth": 4},
        "`lowestoft`": {"to": "lowestof"},
    }.items():
        with pytest.raises(mscaa.InputError, match=words):
            mscaa.export(fitted, tmp_path, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


def test_any_species_gets_a_folder_of_its_own():
    names = ["sild ø", "cod 4/7", "cod 4:7", "..", "Aux"]
    assert list(_folder_names(names)) == ["sild ø", "cod 4_7", "cod 4_7_", "__", "Aux_"]
