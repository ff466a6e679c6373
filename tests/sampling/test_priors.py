"""Default priors, their replacement by name, and the constants of the pointwise log-likelihood."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mscaa import InputError
from mscaa.analysis.posterior.priors import as_arrays, prior_table
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model
from mscaa.model.equations.likelihoods import Dirichlet, DirichletMultinomial, Lognormal, Multinomial
from mscaa.runtime import jnp


@pytest.fixture(scope="module")
def model(example_config):
    """Cod has no distribution for its recruits or initial numbers, and herring has a curve."""
    changes = {
        ("species", "cod", "recruitment"): None,
        ("species", "cod", "penalties"): None,
        ("species", "herring", "recruitment", "form"): "ricker",
        ("parameters",): {
            "log_vulnerability/cod/cod": {"prior": {"mean": 1, "sd": 0.5}},
            "selectivity/cod/spring/1": {"value": 0.3, "fixed": True},
        },
    }
    return build_model(load_spec(example_config).edited(changes))


def by_name(model, given=None):
    return prior_table(model, given).set_index("name")


def test_every_estimated_parameter_has_one_proper_prior(model):
    table = by_name(model)
    assert list(table.index) == list(model.parameters.query("estimated")["name"])
    normal, uniform = (table[table["distribution"] == kind] for kind in ("normal", "uniform"))
    assert np.isfinite(normal[["mean", "sd"]]).all(axis=None)
    assert len(uniform) == 7 and np.isfinite(uniform[["lower", "upper"]]).all(axis=None)
    assert table.loc["log_vulnerability/cod/cod", ["source", "mean", "sd"]].tolist() == ["config", 1, 0.5]
    # Silver hake has a distribution for its recruits, but not for its first year's older ages.
    # Herring's first recruits were spawned before the first year, so its curve says nothing of them.
    process = table.index[table["source"] == "model"]
    assert len(process) == (29 + 1) + (29 + 5) and "log_initial_n/herring/1" not in process
    assert table.loc[process, "sd"].isna().all() and not process.str.contains("cod").any()


def test_defaults_follow_the_scale_of_the_data(model):
    catch = model.spec.tables.frames["catch"]
    tables = model.spec.tables.having(catch=catch.assign(catch=1000 * catch["catch"]))
    before, after = by_name(model), by_name(build_model(replace(model.spec, tables=tables)))
    shift = (after["mean"] - before["mean"]).groupby(before["parameter"]).median()
    kinds = ["log_recruitment", "log_initial_n", "log_mean_recruitment", "log_beta", "log_f"]
    np.testing.assert_allclose(shift[kinds], np.log(1000) * np.array([1, 1, 1, -1, 0]), atol=1e-9)


def test_the_potential_is_the_multivariate_normal_that_the_table_states(model):
    table = by_name(model).query("distribution == 'normal'")
    group = table["group"].to_numpy(dtype=str)
    shared = (group[:, None] == group[None]) * np.nan_to_num(table["group_sd"].to_numpy()) ** 2
    exact = stats.multivariate_normal(table["mean"], np.diag(table["sd"] ** 2) + shared)
    values = exact.rvs(random_state=0)
    expected = exact.logpdf(table["mean"]) - exact.logpdf(values)
    assert as_arrays(table).potential(jnp.asarray(values)) == pytest.approx(expected)
    recruits = (table["parameter"] == "log_recruitment").to_numpy()
    assert np.sqrt(exact.cov[np.ix_(recruits, recruits)].mean()) > 4  # Of the stock's size.


def test_priors_are_replaced_by_name_and_later_rules_win(model, tmp_path):
    file = tmp_path / "priors.yaml"
    file.write_text(
        "log_vulnerability: {mean: 2, sd: 1}\nLog_Vulnerability/*/Herring: Uniform\nlog_f/cod: {sd: 5}\n",
        encoding="utf-8-sig",
    )
    before, after = by_name(model), by_name(model, file)
    assert after.loc["log_vulnerability/cod/cod", ["source", "mean", "sd", "group"]].tolist() == [
        "given",
        2,
        1,
        "",
    ]
    assert after.loc["log_vulnerability/cod/herring", "distribution"] == "uniform"
    name = "log_f/cod/commercial/2000"
    assert after.loc[name, ["mean", "sd", "group"]].tolist() == [
        before.loc[name, "mean"],
        5,
        "fishing/cod/commercial",
    ]
    untouched = after["source"] != "given"
    assert (~untouched).sum() == 35 and after[untouched].equals(before[untouched])
    assert by_name(model, {"priors": {"log_f/cod": {"sd": 5}}}).loc[name, "sd"] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("log_f/cood: {sd: 1}", "line 2: no estimated parameter .* Did you mean `log_f/cod`"),
        ("selectivity/cod/spring/1: uniform", "line 2: no estimated parameter"),
        ("log_f: uniform", "line 2: a uniform prior needs two bounds"),
        ("selectivity: {sd: 1}", "line 2: there is no default mean"),
        ("log_f: {mean: 1}", "line 2.*needs `sd`"),
        ("log_f: {mean: 1, sd: 0}", "line 2.*greater than 0"),
        ("log_f: {mean: .nan, sd: 1}", "line 2.*finite"),
        ("log_f: {maen: 1, sd: 1}", "line 2: unknown key `maen`. Did you mean `mean`"),
        ("log_f: flat", "line 2.*normal, uniform"),
        ("log_f: {distribution: uniform, sd: 1}", "line 2.*has no `mean` or `sd`"),
        ("- log_f", "must hold `key: value`"),
    ],
)
def test_bad_priors_name_the_place(model, tmp_path, text, message):
    (tmp_path / "priors.yaml").write_text(f"# Mine\n{text}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"priors.yaml.*{message}"):
        prior_table(model, tmp_path / "priors.yaml")


def log_density(likelihood, predicted):
    misfit = likelihood.misfit(jnp.array([0.0, 0.4]), jnp.asarray(predicted))
    return (likelihood.at_zero_misfit() - likelihood.by_observation(misfit))[0]


@pytest.mark.parametrize(
    ("kind", "counts", "exact"),
    [
        (Multinomial, [7, 0, 13], lambda x, p: stats.multinomial.logpmf(x, 20, p)),
        (
            DirichletMultinomial,
            [7, 0, 13],
            lambda x, p: stats.dirichlet_multinomial.logpmf(x, 20 * np.exp(0.4) * p, 20),
        ),
        (Dirichlet, [7, 1, 12], lambda x, p: stats.dirichlet.logpdf(x / 20, 20 * np.exp(0.4) * p)),
    ],
)
def test_composition_log_densities_match_scipy(kind, counts, exact):
    counts, chances = np.array(counts), np.array([0.3, 0.2, 0.5])
    shares = kind(np.zeros(3, int), np.array([1]), np.arange(3), None, None).observing(
        counts / 20, np.array([20.0])
    )
    assert log_density(shares, 7 * chances) == pytest.approx(exact(counts, chances))


def test_lognormal_log_density_matches_scipy():
    cell = {"observed": 3.0, "offset": 0.5, "weight": 0.5 / 0.2**2, "log_sd": 1, "given_log_sd": np.log(0.2)}
    likelihood = Lognormal(**{name: np.array([cell.get(name, 0)]) for name in Lognormal._fields[:-4]})
    exact = stats.lognorm(np.exp(0.4), loc=-0.5, scale=2.5).logpdf(3.0)
    assert log_density(likelihood, [2.0]) == pytest.approx(exact)
