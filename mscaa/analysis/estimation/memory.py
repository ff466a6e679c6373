"""Whether a fit's dense Hessians have room, found out before any is made."""

import math
from contextlib import suppress
from pathlib import Path

import psutil

from mscaa.errors import InputError
from mscaa.model.build import Model

#: Ten square matrices of float64. A fit holds about half as many, and more where it needs eigenvectors.
_BYTES_A_PAIR = 10 * 8
#: Where Linux states a container's limit, in the two versions of its control groups.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(model: Model) -> None:
    count, memory = int(model.parameters["estimated"].sum()), total_memory()
    if (needed := _BYTES_A_PAIR * count**2) > memory:
        raise InputError(
            f"{model.spec.document.label}: has {count:,} parameters to estimate, whose Hessians need about "
            f"{needed / 1e9:,.1f} GB of memory. This computer has {memory / 1e9:,.1f} GB, which is enough "
            f"for {math.isqrt(memory // _BYTES_A_PAIR):,}. Use fewer years, species or fisheries, or a "
            "larger computer."
        )


def total_memory() -> int:
    """Bytes."""
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_bytes()))
    return min(limits)
