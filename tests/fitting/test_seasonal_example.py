"""The shipped seasonal example recovers the values that it was simulated from."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mscaa.model.setup.parameters import names_of

pytestmark = pytest.mark.slow
EXAMPLE = Path(__file__).parents[2] / "data" / "baltic-like"


@pytest.fixture(scope="module")
def run(_fitted):
    return _fitted(EXAMPLE / "config.yaml")


def test_it_converges_without_a_warning(run):
    assert run.converged
    assert run.warnings == []


def test_its_parameters_are_as_near_the_truth_as_their_standard_errors_say(run):
    true, table = pd.read_csv(EXAMPLE / "true" / "parameters.csv"), run.parameters.set_index("name")
    z = (table["value"] - true.set_index(pd.Index(names_of(true)))["value"]) / table["se"]
    assert 0.7 < np.sqrt((z**2).mean(skipna=False)) < 1.4
    assert z.abs().max() < 4


@pytest.mark.parametrize("column", ["n", "f", "m2"])
def test_numbers_and_mortality_are_near_the_truth(run, column):
    true = pd.read_csv(EXAMPLE / "true" / "at_age.csv").query(f"{column} > 0")
    both = true.merge(run.at_age, on=["species", "year", "age"], suffixes=("_true", ""))
    assert len(both) == len(true) > 100
    assert np.log(both[column] / both[f"{column}_true"]).abs().median() < 0.15
