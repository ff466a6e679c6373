"""optax's L-BFGS in whitened coordinates, kept within bounds by an active set."""

import functools
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mscaa.inference.problem import Point, Problem, Vector
from mscaa.runtime import compiled, jax

_MEMORY = 20
#: Vectors are padded to a multiple of this, so that models of about one size share the compiled update.
_PADDING = 128
#: No parameter moves further in one step. Most are logs.
_LONGEST_STEP = 3.0


@functools.cache
def _lbfgs() -> Any:
    import optax

    return optax.scale_by_lbfgs(memory_size=_MEMORY)


def _fresh(z: Vector) -> list[Vector]:
    """The state is passed about as plain arrays, so that a kept trace need not import optax."""
    return jax.tree.leaves(_lbfgs().init(z))


def _update(gradient: Vector, state: list[Vector], z: Vector) -> tuple[Vector, list[Vector]]:
    structure = jax.tree.structure(jax.eval_shape(_lbfgs().init, z))
    scaled, following = _lbfgs().update(gradient, jax.tree.unflatten(structure, state), z)
    return scaled, jax.tree.leaves(following)


@functools.cache
def _no_memory(size: int) -> list[Vector]:
    return compiled(_fresh, "L-BFGS at first")(np.zeros(size))


class Coordinates(Protocol):
    """Those in which a Hessian is about the identity: see `Whitening`."""

    def step(self, z: Vector) -> Vector: ...

    def gradient(self, gradient: Vector) -> Vector: ...


class _Face:
    """The search with some parameters held on their bounds, which in whitened coordinates is a subspace."""

    def __init__(self, whitening: Coordinates, held: NDArray[np.bool_]) -> None:
        self.whitening, self.held, self.size = whitening, held, len(held)
        normals = [whitening.gradient(np.eye(1, self.size, int(index))[0]) for index in np.flatnonzero(held)]
        self.basis, self.triangle = np.linalg.qr(np.reshape(normals, (-1, self.size)).T)
        self.z = np.zeros(-(-self.size // _PADDING) * _PADDING)
        self.state = _no_memory(len(self.z))
        self.steps = 0

    def _within(self, z: Vector) -> Vector:
        return z - self.basis @ (self.basis.T @ z)

    def propose(self, gradient: Vector) -> Vector:
        """The quasi-Newton step in x."""
        whitened = self.whitening.gradient(np.where(self.held, 0.0, gradient))
        padded = np.zeros_like(self.z)
        padded[: self.size] = self._within(whitened)
        scaled, self.state = compiled(_update, "L-BFGS")(padded, self.state, self.z)
        self.direction = -self._within(np.asarray(scaled)[: self.size])
        return np.where(self.held, 0.0, self.whitening.step(self.direction))

    def moved(self, length: float) -> None:
        self.z = self.z.copy()
        self.z[: self.size] += length * self.direction
        self.steps += 1

    def worth_leaving(self, problem: Problem, point: Point) -> int | None:
        """A held parameter that Newton's method would move inward, for more gain than this face offers."""
        if not self.held.any():
            return None
        whitened = self.whitening.gradient(point.gradient)
        inverse = np.linalg.inv(self.triangle)
        multipliers = inverse @ (self.basis.T @ whitened)
        inward = np.where(point.x[self.held] <= problem.lower[self.held], -multipliers, multipliers)
        gains = inward / np.linalg.norm(inverse, axis=1) * (problem.lower < problem.upper)[self.held]
        remaining = np.linalg.norm(self._within(whitened))
        return int(np.flatnonzero(self.held)[gains.argmax()]) if gains.max() > remaining else None


def descend(
    problem: Problem,
    point: Point,
    whitening: Coordinates,
    iterations: int,
    tolerance: float,
    report: Callable[[Point], bool | None] | None = None,
) -> Point:
    """Iterate until the projected gradient is under `tolerance`, no step helps, or `iterations` are spent.

    `report` is called after each step, and may end the descent by returning True.
    """
    face = _Face(whitening, problem.blocked(point.x, -point.gradient))
    for _ in range(iterations):
        if problem.max_gradient(point) <= tolerance:
            break
        if (leaving := face.worth_leaving(problem, point)) is not None:
            face = _Face(whitening, face.held & (np.arange(face.size) != leaving))
        step = face.propose(point.gradient)
        while (blocked := problem.blocked(point.x, step)).any():
            face = _Face(whitening, face.held | blocked)
            step = face.propose(point.gradient)
        found = _search_line(problem, point, step)
        if found is None:
            if face.steps == 0:
                break
            face = _Face(whitening, face.held)  # What it remembers may be what misleads it.
            continue
        point, length, curved = found
        face.moved(length)
        if not curved:
            face = _Face(whitening, face.held)
        if report and report(point) is True:
            break
    return point


def _search_line(problem: Problem, start: Point, step: Vector) -> tuple[Point, float, bool] | None:
    """A point that meets the weak Wolfe conditions, or else lies as far along as steps may go.

    Returns it, its multiple of `step`, and whether the function curved upward on the way.
    """
    slope = float(start.gradient @ step)
    if not slope < 0:
        return None
    bound = np.where(step > 0, problem.upper, problem.lower)
    room = np.divide(bound - start.x, step, out=np.full(len(step), np.inf), where=step != 0)
    longest = min(room.min(), _LONGEST_STEP / np.abs(step).max())
    # Near the optimum the value changes by less than its rounding error, and only the slope can be trusted.
    noise = 1e-13 * (1e4 + abs(start.value))
    low, high, length, best = 0.0, np.inf, min(1.0, longest), None
    for _ in range(25):
        trial = problem.at(np.where(room <= length, bound, start.x + length * step))
        rise, new_slope = trial.value - start.value, float(trial.gradient @ step)
        if trial.finite and (rise <= 1e-4 * length * slope or (rise <= noise and new_slope <= -0.8 * slope)):
            best, low = (trial, length, new_slope > slope), length
            if new_slope >= 0.9 * slope or length >= longest:
                break
            length = min(4 * length, longest, (length + high) / 2)
        else:
            high = length
            parabola = (
                -slope * length**2 / (2 * (rise - slope * length))
                if trial.finite and rise > noise
                else length / 2
            )
            length = float(np.clip(parabola, low + 0.1 * (high - low), low + 0.5 * (high - low)))
    return best
