"""Retrospective analysis of the statistical model and of tuned VPAs."""

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import mscaa
from mscaa.results.run import analyses
from mscaa.runtime import jax


@pytest.fixture(scope="module")
def retro(base):
    return mscaa.retro(base, peels=3, workers=1)


def value(by_year, species, quantity, year):
    rows = by_year[(by_year.species == species) & (by_year.quantity == quantity) & (by_year.year == year)]
    return rows["value"].item()


def scaled(frame, rows, column, factor):
    return frame.assign(**{column: frame[column].mask(frame.eval(rows), frame[column] * factor)})


def test_a_peel_equals_a_fit_from_automatic_starts_to_tables_cut_at_that_year(retro, inputs):
    config, tables = inputs()
    for name, frame in tables.items():
        end = "last_year" if name == "diet" else "year"
        tables[name] = frame[~(frame[end] > 2018)] if end in frame else frame
    fit = mscaa.fit(config | {"years": [1991, 2018]}, data=tables)
    assert retro.peels["objective"][1] == pytest.approx(fit.info["objective"], abs=1e-6)
    both = retro.by_year.query("peel == 2").merge(fit.by_year, on=["species", "year", "quantity"])
    assert len(both) == 3 * 5 * 28
    np.testing.assert_allclose(both["value_x"], both["value_y"], rtol=1e-5)


def test_rho_matches_a_hand_calculation(base, retro):
    stored = pd.read_csv(base.path / "retro" / "mohn.csv")
    assert list(stored) == ["species", "quantity", "rho", "peels"]
    assert set(stored["quantity"]) == {"ssb", "f", "recruitment", "m2", "biomass"}
    for species, quantity, rho, peels in stored.itertuples(index=False):
        total = 0.0
        for peel in (1, 2, 3):
            whole = value(base.by_year, species, quantity, 2020 - peel)
            total += (
                value(retro.by_year[retro.by_year.peel == peel], species, quantity, 2020 - peel) - whole
            ) / whole
        assert (rho, peels) == pytest.approx((total / 3, 3))
    assert retro.converged
    assert not retro.warnings


def test_mase_matches_a_hand_calculation(retro, inputs):
    index = inputs()[1]["survey"].query("species == 'cod' and survey == 'fall'").set_index("year")["index"]
    forecast = retro.hindcast.query("species == 'cod' and fleet == 'fall'").set_index("year")["predicted"]
    years = (2018, 2019, 2020)
    error = sum(abs(np.log(forecast[year] / index[year])) for year in years)
    naive = sum(abs(np.log(index[year - 1] / index[year])) for year in years)
    assert retro.mase.query("species == 'cod' and fleet == 'fall'")["mase"].item() == pytest.approx(
        error / naive
    )


@pytest.mark.slow
def test_a_forecast_is_the_survivors_and_mean_recruits_that_take_the_catch(retro, inputs):
    config, tables = inputs()
    peel = mscaa.fit(config | {"years": [1991, 2019]}, data=tables, start="auto")
    estimates = peel.parameters
    recruits = estimates.query("parameter == 'log_recruitment'").groupby("species")["value"].mean()
    held = {row.name: row.value for row in estimates.itertuples()}
    held |= {f"log_recruitment/{name}/2020": mean for name, mean in recruits.items()}
    config["parameters"] = {name: {"value": each, "fixed": True} for name, each in held.items()}
    for row in peel.catchability.itertuples():
        config["species"][row.species]["surveys"][row.fleet]["catchability"] = {
            "form": "fixed",
            "value": row.q,
        }
    tables["catch"] = scaled(tables["catch"], "year == 2020", "cv", 1e-3)
    ahead = mscaa.fit(config, data=tables).fitted.query("component == 'survey_index' and year == 2020")
    both = retro.hindcast.merge(ahead, on=["species", "fleet", "year"])
    assert len(both) == 6
    np.testing.assert_allclose(both["predicted_x"], both["predicted_y"], rtol=1e-4)


def test_later_surveys_and_diets_change_neither_a_peel_nor_its_forecasts(base, retro, inputs):
    config, tables = inputs()
    tables["survey"] = scaled(tables["survey"], "year == 2020", "index", 3.0)
    diet = tables["diet"]
    tables["diet"] = scaled(diet, "last_year == 2020 and prey == 'herring'", "proportion", 0.2)
    spoilt = mscaa.fit(config, data=tables, start=base.parameters)
    cells = base.fitted.assign(changed=~np.isclose(spoilt.fitted["observed"], base.fitted["observed"]))
    assert set(cells.query("changed")["component"]) == {"survey_index", "diet"}
    other = mscaa.retro(spoilt, peels=1, workers=1)
    # The control: in the whole run, the same comparison fails for everything in the peel's last year.
    ours, theirs = (each.by_year.query("peel == 0 and year == 2019")["value"] for each in (retro, other))
    assert len(ours) == 3 * 5
    assert not np.isclose(ours, theirs, rtol=1e-5).any()
    np.testing.assert_allclose(other.hindcast["observed"], 3 * retro.hindcast.query("peel == 1")["observed"])
    for table, column in (("by_year", "value"), ("hindcast", "predicted")):
        ours, theirs = (each.tables[table].query("peel == 1")[column] for each in (retro, other))
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)


def test_peels_compile_nothing(example_run, retro, compilations):
    with compilations() as names:
        mscaa.retro(example_run, peels=6, workers=1)
    assert names == []
    with compilations() as names:
        jax.jit(lambda x: x + 1)(1.0)
    assert len(names) == 1


def with_cod_catchability_raised(base, inputs, factor):
    config, tables = inputs()
    tables["survey"] = scaled(tables["survey"], "species == 'cod' and year >= 2014", "index", factor)
    return mscaa.fit(config, data=tables, start=base.parameters)


def test_a_planted_change_in_catchability_shows_in_the_residuals(base, inputs):
    """The sd of 30 standard normal residuals is under 1.4 at three standard errors."""
    run = with_cod_catchability_raised(base, inputs, 3.0)
    cod = "species == 'cod' and component == 'survey_index'"
    assert run.goodness.query(cod)["osa_sd"].min() > 1.4 > base.goodness.query(cod)["osa_sd"].max()
    assert run.goodness.query(cod)["runs_p"].min() < 0.05 < base.goodness.query(cod)["runs_p"].min()


def test_a_large_planted_change_in_catchability_takes_rho_past_its_limit(base, retro, inputs):
    """Each peel reads the step as more fish, which later catches deny: rho grows with the log of the step."""
    found = mscaa.retro(with_cod_catchability_raised(base, inputs, 10.0), peels=3, workers=1)
    planted, control = (
        each.mohn.query("species == 'cod' and quantity == 'ssb'")["rho"].item() for each in (found, retro)
    )
    assert found.converged
    assert planted > 0.20 > control > -0.15
    assert "cod SSB (+" in found.warnings[0]
    assert not retro.warnings


@pytest.mark.slow
def test_a_peel_that_leaves_a_parameter_free_is_marked_and_left_out(base, inputs, cli, tmp_path):
    """A survey's selectivity changes in 2019, a year in which it was not made."""
    config, tables = inputs()
    config["species"]["herring"]["surveys"]["spring"]["selectivity"]["blocks"] = [2019]
    for name in ("survey", "survey_at_age"):
        tables[name] = tables[name].query("species != 'herring' or year != 2019")
    run = mscaa.fit(config, tmp_path / "run", data=tables, start=base.parameters)
    outcome = cli("retro", run.path, "--peels", 2, "--workers", 1)
    assert outcome.status == 1
    assert "Peel 1, to 2019, is left out of rho and MASE. Not converged" in outcome.out
    found = analyses(run)["retro"]
    assert found.peels["converged"].tolist() == [False, True]
    assert not found.by_year.query("peel == 1")["converged"].any()
    assert set(found.mohn["peels"]) == set(found.mase.query("species == 'cod'")["forecasts"]) == {1}
    expected = (
        value(found.by_year.query("peel == 2"), "cod", "f", 2018) / value(run.by_year, "cod", "f", 2018) - 1
    )
    assert found.mohn.query("species == 'cod' and quantity == 'f'")["rho"].item() == pytest.approx(expected)
    legend = mscaa.figures.retro_trends(run).legends[0]
    assert "Not converged" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize("peels", [0, 28, 2.5])
def test_an_impossible_number_of_peels_is_refused(base, peels):
    with pytest.raises(mscaa.InputError, match="Give 1 to 27"):
        mscaa.retro(base, peels=peels)


@pytest.mark.slow
def test_workers_give_the_same_answer(example_run, retro):
    pd.testing.assert_frame_equal(mscaa.retro(example_run, peels=3, workers=2).mohn, retro.mohn, atol=1e-9)


@pytest.mark.slow
def test_five_peels_of_the_nine_species_converge(georges_bank_run):
    found = mscaa.retro(georges_bank_run, workers=1)
    assert found.converged
    assert found.mohn["rho"].notna().all()
    assert "spiny_dogfish" not in set(found.mase["species"])
    assert "cod SSB" in found.warnings[0]
    assert any("last year class" in warning for warning in found.warnings)


def exact_vpa(method):
    """A stock with constant F, whose survey has no error: nothing is ever revised."""
    ages, f, m = np.arange(1, 7), 0.4, 0.2
    n = 100 * np.exp(-(f + m) * (ages - 1))
    caught = n * f / (f + m) * (1 - np.exp(-f - m))
    strength = {year: 1 + 0.5 * np.sin(year) for year in range(1990, 2015)}
    rows = pd.DataFrame(
        [
            ("cod", y, a, strength[y - a + 1], caught[a - 1], n[a - 1])
            for y in range(2000, 2015)
            for a in ages
        ],
        columns=["species", "year", "age", "strength", "caught", "n"],
    )
    keys = rows[["species", "year", "age"]]
    tables = {
        "catch_at_age": keys.assign(number=rows.strength * rows.caught),
        "survey_at_age": keys.assign(survey="may", number=0.01 * rows.strength * rows.n),
        "biology": pd.DataFrame({"species": "cod", "age": ages, "weight": 0.5 * ages}),
    }
    vpa = {"method": method} | ({"min_se": 0.3, "f_shrinkage": {"ages": 2}} if method == "xsa" else {})
    cod = {"ages": [1, 6], "plus_group": False, "m1": m, "maturity": 1, "vpa": vpa}
    cod["surveys"] = {"may": {"timing": 0.4}}
    return {"years": [2000, 2014], "species": {"cod": cod}}, tables


@pytest.mark.parametrize("method", ["xsa", "laurec_shepherd"])
def test_a_vpa_of_exact_data_has_no_pattern_and_forecasts_all_but_recruits_exactly(method):
    config, tables = exact_vpa(method)
    found = mscaa.retro(mscaa.msvpa(config, data=tables), peels=3, workers=1)
    assert found.converged
    assert found.mohn["rho"].abs().max() < 1e-3
    older = found.hindcast.query("age > 1")
    assert len(older) >= 12
    np.testing.assert_allclose(older["predicted"], older["observed"], rtol=1e-3)


def test_a_vpa_peel_that_cannot_be_tuned_is_marked_with_the_reason():
    config, tables = exact_vpa("laurec_shepherd")
    tables["survey_at_age"] = tables["survey_at_age"].query("year != 2013")
    run = mscaa.msvpa(config, data=tables)
    found = mscaa.retro(run, peels=2, workers=1)
    assert found.peels["converged"].tolist() == [False, True]
    assert "cannot tune" in found.peels["note"][0]
    nothing = mscaa.retro(run, peels=1, workers=1)
    assert nothing.mohn["rho"].isna().all()
    assert set(nothing.mohn["peels"]) == {0}


def test_a_vpa_peel_equals_a_run_that_ends_then(reference):
    folder = reference / "vpa" / "xsa-cod-power"
    run, config = mscaa.msvpa(folder / "config.yaml"), YAML(typ="safe").load(folder / "config.yaml")
    first, last = config["years"]
    short = mscaa.msvpa(config | {"years": [first, last - 2]}, data=folder / "tables")
    peel = mscaa.retro(run, peels=2, workers=1).by_year.query("peel == 2")
    both = peel.merge(short.by_year, on=["species", "year", "quantity"])
    assert len(both) == len(peel) > 0
    np.testing.assert_allclose(both["value_x"], both["value_y"], rtol=1e-9)


def test_an_untuned_vpa_is_refused():
    config, tables = exact_vpa("xsa")
    config["species"]["cod"]["vpa"] = {"method": "cohort", "terminal_f": 0.4}
    with pytest.raises(mscaa.InputError, match="every terminal F is given"):
        mscaa.retro(mscaa.msvpa(config, data=tables))
