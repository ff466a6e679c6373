"""`mscaa report`."""

from pathlib import Path
from typing import Annotated

import typer

import mscaa
from mscaa.cli.display import live_progress
from mscaa.errors import InputError


def report(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN [RUN ...]", help="A run folder, and any to compare it with.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of report.html in the first run.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each figure as a file in this folder too.")
    ] = None,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="png|svg|pdf", help="Of those files; png by default. Repeatable."),
    ] = None,
) -> None:
    """Write one self-contained HTML report of a run and its analyses."""
    if formats and figures is None:
        raise InputError("--format is that of the files that --figures saves. Add --figures DIR.")
    with live_progress() as progress:
        path = mscaa.report(*runs, out=out, figures=figures, formats=formats or "png", progress=progress)
    if figures is not None:
        print(f"Figures saved in {figures}")
    print(f"Report written to {path.resolve()}")


def register(app: typer.Typer) -> None:
    app.command()(report)
