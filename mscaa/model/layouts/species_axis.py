"""Between species and their classes. All species lie on one axis, so that no loop over them is compiled."""

from mscaa.model.equations.arrays import StockArrays
from mscaa.population.indexing import pick
from mscaa.runtime import Array, jax, jnp

#: Up to this many species, a product with a table of members is quicker than looking them up.
_FEW_SPECIES = 40


def sum_over_ages(values: Array, stock: StockArrays) -> Array:
    """[..., species] from [..., class]."""
    count = stock.log_recruitment.shape[1]
    if count <= _FEW_SPECIES:
        return jnp.tensordot(values, jax.nn.one_hot(stock.species, count), 1)
    return jnp.moveaxis(jax.ops.segment_sum(jnp.moveaxis(values, -1, 0), stock.species, count), 0, -1)


def largest_over_ages(values: Array, stock: StockArrays) -> Array:
    """[year, species] from [year, class]."""
    return jax.ops.segment_max(values.T, stock.species, stock.log_recruitment.shape[1]).T


def at_every_age(values: Array, stock: StockArrays) -> Array:
    """[..., class] from [..., species]."""
    if values.shape[-1] <= _FEW_SPECIES:
        return jnp.tensordot(values, jax.nn.one_hot(stock.species, values.shape[-1], axis=0), 1)
    return pick(values, stock.species)
