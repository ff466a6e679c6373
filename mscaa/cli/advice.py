"""`mscaa advise` and `mscaa export`."""

from pathlib import Path
from typing import Annotated

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_table
from mscaa.cli.options import Out, RunFolder, Seed


def advise(
    run: RunFolder,
    options: Annotated[
        Path | None, typer.Option("--options", metavar="FILE", help="The YAML options file.")
    ] = None,
    seed: Seed = 0,
) -> None:
    """Give the catch options of an advice sheet, for all species together."""
    from mscaa.results.advice import describe, sheets

    with live_progress() as progress:
        result = mscaa.advise(run, options, seed=seed, progress=progress)
    print(describe(result))
    for table, title in sheets(result):
        show_table(table, title)
    finish(result, run / "advice")


def export(
    run: RunFolder,
    out: Out,
    to: Annotated[str, typer.Option("--to", metavar="FORMAT", help="lowestoft or csv.")] = "lowestoft",
    smooth: Annotated[
        int, typer.Option("--smooth", metavar="YEARS", help="Give M as a running mean over so many years.")
    ] = 1,
) -> None:
    """Write each species' inputs with M = M1 + M2, for a single-species assessment."""
    result = mscaa.export(run, out, to=to, smooth=smooth)
    show_table(result.files, "A folder for each species")
    finish(result, out)


def register(app: typer.Typer) -> None:
    app.command()(advise)
    app.command()(export)
