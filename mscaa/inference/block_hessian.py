"""The exact Hessian of a function in its random effects, from as many passes as one block has effects.

The function is a sum of two parts. One is *local*: each of its terms depends on the effects of one block.
So do its *features*. The other part depends on the effects only through weighted sums of the features of a
few neighbouring blocks. One tangent then serves every block at once, and the rest is the chain rule.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from jaxtyping import Float, Int

from mscaa.runtime import Array, jax, jnp


class Windows(NamedTuple):
    """sums[w, feature] = sum over j of weight[w, j, feature] features[block[w, j], feature]."""

    #: Those of a window lie within `span` of each other.
    block: Int[Array, "window span"]
    weight: Float[Array, "window span feature"]

    def sums(self, features: Array) -> Array:
        return (self.weight * features[self.block]).sum(axis=1)


class Parts(NamedTuple):
    """The functions, which take all values and the data. They are the same objects for every model."""

    #: The local part, and by name the features, [block, feature].
    local: Callable[[Array, Any], tuple[Array, dict[str, Array]]]
    #: By the same names, a function of those `sums` too. It has a term for each window.
    coupled: tuple[tuple[str, Callable[[Array, Array, Any], Array]], ...] = ()


class Structure(NamedTuple):
    data: Any
    #: The position of each effect among the values. A place without one holds a position beyond the last.
    layout: Int[Array, "block effect"]
    windows: dict[str, Windows]
    #: [round, pass]: each pass's effect. Rounds save memory.
    passes: Int[Array, "round pass"]


def panels(parts: Parts, values: Array, structure: Structure) -> Float[Array, "block offset effect effect"]:
    """As `band` holds them."""
    data, layout, windows, passes = structure
    coupled = {name: function for name, function in parts.coupled if name in windows}
    features = parts.local(values, data)[1]

    def outer(features: dict[str, Array]) -> Array:
        return sum((coupled[name](windows[name].sums(features[name]), values, data) for name in coupled), 0.0)

    slopes = jax.grad(outer)(features)

    def linearised(values: Array) -> tuple[Array, dict[str, Array]]:
        own, features = parts.local(values, data)
        return own + sum(jnp.vdot(slopes[name], features[name]) for name in coupled), features

    def one_pass(effect: Array) -> tuple[Array, dict[str, Array]]:
        tangent = jnp.zeros_like(values).at[layout[:, effect]].set(1.0, mode="drop")
        curvature, change = jax.jvp(jax.grad(linearised, has_aux=True), (values,), (tangent,))[1]
        return curvature.at[layout].get(mode="fill", fill_value=0.0), change

    if len(passes) == 1:
        found = jax.vmap(one_pass)(passes[0])
    else:
        found = jax.lax.map(jax.checkpoint(jax.vmap(one_pass)), passes)
        found = jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), found)
    own, changes = jax.tree.map(lambda leaf: leaf[: layout.shape[1]].swapaxes(0, 1), found)

    span = max((each.block.shape[1] for each in windows.values()), default=1)
    total = jnp.pad(own[:, None], ((0, 0), (0, span - 1), (0, 0), (0, 0)))
    for name, function in coupled.items():
        each = windows[name]
        blocks = _through(lambda sums: function(sums, values, data), each, features[name], changes[name])  # noqa: B023
        offset = each.block[:, None] - each.block[:, :, None]
        total = total.at[each.block[:, :, None], jnp.where(offset < 0, span, offset)].add(blocks, mode="drop")
    return total


def _through(function: Callable[[Array], Array], windows: Windows, features: Array, changes: Array) -> Array:
    """G W G', [window, j, j, effect, effect]. G has the sums' slopes, and W is the function's Hessian."""
    sums, slopes = windows.sums(features), windows.weight[:, :, None] * changes[windows.block]
    count, span, effects, _ = slopes.shape
    flat = slopes.reshape(count, span * effects, -1)
    curved = jax.vmap(lambda tangent: jax.jvp(jax.grad(function), (sums,), (tangent,))[1], 1, 1)(flat)
    return (flat @ curved.mT).reshape(count, span, effects, span, effects).swapaxes(2, 3)
