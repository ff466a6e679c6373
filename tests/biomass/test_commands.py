"""Biomass models among the other commands, and a web drafted from a statistical run."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mscaa
from tests.biomass.helpers import grid


def test_each_config_and_run_is_sent_to_its_own_command(cli, web_project, example_config):
    config, run = web_project / "config.yaml", web_project / "run"
    assert "`mscaa balance` and `mscaa fit-web` can run" in cli("check", config).out
    for command in ("fit", "msvpa", "production"):
        assert "`mscaa balance`" in cli(command, config, "--out", run).err
    assert "config for `mscaa fit`" in cli("balance", example_config, "--out", run).err
    assert cli("balance", config, "--out", run).status == 0
    for command in (
        ["retro"],
        ["sample"],
        ["selftest"],
        ["reference-points"],
        ["sensitivity"],
        ["report", run],
    ):
        outcome = cli(command[0], run, *command[1:])
        assert outcome.status == 2 and "has no ages" in outcome.err
    with pytest.raises(mscaa.InputError, match="has no ages"):
        mscaa.figures.trends(run)


def test_a_balance_needs_no_jax_and_other_checks_no_biomass_models(web_project, example_config):
    code = (
        f"import sys, mscaa; mscaa.check({str(example_config)!r});"
        "assert not [name for name in sys.modules if name.startswith('mscaa') and 'biomass' in name];"
        f"mscaa.balance({str(web_project / 'config.yaml')!r}); assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_the_report_of_a_map_keeps_names_as_text(cli, web_project):
    for path in web_project.rglob("*.*"):
        path.write_text(path.read_text("utf-8").replace("sandeel", "=<b>eel/2"), "utf-8")
    run = web_project / "run"
    assert cli("balance", web_project / "config.yaml", "--out", run).status == 0
    assert cli("project", run, "--scenarios", web_project / "map.yaml").status == 0
    assert cli("report", run).status == 0
    page = (run / "report.html").read_text("utf-8")
    assert (
        "<b>eel" not in page
        and "=&lt;b&gt;eel/2" in page
        and "'=<b>eel/2" in (run / "balance.csv").read_text()
    )
    assert all(f'id="{name}"' in page for name in ("flow-diagram", "web-maps-biomass", "web-maps-effort"))


@pytest.mark.slow
def test_a_drafted_web_has_the_runs_flows_and_is_at_rest(cli, example_run, tmp_path):
    last = int(example_run.by_year["year"].max())
    assert (
        cli(
            "draft-web",
            example_run.path,
            "--out",
            tmp_path / "web",
            "--area",
            50_000,
            "--years",
            last - 2,
            last,
        ).status
        == 0
    )
    run = mscaa.balance(tmp_path / "web" / "config.yaml")
    fish = run.balance.query("type == 'consumer'").set_index("group")
    means = (
        example_run.by_year.query("year > @last - 3")
        .pivot_table("value", "species", "quantity")
        .loc[fish.index]
        / 50
    )
    assert run.converged
    np.testing.assert_allclose(fish["catch"], means["catch"])
    np.testing.assert_allclose(fish["m2"] * fish["biomass"], means["eaten"].fillna(0))
    eats = means["consumption"] > 0
    np.testing.assert_allclose((fish["qb"] * fish["biomass"])[eats], means["consumption"][eats])
    m1 = example_run.at_age.groupby("species")["m1"].agg(["min", "max"]).loc[fish.index]
    assert fish["m0"].between(m1["min"] - 1e-9, m1["max"] + 1e-9).all()
    assert (fish["biomass"] / means["biomass"]).between(0.4, 1).all()
    result = mscaa.project(run, {"years": 5, "scenarios": {"base": {}}})
    np.testing.assert_allclose(grid(result, "base").iloc[-1], fish["biomass"])
    assert (
        "within the run's"
        in cli("draft-web", example_run.path, "--out", tmp_path / "b", "--area", 1, "--years", 1, 2).err
    )


def test_a_web_drafted_from_seasons_has_their_mean_biomass(tmp_path):
    source = mscaa.load_run(Path(__file__).parents[1] / "released" / "format-1" / "seasonal")
    project = mscaa.draft_web(source, tmp_path / "web", area=1000, years=(2019, 2020))
    fish = mscaa.balance(project.config).balance.query("type == 'consumer'").set_index("group")
    quarters = source.by_season.query("year >= 2019").groupby("species")["mean_biomass"].sum()
    means = source.by_year.query("year >= 2019").pivot_table("value", "species", "quantity").loc[fish.index]
    np.testing.assert_allclose(fish["biomass"], quarters[fish.index] / 8)
    np.testing.assert_allclose(fish["catch"], means["catch"])
    np.testing.assert_allclose(fish["m2"] * fish["biomass"], means["eaten"].fillna(0))
    assert fish.loc["cod", "m0"] == pytest.approx(0.2)
