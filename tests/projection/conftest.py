from math import log

import pandas as pd
import pytest

import mscaa
from mscaa.results.run import Run, hessian_of, spec_of
from tests.example_stock import example_stock


@pytest.fixture(scope="session")
def fitted(new_example_run):
    """The shipped example, without a folder, so that nothing is written."""
    run = new_example_run()
    return Run(run.tables, run.info, spec_of(run), hessian_of(run))


@pytest.fixture(scope="session")
def vpa(example_config):
    return mscaa.msvpa(example_config.with_name("msvpa.yaml"))


@pytest.fixture(scope="session")
def cod_alone():
    config, tables = example_stock("cod")
    return mscaa.fit(config, data=tables)


@pytest.fixture(scope="session")
def one_stock():
    """A stock to work by hand: M = 0.2, and every age weighs 1 kg, spawns and is fully selected."""
    years = range(2001, 2011)
    fishery = {"selectivity": {"form": "given", "values": 1}, "catch": {"sd": 0.1}}
    species = {"ages": [1, 3], "m1": 0.2, "maturity": 1, "fisheries": {"trawl": fishery}}
    tables = {
        "catch": pd.DataFrame({"species": "ling", "year": years, "catch": 50.0}),
        "biology": pd.DataFrame({"species": "ling", "age": [1, 2, 3], "weight": 1.0}),
    }
    values = {"log_recruitment": 100.0, "log_initial_n": 100.0, "log_f": 0.3}
    rules = {name: {"value": log(value)} for name, value in values.items()}
    config = {"years": [2001, 2010], "species": {"ling": species}, "parameters": rules}
    return mscaa.fit(config, data=tables, evaluate=True)
