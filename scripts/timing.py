"""What the benchmarks share. They run on Linux and macOS, and want an otherwise idle machine."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path


def machine() -> str:
    processor, described = platform.processor(), Path("/proc/cpuinfo")
    if described.exists():
        names = [
            line.partition(":")[2] for line in described.read_text().splitlines() if "model name" in line
        ]
        processor = names[0].strip() if names else processor
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, JAX {version('jax')}"


def seconds_a_call(function: Callable[[], object], calls: int) -> float:
    """The mean over `calls`, in the best of five rounds."""
    rounds = []
    for _ in range(5):
        began = time.perf_counter()
        for _ in range(calls):
            function()
        rounds.append((time.perf_counter() - began) / calls)
    return min(rounds)


def whole_process(command: list, **environment: str) -> tuple[float, float, str]:
    """Run a command to its end: its seconds, the peak GB of its largest process, and what it printed."""
    began = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        raise SystemExit(f"{' '.join(map(str, command))} failed with status {process.returncode}.")
    return seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6), output
