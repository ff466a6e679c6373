import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from mscaa.cli import main

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")


@pytest.fixture(scope="session")
def reference():
    """The folder of real data sets and other programs' answers."""
    folder = os.environ.get("MSCAA_REFERENCE_DATA")
    if not folder:
        pytest.skip("MSCAA_REFERENCE_DATA is not set, so the real data are not available")
    return Path(folder).resolve()


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process. Any exception that would be a traceback fails the test."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
