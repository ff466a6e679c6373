"""Large models look values up where small ones multiply tables. Both must give the same results."""

import pandas as pd
import pytest

import mscaa
from mscaa import runtime
from mscaa.model.layouts import species_axis
from mscaa.model.setup import predation
from mscaa.population import indexing


@pytest.fixture
def as_if_large(monkeypatch):
    def switch():
        for module, limits in (
            (predation, ["_FEW_PAIRS", "_WASTE"]),
            (species_axis, ["_FEW_SPECIES"]),
            (indexing, ["_FEW_ROWS"]),
        ):
            for limit in limits:
                monkeypatch.setattr(module, limit, 0)

    yield switch
    runtime.jax.clear_caches()


@pytest.mark.slow
def test_the_layout_for_large_models_changes_nothing(settings, example_run, as_if_large):
    predators = settings["predation"]["predators"]
    predators["cod"]["diet"] = {"by_prey_age": True}
    predators["silver_hake"]["switching"] = 1.2
    predators["silver_hake"]["prey"]["herring"]["estimate"] = True
    small = mscaa.fit(settings, start=example_run.parameters, evaluate=True)
    as_if_large()
    large = mscaa.fit(settings, start=example_run.parameters, evaluate=True)
    assert large.info["max_gradient"] == pytest.approx(small.info["max_gradient"], rel=1e-9)
    for name in ("objective", "at_age", "by_year", "predation", "diet", "food_web", "fitted"):
        pd.testing.assert_frame_equal(large.tables[name], small.tables[name], rtol=1e-9)
