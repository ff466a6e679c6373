"""Programs that write YAML often quote every value."""

from pathlib import Path

import pytest

from mscaa import InputError
from mscaa.config.biomass_scenarios import ProductionScenarios, WebScenarios
from mscaa.config.design import Design
from mscaa.config.document import read_document
from mscaa.config.food_web import WebConfig
from mscaa.config.mse import MseDesign
from mscaa.config.production import ProductionConfig
from mscaa.config.scenarios import ScenarioFile
from mscaa.config.schema import Config
from mscaa.config.sensitivity import SensitivityDesign

ROOT = Path(__file__).parents[2]
SCHEMAS = {"scenarios": ScenarioFile, "design": Design, "sensitivity": SensitivityDesign, "mse": MseDesign}
BIOMASS = {
    "predator-and-prey/config": ProductionConfig,
    "predator-and-prey/scenarios": ProductionScenarios,
    "shelf-web/config": WebConfig,
    "shelf-web/scenarios": WebScenarios,
    "shelf-web/map": WebScenarios,
}
FILES = sorted([*ROOT.glob("configs/*.yaml"), *ROOT.glob("data/*/*.yaml")])


def quoted(value):
    if isinstance(value, dict):
        return {str(key): quoted(item) for key, item in value.items()}
    return [quoted(item) for item in value] if isinstance(value, list) else str(value)


def assert_quotes_do_not_count(content, schema):
    assert read_document(quoted(content)).validated(schema) == read_document(content).validated(schema)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_shipped_files(path):
    schema = BIOMASS.get(f"{path.parent.name}/{path.stem}") or SCHEMAS.get(
        path.stem.rpartition("-")[2], Config
    )
    assert_quotes_do_not_count(read_document(path).content, schema)


def with_survey(**survey):
    species = {"cod": {"ages": [1, 3], "surveys": {"s": survey}}}
    return {"years": [1990, 1999], "species": species, "msvpa": {"seasons": 4}}


def test_short_forms():
    config = with_survey(timing=0.5, ages=2, index=False, age_composition=True)
    assert_quotes_do_not_count(config, Config)


def test_other_text_is_still_told_the_form():
    with pytest.raises(InputError, match=r"like \[1, 10\]"):
        read_document(with_survey(timing=0, ages="1-3")).validated(Config)
