"""North Sea cod at unchanged F, beside SAM's forecast."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.config.document import read_document
from mscaa.data.spec import load_spec

COMPARED = [("catch", 2015), ("ssb", 2016), ("catch", 2016), ("ssb", 2017)]


@pytest.fixture
def project(reference, tmp_path):
    return mscaa.import_lowestoft(reference / "sam" / "nscod" / "lowestoft", tmp_path, species="cod")


@pytest.fixture
def sam(reference):
    return lambda name: pd.read_csv(reference / "sam" / "nscod" / "reference" / f"{name}.csv")


def beside(sam, run, **settings):
    """SAM's median and 95% range, and `ours`, in tonnes."""
    advice = mscaa.advise(run, settings | {"options": {"same": {}}})
    before, (option,) = advice.assumptions.set_index("year"), advice.options.itertuples()
    ours = [before["catch"][2015], before["ssb"][2016], option.catch, option.ssb]
    return sam("forecast").set_index(["quantity", "year"]).loc[COMPARED].assign(ours=1000 * np.array(ours))


def test_from_sam_s_own_stock(project, sam):
    """Its numbers and F of 2015, the mean of the ten recruitments that it draws from, and recent biology."""
    n, f = (np.exp(sam(name).query("year == 2015")["estimate"].to_numpy()) for name in ("log_n", "log_f"))
    recruits = np.exp(sam("log_n").query("age == 1")["estimate"].tail(10)).mean()
    given = (
        load_spec(project).tables["biology"].drop(columns=["line", "season"]).set_index(["species", "age"])
    )
    future = given.groupby(["species", "age"]).agg(lambda values: values.dropna().tail(5).mean())
    biology = pd.concat([given.query("year == 2015").fillna(future), future.assign(year=2016)]).reset_index()
    fishery = {"selectivity": {"form": "given", "values": f.tolist()}, "catch": {"sd": 0.1}}
    values = {f"log_initial_n/cod/{age}": each / 1000 for age, each in enumerate(n, 1)}
    values |= {"log_recruitment": recruits / 1000, "log_f": 1.0}
    config = {
        "years": [2015, 2016],
        "species": {"cod": {"ages": [1, 6], "fbar_ages": [2, 4], "fisheries": {"all": fishery}}},
        "parameters": {name: {"value": np.log(value)} for name, value in values.items()},
    }
    catch = pd.DataFrame({"species": "cod", "year": [2015, 2016], "catch": 50.0})
    run = mscaa.fit(config, data={"catch": catch, "biology": biology}, evaluate=True)
    recruitment = {"form": "fitted", "years": [2016, 2016]}
    table = beside(sam, run, start_year=2015, biology="fitted", average=1, recruitment=recruitment)
    np.testing.assert_allclose(table["ours"], table["median"], rtol=0.05)


@pytest.mark.slow
def test_from_the_drafted_fit(project, sam):
    config = read_document(project.config).content
    run = mscaa.fit(config, data=project.config.parent / "tables")
    table = beside(sam, run, recruitment={"form": "empirical", "years": [2005, 2014]})
    assert table["ours"].between(table["low"], table["high"]).all()


@pytest.mark.slow
def test_from_the_imported_state_space_fit(reference, sam, tmp_path):
    folder = reference / "sam" / "nscod"
    run = mscaa.fit(
        mscaa.import_sam(folder / "lowestoft", tmp_path, species="cod", config=folder / "model.cfg")
    )
    table = beside(sam, run, average={"selectivity": 1})
    np.testing.assert_allclose(table["ours"], table["median"], rtol=0.05)
