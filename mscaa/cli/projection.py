"""`mscaa project` and `mscaa reference-points`."""

from pathlib import Path
from typing import Annotated

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_table
from mscaa.cli.options import RunFolder, Seed


def project(
    run: RunFolder,
    scenarios: Annotated[Path, typer.Option("--scenarios", metavar="FILE", help="The YAML scenario file.")],
    seed: Seed = 0,
) -> None:
    """Project a run under fishing scenarios, with random recruitment."""
    from mscaa.results.projection import describe, final_years, outcome_table

    with live_progress() as progress:
        result = mscaa.project(run, scenarios, seed=seed, progress=progress)
    print(describe(result))
    for quantity, name in {"ssb": "SSB", "catch": "catch"}.items():
        table = outcome_table(result, quantity)
        if len(table):
            show_table(table, f"Median {name} over {final_years(result)} (thousand tonnes)")
    finish(result, run / "projection")


def register(app: typer.Typer) -> None:
    app.command()(project)
