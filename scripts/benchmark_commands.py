"""Time commands as whole processes, from start-up to the last file written.

    python scripts/benchmark_commands.py CONFIG [--data PATH] [--also "retro" "sample --draws 1000" ...]

The fit runs once with an empty compilation cache, then three times with a warm one. Each command after
`--also` then runs once on that run, so its time includes compiling whatever the fit did not.
"""

import argparse
import shlex
import statistics
import sys
import tempfile
from pathlib import Path

from timing import machine, whole_process


def measure(title, arguments, cache, repeats=1):
    runs = [
        whole_process([sys.executable, "-m", "mscaa", *arguments], MSCAA_CACHE_DIR=str(cache))
        for _ in range(repeats)
    ]
    seconds, memory = statistics.median(run[0] for run in runs), max(run[1] for run in runs)
    print(f"{title:60} {seconds:7.2f} s {memory:5.2f} GB", flush=True)
    return runs[-1][2]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("config", type=Path)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--also", nargs="*", default=[], metavar="COMMAND")
    parser.add_argument("--verbose", action="store_true", help="show what those commands print")
    options = parser.parse_args()
    inputs = [options.config, *(["--data", options.data] if options.data else [])]
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        cache, run = Path(scratch) / "cache", Path(scratch) / "run"
        measure("--help", ["--help"], cache, repeats=3)
        measure("check", ["check", *inputs], cache, repeats=3)
        measure("fit, empty cache", ["fit", *inputs, "--out", run], cache)
        measure("fit, warm cache", ["fit", *inputs, "--out", run, "--force"], cache, repeats=3)
        for text in options.also:
            command, *rest = shlex.split(text)
            target = [*inputs, "--out", Path(scratch) / "other", "--force"] if command == "fit" else [run]
            output = measure(text, [command, *target, *rest], cache)
            print(output * options.verbose, end="")
