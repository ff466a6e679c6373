"""Totals that are summed from numbers at age keep their missing ages on the way through tables."""

import numpy as np
import pytest

import mscaa
from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.selftest.cases import experiment_for
from mscaa.config.design import Design
from mscaa.config.document import read_document
from tests.example_stock import example_stock


@pytest.fixture(scope="module")
def run():
    """Young fish were not recorded by the surveys at first, nor by the fishery at the end."""
    config, tables = example_stock("cod", recruitment=None, penalties=None)
    cod, weights = config["species"]["cod"], tables["biology"][["year", "age", "weight"]]
    survey = tables["survey_at_age"].merge(tables.pop("survey").drop(columns="cv"))
    survey = survey.assign(number=survey.pop("proportion") * survey.pop("index"))
    catch = tables["catch_at_age"].merge(tables.pop("catch").drop(columns="cv")).merge(weights)
    mean_weight = (catch["proportion"] * catch.pop("weight")).groupby(catch["year"]).transform("sum")
    catch = catch.assign(number=catch.pop("proportion") * catch.pop("catch") / mean_weight)
    catch.loc[catch["year"] == 2000, "sample_size"] = 0
    tables["survey_at_age"] = survey.query("not (age <= 2 and year < 2005)")
    tables["catch_at_age"] = catch.query("not (age <= 2 and year > 2012)")
    cod["fisheries"]["commercial"]["catch"] = {"sd": 0.05}
    for settings in cod["surveys"].values():
        settings["index"] = {"lambda": 12}
    cod["surveys"]["fall"]["age_composition"] = False
    return mscaa.fit(config, data=tables)


@pytest.mark.parametrize("weights", ["config", "simulated"])
def test_both_routes_give_one_objective(run, weights):
    truth, found = reopen(run, "selftest").estimator, []
    for start in ("truth", "auto"):
        case = {"start": start, "weights": weights, "errors": {"survey_index": {"sd": 0.4}}}
        design = read_document({"cases": {"a": case}})
        experiment, _ = experiment_for("a", design.validated(Design).settled(1)["a"], design, truth)
        assert (experiment.spec is None) == (start == "truth")
        found.append(Estimator(experiment.model_for(experiment.simulate(0, 1))).problem.at(truth.start))
    assert found[1].value == pytest.approx(found[0].value, rel=1e-9)
    np.testing.assert_allclose(found[1].gradient, found[0].gradient, atol=1e-6)


def test_data_without_error_give_the_truth_through_tables(run):
    design = {"replicates": 1, "cases": {"auto": {"errors": "none", "start": "auto", "intervals": False}}}
    assert mscaa.selftest(run, design=design, workers=1).summary["sme"].abs().max() < 1e-5
