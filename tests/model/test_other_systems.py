"""The shipped configs on the real Baltic and Bering Sea data, against the peers' estimates."""

import pytest
from ruamel.yaml import YAML

from scripts.compare_with_peers import CONFIGS, SYSTEMS, compare_stocks, fit


@pytest.mark.parametrize("system", SYSTEMS)
def test_config_holds_settings_only(system):
    assert not {"data", "start", "parameters"} & set(YAML(typ="safe").load(CONFIGS / f"{system}.yaml"))


@pytest.mark.slow
@pytest.mark.parametrize(("system", "stocks"), [("baltic", 2), ("bering-sea", 3)])
def test_it_converges_from_automatic_starts_and_agrees_with_its_peer(system, stocks, reference):
    run = fit(system, reference)
    assert run.converged
    assert run.info["positive_definite_hessian"]
    table = compare_stocks(run, reference / system / "peer")
    assert len(table) == stocks
    assert (table["SSB correlation"] >= 0.9).all()
    assert table["SSB ratio, mean"].between(0.8, 1.25).all()
