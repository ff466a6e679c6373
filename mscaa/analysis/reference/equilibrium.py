"""Where constant F and mean recruitment lead: the fixed point of the projected year, and its slopes.

The state x holds the logs of the survivors at age and of the SSB of as many past years as recruits wait.
Where age 0 comes of spawners that are counted later than 1 January, it holds at least last year's SSB.
"""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from numpy.typing import NDArray
from scipy import linalg

from mscaa.analysis.projection.advance import LinkSums, advance, link_sums, spawners
from mscaa.analysis.projection.engine import STRAIN, STRAINS, YearSettings
from mscaa.analysis.projection.recruitment import FutureRecruitment, RecruitmentModel
from mscaa.analysis.projection.years_ahead import Draw, YearsAhead
from mscaa.data.grids import Grid
from mscaa.model.equations.arrays import Arrays
from mscaa.runtime import Array, compiled, jax, jnp

QUANTITIES = ("catch", "ssb", "biomass", "recruitment", "m2", "eaten")
_CATCH, _BIOMASS, _RECRUITS = (QUANTITIES.index(name) for name in ("catch", "biomass", "recruitment"))
#: As shares of mean past recruitment: a trickle that keeps every log finite, and what counts as collapse.
_TRICKLE, _COLLAPSED = 1e-12, 1e-6
_NONE = 1e-100
_SETTLING_YEARS = 100
_TOLERANCE = 1e-11
_MOST_STEPS = 60
_SHORTEST_RISE, _LONGEST_STEP = 0.5, 6.0


class _System(NamedTuple):
    year: Arrays
    fleet_times: Float[Array, "fishery classes"]
    draw: Draw
    sums: LinkSums | None
    #: From the projected species to the model's.
    spread: Float[Array, "species all"]
    recruitment: tuple[RecruitmentModel, ...]
    lag: Int[Array, " species"]
    times: Float[Array, " species"]
    trickle: Float[Array, " species"]
    #: Any array, if some recruits come of this year's SSB, and fish die before that is counted.
    born_late: Float[Array, ""] | None


def _year(x: Array, f: Array, system: _System) -> tuple[Array, Array]:
    """Next year's x, and this year's [quantity, species], followed by a row for each of `STRAINS`."""
    year, spread = system.year, system.spread
    survivors, past = jnp.split(jnp.exp(x), [len(year.stock.species)])
    draw, past = system.draw._replace(survivors=survivors), past.reshape(-1, len(f))

    def spawned_by(now: Array) -> tuple[Array, Array]:
        parents = jnp.vstack([now, past])[system.lag, jnp.arange(len(f))]
        recruits = jnp.stack([each.mean(ssb) for each, ssb in zip(system.recruitment, parents, strict=True)])
        recruits = (recruits * system.times + system.trickle) @ spread
        return advance(draw, recruits, f @ spread, year, system.fleet_times, system.sums)

    if system.born_late is None:
        now = spread @ spawners(draw, jnp.zeros_like(spread[0]), year)
    else:  # A trial year with the recruits of last year's SSB, which at an equilibrium is this year's.
        now = spread @ spawned_by(past[0])[1]["summary"]["ssb"]
    survivors, results = spawned_by(now)
    totals = {name: spread @ results["summary"][name] for name in QUANTITIES}
    state = jnp.concatenate([survivors, jnp.vstack([totals["ssb"], past])[:-1].ravel()])
    strains = [jnp.ones(len(f)) * results[STRAIN].get(name, 0.0) for name in STRAINS]
    return jnp.log(state + _NONE), jnp.vstack([*totals.values(), *strains])


def _settled(x: Array, f: Array, system: _System) -> Array:
    return jax.lax.fori_loop(0, _SETTLING_YEARS, lambda _, x: _year(x, f, system)[0], x)


def _linearised(x: Array, f: Array, system: _System) -> tuple[Array, tuple[Array, Array]]:
    """The Jacobian of (next x, catch, ln biomass) by (x, F), and the values of `_year`."""

    def watched(point: Array) -> tuple[Array, tuple[Array, Array]]:
        after, totals = _year(point[: len(x)], point[len(x) :], system)
        return jnp.concatenate([after, totals[_CATCH], jnp.log(totals[_BIOMASS] + _NONE)]), (after, totals)

    return jax.jacfwd(watched, has_aux=True)(jnp.concatenate([x, f]))


def _implicit_step(response: Grid, gap: Grid, years: float) -> tuple[Grid, float]:
    """Backward Euler over `years`, or over fewer where that would run against a growing disturbance.

    Such a step leads to an equilibrium that repels the stocks. It shows as a negative determinant.
    """
    while True:
        factors, pivots = linalg.lu_factor((1 + 1 / years) * np.eye(len(gap)) - response, check_finite=False)
        flips = (np.diag(factors) < 0).sum() + (pivots != np.arange(len(gap))).sum()
        if flips % 2 == 0 or years < 1:
            return linalg.lu_solve((factors, pivots), gap, check_finite=False), years
        years /= 4


class Equilibrium(NamedTuple):
    """Arrays are by species. If none was found, all but `f` are NaN."""

    f: Grid
    x: Grid
    #: [quantity, species], with 0 for a collapsed stock.
    totals: Grid
    collapsed: NDArray[np.bool_]
    #: [i, j]: the slope of the yield of i by the F of j, with all stocks following.
    slopes: Grid
    #: The Jacobian of next year's x by x.
    response: Grid
    #: Those of `STRAINS` that it is under.
    strains: tuple[str, ...] = ()

    @property
    def found(self) -> bool:
        return bool(np.isfinite(self.x).all())

    @property
    def yields(self) -> Grid:
        return self.totals[_CATCH]

    @property
    def stable(self) -> bool:
        """Whether small disturbances die away. If not, stocks cycle about it or leave it."""
        return self.found and np.abs(linalg.eigvals(self.response)).max() < 1 + 1e-6


class Equilibria:
    """The equilibria of a statistical run at its estimates, under its recent biology."""

    def __init__(
        self, ahead: YearsAhead, recruitment: list[FutureRecruitment], conditions: YearSettings, times: Grid
    ) -> None:
        """`conditions` set the fleets, known predators and other food; `times` multiplies recruits."""
        plan, model = ahead.plan, ahead.model
        draw = Draw(*(each[0] for each in ahead.draws(model.values[None], conditions.year)[0]))
        lag = np.array([each.lag for each in recruitment])
        born_late = bool(lag.min() == 0 and model.arrays.stock.before_spawning is not None)
        self._usual = np.nanmean(plan.estimates("recruitment"), axis=0)
        self._system = jax.device_put(
            _System(
                *ahead.under(conditions),
                draw,
                link_sums(model),
                np.eye(len(ahead.classes.names))[ahead.columns],
                tuple(each.model for each in recruitment),
                lag,
                times,
                _TRICKLE * self._usual,
                np.ones(()) if born_late else None,
            )
        )
        past = np.tile(np.nan_to_num(plan.estimates("ssb")[-1]), max(lag.max(), born_late))
        self._present = np.log(np.concatenate([draw.survivors, past]) + _NONE)
        #: By species: whether any fishery selects it.
        self.fishable = np.array([draw.pattern[..., ahead.classes.of(name)].any() for name in plan.species])

    def at(self, f: Grid, near: Equilibrium | None = None) -> Equilibrium:
        """The one that the present stocks move toward; or, sooner, the one that `near` moves toward."""
        if near is not None and near.found and (found := self._solve(near.x, f, 1e3)).found:
            return found
        x = self._present
        for years in (100.0, 10.0, 1.0):
            x = np.asarray(compiled(_settled)(x, f, self._system))
            if (found := self._solve(x, f, years)).found:
                break
        return found

    def _solve(self, x: Grid, f: Grid, years: float) -> Equilibrium:
        """Implicit steps through ever more `years`: they follow the dynamics, and end as Newton's."""
        size, count = len(x), len(f)
        for _ in range(_MOST_STEPS):
            jacobian, (after, totals) = jax.device_get(compiled(_linearised)(x, f, self._system))
            if not (np.isfinite(jacobian).all() and np.isfinite(after).all()):
                break
            response, gap = jacobian[:size, :size], after - x
            if np.abs(gap).max() < _TOLERANCE:
                moved = np.linalg.solve((1 + 1e-13) * np.eye(size) - response, jacobian[:size, size:])
                direct = jacobian[size : size + count]
                collapsed = totals[_RECRUITS] < _COLLAPSED * self._usual
                kept = np.where(np.array(QUANTITIES)[:, None] == "m2", 1.0, ~collapsed)
                slopes = direct[:, size:] + direct[:, :size] @ moved
                totals, flags = np.split(totals, [len(QUANTITIES)])
                strains = tuple(itertools.compress(STRAINS, flags[:, 0]))
                return Equilibrium(
                    f, x, totals * kept, collapsed, slopes * ~collapsed[:, None], response, strains
                )
            step, years = _implicit_step(response, gap, years)
            # In ln biomass. A stock may rise about as far as would restore its usual recruitment.
            change = jacobian[-count:, :size] @ step
            room = np.clip(np.log(self._usual / totals[_RECRUITS]), _SHORTEST_RISE, _LONGEST_STEP)
            excess = max((change / room).max(), -change.min() / _LONGEST_STEP, 1.0)
            x, years = x + step / excess, min(years * 10, 1e13) if excess == 1 else 2 * years / excess + 1
        unknown = np.full((len(QUANTITIES), count), np.nan)
        return Equilibrium(f, x * np.nan, unknown, np.zeros(count, bool), np.outer(f, f) * np.nan, np.eye(0))
