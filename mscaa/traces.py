"""Keeping traced functions on disk, beside the compiled code.

JAX's own cache saves compiling, but finds an entry only by tracing the function again, which for a small fit
takes longer than the fit. So a trace is kept as StableHLO, under the state of this package's source and the
shapes of the arguments. Nothing is pickled, and an entry that cannot be read is made again.
"""

import functools
import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

_PACKAGE = Path(__file__).parent


@functools.cache
def _source() -> list[tuple[int, int]]:
    return [(stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, sorted(_PACKAGE.rglob("*.py")))]


def _written(value: Any) -> Any:
    """The shape of a result as JSON: containers as [kind, items], and each array as its number."""
    name = f"{type(value).__module__}:{type(value).__qualname__}"
    if isinstance(value, Enum):
        return [name, [value.value]]
    if isinstance(value, dict):
        return ["dict", [_written(item) for item in value.items()]]
    if isinstance(value, tuple | list):
        return [
            name if hasattr(value, "_fields") else type(value).__name__,
            [_written(item) for item in value],
        ]
    return value


def _read(value: Any, arrays: list[Any]) -> Any:
    if not isinstance(value, list):
        return arrays[value] if isinstance(value, int) else value
    name, items = value
    if name in (plain := {"dict": dict, "tuple": tuple, "list": list}):
        return plain[name](_read(item, arrays) for item in items)
    kind = resolve_name(name) if name.startswith(f"{_PACKAGE.name}.") else None
    if isinstance(kind, type) and issubclass(kind, Enum):
        return kind(*items)
    return kind._make(_read(item, arrays) for item in items)  # type: ignore[union-attr]


def remembered(jax: Any, function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """`function`, for `jax.jit`. Its `name` must settle what it does."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        arrays, structure = jax.tree.flatten(arguments)
        shapes = [jax.ShapeDtypeStruct(each.shape, each.dtype) for each in arrays]
        key = repr((name, _source(), jax.version.__version__, jax.default_backend(), structure, shapes))
        path = Path(jax.config.jax_compilation_cache_dir, f"trace-{hashlib.sha256(key.encode()).hexdigest()}")
        with suppress(Exception):  # Absent, or damaged in any of many ways.
            return _called(jax, path.read_bytes(), arrays)
        outline = []

        def flat(*arrays: Any) -> list[Any]:
            results, shape = jax.tree.flatten(function(*jax.tree.unflatten(structure, arrays)))
            outline.append(_written(jax.tree.unflatten(shape, range(len(results)))))
            return results

        code = jax.export.export(jax.jit(flat))(*shapes).serialize()
        entry = json.dumps(outline[0]).encode() + b"\n" + code
        entry = hashlib.sha256(entry).digest() + entry
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            (scratch := path.with_suffix(f".{os.getpid()}")).write_bytes(entry)
            scratch.replace(path)
        return _called(jax, entry, arrays)

    return call


def _called(jax: Any, entry: bytes, arrays: list[Any]) -> Any:
    if hashlib.sha256(entry[32:]).digest() != entry[:32]:
        raise ValueError("damaged")
    outline, _, code = entry[32:].partition(b"\n")
    return _read(json.loads(outline), jax.export.deserialize(bytearray(code)).call(*arrays))
