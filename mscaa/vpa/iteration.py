"""The fixed-point iteration behind every loop of the deterministic mode."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

import numpy as np

from mscaa.data.grids import Grid

Outcome = TypeVar("Outcome")
Status = Literal["converged", "diverges", "oscillates", "is still moving"]

#: Passes are extrapolated only once they change this little, so that the answer is the one they were nearing.
_NEAR = 0.05
_MEMORY = 15
_WATCHED = 20


@dataclass(frozen=True)
class Limits:
    tolerance: float = 1e-9
    passes: int = 2000


@dataclass(frozen=True)
class Convergence:
    """How an iteration ended. `worst` is the element that changed most in the last pass, by `change`."""

    status: Status = "converged"
    passes: int = 0
    change: float = 0.0
    worst: int = 0

    @property
    def converged(self) -> bool:
        return self.status == "converged"


@dataclass(frozen=True)
class FixedPoint(Generic[Outcome]):
    point: Grid
    outcome: Outcome
    convergence: Convergence


def iterate(
    update: Callable[[Grid], tuple[Grid, Outcome]],
    start: Grid,
    limits: Limits,
    *,
    step: float = 1.0,
    ceiling: float = 100.0,
) -> FixedPoint[Outcome]:
    """Solve x = update(x), where `update` also returns whatever it worked out on the way.

    Each pass moves `step` of the way to the update. Near the solution, passes are extrapolated by Anderson's
    method, in the direction that they are taking. An update beyond `ceiling` has diverged.
    """
    extrapolation, point = _Anderson(), start
    changes: list[Grid] = []
    retreat: Grid | None = None
    last: tuple[Grid, Outcome] | None = None
    for count in range(1, limits.passes + 1):
        with np.errstate(all="ignore"):
            target, outcome = update(point)
        change = target - point
        size = np.where(np.abs(target) <= ceiling, np.nan_to_num(np.abs(change), nan=np.inf), np.inf)
        largest = float(size.max(initial=0.0))
        if retreat is not None and largest > 2 * _NEAR:  # The extrapolation overshot: take the plain pass.
            point, retreat, extrapolation = retreat, None, _Anderson()
            continue
        if np.isinf(largest):
            worst = int(np.argmax(np.nan_to_num(np.abs(target), nan=ceiling)))
            return FixedPoint(*(last or (point, outcome)), Convergence("diverges", count, largest, worst))
        if largest <= limits.tolerance:
            return FixedPoint(point, outcome, Convergence("converged", count, largest))
        last, changes = (point, outcome), [*changes[1 - _WATCHED :], change]
        plain = point + step * change
        if largest < _NEAR:
            leap = extrapolation.next_point(plain, change)
            # A leap against the direction of the passes heads for a solution that they are leaving.
            point, retreat = (leap if (leap - point) @ change > 0 else plain), plain
        else:
            point, retreat, extrapolation = plain, None, _Anderson()
    assert last is not None
    return FixedPoint(*last, _failure(np.array(changes), limits.passes))


def _failure(changes: Grid, passes: int) -> Convergence:
    """Tell from the last passes, [pass, element], why an iteration ran out of them."""
    worst = int(np.argmax(np.abs(changes[-1])))
    moves = changes[:, worst]
    half = len(moves) // 2
    status: Status = "is still moving"
    if len(moves) == _WATCHED and np.abs(moves[half:]).max() > 0.9 * np.abs(moves[:half]).max():
        status = "oscillates" if moves.min() < 0 < moves.max() else "diverges"
    return Convergence(status, passes, float(abs(moves[-1])), worst)


class _Anderson:
    """Finds the mix of recent passes whose changes cancel best."""

    def __init__(self) -> None:
        self.points: list[Grid] = []
        self.changes: list[Grid] = []

    def next_point(self, plain: Grid, change: Grid) -> Grid:
        self.points = [*self.points[-_MEMORY:], plain]
        self.changes = [*self.changes[-_MEMORY:], change]
        if len(self.points) < 3:
            return plain
        differences = np.diff(self.changes, axis=0)
        scale = np.linalg.norm(differences, axis=1) + 1e-300
        mix = np.linalg.lstsq((differences / scale[:, None]).T, change, rcond=1e-7)[0] / scale
        jump = mix @ np.diff(self.points, axis=0)
        return plain - jump / max(1.0, float(np.abs(jump).max()))
