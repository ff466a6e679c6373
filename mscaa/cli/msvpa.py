"""`mscaa msvpa` and `mscaa sensitivity`."""

from pathlib import Path
from typing import Annotated

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_list, show_table
from mscaa.cli.options import ConfigFile, Data, Force, Out, RunFolder, Scheduler, Workers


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
    from mscaa.results.run import last_year

    with live_progress() as progress:
        run = mscaa.msvpa(config, out, data=data, fit_to=fit_to, force=force, progress=progress)
    passes = f" in {run.info['iterations']} passes" * (run.info["iterations"] > 1)
    print(f"{run.name}: {'converged' if run.converged else 'NOT converged'}{passes}.")
    show_table(last_year(run.by_year), "The last year (thousand tonnes, and millions of recruits)")
    show_list("Notices", run.info["notices"])
    finish(run, out)


def sensitivity(
    run: RunFolder,
    design: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The cases. By default suitability, ration and M1, 10% either way."
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Rerun an MSVPA with inputs scaled, equalised or removed."""
    with live_progress() as progress:
        result = mscaa.sensitivity(
            run, design=design, workers=workers, scheduler=scheduler, progress=progress
        )
    rows = result.summary
    quantity = "mean_m2" if (rows.quantity == "mean_m2").any() else "abundance"
    shown = rows[rows.quantity == quantity][["case", "level", "applied_to", "species", "mre", "mdare"]]
    show_table(
        shown.round({"mre": 1, "mdare": 1}), f"Mean and median absolute relative error (%) of {quantity}"
    )
    finish(result, run / "sensitivity")


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(msvpa)
    app.command()(sensitivity)
