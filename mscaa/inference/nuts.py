"""NumPyro's No-U-Turn sampler in segments: short jobs that carry a chain's whole state, and run anywhere."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mscaa.inference.bounds import SoftBounds
from mscaa.inference.target import Metric, Potential, Target, unbounded
from mscaa.runtime import Array, compiled, jax, jnp

#: The most transitions in one job. Shorter jobs run on the same compiled code.
SEGMENT = 50
MAX_TREE_DEPTH = 10


class Tuning(NamedTuple):
    """The state of the dual averaging of the log step size (Hoffman and Gelman 2014)."""

    log_step: Array
    mean_log_step: Array
    mean_error: Array
    count: Array
    centre: Array

    @classmethod
    def starting_at(cls, log_step: float) -> "Tuning":
        value = np.float64(log_step)
        return cls(value, value, np.float64(0.0), np.int64(0), value)


class Chain(NamedTuple):
    """Where a chain stands, in the whitened coordinates."""

    z: Array
    potential: Array
    gradient: Array
    tuning: Tuning
    #: Two 32-bit words.
    key: Array


class Segment(NamedTuple):
    chain: Chain
    metric: Metric
    length: int
    #: The acceptance rate to tune the step size toward. At 0 the step size stays as it was tuned.
    target_accept: float


class Trace(NamedTuple):
    """One row a transition. `stats` go by ArviZ's names."""

    values: Array
    z: Array
    gradient: Array
    stats: dict[str, Array]


def segment_runner(target: Target) -> Callable[[Segment], tuple[Chain, Trace]]:
    """The function that runs one segment. It compiles once, whatever the segment."""
    advance, data = _compiled_advance(target.potential), jax.device_put((target.data, target.bounds))

    def run(segment: Segment) -> tuple[Chain, Trace]:
        chain, trace = jax.device_get(advance(segment, *data))
        return chain, jax.tree.map(lambda rows: rows[: segment.length], trace)

    return run


@functools.cache
def _compiled_advance(potential: Potential) -> Callable[..., Any]:
    return compiled(functools.partial(_advance, potential))


def _advance(potential: Potential, segment: Segment, data: Any, bounds: SoftBounds) -> tuple[Chain, Trace]:
    from numpyro.infer.hmc import hmc
    from numpyro.infer.hmc_util import dual_averaging
    from numpyro.infer.util import ParamInfo

    (centre, steps), tune = segment.metric, dual_averaging()[1]
    begin, move = hmc(lambda z: unbounded(potential, centre + z @ steps, data, bounds), algo="NUTS")
    tuned = segment.target_accept > 0

    def transition(index: Array, carry: tuple[Chain, Trace]) -> tuple[Chain, Trace]:
        chain, trace = carry
        key, next_key = jax.random.split(jax.random.wrap_key_data(chain.key, impl="threefry2x32"))
        step_size = jnp.exp(jnp.where(tuned, chain.tuning.log_step, chain.tuning.mean_log_step))
        state = move(
            begin(
                ParamInfo(chain.z, chain.potential, chain.gradient),
                num_warmup=0,
                step_size=step_size,
                adapt_step_size=False,
                adapt_mass_matrix=False,
                max_tree_depth=MAX_TREE_DEPTH,
                rng_key=key,
            )
        )
        better = Tuning(*tune(segment.target_accept - state.accept_prob, chain.tuning))
        tuning = jax.tree.map(lambda new, old: jnp.where(tuned, new, old), better, chain.tuning)
        stats = {
            "lp": -state.potential_energy,
            "energy": state.energy,
            "diverging": state.diverging,
            "acceptance_rate": state.accept_prob,
            "n_steps": state.num_steps,
            "step_size": step_size,
        }
        row = Trace(bounds.values(centre + state.z @ steps)[0], state.z, state.z_grad, stats)
        chain = Chain(state.z, state.potential_energy, state.z_grad, tuning, jax.random.key_data(next_key))
        return chain, jax.tree.map(lambda rows, new: rows.at[index].set(new), trace, row)

    return jax.lax.fori_loop(0, segment.length, transition, (segment.chain, _blank_trace(len(centre))))


def _blank_trace(size: int) -> Trace:
    kinds = dict.fromkeys(("lp", "energy", "acceptance_rate", "step_size"), float)
    kinds |= {"diverging": bool, "n_steps": int}  # type: ignore[dict-item]
    rows = jnp.zeros((SEGMENT, size))
    return Trace(rows, rows, rows, {name: jnp.zeros(SEGMENT, kind) for name, kind in kinds.items()})
