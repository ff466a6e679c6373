"""Picking and summing by position inside compiled code, without the checks that keep such loops slow."""

from mscaa.runtime import Array, jnp


def pick(values: Array, positions: Array) -> Array:
    """`values[..., positions]`. A position beyond the last gives the last."""
    return jnp.asarray(values).at[..., positions].get(mode="promise_in_bounds", wrap_negative_indices=False)


def pool(values: Array, positions: Array, length: int) -> Array:
    """Sum `values` into the `length` bins that `positions` name. A position beyond the last is skipped."""
    bins = jnp.zeros(length + 1).at[jnp.minimum(positions, length)]
    return bins.add(values, mode="promise_in_bounds", wrap_negative_indices=False)[:-1]
