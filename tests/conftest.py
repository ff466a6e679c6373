import gc
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import mscaa
from mscaa.cli import main
from mscaa.cli.ending import CRASHED

os.environ.setdefault("MPLBACKEND", "Agg")
# A kept trace would hide what a test has patched.
os.environ.setdefault("MSCAA_KEEP_TRACES", "0")
os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")


@pytest.fixture(autouse=True)
def _room_for_compiled_code():
    """Linux allows a process 65,530 memory maps. Compiled code takes many, and XLA crashes without them."""
    maps = Path("/proc/self/maps")
    if "jax" in sys.modules and maps.exists() and maps.read_bytes().count(b"\n") > 45_000:
        sys.modules["jax"].clear_caches()
        gc.collect()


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
        outcome = Outcome(stop.value.code or 0, *capsys.readouterr())
        assert outcome.status != CRASHED, outcome.err
        return outcome

    return run


@pytest.fixture(scope="session")
def example_config():
    """The shipped example: three simulated species."""
    return Path(__file__).parent.parent / "data" / "georges-bank-like" / "config.yaml"


@pytest.fixture(scope="session")
def _fitted(tmp_path_factory):
    """Fits each config once, and gives every caller a copy of the run folder to write in."""
    folders = {}

    def copy_of_run(config):
        if config not in folders:
            folders[config] = mscaa.fit(config, tmp_path_factory.mktemp("fitted")).path
        return mscaa.load_run(shutil.copytree(folders[config], tmp_path_factory.mktemp("copy") / "run"))

    return copy_of_run


@pytest.fixture(scope="session")
def new_example_run(_fitted, example_config):
    """For fixtures of a wider scope than one test: call it to get a run like `example_run`."""
    return lambda: _fitted(example_config)


@pytest.fixture
def example_run(new_example_run):
    return new_example_run()


@pytest.fixture
def georges_bank_run(_fitted, reference):
    return _fitted(reference / "georges-bank" / "config.yaml")
