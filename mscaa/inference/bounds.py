"""Coordinates without bounds, for a sampler to move in."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from mscaa.inference.problem import Vector
from mscaa.runtime import Array, jax, jnp

#: Stands for no bound, in widths: so far away that its terms are exactly 0.
_FAR = 1e6


class SoftBounds(NamedTuple):
    """y = u + w softplus((lower - u) / w) - w softplus((u - upper) / w), and the value is y, or exp(y).

    Away from its bounds y is u, so a posterior that is nearly normal stays so; a logit would bend it
    everywhere. Within a few widths w of a bound, y slows down and never crosses. A density that piles up
    against the bound then has an exponential tail in u, and no steep wall.
    """

    #: Of y. They may be infinite.
    lower: Float[Array, " n"]
    upper: Float[Array, " n"]
    width: Float[Array, " n"]
    logged: Bool[Array, " n"]

    def values(self, u: Array) -> tuple[Array, Array]:
        """The values at u, and the log of the Jacobian's determinant."""
        below = jnp.maximum((self.lower - u) / self.width, -_FAR)
        above = jnp.maximum((u - self.upper) / self.width, -_FAR)
        y = u + self.width * (jax.nn.softplus(below) - jax.nn.softplus(above))
        y = jnp.where(y < self.lower, self.lower, jnp.where(y > self.upper, self.upper, y))  # Rounding.
        log_slope = (
            jnp.log(-jnp.expm1((self.lower - self.upper) / self.width))
            - jax.nn.softplus(below)
            - jax.nn.softplus(above)
        )
        exponent = jnp.where(self.logged, y, 0.0)
        return jnp.where(self.logged, jnp.exp(exponent), y), (log_slope + exponent).sum()


def logged_where(logged: Array, values: Vector) -> Vector:
    """y from values. The log of 0 is minus infinity."""
    with np.errstate(divide="ignore"):
        return np.where(logged, np.log(np.where(logged, values, 1.0)), values)
