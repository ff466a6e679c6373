"""A catch target in continuous time."""

from mscaa.runtime import Array, jnp

#: The F that a catch target approaches as its stock runs out.
HIGHEST_F = 5.0
#: A catch below this share of its target has missed it.
NEARLY = 0.98


def taken(target: Array, biomass: Array) -> Array:
    """The target, to within 0.04% while F is under 1, giving way smoothly to `HIGHEST_F`."""
    most = HIGHEST_F * jnp.maximum(biomass, 1e-30)
    return target * most / jnp.sqrt(jnp.sqrt(target**4 + most**4))
