import shutil
from pathlib import Path

import pytest

import mscaa

RELEASED = Path(__file__).parent.parent / "released" / "format-1"


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch, tmp_path):
    """Nor any stray results in the checkout."""
    monkeypatch.setattr("mscaa.files.moves.PAUSES", (0,) * 5)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def project(tmp_path):
    """A small project with `fit.yaml` and `msvpa.yaml`, and their runs as the first release stored them."""
    return shutil.copytree(RELEASED, tmp_path / "project")


@pytest.fixture
def new_run(project):
    """Makes a run in a moment. Each is a fit of its own."""
    return lambda out=None, **options: mscaa.msvpa(project / "msvpa.yaml", out, **options)


@pytest.fixture
def files():
    """Reads every file below a folder."""
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
