"""JAX as this package runs it: loaded on first use, in float64, with a persistent compilation cache."""

import functools
import importlib
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from mscaa.traces import remembered

#: A NumPy array while a model is being set up, and a JAX array inside compiled code.
Array: TypeAlias = Any

# XLA's CPU defaults suit large tensors. Ours are small, so handing them to threads or libraries only costs.
_CPU_OPTIONS = {
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_experimental_ynn_fusion_type": "",
    # The first of these would drop the barriers that `stored` sets.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
}


@functools.cache
def _load() -> Any:
    module = importlib.import_module("jax")
    module.config.update("jax_enable_x64", True)
    if module.config.jax_compilation_cache_dir is None:
        import platformdirs

        folder = os.environ.get("MSCAA_CACHE_DIR") or platformdirs.user_cache_dir("mscaa", appauthor=False)
        module.config.update("jax_compilation_cache_dir", folder)
        module.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
    # JAX compiles afresh when the cache is read-only or damaged, so there is nothing for a user to do.
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")
    with suppress(ImportError, AttributeError):  # It is private to JAX, and only saves time.
        _drop_damaged_entries(importlib.import_module("jax._src.compilation_cache"), module.config)
    return module


def _drop_damaged_entries(cache: Any, config: Any) -> None:
    """JAX never writes over a cache entry, so one that it cannot read would be compiled anew in every run."""
    read = cache.get_executable_and_time

    def read_or_drop(cache_key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return read(cache_key, *arguments, **options)
        except Exception:
            with suppress(OSError):
                Path(config.jax_compilation_cache_dir, f"{cache_key}-cache").unlink()
            raise

    cache.get_executable_and_time = read_or_drop


class _Lazy:
    """A module that is imported when first used, so that checking a config does not wait for JAX."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        _load()
        return getattr(importlib.import_module(self._name), attribute)


if TYPE_CHECKING:
    import jax
    import jax.numpy as jnp
else:
    jax, jnp = _Lazy("jax"), _Lazy("jax.numpy")


def stored(array: Array) -> Array:
    """The same array. It and its derivatives are worked out once, where XLA would for each of their uses."""
    return jax.lax.optimization_barrier(array)


@functools.cache
def _compiler_options() -> dict[str, Any]:
    """Those of `_CPU_OPTIONS` that this version of XLA knows."""
    if jax.default_backend() != "cpu":
        return {}

    def known(name: str, value: Any) -> bool:
        try:
            jax.jit(stored).lower(0.0).compile({name: value})
        except (RuntimeError, ValueError):
            return False
        return True

    return {name: value for name, value in _CPU_OPTIONS.items() if known(name, value)}


@functools.cache
def compiled(function: Callable[..., Any], kept_as: str = "") -> Callable[..., Any]:
    """`function` under `jax.jit`. It compiles once for each set of array shapes, whoever calls it.

    With a name to be `kept_as`, a later process need not trace it either.
    """
    if kept_as and _load().config.jax_compilation_cache_dir and os.environ.get("MSCAA_KEEP_TRACES") != "0":
        function = remembered(jax, function, kept_as)
    return jax.jit(function, compiler_options=_compiler_options())


__all__ = ["Array", "compiled", "jax", "jnp", "stored"]
