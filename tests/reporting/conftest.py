import shutil

import pytest

import mscaa
from mscaa.reporting import page
from tests.reporting.looking import faults

#: Markup, mathtext that does not parse, and the prefix by which matplotlib drops a legend's entry.
AWKWARD = {"cod": "<b>cod</b>", "silver_hake": "_hake $x^$"}


@pytest.fixture(scope="package")
def run(new_example_run):
    """Shared, so tests leave it as it is."""
    return new_example_run()


@pytest.fixture(scope="package")
def vpa_run(example_config):
    return mscaa.msvpa(example_config.with_name("msvpa.yaml"))


@pytest.fixture(scope="package")
def awkward_run(example_config, tmp_path_factory):
    folder = shutil.copytree(example_config.parent, tmp_path_factory.mktemp("awkward") / "project")
    for file in [folder / "config.yaml", *(folder / "tables").iterdir()]:
        text = file.read_text(encoding="utf-8")
        for name, awkward in AWKWARD.items():
            text = text.replace(name, awkward)
        file.write_text(text, encoding="utf-8")
    return mscaa.fit(folder / "config.yaml", folder / "run")


@pytest.fixture
def inspected(monkeypatch):
    """The faults of each figure that a report draws during the test."""
    found, embedded = [], page.embedded

    def inspect(figure):
        image = embedded(figure)
        found.append(faults(figure))
        return image

    monkeypatch.setattr(page, "embedded", inspect)
    return found
