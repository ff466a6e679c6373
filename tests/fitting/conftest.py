import pandas as pd
import pytest

from mscaa.config.document import read_document


@pytest.fixture
def settings(example_config):
    """The example's config as a mapping to edit, with its tables' full path."""
    return read_document(example_config).content | {"data": str(example_config.parent / "tables")}


@pytest.fixture
def frames(example_config):
    """The example's tables as DataFrames to edit."""
    return {path.stem: pd.read_csv(path) for path in (example_config.parent / "tables").glob("*.csv")}
