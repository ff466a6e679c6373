"""A kept trace gives the same results without running the function, and only for the same shapes."""

import numpy as np
import pytest

from mscaa.model.equations.arrays import TOTALS, Adjustable
from mscaa.runtime import jax
from mscaa.traces import remembered


@pytest.fixture
def traced(tmp_path):
    calls, before = [], jax.config.jax_compilation_cache_dir

    def function(pair):
        calls.append(pair.given.shape)
        return {TOTALS: Adjustable(pair.given * 2, None)}, {"sum": [pair.given.sum()]}

    def call(size):
        """As a new process would, with nothing in memory."""
        return jax.jit(remembered(jax, function, "doubling"))(Adjustable(np.arange(float(size)), None))

    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    yield call, calls
    jax.config.update("jax_compilation_cache_dir", before)


def test_a_trace_is_made_once_for_each_shape(traced):
    call, calls = traced
    for size in (3, 3, 4, 3):
        doubled, rest = call(size)
        assert type(doubled[TOTALS]) is Adjustable and doubled[TOTALS].parameter is None
        np.testing.assert_array_equal(doubled[TOTALS].given, 2 * np.arange(size))
        assert rest == {"sum": [sum(range(size))]}
    assert calls == [(3,), (4,)]


def test_a_damaged_trace_is_made_again(traced, tmp_path):
    call, calls = traced
    call(3)
    (path,) = tmp_path.glob("trace-*")
    path.write_bytes(path.read_bytes().replace(b"sum", b"sun"))
    assert call(3)[1] == call(3)[1] == {"sum": [3]}
    assert len(calls) == 2
