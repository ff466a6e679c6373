"""`mscaa selftest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_table
from mscaa.cli.options import RunFolder, Scheduler, Seed, Workers

if TYPE_CHECKING:
    from mscaa.results.result import Result

_MOST_CASES_IN_FULL = 3


def selftest(
    run: RunFolder,
    design: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Cases to simulate. By default, the errors that the fit assumes."),
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(min=1, help="For every case. By default the design's number, or 100.")
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate data from a fit, refit them, and measure bias and coverage."""
    try:
        with live_progress() as progress:
            result = mscaa.selftest(
                run,
                design=design,
                replicates=replicates,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
    except KeyboardInterrupt as stop:
        stop.add_note("Finished replicates are kept: the same command resumes.")
        raise
    _summarise(result)
    finish(result, run / "selftest")


def _summarise(result: "Result") -> None:
    cases, pooled = result.cases, result.by_quantity
    kept = f", {result.info['resumed']} of them from earlier work" if result.info["resumed"] else ""
    total = cases["replicates"].sum()
    print(f"{total - cases['failed'].sum()} of {total} replicates converged{kept}")
    forms = {"sme": "{:>+8.1%}", "cv": "{:>8.1%}", "coverage": "{:>8.1%}"}
    shares = {
        name: pooled[name].map(form.format, na_action="ignore").astype(object).fillna("")
        for name, form in forms.items()
    }
    table = pooled[["case", "quantity"]].assign(**shares)
    if len(cases) <= _MOST_CASES_IN_FULL:
        show_table(table, "Median bias (SME) and CV, and coverage of 95% intervals, over species and years")
        return
    for column, title in (("sme", "Median bias (SME)"), ("cv", "Median CV")):
        wide = table.pivot_table(column, "case", "quantity", aggfunc="first", sort=False).fillna("")
        show_table(cases[["case", "failed"]].join(wide, on="case"), f"{title} over species and years")


def register(app: typer.Typer) -> None:
    app.command()(selftest)
