"""`mscaa msvpa` and `mscaa sensitivity`."""

from pathlib import Path
from typing import Annotated

import typer

from mscaa.cli.display import finish, live_progress, show_list, show_table
from mscaa.cli.options import ConfigFile, Data, Force, Out


def msvpa(
    config: ConfigFile,
    out: Out,
    data: Data = None,
    fit_to: Annotated[
        Path | None,
        typer.Option("--fit-to", metavar="RUN", help="Fit terminal F to the numbers of this run."),
    ] = None,
    force: Force = False,
) -> None:
    """Run the deterministic mode: single-species VPAs, MSVPA or MSVPA-X."""
    from mscaa.analysis import deterministic

    with live_progress() as progress:
        run = deterministic.msvpa(config, data=data, fit_to=fit_to, out=out, force=force, progress=progress)
    passes = f" in {run.info['iterations']} passes" * (run.info["iterations"] > 1)
    print(f"{run.name}: {'converged' if run.converged else 'NOT converged'}{passes}.")
    show_table(run._overview(), "The last year (thousand tonnes, and millions of recruits)")
    show_list("Notices", run.info["notices"])
    finish(run, out)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(msvpa)
