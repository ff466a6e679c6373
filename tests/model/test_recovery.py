"""Every option's parameters, recovered from automatic starts out of data that the plain model simulated.

The data hold zero catches, indices, selectivities, composition cells and diet shares, and gaps of each kind.
"""

from functools import cache

import numpy as np
import pytest

import mscaa
from tests.model.helpers import COMPILED, NAMES, built, changed, evaluated
from tests.model.plain import Population
from tests.model.systems import simulated

#: By option: its system, the start of its parameters' names, and the standard error that they must be within.
OPTIONS = {
    "logistic selectivity in blocks": ("shelf", "selectivity_a50/cod/trawl/", 0.1),
    "its slopes": ("shelf", "log_selectivity_slope/cod/", 0.1),
    "double logistic in a second fishery": ("shelf", "selectivity_d50/cod/gillnet", 0.1),
    "its falling slope": ("shelf", "log_selectivity_fall/cod/gillnet", 0.1),
    "shared selectivity with a survey's plus group": ("shelf", "selectivity/cod/spring/", 0.03),
    "dome at age in blocks": ("shelf", "selectivity/herring/seine/", 0.05),
    "a fishery's plus group": ("shelf", "selectivity/whiting/trawl/", 0.03),
    "catchability with a prior, in blocks": ("shelf", "log_q/herring/acoustic/", 0.05),
    "catchability of a biomass survey": ("basin", "log_q/hake/winter", 0.05),
    "sd of an index": ("shelf", "log_sd/herring/acoustic", 0.25),
    "Dirichlet-multinomial ages": ("shelf", "log_age_theta/herring/acoustic", 0.4),
    "Dirichlet-multinomial lengths": ("basin", "log_length_theta/hake/trawl", 0.4),
    "lengths through growth": ("basin", "selectivity_a50/hake/", 0.1),
    "lengths and ageing error through tables": ("basin", "selectivity/sprat/", 0.03),
    "mean recruitment": ("shelf", "log_mean_recruitment/whiting", 0.1),
    "Ricker alpha at a lag of 2": ("shelf", "log_alpha/cod", 0.15),
    "Ricker beta": ("shelf", "log_beta/cod", 0.15),
    "Beverton-Holt alpha at a lag of 0": ("shelf", "log_alpha/herring", 0.15),
    "Beverton-Holt beta": ("shelf", "log_beta/herring", 0.3),
    "M1 under a prior": ("bay", "log_m1/plaice", 0.1),
    "vulnerability from multinomial diets": ("shelf", "log_vulnerability/", 0.1),
    "size preference from diets by prey age": ("shelf", "size_mean/cod", 0.05),
    "its one sd": ("shelf", "log_size_sd/cod", 0.05),
    "a pair's size preference": ("basin", "size_mean/seal/sprat", 0.05),
    "its two sds": ("basin", "log_size_sd_", 0.05),
    "a known predator, on mean numbers": ("basin", "log_vulnerability/seal/", 0.05),
    "Dirichlet precision": ("basin", "log_diet_precision/seal", 0.1),
    "switching": ("basin", "switching/seal", 0.05),
}


@cache
def fitted(name, *known):
    """The `known` kinds are held at the truth. So is a catch's sd, which cannot be told from a free F."""
    system = simulated(name)
    sea = Population(*system)
    names = [key for key in system.truth | system.config.get("parameters", {}) if key.startswith(known)]
    system = changed(system, {f"parameters.{key}": {"value": sea.p(key), "fixed": True} for key in names})
    if name == "bay":
        system = changed(system, {"parameters.log_sd/plaice/beam": {"fixed": True}})
    if name == "sound":  # No fleet parts saithe of ages 5 and 6, and the sandeel's penalty is untrue.
        held = {"value": system.truth["log_initial_n/saithe/6"], "fixed": True}
        system = changed(
            system, {"parameters.log_initial_n/saithe/6": held, "species.sandeel.penalties": None}
        )
    return mscaa.fit(system.config, data=system.tables)


@pytest.mark.parametrize("name", NAMES)
def test_it_converges_to_the_true_population(name):
    run, true = fitted(name), Population(*simulated(name))
    assert run.converged
    assert run.info["positive_definite_hessian"]
    cells = run.at_age.dropna(subset="z")
    keys = list(cells[["species", "year", "age"]].itertuples(index=False, name=None))
    for column in ("n", "f", "m2"):
        expected = np.array([getattr(true, column)[key] for key in keys])
        np.testing.assert_array_equal(cells[column] == 0, expected == 0)
        if expected.any():
            error = np.log(cells[column][expected > 0] / expected[expected > 0])
            assert error.abs().median() < 0.05, column
    assert np.isfinite(cells.filter(like="se").to_numpy()).all()


def error_over_se(name, *known):
    table = fitted(name, *known).parameters.query("estimated")
    z = (table.value - table["name"].map(simulated(name).truth)) / table.se
    return np.sqrt((z**2).mean(skipna=False))


@pytest.mark.parametrize("name", NAMES)
def test_standard_errors_match_the_errors_made(name):
    assert 0.7 < error_over_se(name) < 1.4


@pytest.mark.slow
def test_they_match_closely_in_seasons_once_the_variances_are_known():
    """Estimated sds come out low, which could hide a fault in the standard errors."""
    known = ("log_sd_at_age", "log_recruitment_sd", "logit_age_correlation")
    assert 0.8 < error_over_se("sound", *known) < 1.2


@pytest.mark.parametrize("option", [pytest.param(k, marks=COMPILED[v[0]]) for k, v in OPTIONS.items()])
def test_option_is_recovered(option):
    name, start, most = OPTIONS[option]
    table = fitted(name).parameters
    rows = table[table["name"].str.startswith(start)]
    assert len(rows)
    assert (rows.se < most).all()
    assert ((rows.value - rows["name"].map(simulated(name).truth)).abs() < 3.5 * rows.se).all()


def test_analytic_catchability_is_recovered_in_each_block():
    rows = fitted("shelf").catchability.query("species == 'cod' and fleet == 'autumn'")
    assert rows[["year", "last_year"]].to_numpy().tolist() == [[1991, 2000], [2001, 2014]]
    assert list(rows.q) == pytest.approx([0.1, 0.3], rel=0.06)


def test_a_fixed_parameter_stays_and_a_bound_holds_the_one_it_names():
    rules = {"parameters.log_sd/plaice/beam": {"fixed": True}, "parameters.log_m1/plaice.bounds": [-3, -1.3]}
    system = changed(simulated("bay"), rules)
    table = mscaa.fit(system.config, data=system.tables).parameters.set_index("name")
    assert table.value["log_selectivity_slope/sole/summer"] == 0.5
    assert table.value[table.at_bound].to_dict() == {"log_m1/plaice": -1.3}


def test_a_held_species_keeps_its_values_but_not_its_vulnerabilities():
    system = changed(simulated("shelf"), {"species.cod.estimate": False})
    table = built(system, system.truth).parameters.query("species == 'cod'")
    assert set(table.parameter[table.estimated]) == {"log_vulnerability"}
    assert evaluated(system).info["objective"] == pytest.approx(
        evaluated(simulated("shelf")).info["objective"]
    )
