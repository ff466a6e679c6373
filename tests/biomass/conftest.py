import shutil

import pandas as pd
import pytest

import mscaa
from mscaa.data.shipped import shipped_example


@pytest.fixture
def frames():
    """The shipped web's tables of its balance, to edit. Without its config, it has no stanzas."""
    folder = shipped_example("shelf-web") / "tables"
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in ("groups", "diet", "landings", "fate")}
    tables["groups"].loc[2, ["biomass", "qb"]] = 0.3, 7.0
    return tables


@pytest.fixture
def web_run():
    return mscaa.balance(shipped_example("shelf-web") / "config.yaml")


@pytest.fixture
def web_project(tmp_path):
    return shutil.copytree(shipped_example("shelf-web"), tmp_path / "web")
