"""The docs' commands and code run, and their links lead somewhere.

A page's `sh` and `python` blocks run in order, in a folder with `configs/` and the fitted example, `demo`.
A `yaml` or `csv` block whose first line is a comment with a file's name is first saved under that name.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mscaa

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: The pages that are not guides: generated references, equations and validation.
NOT_GUIDES = re.compile(r"config|python-reference|model\.md|equations-|validation")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NAMED = re.compile(r"# ([\w/.-]+\.(?:yaml|csv))\n")


def text_of(page):
    return page.read_text(encoding="utf-8")


def runnable(page):
    return any(language in ("sh", "python") for language, _ in BLOCK.findall(text_of(page)))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", text_of(page))):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        if not path.exists() or (anchor and anchor not in anchors(path)):
            broken.append(target)
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_the_guides_stay_short():
    words = {page.name: len(text_of(page).split()) for page in PAGES if not NOT_GUIDES.match(page.name)}
    assert sum(words.values()) <= 25_000, f"Cut, or move evidence to a validation page: {words}"


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_commands_and_code_run(page, cli, new_example_run, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "configs", "configs")
    if page.name != "README.md":
        mscaa.init("demo")
        shutil.copytree(new_example_run().path, "demo/run")
    names = {}
    for language, code in BLOCK.findall(text_of(page)):
        if language in ("sh", "python") and "MSCAA_REFERENCE_DATA" in code:
            request.getfixturevalue("reference")
        if named := NAMED.match(code):
            Path(named[1]).write_text(code[named.end() :], encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if words := shlex.split(os.path.expandvars(line), comments=True):
                    assert words[0] == "mscaa", f"Only mscaa commands are run; fence `{line}` as console."
                    outcome = cli(*words[1:])
                    assert outcome.status == 0, f"{line}\n{outcome.out}\n{outcome.err}"


@pytest.mark.slow
def test_the_r_page_runs_through_reticulate(tmp_path):
    rscript = shutil.which("Rscript")
    if rscript is None:
        pytest.skip("R is not installed")
    if subprocess.run([rscript, "-e", "library(reticulate)"], capture_output=True).returncode:
        pytest.skip("R's package reticulate is not installed")
    blocks = [code for language, code in BLOCK.findall(text_of(ROOT / "docs" / "r.md")) if language == "r"]
    kept = 'write.csv(data.frame(ssb = cod$value, more = more_cod$value), "from_r.csv")'
    (tmp_path / "page.R").write_text("\n".join([*blocks, kept]), encoding="utf-8")
    settings = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run([rscript, "page.R"], cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

    from_r, run = pd.read_csv(tmp_path / "from_r.csv"), tmp_path / "bank" / "run"
    ssb = mscaa.load_run(run).by_year.query("species == 'cod' and quantity == 'ssb'")["value"]
    assert from_r["ssb"].tolist() == pytest.approx(ssb.tolist())
    # Cod are hardly eaten, so their stock scales with their catch.
    assert (from_r["more"] / from_r["ssb"]).tolist() == pytest.approx([1.25] * len(ssb), rel=0.02)
    catches = pd.read_csv(run / "advice" / "options.csv").query("species == 'cod'").set_index("option")
    assert catches["catch"].to_dict() == pytest.approx({"closed": 0, "quota": 35})
    assert (run / "retro" / "mohn.csv").exists() and (run / "report.html").exists()
