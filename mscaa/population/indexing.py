"""Picking and summing by position inside compiled code, without the checks that keep such loops slow."""

from mscaa.runtime import Array, jax, jnp

#: Up to this many rows, a product with a table of members is quicker than looking them up.
_FEW_ROWS = 10


def pick(values: Array, positions: Array) -> Array:
    """`values[..., positions]`. A position beyond the last gives the last."""
    return jnp.asarray(values).at[..., positions].get(mode="promise_in_bounds", wrap_negative_indices=False)


def pool(values: Array, positions: Array, length: int) -> Array:
    """Sum `values` into the `length` bins that `positions` name. A position beyond the last is skipped."""
    bins = jnp.zeros(length + 1).at[jnp.minimum(positions, length)]
    return bins.add(values, mode="promise_in_bounds", wrap_negative_indices=False)[:-1]


def combined(values: Array, source: Array, target: Array | None, factor: Array | None, length: int) -> Array:
    """sums[target] += factor * values.flat[source]. Without `target`, each sum has one term."""
    entries = pick(values.reshape(-1), source)
    return entries if target is None else pool(factor * entries, target, length)


def repeat_rows(values: Array, rows: Array) -> Array:
    """`values[rows]`."""
    few = len(values) <= _FEW_ROWS
    return jnp.tensordot(jax.nn.one_hot(rows, len(values)), values, 1) if few else values[rows]
