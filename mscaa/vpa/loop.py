"""The MSVPA loop, of which single-species VPA, classic MSVPA and MSVPA-X are all cases.

One pass solves every VPA at the current M2 and sizes, lets the predators feed on the result, and returns new
M2 and sizes. Suitabilities from stomachs, mean food and M1 are functions of the pass, so they settle with it.
Arrays are [year, season, class], and rates are per year.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from mscaa.data.grids import Grid
from mscaa.population.step import mean_survival
from mscaa.predation.kernel import suitable_biomass
from mscaa.vpa.iteration import Convergence, Limits, iterate
from mscaa.vpa.predator import (
    Eater,
    FoodEaten,
    food_eaten,
    grown,
    input_growth,
    relative_intake,
    usual_energy,
)
from mscaa.vpa.species_vpa import SpeciesVpa, StockHistory
from mscaa.vpa.suitability import Given, Scene, Stomachs
from mscaa.vpa.system import System
from mscaa.vpa.traits import length_at_weight

#: While M2 is still moving, a tuned VPA is solved only to this share of its last move.
_SLACK = 1e-3
#: If M2 rises to where a tuned VPA has no solution, it may have overshot: start again in shorter steps.
_SHORTENINGS = (1, 4, 16)


@dataclass(frozen=True)
class State:
    """One pass. `n` is at the season's start and `mean_n` over it. `meals` follow `web.predators`."""

    n: Grid
    mean_n: Grid
    f: Grid
    m1: Grid
    m2: Grid
    weight: Grid
    length: Grid
    histories: dict[str, StockHistory]
    meals: tuple[FoodEaten, ...]
    gains: dict[str, Grid]


@dataclass(frozen=True)
class Solution:
    """The last pass, and a sentence for each iteration that failed."""

    state: State
    convergence: Convergence
    failures: tuple[str, ...]


def solve(
    system: System, *, start: tuple[Grid, Grid] | None = None, on_pass: Callable[[int], None] | None = None
) -> Solution:
    """Iterate from no predation and the input weights, or from the M2 and weights in `start`."""
    for shortening in _SHORTENINGS:
        loop, step = _Loop(system, on_pass), system.inputs.settings.step / shortening
        point = np.zeros(loop.size) if start is None else loop.point_of(*start).ravel()
        # The round without slack confirms any before it, with every VPA fully solved.
        for slack in (_SLACK, 0.0) if start is None else (0.0,):
            loop.slack = slack
            with threadpool_limits(1):  # The matrices are small: more threads only wait for each other.
                found = iterate(loop.update, point, loop.limits, step=step)
            point = found.point
            if not (found.convergence.converged and loop.size):
                break
        if not any(map(loop.lost_to_predation, loop.failures)):
            break
    failures = list(loop.failures.values())
    if not found.convergence.converged and not failures:
        failures.append(loop.explain(found.convergence))
    return Solution(found.outcome, replace(found.convergence, passes=loop.passes), tuple(failures))


def _failure(what: str, convergence: Convergence, remedy: str) -> str:
    if convergence.status == "is still moving":
        remedy = "Raise `msvpa.max_iterations`."
    moved = f", by {convergence.change:.3g} in the last" if np.isfinite(convergence.change) else ""
    passes = "1 pass" if convergence.passes == 1 else f"{convergence.passes} passes"
    return f"Not converged: {what} {convergence.status} after {passes}{moved}. {remedy}"


class _Loop:
    """Its point is M2 of the prey classes, then ln(weight / input weight) of those that grow."""

    def __init__(self, system: System, on_pass: Callable[[int], None] | None) -> None:
        self.system, self.traits, self.web, self.on_pass = system, system.traits, system.web, on_pass
        settings, classes = system.inputs.settings, np.arange(len(system.inputs.classes))
        self.limits = Limits(settings.tolerance, settings.max_iterations)
        self.duration = system.inputs.duration[:, None]
        self.m1, self.weight, self.length = (
            np.nan_to_num(values) * self.traits.present
            for values in (self.traits.m1, self.traits.weight, self.traits.length)
        )
        self.growers = [predator for predator in self.web.predators if predator.appetite]
        self.prey = self.web.menu.prey
        self.growing = np.array([i for predator in self.growers for i in classes[predator.own]], dtype=int)
        self.shape = (*self.m1.shape[:2], len(self.prey) + len(self.growing))
        self.size = int(np.prod(self.shape))
        self.rations = {predator.name: predator.full_ration for predator in self.web.predators}
        with np.errstate(all="ignore"):
            self.estimates = {s.name: s.begin(self.m1[s.cells], self.limits) for s in system.stocks}
        self.settled: dict[str, StockHistory] = {}
        self.suitabilities: dict[str, Grid] = {}
        self.failures: dict[str, str] = {}
        self.slack, self.move, self.passes = 0.0, 1.0, 0

    def point_of(self, m2: Grid, weight: Grid) -> Grid:
        ratio = np.divide(weight, self.weight, out=np.ones_like(weight), where=self.weight > 0)
        return np.concatenate([m2[..., self.prey], np.log(ratio[..., self.growing])], axis=-1)

    def update(self, point: Grid) -> tuple[Grid, State]:
        self.passes += 1
        if self.on_pass:
            self.on_pass(self.passes)
        state, target = self._pass(point.reshape(self.shape))
        if self.failures and self.size:
            return np.full_like(point, np.nan), state
        change = target.ravel() - point
        self.move = float(np.abs(change).max(initial=0.0))
        # Stocks rebuilt with too little M2 are far too small for their predators, so the M2 that they imply
        # is far too high: a tuned VPA may have no solution there. No rate may move by more than 1 + itself.
        excess = float((np.abs(change) / (1 + np.abs(point))).max(initial=0.0))
        return (point + change / excess if excess > 1 else target.ravel()), state

    def _pass(self, point: Grid) -> tuple[State, Grid]:
        present, count = self.traits.present, len(self.prey)
        m1, m2 = self.m1.copy(), np.zeros_like(self.m1)
        weight, length = self.weight.copy(), self.length.copy()
        m2[..., self.prey] = np.maximum(point[..., :count], 0.0)
        weight[..., self.growing] *= np.exp(point[..., count:])
        for predator in self.growers:
            assert predator.appetite
            length[..., predator.own] = length_at_weight(predator.appetite.curve, weight[..., predator.own])

        n, mean_n, f, histories = self.traits.known.copy(), self.traits.known.copy(), np.zeros_like(m1), {}
        for stock in self.system.stocks:
            cells = stock.cells
            if stock.settings.subtract_m2:
                mean_m2 = (m2[cells] * stock.time).sum(axis=1).mean(axis=0) / stock.time.sum(axis=0)
                m1[cells] = np.maximum(m1[cells] - mean_m2, 0.0)
            history = histories[stock.name] = self._history(stock, m1[cells] + m2[cells])
            n[cells], f[cells] = history.n, history.f
            mean_n[cells] = history.n * mean_survival((history.f + history.m) * self.duration)

        biomass = mean_n * weight
        scene = Scene(weight, length, self.web.food(biomass, self.web.supply), np.arange(len(self.duration)))
        meals = tuple(self._meal(predator, scene, biomass) for predator in self.web.predators)
        new_weight, gains = self._growth(meals)
        new_m2 = np.zeros_like(m2)
        new_m2[..., self.prey] = sum(meal.m2[..., :count] for meal in meals)
        target = self.point_of(new_m2 * present, new_weight)
        return State(n, mean_n, f, m1, m2, weight, length, histories, meals, gains), target

    def _history(self, stock: SpeciesVpa, m: Grid) -> StockHistory:
        if stock.name in self.settled:
            return self.settled[stock.name]
        eaten, limits = stock.name in self.web.menu.kinds, self.limits
        if eaten:
            limits = replace(limits, tolerance=max(limits.tolerance / 100, self.slack * min(self.move, 1.0)))
        history = stock.solve(m, limits, self.estimates[stock.name])
        estimate = history.estimate
        self.failures.pop(stock.name, None)
        if estimate.convergence.converged:
            self.estimates[stock.name] = estimate
        else:
            what = f"in the `{stock.settings.method}` VPA of {stock.name}, {estimate.unsettled}"
            self.failures[stock.name] = _failure(what, estimate.convergence, self._remedy(stock, history))
        if not eaten:
            self.settled[stock.name] = history
        return history

    def lost_to_predation(self, name: str) -> bool:
        """Whether a VPA that has just failed had a solution before M2 rose."""
        return name in self.web.menu.kinds and self.passes > 1

    def _remedy(self, stock: SpeciesVpa, history: StockHistory) -> str:
        if self.lost_to_predation(stock.name):
            return (
                f"It has a solution without predation, but none once M has risen to a mean of "
                f"{history.annual_m.mean():.2g}. Predators may be eating more {stock.name} than it can "
                "supply: check rations and diets. To see the M2 that they imply, give it "
                "`vpa: {method: cohort, terminal_f: ...}`."
            )
        return "Check its catches, indices and M there; more shrinkage or a younger plus group may help."

    def _meal(self, predator: Eater, scene: Scene, biomass: Grid) -> FoodEaten:
        suitability = self.suitabilities.get(predator.name)
        if suitability is None:
            source = predator.suitability
            suitability = source.at(scene) * predator.scale * predator.present[..., None]
            moves = isinstance(source, Stomachs) or self.web.is_resized(predator)
            if isinstance(source, Given) or not moves:
                self.suitabilities[predator.name] = suitability
        usual = predator.mean_over_years(suitable_biomass(suitability, scene.food))
        own = biomass[..., predator.own] if predator.biomass is None else predator.biomass
        return food_eaten(
            suitability, scene.food, usual, own, self.rations[predator.name], predator.corrected
        )

    def _growth(self, meals: tuple[FoodEaten, ...]) -> tuple[Grid, dict[str, Grid]]:
        weight, gains = self.weight.copy(), {}
        for predator, meal in zip(self.web.predators, meals, strict=True):
            if predator.appetite:
                given = self.weight[..., predator.own]
                intake = relative_intake(meal, predator.appetite.energy, usual_energy(predator, meal))
                gains[predator.name] = input_growth(given, predator.present) * intake
                weight[..., predator.own] = grown(given, predator.present, gains[predator.name])
        return weight, gains

    def explain(self, convergence: Convergence) -> str:
        inputs = self.system.inputs
        year, season, column = np.unravel_index(convergence.worst, self.shape)
        place = np.append(self.prey, self.growing)[column]
        what = (
            f"{'M2' if column < len(self.prey) else 'the log weight'} of {inputs.classes.labels[place]} "
            f"at age {inputs.classes.age[place]} in "
            f"{f'season {season + 1} of ' * (self.shape[1] > 1)}{inputs.years[year]}"
        )
        remedy = "Predators may be eating more than the prey can supply: check rations and other food."
        if convergence.status == "oscillates":
            remedy = "Lower `msvpa.step`, and check rations and other food."
        return _failure(what, convergence, remedy)
