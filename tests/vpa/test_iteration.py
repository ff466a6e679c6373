import numpy as np
import pytest

import mscaa
from mscaa.vpa.iteration import Limits, iterate
from tests.vpa.simulated import bay, single_stock


def ending(rule, passes=200, step=1.0):
    """Element 1 follows the rule, and element 0 is already settled."""
    return iterate(
        lambda x: (np.array([0.0, rule(x[1])]), None), np.array([0.0, 0.3]), Limits(1e-10, passes), step=step
    )


def test_a_slow_iteration_is_taken_to_its_own_limit():
    found = ending(lambda x: 0.999 * x + 0.002)
    assert found.convergence.converged
    assert found.point[1] == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize(
    ("rule", "passes", "status"),
    [
        (lambda x: 2 * x, 200, "diverges"),
        (lambda x: x + 0.1, 200, "diverges"),
        (lambda x: 0.29 + 1.2 * (x - 0.29), 200, "diverges"),  # Extrapolation must not run back to 0.29.
        (lambda x: np.log(x - 1), 200, "diverges"),
        (lambda x: 1 - x, 200, "oscillates"),
        (lambda x: 0.9 * x + 1, 5, "is still moving"),
    ],
)
def test_failures_are_told_apart(rule, passes, status):
    found = ending(rule, passes).convergence
    assert (found.status, found.worst) == (status, 1)


def test_a_smaller_step_cures_oscillation():
    assert ending(lambda x: 1 - x, step=0.5).point[1] == pytest.approx(0.5)


def test_an_unfinished_xsa_names_its_cohort():
    _, _, config, tables = single_stock(np.full((8, 4), 0.4))
    config["species"]["cod"]["vpa"] = {"method": "xsa", "q_plateau_age": 2, "min_se": 0.3}
    run = mscaa.msvpa(config | {"msvpa": {"max_iterations": 3}}, data=tables)
    assert not run.converged
    assert "VPA of cod, the log of the survivors of age" in run.warnings[0]
    assert "Raise `msvpa.max_iterations`" in run.warnings[0]


def test_the_answer_does_not_depend_on_the_step():
    config, tables = bay()
    first = mscaa.msvpa(config, data=tables)
    config["msvpa"]["step"] = 0.1
    np.testing.assert_allclose(mscaa.msvpa(config, data=tables).at_age.n, first.at_age.n, rtol=1e-8)
