"""Progress, tables and messages on the terminal. Users' text is never read as markup."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    import pandas as pd

    from mscaa.results.result import Result

_SECONDS_BETWEEN_LOG_LINES = 10


@contextmanager
def live_progress() -> Iterator[Callable[[str, int, int], None]]:
    """A `progress(message, done, total)` callback; a total of 0 means unknown.

    A terminal gets a live bar. A log file gets a line now and then.
    """
    if not sys.stderr.isatty():
        with _logged_progress() as log:
            yield log
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn("line"),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)

        def update(message: str, done: int, total: int) -> None:
            bar.tasks[0].total = total or None
            bar.update(task, description=message, completed=done)

        yield update


@contextmanager
def _logged_progress() -> Iterator[Callable[[str, int, int], None]]:
    """A clock prints the latest message, so that the last line of a log is never of a stage long past."""
    latest, over = "", threading.Event()

    def note(message: str, done: int, total: int) -> None:
        nonlocal latest
        latest = f"{message} ({done}/{total})" if total else message

    def log() -> None:
        shown = ""
        while not over.wait(_SECONDS_BETWEEN_LOG_LINES):
            if latest != shown:
                print(shown := latest, file=sys.stderr, flush=True)

    threading.Thread(target=log, daemon=True).start()
    try:
        yield note
    finally:
        over.set()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if str(value) == "<NA>" else str(value)


def show_table(frame: "pd.DataFrame", title: str = "") -> None:
    """Names on the left, numbers on the right."""
    columns = []
    for name in frame:
        cells = [str(name), *map(_cell, frame[name])]
        align = str.rjust if frame[name].dtype.kind in "fiu" else str.ljust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    print(f"\n{title}" if title else "")
    for row in zip(*columns, strict=True):
        print("  " + "  ".join(row).rstrip())


def show_list(title: str, messages: Iterable[str]) -> None:
    lines = [f"  - {message}" for message in messages]
    if lines:
        print(f"\n{title}", *lines, sep="\n")


def finish(result: "Result", written: object, *, expected_to_converge: bool = True) -> None:
    """Close a command: its warnings, where its results are, and exit status 1 unless it converged."""
    show_list("Warnings", result.warnings)
    print(f"\nWritten to {written}")
    if expected_to_converge and not result.converged:
        raise typer.Exit(1)
