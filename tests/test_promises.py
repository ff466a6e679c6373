"""What was released keeps working. The files in released/ are records: add to them, and never change them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import mscaa
from mscaa.results.run import analyses
from mscaa.version import FORMAT_VERSION
from scripts.public_names import public_names

RELEASED = Path(__file__).parent / "released"
VERSIONS = range(1, FORMAT_VERSION + 1)
#: What docs/upgrading.md adds to a user's config to undo a corrected result. A run's inputs need nothing.
AS_RELEASED = "\nplus_group_biology: own_age\n"


def test_every_released_name_is_still_there():
    released = (RELEASED / "names.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 500
    assert set(released) - public_names() == set()


@pytest.fixture(params=VERSIONS)
def stored(request, tmp_path):
    """A small simulated project, and its runs, as that format version wrote them."""
    return shutil.copytree(RELEASED / f"format-{request.param}", tmp_path / "stored")


def test_a_stored_project_gives_its_stored_results(stored):
    for name, command in (("fit", mscaa.fit), ("msvpa", mscaa.msvpa)):
        then = mscaa.load_run(stored / name)
        assert set(then.tables) == {path.stem for path in then.path.glob("*.csv")}
        with (stored / f"{name}.yaml").open("a", encoding="utf-8") as own:
            own.write(AS_RELEASED)
        for config in (stored / f"{name}.yaml", then.path / "inputs" / "config.yaml"):
            assert command(config).at_age["n"].tolist() == pytest.approx(then.at_age["n"].tolist(), rel=1e-5)


@pytest.mark.slow
def test_a_stored_run_can_be_analysed_and_reported(stored):
    assert mscaa.retro(stored / "fit", peels=1, workers=1).converged
    mscaa.report(stored / "fit", stored / "msvpa")
    assert "Retrospective" in (stored / "fit" / "report.html").read_text(encoding="utf-8")


#: The other kinds of run in format 1: the function that makes each, a table of it, and its analyses.
KINDS = {
    "seasonal": (mscaa.fit, "by_year", {"advice"}),
    "state-space": (mscaa.fit, "by_year", {"mse"}),
    "production": (mscaa.production, "by_year", {"projection"}),
    "balance": (mscaa.balance, "balance", {"projection"}),
    "web-fit": (mscaa.fit_web, "by_year", set()),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_run_of_each_kind_opens_whole_and_follows_from_its_inputs(kind, tmp_path):
    command, table, attached = KINDS[kind]
    then = mscaa.load_run(shutil.copytree(RELEASED / "format-1" / kind, tmp_path / kind))
    assert set(then.tables) == {path.stem for path in then.path.glob("*.csv")}
    assert set(analyses(then)) == attached
    now = command(then.path / "inputs" / "config.yaml")
    pd.testing.assert_frame_equal(
        now.tables[table], then.tables[table], check_dtype=False, rtol=1e-3, atol=1e-8
    )
    assert mscaa.report(then).exists()
