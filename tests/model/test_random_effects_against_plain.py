"""Random effects against the plain model: the joint objective, its gradient, and the marginal."""

from functools import cache
from math import log

import numpy as np
import pytest

from mscaa.analysis.estimation import fit_tables, state_space
from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.estimation.marginal import carried_species
from tests.model.helpers import assert_gradient_is_plain, built, changed, jittered, predictions_of, without
from tests.model.plain import Population
from tests.model.plain_objective import Objective
from tests.model.systems import simulated

pytestmark = pytest.mark.slow

#: By system: the changes to its `species`, to its `predation` and to its tables.
CHANGES = {
    # Annual. Curves at lags of 2 and 0, and a species and a fishery that have only some of the years.
    "shelf": (
        {
            "cod.recruitment": {"form": "ricker", "random": True, "sd": 0.3, "leave_out": [2000]},
            "cod.survival": {"age_groups": [4, 7]},
            "cod.fisheries.trawl.selectivity": None,
            "cod.fisheries.trawl.random_walk": {
                "by_age": [3, 4, 6],
                "age_groups": [4],
                "correlation": "equal",
            },
            "cod.fisheries.gillnet.random_walk": {"sd": 0.4, "estimate": False},
            "herring.recruitment": {"form": "beverton_holt", "random": True, "sd": 0.3, "estimate": True},
            "herring.penalties": None,
            "whiting.recruitment": {"form": "ar1", "random": True, "sd": 0.3, "estimate": True},
            "whiting.survival": {"sd": 0.1, "estimate": False},
            "whiting.penalties": None,
            "whiting.fisheries.trawl.selectivity": None,
            "whiting.fisheries.trawl.random_walk": {"by_age": "each"},
            "whiting.dies_of_predation": False,
        },
        {
            "predators.whiting.size_range": [0.5, 50],
            "predators.whiting.other_food": {"biomass": 500, "size_exponent": 0.3},
        },
        {"biology": lambda rows: rows.assign(share_in_area=0.9 - 0.05 * rows["age"])},
    ),
    # By season, with stomachs, powers, correlated errors, scaled catches, an index of SSB and a last year
    # of surveys only.
    "sound": (
        {
            "saithe.recruitment": {"form": "random_walk", "random": True, "sd": 0.4, "estimate": True},
            "saithe.survival": {},
            "saithe.fisheries.trawl.selectivity": None,
            "saithe.fisheries.trawl.random_walk": {"by_age": "each", "age_groups": [2], "correlation": "ar1"},
            "sandeel.recruitment.random": True,
            "sandeel.recruitment.weight": None,
            "sandeel.survival": {"age_groups": "each"},
            "sandeel.penalties": None,
            "sandeel.fisheries.seine.random_walk": {},
        },
        {"abundance": "mean", "iterations": 2, "outside_area": "safe"},
        {"catch_at_age": without("year == 2016")},
    ),
    # By season, with diets of several years. One species keeps a penalty about its mean.
    "firth": (
        {
            "pollack.survival": {},
            "pollack.penalties": None,
            "capelin.recruitment": {"random": True, "sd": 0.5, "years": [1993, 2004]},
            "capelin.survival": {},
            "capelin.fisheries.seine.random_walk": {},
        },
        {"abundance": "start", "iterations": None},
        {},
    ),
}
#: What the changes bring, by parameter.
NEW = {"log_recruitment_sd": -1.0, "log_survival_sd": -2.0, "log_f_sd": -1.2, "log_mean_recruitment": 7.5}
NEW |= {"atanh_recruitment_correlation": 0.6, "atanh_f_correlation": 0.8, "log_f": -1.5}


class Inventing(Objective):
    """Invents each value that it lacks, near what the system without random effects has."""

    def __init__(self, system, original):
        self.original, self.rng = Population(*original), np.random.default_rng(4)
        super().__init__(system.config, system.tables, jittered(original))

    def p(self, *parts):
        kind, *keys = parts = [part for part in parts if part is not None]
        name = "/".join(map(str, parts))
        if name not in self.values and not self.label(name):
            near = log(self.original.n[tuple(keys)]) if kind == "log_n" else NEW.get(kind, -2.0)
            self.values[name] = near + self.rng.normal(0, 0.1)
        return super().p(name)


@cache
def pair(name):
    species, predation, tables = CHANGES[name]
    system = changed(simulated(name), {f"species.{k}": v for k, v in species.items()}, **tables)
    system = changed(system, {f"predation.{k}": v for k, v in predation.items()})
    plain = Inventing(system, simulated(name))
    return system, plain, Estimator(built(system, {key: plain.values[key] for key in plain.asked}))


@pytest.mark.parametrize("name", CHANGES)
def test_parameters_and_effects_have_the_documented_names(name):
    _, plain, estimator = pair(name)
    table = estimator.model.parameters
    assert set(table["name"]) == plain.asked
    assert set(table["name"][table["random"]]) == plain.random


@pytest.mark.parametrize("name", CHANGES)
def test_predictions_and_every_term_of_the_joint_objective(name):
    _, plain, estimator = pair(name)
    model, evaluation = estimator.model, estimator.evaluate(estimator.start)[0]
    fitted = fit_tables.fitted_table(model, model.values, evaluation)
    assert predictions_of(fitted) == pytest.approx(plain.predicted, 1e-7, 1e-11)
    table = fit_tables.objective_table(model, evaluation).query("component != 'laplace'")
    terms = table.set_index(["species", "component", "fleet"]).value.to_dict()
    assert terms == pytest.approx(dict(plain.terms), rel=1e-7)


@pytest.mark.parametrize("name", CHANGES)
def test_process_errors_are_standardised_given_those_of_younger_ages(name):
    _, plain, estimator = pair(name)
    model, expected = estimator.model, {}
    for species in plain.species:
        for each in plain.process_errors(species):
            standardised = np.linalg.solve(np.linalg.cholesky(each.covariance), each.values)
            for age, *both in zip(each.ages, each.values, standardised, strict=True):
                expected[species, each.component, each.fleet, each.year, -1 if age is None else age] = both
    parameters = model.parameters.assign(se=np.nan)
    table = state_space.process_errors_table(model, parameters, estimator.evaluate(estimator.start)[0])
    table = table.fillna({"age": -1}).set_index(["species", "component", "fleet", "year", "age"])
    assert sorted(table.index) == sorted(expected)
    found = table.loc[list(expected), ["error", "standardised"]]
    np.testing.assert_allclose(found, list(expected.values()), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ["sound"])
def test_gradient_of_the_joint_objective(name):
    system, plain, estimator = pair(name)
    assert_gradient_is_plain(estimator, system, plain.values)


@pytest.mark.parametrize("name", ["sound", "firth"])
def test_the_banded_marginal_is_the_laplace_approximation_of_the_joint_objective(name):
    """Its Hessian is here taken whole, by differences."""
    system, plain, estimator = pair(name)
    if name == "sound":  # No fleet parts saithe of ages 5 and 6, so a prior must.
        prior = {"prior": {"mean": plain.values["log_initial_n/saithe/6"], "sd": 0.2}}
        system = changed(system, {"parameters.log_initial_n/saithe/6": prior})
        estimator = Estimator(built(system, {key: plain.values[key] for key in plain.asked}))
    assert not carried_species(estimator.model)
    mode = estimator.marginal.laplace.mode(estimator.padded_values(estimator.start))
    x, random = estimator.working(mode.point.x), estimator.random

    def slopes(step):
        return estimator.problem.at(x + step).gradient[random]

    hessian = [(slopes(step) - slopes(-step)) / 2e-5 for step in 1e-5 * np.eye(len(x))[random]]
    joint = Objective(
        system.config,
        system.tables,
        plain.values | dict(zip(estimator.names, mode.point.x[estimator.free], strict=True)),
    )
    assert np.abs(slopes(0.0)).max() < 1e-4
    assert mode.marginal == pytest.approx(joint.value + np.linalg.slogdet(hessian)[1] / 2, abs=1e-4)
