"""The exact Hessian of a function in its random effects, from as many passes as one block has effects.

The function is a sum of two parts. One is *local*: each of its terms depends on the effects of one block.
So do its *features*. The other part depends on the effects only through weighted sums of the features of a
few neighbouring blocks. One tangent then serves every block at once, and the rest is the chain rule.
"""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from mscaa.inference.problem import Matrix, Vector
from mscaa.inference.threads import in_threads
from mscaa.runtime import Array, compiled, jax, jnp

#: An array for each name in `Parts.coupled`.
Named = dict[str, Array]


class Windows(NamedTuple):
    """sums[w, feature] = sum over j of weight[w, j, feature] features[block[w, j], feature]."""

    #: Those of a window lie within `span` of each other.
    block: Int[Array, "window span"]
    weight: Float[Array, "window span feature"]

    def sums(self, features: Array) -> Array:
        return (self.weight * features[self.block]).sum(axis=1)


class Parts(NamedTuple):
    """The functions, which take all values and the data. They are the same objects for every model."""

    #: The local part, and by name the features, [block, feature]. It takes the values twice, and reads the
    #: effects from the first alone.
    local: Callable[[Array, Array, Any], tuple[Array, dict[str, Array]]]
    #: By the same names, a function of those `sums` too. It has a term for each window.
    coupled: tuple[tuple[str, Callable[[Array, Array, Any], Array]], ...] = ()


class Structure(NamedTuple):
    data: Any
    #: The position of each effect among the values. A place without one holds a position beyond the last.
    layout: Int[Array, "block effect"]
    windows: dict[str, Windows]


class Hessian(NamedTuple):
    #: As `band` holds them.
    panels: Float[Array, "block offset effect effect"]
    values: Vector
    #: The coupled part's slopes in the features.
    pulls: Named
    #: G, the slopes of each window's sums in its effects; and G W, where W is the Hessian in the sums.
    slopes: Named
    curved: Named


class BlockHessian:
    """Passes are made `at_once`, as many as keep their arrays in the processor's cache."""

    def __init__(self, parts: Parts, structure: Structure, at_once: int) -> None:
        self._windows, self._structure = structure.windows, jax.device_put(structure)
        self.layout, (self._blocks, self._effects) = structure.layout, structure.layout.shape
        rounds = -(-self._effects // at_once)
        self._passes = rounds, -(-self._effects // rounds)
        self._outer, self._second, self._third, self._outer_third = _functions(parts)

    def compile(self, values: Vector) -> None:
        """On two cores."""
        pulls, curvatures = jax.device_get(self._outer(values, self._structure))
        directions = np.zeros((self._passes[1], *self.layout.shape))
        pushes = {name: np.zeros((len(directions), *each.shape)) for name, each in pulls.items()}
        with ThreadPoolExecutor(1) as pool:
            pool.submit(self._third, values, self._structure, pulls, directions, pushes)
            self._second(values, self._structure, pulls, directions)
            self._outer_third(values, self._structure, curvatures, pulls)

    def _in_rounds(self, by_effect: Float[Array, "block effect _"]) -> Float[Array, "round pass block _"]:
        spare = np.prod(self._passes) - self._effects
        padded = np.pad(by_effect.swapaxes(0, 1), ((0, spare), (0, 0), (0, 0)))
        return padded.reshape(*self._passes, self._blocks, -1)

    def at(self, values: Vector) -> Hessian:
        pulls, curvatures = jax.device_get(self._outer(values, self._structure))
        units = self._in_rounds(np.tile(np.eye(self._effects), (self._blocks, 1, 1)))
        rounds = in_threads(
            lambda each: jax.device_get(self._second(values, self._structure, pulls, each)), units
        )
        own, changes = jax.tree.map(
            lambda *each: np.concatenate(each)[: self._effects].swapaxes(0, 1), *rounds
        )

        span = max((each.block.shape[1] for each in self._windows.values()), default=1)
        panels, slopes, curved = np.zeros((self._blocks, span, *own.shape[1:])), {}, {}
        panels[:, 0] = own
        for name, (block, weight) in self._windows.items():
            slopes[name] = (weight[:, :, None] * changes[name][block]).reshape(
                len(block), -1, weight.shape[2]
            )
            curved[name] = slopes[name] @ curvatures[name]
            products = (curved[name] @ slopes[name].mT).reshape(
                *block.shape, self._effects, -1, self._effects
            )
            for w, i, j in np.argwhere(block[:, :, None] <= block[:, None]):
                panels[block[w, i], block[w, j] - block[w, i]] += products[w, i, :, j]
        return Hessian(panels, values, pulls, slopes, curved)

    def trace_gradient(self, hessian: Hessian, inverse: Matrix) -> Vector:
        """The gradient of tr(S H) in all values, for the panels of a positive definite S.

        With S = Z Z' in each block, the local part is a sum of second derivatives along the columns of Z.
        """
        root, of_changes, of_curvatures = np.linalg.cholesky(inverse[:, 0]), {}, {}
        for name, (block, weight) in self._windows.items():
            within, slopes = _within(inverse, block), hessian.slopes[name]
            of_curvatures[name] = slopes.mT @ (within @ slopes)
            pushed = (within @ hessian.curved[name]).reshape(*block.shape, self._effects, -1) * weight[
                :, :, None
            ]
            total = np.zeros((self._blocks, *pushed.shape[2:]))
            for place in np.ndindex(block.shape):
                total[block[place]] += pushed[place]
            of_changes[name] = self._in_rounds(np.linalg.inv(root) @ total)
        values, directions = hessian.values, self._in_rounds(root.mT)

        def one_round(index: int) -> tuple[Array, Named]:
            pushes = {name: each[index] for name, each in of_changes.items()}
            return jax.device_get(
                self._third(values, self._structure, hessian.pulls, directions[index], pushes)
            )

        gradient, bends = jax.tree.map(
            lambda *each: sum(each), *in_threads(one_round, range(len(directions)))
        )
        return gradient + np.asarray(self._outer_third(values, self._structure, of_curvatures, bends))


def _within(panels: Matrix, block: Array) -> Float[Array, "window row column"]:
    """The rows and columns of each window's blocks."""
    gap = block[:, None] - block[:, :, None]
    found = panels[np.minimum(block[:, None], block[:, :, None]), abs(gap)]
    found[gap < 0] = found[gap < 0].mT
    return found.swapaxes(2, 3).reshape(len(block), block.shape[1] * panels.shape[2], -1)


@functools.cache
def _functions(parts: Parts) -> list[Callable[..., Any]]:
    return [
        compiled(
            functools.partial(each, parts),
            f"{each.__name__} of {parts.local.__module__}.{parts.local.__name__}",
        )
        for each in (_outer, _second, _third, _outer_third)
    ]


def _coupled(
    parts: Parts, values: Array, structure: Structure
) -> tuple[Callable[..., Array], Named, Callable[..., Any]]:
    """The coupled part as a function of sums and values; the sums; and the chain rule back to features."""

    def function(sums: Named, values: Array) -> Array:
        return sum(
            (each(sums[name], values, structure.data) for name, each in parts.coupled if name in sums), 0.0
        )

    def sums(features: Named) -> Named:
        return {name: each.sums(features[name]) for name, each in structure.windows.items()}

    return function, *jax.vjp(sums, parts.local(values, values, structure.data)[1])


def _along(function: Callable[[Any], Any], direction: Any) -> Callable[[Any], Any]:
    return lambda point: jax.jvp(function, (point,), (direction,))[1]


def _outer(parts: Parts, values: Array, structure: Structure) -> tuple[Named, Named]:
    """The coupled part's slopes in the features, and W."""
    function, sums, to_features = _coupled(parts, values, structure)
    curvatures = {}
    for name, own in sums.items():
        curve = jax.linearize(jax.grad(lambda own: function({name: own}, values)), own)[1]  # noqa: B023
        rows = jax.lax.map(lambda unit: curve(jnp.broadcast_to(unit, own.shape)), jnp.eye(own.shape[1]))  # noqa: B023
        curvatures[name] = rows.swapaxes(0, 1)
    return to_features(jax.grad(function)(sums, values))[0], curvatures


def _outer_third(parts: Parts, values: Array, structure: Structure, weights: Named, bends: Named) -> Array:
    """The gradient of tr(`weights` W), and of the coupled part's slope along `bends` of the features."""

    def total(values: Array) -> Array:
        function, sums, _ = _coupled(parts, values, structure)
        moves = {name: each.sums(bends[name]) for name, each in structure.windows.items()}
        found = _along(lambda sums: function(sums, values), moves)(sums)
        for name, own in sums.items():

            def one_row(row: tuple[Array, Array]) -> Array:
                slope = _along(lambda own: function({name: own}, values), jnp.broadcast_to(row[0], own.shape))  # noqa: B023
                return _along(slope, row[1])(own)  # noqa: B023

            rows = jnp.eye(own.shape[1]), weights[name].swapaxes(0, 1)
            found += jax.lax.map(jax.checkpoint(one_row, prevent_cse=False), rows).sum()
        return found

    return jax.grad(total)(values)


def _linearised(parts: Parts, same: Array, values: Array, data: Any, pulls: Named) -> tuple[Array, Named]:
    own, features = parts.local(same, values, data)
    return own + sum(jnp.vdot(pulls[name], features[name]) for name in pulls), features


def _tangent(values: Array, structure: Structure, direction: Array) -> Array:
    return jnp.zeros_like(values).at[structure.layout].set(direction, mode="drop")


def _second(
    parts: Parts, values: Array, structure: Structure, pulls: Named, directions: Array
) -> tuple[Array, Named]:
    """Along each direction, how the local part's gradient in the effects changes, and the features."""
    gradient = jax.grad(lambda same: _linearised(parts, same, values, structure.data, pulls), has_aux=True)

    def one_pass(direction: Array) -> tuple[Array, Named]:
        curvature, change = _along(gradient, _tangent(values, structure, direction))(values)
        return curvature.at[structure.layout].get(mode="fill", fill_value=0.0), change

    return jax.vmap(one_pass)(directions)


def _third(
    parts: Parts, values: Array, structure: Structure, pulls: Named, directions: Array, pushes: Named
) -> tuple[Array, Named]:
    """Second derivatives of the local part's gradient and of the features, summed over the directions.

    Along each, the pulls change at the rate of its `pushes`.
    """

    def gradient(point: tuple[Array, Named]) -> tuple[Array, Named]:
        (of_same, of_values), features = jax.grad(_linearised, (1, 2), has_aux=True)(
            parts, point[0], values, structure.data, point[1]
        )
        return of_same + of_values, features

    def one_pass(direction: Array, push: Named) -> tuple[Array, Named]:
        tangent = _tangent(values, structure, direction), push
        return _along(_along(gradient, tangent), tangent)((values, pulls))

    return jax.tree.map(lambda leaf: leaf.sum(axis=0), jax.vmap(one_pass)(directions, pushes))
