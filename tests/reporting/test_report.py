import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.reporting import document
from mscaa.reporting.page import Page, number
from mscaa.reporting.plots.comparisons import labelled_runs
from mscaa.reporting.sections.comparison import ratios, unlike
from mscaa.reporting.sections.estimates import objective_by_species
from mscaa.results.result import Result
from mscaa.results.run import attach, spec_of
from tests.model.helpers import evaluated
from tests.model.systems import simulated
from tests.reporting.looking import panel


def headings(html):
    return re.findall(r"<h2[^>]*>(.*?)</h2>", html)


def edited(run, info=None, **tables):
    return mscaa.Run(run.tables | tables, run.info | (info or {}), spec_of(run))


@pytest.fixture
def only(monkeypatch):
    """Keep a report to some sections, to save the time of the others."""
    return lambda *names: monkeypatch.setattr(document, "SECTIONS", names)


def test_in_a_browser_it_loads_alone_and_names_stay_text(awkward_run, inspected):
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("There is no chromium on the PATH")
    address = mscaa.report(awkward_run).resolve().as_uri()
    assert len(inspected) > 20 and not any(inspected)
    errors, requests = [], []
    with playwright.sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=chromium, args=["--no-sandbox"]).new_page()
        tab.on("pageerror", errors.append)
        tab.on("console", lambda message: errors.append(message.text))
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(address)
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == len(inspected) and min(widths) > 0
        assert tab.locator("b").count() == 0
        assert tab.title() == "Simulated <b>cod</b>, silver hake and herring"
        assert tab.locator("td").first.inner_text() == "<b>cod</b>"
        assert tab.locator("main > *").nth(1).inner_text().startswith("Converged")
        assert tab.evaluate("[...document.links].every(link => document.getElementById(link.hash.slice(1)))")
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_the_command_needs_no_jax_and_ends_with_the_path(vpa_run, tmp_path):
    edited(vpa_run).save(tmp_path / "run")
    code = "import sys, mscaa.cli\ntry: mscaa.cli.main()\nfinally: assert 'jax' not in sys.modules"
    done = subprocess.run(
        [sys.executable, "-c", code, "report", "run"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    path = (tmp_path / "run" / "report.html").resolve()
    assert done.stdout.splitlines()[-1].endswith(str(path))
    found = headings(path.read_text(encoding="utf-8"))
    assert "Predation" in found and "Objective and parameters" not in found


def test_figures_are_saved_beside_other_files(cli, run, tmp_path, only):
    only("mortality")
    (tmp_path / "mine.txt").write_text("kept")
    options = ["--out", tmp_path, "--figures", tmp_path, "--format", "pdf", "--format", "SVG"]
    assert cli("report", run.path, *options).status == 0
    saved = {f"{name}.{kind}" for name in ("mortality", "selectivity") for kind in ("pdf", "svg")}
    assert {file.name for file in tmp_path.iterdir()} == saved | {"mine.txt", "report.html"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["nowhere"], "is not a run folder"),
        (["--figures", "figures", "--format", "gif"], "cannot be saved as `gif`"),
        (["--format", "pdf"], "Add --figures"),
        (["--out", "table.csv"], "End its name with .html"),
        (["--figures", "table.csv"], "is a file"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_lost(cli, run, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text("kept")
    outcome = cli("report", run.path, *options)
    assert outcome.status == 2 and message in outcome.err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept"]


def test_a_run_in_memory_needs_a_place(run):
    with pytest.raises(mscaa.InputError, match="give `out`"):
        mscaa.report(edited(run))


def test_the_verdict_names_all_that_failed(run, tmp_path, only):
    only("verdict")
    failed = edited(run, {"converged": False, "warnings": ["Not converged: see `log_f`."]})
    attach(failed, "retro", Result({}, {"converged": False}))
    html = mscaa.report(failed, edited(run, {"converged": False}), out=tmp_path).read_text(encoding="utf-8")
    assert '"verdict bad"><strong>Not converged' in html
    for words in ("see <code>log_f</code>", "converged in <code>retro</code>", "compared, has not converged"):
        assert words in html


def test_a_fit_that_gave_no_numbers_is_still_reported(run, tmp_path, inspected):
    def lost(name, *columns):
        return run.tables[name].assign(**dict.fromkeys(columns, np.nan))

    tables = {
        "by_year": run.by_year[:0],
        "at_age": run.at_age[:0],
        "fitted": lost("fitted", "predicted", "residual", "osa"),
        "predation": lost("predation", "m2", "eaten"),
        "objective": lost("objective", "value"),
        "parameters": lost("parameters", "se"),
    }
    failed = edited(run, {"converged": False, "objective": None, "max_gradient": None}, **tables)
    html = mscaa.report(failed, out=tmp_path).read_text(encoding="utf-8")
    assert not any(inspected) and not re.search(r">(nan|None)<", html)
    assert headings(html)[0] == "Verdict" and not {"Stocks", "Predation"} & set(headings(html))


def test_runs_of_either_mode_are_compared(run, vpa_run, tmp_path, inspected, only):
    only("comparison")
    assert headings(mscaa.report(run, vpa_run, out=tmp_path).read_text(encoding="utf-8")) == [
        "Comparison of runs"
    ]
    assert len(inspected) >= 5 and not any(inspected)


def test_ratios_are_taken_over_shared_years(run):
    later = run.by_year.query("year > 2005 and species != 'cod'")
    table = ratios(
        labelled_runs({"a": run, "b": edited(run, by_year=later.assign(value=2 * later["value"]))})
    )
    assert table["Species"].tolist() == ["silver_hake", "herring"]
    np.testing.assert_allclose(table[["Biomass", "SSB", "Recruitment", "F"]], 2.0)


def test_the_objective_table_adds_up(run):
    table = objective_by_species(run).set_index("Species")
    assert table.loc["Total", "Total"] == pytest.approx(run.info["objective"])
    np.testing.assert_allclose(table.drop(columns="Total").sum(axis=1), table["Total"])
    np.testing.assert_allclose(table.drop(index="Total").sum(), table.loc["Total"])


def test_other_optima_are_listed_and_drawn(example_config, tmp_path, inspected, only):
    only("estimates")
    run = mscaa.fit(example_config, starts=2, workers=1)
    best, series = run.optima[:1], run.optima_by_year.query("optimum == 1")
    optima = pd.concat([best, best.assign(optimum=2, above_best=1.5, species_differing="herring")])
    by_year = pd.concat([series, series.assign(optimum=2, value=series["value"] / 2)])
    html = mscaa.report(edited(run, optima=optima, optima_by_year=by_year), out=tmp_path).read_text("utf-8")
    assert "Other optima" in html and ">1.500<" in html
    assert inspected == [[], []]


def test_all_text_is_escaped_and_empty_headings_go(run):
    page, tag = Page(), "<i>`<u>`"
    page.heading("Nothing here")
    page.subheading("Nor here")
    page.heading(tag)
    page.subheading(tag)
    for add in (page.paragraph, page.warning):
        add(tag)
    page.bullets([tag])
    page.listing(tag, tag)
    page.verdict(tag, tag, good=True)
    page.table(pd.DataFrame({tag: [f"{tag}\n{tag}"]}), tag)
    page.figure(mscaa.figures.trends, run, species="cod", caption=tag, alt=f'">{tag}')
    html = document.render(page, [run])
    assert "<i>" not in html and "<u>" not in html and " here" not in html
    assert html.count("&lt;i&gt;") == 17


def test_numbers_in_tables():
    shown = [number(value) for value in (12345.6, 99.97, 1.0, 0.012345, 0.0, np.nan, pd.NA, 2007, np.True_)]
    assert shown == ["12,346", "100", "1.00", "0.0123", "0", "", "", "2007", "yes"]


@pytest.mark.slow
def test_nine_species_are_clean_and_under_ten_megabytes(georges_bank_run, inspected):
    assert mscaa.report(georges_bank_run).stat().st_size < 10e6
    assert len(inspected) > 25 and not any(inspected)


@pytest.mark.slow
def test_one_species_with_lengths_and_no_predation(reference, example_config, tmp_path, inspected):
    from mscaa.config.document import read_document

    settings = read_document(example_config.parents[2] / "configs" / "bering-sea.yaml").content
    config = {"years": settings["years"], "species": {"pacific_cod": settings["species"]["pacific_cod"]}}
    run = mscaa.fit(config, data=reference / "bering-sea" / "tables", evaluate=True)
    html = mscaa.report(run, out=tmp_path).read_text(encoding="utf-8")
    assert "Evaluated, not fitted" in html and "Survey length composition" in html
    assert "Predation" not in headings(html) and "Catch age composition" not in html
    assert len(inspected) > 10 and not any(inspected)


@pytest.mark.slow
def test_several_fisheries_and_species_with_years_of_their_own(tmp_path, inspected):
    run = evaluated(simulated("shelf"))
    mscaa.report(run, out=tmp_path)
    assert len(inspected) > 25 and not any(inspected)
    assert panel(mscaa.figures.consumption(run), "whiting").get_xlim() == (1997, 2011)


def test_a_comparison_warns_of_unlike_definitions(run):
    other = mscaa.Run(run.tables, run.info, spec_of(run).edited({("species", "cod", "fbar_ages"): [3, 6]}))
    assert list(unlike([run, run])) == []
    (warning,) = unlike([run, other])
    assert "cod's F differently" in warning


def test_notices_name_files_without_their_folders(run, tmp_path, only):
    only("inputs")
    notices = [
        r"C:\Users\a b\survey.csv: 4 rows of a/b left out.",
        "/home/a/diet.csv, line 3: see catch.csv.",
    ]
    html = mscaa.report(edited(run, {"notices": notices}), out=tmp_path).read_text(encoding="utf-8")
    assert (
        "<li>survey.csv: 4 rows of a/b left out." in html and "<li>diet.csv, line 3: see catch.csv." in html
    )
