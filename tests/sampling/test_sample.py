"""`mscaa sample` on the shipped example. Whatever compiles the sampler for it is slow."""

import shutil

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import mscaa
from mscaa.analysis.estimation.fitting import fit_model, reopen
from mscaa.analysis.posterior.density import posterior_density, whitened_posterior
from mscaa.analysis.posterior.priors import prior_table
from mscaa.inference.mixing import arviz
from mscaa.model.build import build_model
from mscaa.results.posterior import parameter_draws
from mscaa.results.run import analyses, spec_of

BRIEF = {"chains": 2, "draws": 10, "warmup": 20}


@pytest.fixture(scope="module")
def sampled(new_example_run):
    run, calls = new_example_run(), []
    extras = {"at_age": True, "log_likelihood": True, "predictive": True}
    posterior = mscaa.sample(
        run, chains=2, draws=150, warmup=100, workers=1, progress=lambda *call: calls.append(call), **extras
    )
    return run, posterior, calls


def refitted(run, rules):
    """In memory, with these `parameters:` in its config."""
    return fit_model(build_model(spec_of(run).edited({("parameters",): rules})).starting_at(run.parameters))


@pytest.mark.slow
def test_a_well_determined_posterior_agrees_with_the_delta_method(sampled):
    run, posterior, _ = sampled
    table = posterior.parameters
    assert np.median(abs(table["median"] - table["fit"]) / table["fit_se"]) < 0.2
    assert np.median(table["sd"] / table["fit_se"]) == pytest.approx(1, abs=0.05)
    both = posterior.by_year.merge(run.by_year, on=["species", "year", "quantity"])
    assert len(both) == 6 * 3 * 30 and both["value"].between(both["lower_x"], both["upper_x"]).all()
    assert posterior.info["divergent"] == 0 and posterior.info["steps_per_draw"] < 32


@pytest.mark.slow
def test_the_file_opens_in_arviz_with_the_same_diagnostics(sampled):
    run, posterior, _ = sampled
    data = arviz.from_netcdf(run.path / "posterior.nc")
    summary = arviz.summary(data, var_names=["log_vulnerability"], round_to="none")
    ours = posterior.parameters.set_index("name").loc["log_vulnerability/cod/herring"]
    for column in ("mean", "sd", "r_hat", "ess_bulk"):
        assert summary.loc["log_vulnerability[cod/herring]", column] == pytest.approx(ours[column])
    ssb = posterior.by_year.query("species == 'herring' and year == 2005 and quantity == 'ssb'")
    assert data.posterior["ssb"].sel(species="herring", year=2005).median() == pytest.approx(
        ssb["median"].item()
    )
    assert {"lp", "diverging", "energy", "n_steps", "tree_depth", "step_size"} <= set(data.sample_stats)
    assert data.posterior_predictive["diet"].shape == (2, 150, *data.observed_data["diet"].shape)
    for group in posterior.draws.children.values():
        assert all(index.is_unique for index in group.indexes.values())


@pytest.mark.slow
def test_every_draw_is_consistent_with_the_model(sampled):
    run, posterior, _ = sampled
    values = parameter_draws(mscaa.load_run(run.path))[150 + 17]
    model = build_model(spec_of(run)).starting_at(run.parameters.assign(value=values))
    again, draw = fit_model(model, evaluate=True), posterior.draws.isel(chain=1, draw=17)
    for row in again.by_year.query("quantity in ['ssb', 'f', 'm2'] and year == 2003").itertuples():
        assert draw["posterior"][row.quantity].sel(species=row.species, year=2003) == pytest.approx(row.value)
    cell = again.at_age.query("species == 'herring' and age == 2 and year == 1999")
    assert draw["posterior"]["m2_at_age"].sel(species_age="herring/2", year=1999) == pytest.approx(
        cell["m2"].item()
    )
    index = again.fitted.query("species == 'cod' and fleet == 'fall' and component == 'survey_index'").iloc[4]
    exact = stats.lognorm(index["sd"], scale=index["predicted"]).logpdf(index["observed"])
    assert draw["log_likelihood"]["data"].sel(observation="survey_index/cod/fall/1995") == pytest.approx(
        exact
    )


@pytest.mark.slow
def test_predictive_checks_pass_data_that_follow_the_model(sampled):
    checks = sampled[1].checks
    assert 0.93 < np.average(checks["coverage"], weights=checks["cells"]) < 0.98
    assert stats.kstest(checks["p_value"], "uniform").pvalue > 0.01
    np.testing.assert_allclose(checks["rms_replicated"], 1, atol=0.05)


@pytest.mark.slow
def test_predictive_checks_catch_an_overstated_precision(example_run):
    spec = spec_of(example_run).edited({("species", "cod", "surveys", "fall", "index", "multiplier"): 0.4})
    run = fit_model(build_model(spec).starting_at(example_run.parameters))
    checks = mscaa.sample(run, **BRIEF | {"draws": 30}, workers=1).checks
    worst = checks.loc[checks["rms_observed"].idxmax()]
    assert worst[["species", "component", "fleet", "p_value"]].tolist() == ["cod", "survey_index", "fall", 0]
    assert worst["rms_observed"] > 2 and worst["coverage"] < 0.8


@pytest.mark.slow
def test_progress_counts_every_transition(sampled):
    done = [done for _, done, total in sampled[2] if total == 500]
    assert done == sorted(done) and done[0] == 0 and done[-1] == 500 and len(done) > 10


def test_a_prior_counts_once_whether_from_the_config_or_given(example_run):
    name, prior = "log_vulnerability/cod/cod", {"mean": 1.0, "sd": 0.2}
    stated = reopen(refitted(example_run, {name: {"prior": prior}}), "sample")
    plain = reopen(example_run, "sample")

    target = whitened_posterior(plain, prior_table(plain.estimator.model, {name: prior}))[0]
    u, row = plain.estimator.start, plain.estimator.names.index(name)
    for fit, given, extra in ((stated, None, 0), (stated, {name: "uniform"}, ((u[row] - 1) / 0.2) ** 2 / 2)):
        other = target._replace(data=posterior_density(fit, prior_table(fit.estimator.model, given)).data)
        assert target.at(u)[0] - other.at(u)[0] == pytest.approx(extra, abs=1e-8)


@pytest.mark.slow
def test_a_given_prior_moves_the_posterior_as_conjugacy_says(example_run):
    name = "log_vulnerability/cod/herring"
    value, se = example_run.parameters.set_index("name").loc[name, ["value", "se"]]
    priors = {name: {"mean": value + 4 * se, "sd": se}}
    posterior = mscaa.sample(example_run, chains=1, draws=200, warmup=60, priors=priors)
    found = posterior.parameters.set_index("name").loc[name]
    assert found["mean"] == pytest.approx(value + 2 * se, abs=0.3 * se)
    assert found["sd"] == pytest.approx(se / np.sqrt(2), rel=0.25)


@pytest.mark.slow
def test_a_run_in_memory_keeps_its_posterior_through_saves(example_run, tmp_path):
    bounded, free = "selectivity/cod/spring/2", "selectivity/herring/spring/1"
    run = refitted(example_run, {bounded: {"bounds": [0.5, 0.65], "value": 0.6}})
    assert run.parameters.query("at_bound")["name"].tolist() == [bounded] and parameter_draws(run) is None
    posterior = mscaa.sample(run, **BRIEF, workers=1)
    values, names = parameter_draws(run), list(run.parameters["name"])
    assert values[:, names.index(bounded)].max() < 0.65 and values[:, names.index(bounded)].min() > 0.6
    drawn = posterior.draws["posterior"]["selectivity"].sel(selectivity_of="herring/spring/1")
    np.testing.assert_array_equal(values[:, names.index(free)], drawn.to_numpy().ravel())
    for folder in ("first", "second", "second"):
        run.save(tmp_path / folder, force=True)
        again = mscaa.load_run(tmp_path / folder)
        np.testing.assert_array_equal(parameter_draws(again), values)
        assert analyses(again)["posterior"].warnings == posterior.warnings


@pytest.mark.slow
def test_short_chains_exit_1_with_results_written(cli, example_run):
    outcome = cli("sample", example_run.path, "--chains", 1, "--draws", 10, "--warmup", 20)
    assert outcome.status == 1 and "NOT CONVERGED" in outcome.out and "`log_" in outcome.out
    with xr.open_datatree(example_run.path / "posterior.nc") as tree:
        assert set(tree.children) == {"posterior", "sample_stats", "observed_data"}
    assert (example_run.path / "posterior" / "priors.csv").exists()


@pytest.mark.slow
def test_a_failed_write_leaves_the_earlier_posterior(sampled, tmp_path, monkeypatch):
    folder = shutil.copytree(sampled[0].path, tmp_path / "run")

    def fill_the_disk(tree, path):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("mscaa.results.posterior.write_draws", fill_the_disk)
    with pytest.raises(mscaa.InputError, match="No space left"):
        mscaa.sample(folder, **BRIEF, workers=1)
    run = mscaa.load_run(folder)
    assert len(parameter_draws(run)) == 300 and analyses(run)["posterior"].info["draws"] == 150
    assert not list(folder.glob(".*"))


@pytest.mark.slow
def test_a_damaged_or_foreign_file_is_refused(sampled, example_run):
    path = example_run.path / "posterior.nc"
    path.write_bytes((sampled[0].path / "posterior.nc").read_bytes()[:5000])
    with pytest.raises(mscaa.InputError, match=r"posterior\.nc: is damaged"):
        parameter_draws(example_run)
    other = sampled[1].draws["posterior"].to_dataset()[["log_f"]]
    other.to_netcdf(path, group="posterior", engine="h5netcdf")
    with pytest.raises(mscaa.InputError, match="of another model"):
        parameter_draws(example_run)


@pytest.mark.parametrize(
    "option",
    [("--chains", 0), ("--draws", 3), ("--warmup", 0), ("--target-accept", 1), ("--priors", "absent.yaml")],
)
def test_bad_options_exit_2_and_write_nothing(cli, example_run, option):
    outcome = cli("sample", example_run.path, *option)
    assert outcome.status == 2 and (option[0] in outcome.err or "absent.yaml" in outcome.err)
    assert not list(example_run.path.glob("posterior*"))


def test_an_unconverged_fit_is_refused(example_config):
    with pytest.raises(mscaa.InputError, match="not a converged fit"):
        mscaa.sample(mscaa.fit(example_config, evaluate=True))


@pytest.mark.slow
def test_the_report_section_has_its_verdict_and_figures(sampled, example_run):
    from mscaa.reporting.page import Page
    from mscaa.reporting.sections.sampling import write

    page, empty = Page(), Page()
    write(page, sampled[0])
    write(empty, example_run)
    blocks = [block for section in page.sections() for block in section.blocks]
    assert blocks[0].parts["headline"] == "The chains have not converged" and not empty.sections()
    assert [block.kind for block in blocks].count("figure") == 7
    median = mscaa.figures.posterior_trends(sampled[0], "f", species="cod").axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(
        median, sampled[1].by_year.query("species == 'cod' and quantity == 'f'")["median"]
    )


@pytest.mark.slow
def test_draws_do_not_depend_on_the_workers(example_run):
    here, apart = (mscaa.sample(example_run, **BRIEF, predictive=True, seed=5, workers=n) for n in (1, 2))
    xr.testing.assert_identical(here.draws, apart.draws)


@pytest.mark.slow
def test_the_example_converges_with_the_defaults(cli, example_run):
    assert cli("sample", example_run.path, "--workers", 1).status == 0
    posterior = analyses(example_run)["posterior"]
    assert posterior.info["chains"] * posterior.info["draws"] == 4000 and posterior.info["divergent"] < 20
    assert posterior.parameters["r_hat"].max() <= 1.01 and posterior.parameters["ess_bulk"].min() >= 400
