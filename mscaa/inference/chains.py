"""Several chains side by side: their starts, a warm-up in which they learn one metric, and their draws.

The chains meet after each segment. What they do next follows from their states alone, so the draws do not
depend on where or in what order the segments ran.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mscaa.inference.nuts import SEGMENT, Chain, Segment, Trace, Tuning
from mscaa.inference.problem import Matrix
from mscaa.inference.target import Metric, Target
from mscaa.runtime import Array, jax

#: Runs segments with `nuts.segment_runner`, and yields each one's index and answer in any order.
Runner = Callable[[Sequence[Segment]], Iterable[tuple[int, tuple[Chain, Trace]]]]

#: Shares of the warm-up. The first is discarded, the metric is learnt anew after each of the next two,
#: and the last tunes the step size alone.
_STAGES = (0.1, 0.25, 0.4, 0.25)
#: The earlier metric counts as this many draws.
_TRUST = 50.0


class Settings(NamedTuple):
    chains: int
    draws: int
    warmup: int
    target_accept: float
    seed: int


class Draws(NamedTuple):
    #: [chain, draw, element].
    values: Array
    #: [chain, draw], by ArviZ's names.
    stats: dict[str, Array]
    warmup_steps: int


def run_chains(
    target: Target, metric: Metric, settings: Settings, runner: Runner, report: Callable[[int, int], None]
) -> Draws:
    """`report` is told the transitions made so far, and how many draws have diverged."""
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    team = _Team([_start(target, metric, seed) for seed in seeds], metric, runner, report)
    lengths = np.diff(np.rint(np.cumsum([0, *_STAGES]) * settings.warmup)).astype(int).tolist()
    team.advance(lengths[0], settings.target_accept)
    z = gradient = np.zeros((0, len(metric.centre)))
    for length in lengths[1:-1]:
        trace = team.advance(length, settings.target_accept)
        z, gradient = np.vstack([z, *trace.z]), np.vstack([gradient, *trace.gradient])
        stretch, shrink = better_scale(z, gradient)
        team.rescale(stretch, shrink)
        z, gradient = z @ shrink, gradient @ stretch.T
    team.advance(lengths[-1], settings.target_accept)
    warmup_steps, trace = team.steps, team.advance(settings.draws, 0.0)
    depth = np.ceil(np.log2(trace.stats["n_steps"] + 1)).astype(int)
    return Draws(trace.values, trace.stats | {"tree_depth": depth}, warmup_steps)


def _start(target: Target, metric: Metric, seed: np.random.SeedSequence) -> Chain:
    """A draw from the normal approximation, moved inward while it is far less probable than that says."""
    rng = np.random.default_rng(seed)
    size, lowest = len(metric.centre), target.at(metric.centre)[0]
    z = rng.standard_normal(size) / 0.8
    for _ in range(100):
        z = 0.8 * z
        potential, gradient = target.at(metric.centre + z @ metric.steps)
        if potential - lowest < size + 10 and np.isfinite(gradient).all():
            break
    tuning = Tuning.starting_at(-0.25 * np.log(size))
    key = rng.integers(2**32, size=2, dtype=np.uint32)
    return Chain(z, np.float64(potential), metric.steps @ gradient, tuning, key)


def better_scale(z: Matrix, gradient: Matrix) -> tuple[Matrix, Matrix]:
    """S and its inverse, such that the draws z S^-1 and their gradients g S' have the same covariance.

    For a normal density both are then the identity. The noise of the two covariances cancels, so this needs
    far fewer draws than the covariance of z alone would.
    """

    def scatter(rows: Matrix) -> Matrix:
        deviations = rows - rows.mean(axis=0)
        return deviations.T @ deviations + _TRUST * np.eye(rows.shape[1])

    # With G = L L' and L' Z L = V D V', S = D^(1/4) V' L^-1 makes both scatter matrices D^(1/2).
    factor = linalg.cholesky(scatter(gradient), lower=True)
    values, vectors = linalg.eigh(factor.T @ scatter(z) @ factor)
    root = np.maximum(values, _TRUST**2) ** 0.25
    stretch = linalg.solve_triangular(factor, vectors * root, lower=True, trans="T").T
    return stretch, factor @ vectors / root


class _Team:
    def __init__(
        self, chains: list[Chain], metric: Metric, runner: Runner, report: Callable[[int, int], None]
    ) -> None:
        self.chains, self.metric, self.runner, self.report = chains, metric, runner, report
        self.done = self.divergent = self.steps = 0

    def advance(self, count: int, target_accept: float) -> Trace:
        """Make `count` transitions in every chain. The trace is [chain, transition, ...]."""
        traces: list[list[Trace]] = [[] for _ in self.chains]
        for first in range(0, count, SEGMENT):
            length = min(SEGMENT, count - first)
            jobs = [Segment(chain, self.metric, length, float(target_accept)) for chain in self.chains]
            for index, (chain, trace) in self.runner(jobs):
                self.chains[index] = chain
                traces[index].append(trace)
                self.done += length
                self.steps += int(trace.stats["n_steps"].sum())
                self.divergent += 0 if target_accept else int(trace.stats["diverging"].sum())
                self.report(self.done, self.divergent)
        joined = [jax.tree.map(lambda *parts: np.concatenate(parts), *parts) for parts in traces]
        return jax.tree.map(lambda *chains: np.stack(chains), *joined)

    def rescale(self, stretch: Matrix, shrink: Matrix) -> None:
        """Change coordinates, leaving each chain where it is, and tune the step sizes afresh."""
        self.metric = self.metric._replace(steps=stretch @ self.metric.steps)
        self.chains = [
            chain._replace(
                z=chain.z @ shrink,
                gradient=stretch @ chain.gradient,
                tuning=Tuning.starting_at(chain.tuning.mean_log_step),
            )
            for chain in self.chains
        ]
