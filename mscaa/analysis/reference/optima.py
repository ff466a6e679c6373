"""Searches over equilibria: one species' best F, the Nash equilibrium, and the maximum of total yield.

Yield has kinks at a hockey stick's break and cliffs where a stock collapses, so every search keeps a bracket.
Gradients choose the side and the next trial.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from mscaa.analysis.reference.equilibrium import Equilibria, Equilibrium
from mscaa.data.grids import Grid

_SCAN = 11
_MOST_SWEEPS = 15
_MOST_ROUNDS = 2
#: Relative precision of F: for one species, and in the searches over all.
_FINE, _COARSE = 1e-7, 1e-4
#: In those searches, a species stays this far short of collapse, lest the next one's move tip it over.
_MARGIN = 1e-3
#: The relative error of an equilibrium's yield.
_NOISE = 1e-9


class YieldSearch:
    """`counted` is 1 for the species whose yield is summed, and `moved` is the one whose F changes."""

    def __init__(self, equilibria: Equilibria, max_f: float, tick: Callable[[], None]) -> None:
        self.equilibria, self.max_f, self.tick = equilibria, max_f, tick
        self.free: list[int] = np.flatnonzero(equilibria.fishable).tolist()
        self._own = np.eye(len(equilibria.fishable))

    def with_f(
        self, start: Equilibrium, moved: int, f: float, near: Equilibrium | None = None
    ) -> Equilibrium:
        self.tick()
        return self.equilibria.at(np.where(self._own[moved] > 0, f, start.f), near)

    def scan(self, start: Equilibrium, moved: int, values: Grid | None = None) -> list[Equilibrium]:
        """From the present stocks, at rising `values` of one F: by default from 0 to the highest."""
        if values is None:
            values = np.append(0.0, np.geomspace(self.max_f / 200, self.max_f, _SCAN))
        return [self.with_f(start, moved, f) for f in values]

    def fmsy(self, scanned: list[Equilibrium], moved: int) -> Equilibrium:
        return self._best(scanned, moved, self._own[moved], _FINE)

    def _best(self, scanned: list[Equilibrium], moved: int, counted: Grid, tolerance: float) -> Equilibrium:
        """The peak next to the best of `scanned`, by secants of the slope inside a bracket."""
        values = np.array([_value(each, counted) for each in scanned])
        index = int(np.argmax(values >= values.max() - 1e-12 * abs(values.max()))) if values.max() > 0 else 0
        best, low, high = scanned[index], scanned[max(index - 1, 0)], scanned[min(index + 1, len(values) - 1)]
        widths = [np.inf, np.inf]
        while best.found:
            f, slope = best.f[moved], counted @ best.slopes[:, moved]
            far = high if slope > 0 else low
            gap, turn = far.f[moved] - f, slope - counted @ far.slopes[:, moved]
            if slope == 0 or abs(gap) <= tolerance * max(f, 0.01):
                break
            smooth = (
                (far.collapsed == best.collapsed).all() and turn / slope > 1 and abs(gap) < widths[-2] / 2
            )
            step = gap * (slope / turn if smooth else 0.5)
            # Never shorter than half the tolerance, so that a step past the peak closes the bracket.
            step = np.sign(gap) * max(abs(step), tolerance * max(f, 0.01) / 2)
            widths.append(abs(gap))
            trial = self.with_f(best, moved, f + step, best)
            # Close to a peak, yields differ by less than their error, and the slope must decide.
            gain = _value(trial, counted) - _value(best, counted)
            level = abs(gain) < _NOISE * _value(best, counted)
            flatter = abs(counted @ trial.slopes[:, moved]) < abs(slope)
            if flatter if level else gain > 0:
                low, high, best = (best, high, trial) if step > 0 else (low, best, trial)
            else:
                low, high = (low, trial) if step > 0 else (trial, high)
        if (
            tolerance == _COARSE
            and (high.collapsed & ~best.collapsed).any()
            and high.f[moved] < 1.001 * best.f[moved]
        ):
            return self.with_f(best, moved, best.f[moved] * (1 - _MARGIN), best)
        return best

    def _sweep(self, start: Equilibrium, summed: bool, wide: bool) -> Equilibrium:
        """Each species in turn takes its best F: out of all if `wide`, and otherwise nearby."""
        for moved in self.free:
            counted = np.ones(len(start.f)) if summed else self._own[moved]
            if wide or not start.found or (start.collapsed[moved] and not summed):
                by_f = {each.f[moved]: each for each in [*self.scan(start, moved), start]}
                scanned = [by_f[f] for f in sorted(by_f)]
            else:
                scanned = self._walk(start, moved, counted)
            start = self._best(scanned, moved, counted, _COARSE)
        return start

    def _walk(self, start: Equilibrium, moved: int, counted: Grid) -> list[Equilibrium]:
        """Uphill in growing steps until yield falls or F meets a bound; in rising order of F."""
        path, slope = [start], counted @ start.slopes[:, moved]
        step = np.sign(slope) * 2 * _MARGIN * max(start.f[moved], 0.05)
        while (f := np.clip(path[-1].f[moved] + step, 0.0, self.max_f)) != path[-1].f[moved]:
            path.append(self.with_f(start, moved, f, path[-1]))
            if not _value(path[-1], counted) > _value(path[-2], counted):
                break
            step *= 4
        return path if slope > 0 else path[::-1]

    def nash(self, start: Equilibrium) -> tuple[Equilibrium | None, bool]:
        """Where no species' yield gains from a small change in its own F, and whether a large one fails too.

        None if the best responses do not settle.
        """
        local, start = None, self._sweep(start, summed=False, wide=True)
        for _ in range(_MOST_ROUNDS):
            for _ in range(_MOST_SWEEPS):
                before, start = start, self._sweep(start, summed=False, wide=False)
                if _alike(start, before):
                    break
            else:
                break
            if local is not None and _alike(start, local):
                break
            local, start = start, self._sweep(start, summed=False, wide=True)
            if _alike(start, local):
                return local, True
        return local, False

    def max_total(self, starts: list[Equilibrium]) -> Equilibrium:
        """The best of the local maxima that `starts` lead to."""
        ones, best = np.ones(len(self._own)), starts[0]
        for start in starts:
            for _ in range(_MOST_ROUNDS):
                before, start = start, self._uphill(self._sweep(start, summed=True, wide=True))
                best = max(best, start, key=lambda each: _value(each, ones))
                if not _value(start, ones) > (1 + _COARSE) * _value(before, ones):
                    break
        polished = self._uphill(self._sweep(best, summed=True, wide=False))
        return max(best, polished, key=lambda each: _value(each, ones))

    def _uphill(self, start: Equilibrium) -> Equilibrium:
        """All F at once, along the gradient of total yield."""
        ones, best = np.ones(len(start.f)), start
        if not _value(start, ones) > 0:
            return start
        unit, scale = np.maximum(start.f, 0.05), start.yields.sum()

        def loss(relative: Grid) -> tuple[float, Grid]:
            nonlocal best
            self.tick()
            trial = self.equilibria.at(np.minimum(relative * unit, self.max_f), best)
            best = max(best, trial, key=lambda each: _value(each, ones))
            return -max(_value(trial, ones), 0.0) / scale, -np.nan_to_num(ones @ trial.slopes) * unit / scale

        bounds = optimize.Bounds(0.0, self.max_f / unit * self.equilibria.fishable)
        options = {"maxfun": 40, "ftol": 1e-12, "gtol": 1e-7}
        optimize.minimize(loss, start.f / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best


def _value(equilibrium: Equilibrium, counted: Grid) -> float:
    return float(counted @ equilibrium.yields) if equilibrium.found else -np.inf


def _alike(one: Equilibrium, other: Equilibrium) -> bool:
    return one.found and np.allclose(one.f, other.f, rtol=_MARGIN, atol=1e-5)
