"""`mscaa mse`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_table
from mscaa.cli.options import RunFolder, Scheduler, Seed, Workers


def mse(
    run: RunFolder,
    design: Annotated[Path, typer.Option(metavar="FILE", help="The YAML file of procedures to try.")],
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Test management procedures in a closed loop of data, assessments and quotas."""
    from mscaa.results.mse import HEADLINES, describe, headlines, meaning

    try:
        with live_progress() as progress:
            result = mscaa.mse(
                run, design, seed=seed, workers=workers, scheduler=scheduler, progress=progress
            )
    except KeyboardInterrupt as stop:
        stop.add_note("Finished futures are kept: the same command resumes.")
        raise
    resumed = result.info["resumed"]
    print(describe(result) + f" {resumed:,} futures are from earlier work." * bool(resumed))
    table = headlines(result.summary)
    for heading, form in HEADLINES.values():
        if heading in table:
            cells = [format(value, form) if value == value else "" for value in table[heading]]
            width = max(map(len, [heading, *cells]))
            del table[heading]
            table[heading.rjust(width)] = [cell.rjust(width) for cell in cells]
    show_table(table)
    print(f"\n{textwrap.fill(meaning(result), 100)}")
    finish(result, run / "mse")


def register(app: typer.Typer) -> None:
    app.command()(mse)
