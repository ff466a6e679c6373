import logging
from contextlib import contextmanager

import pytest

from mscaa.results.run import spec_of
from mscaa.runtime import jax


@pytest.fixture(scope="package")
def base(new_example_run):
    """One run of the example, for tests that only read it or add analyses of their own."""
    return new_example_run()


@pytest.fixture(scope="package")
def inputs(base):
    """A function that gives the example's config and tables, to be changed at will."""

    def copies():
        spec = spec_of(base)
        config = {key: value for key, value in spec.config.plain().items() if key not in ("data", "start")}
        frames = {
            name: frame.drop(columns="line") for name, frame in spec.tables.frames.items() if len(frame)
        }
        return config, {name: frame.dropna(axis=1, how="all") for name, frame in frames.items()}

    return copies


@pytest.fixture
def compilations(caplog):
    """In `with compilations() as names`, the list gains each function that JAX compiles or loads."""

    @contextmanager
    def watching():
        names = []
        caplog.clear()
        with jax.log_compiles(), caplog.at_level(logging.WARNING):
            yield names
        names += [message.split()[1] for message in caplog.messages if message.startswith("Compiling")]

    return watching
