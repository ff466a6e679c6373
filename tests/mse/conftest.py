import pytest

import mscaa
from tests.example_stock import example_stock


@pytest.fixture(scope="session")
def cod():
    """One stock, in memory, with no penalties: data without error then lead a refit to the truth."""
    config, tables = example_stock("cod", recruitment=None, penalties=None)
    return mscaa.fit(config, data=tables)
