"""`mscaa project` and `mscaa reference-points`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_table
from mscaa.cli.options import RunFolder, Seed


def project(
    run: RunFolder,
    scenarios: Annotated[Path, typer.Option("--scenarios", metavar="FILE", help="The YAML scenario file.")],
    seed: Seed = 0,
) -> None:
    """Project a run under fishing scenarios. For a food web, this is Ecosim or Ecospace."""
    from mscaa.results.projection import describe, final_years, outcome_tables

    with live_progress() as progress:
        result = mscaa.project(run, scenarios, seed=seed, progress=progress)
    print(describe(result))
    for title, table in outcome_tables(result).items():
        show_table(table, title)
    if "point_status" in result.tables:
        title = f"Chance that SSB is under a reference point, over {final_years(result)} (final) and ever"
        show_table(result.point_status, title)
    finish(result, run / "projection")


def reference_points(
    run: RunFolder,
    scenarios: Annotated[
        Path | None,
        typer.Option(
            "--scenarios", metavar="FILE", help="Take recruitment and averages from this scenario file."
        ),
    ] = None,
    given: Annotated[
        str | None,
        typer.Option(
            "--given", metavar="NAME", help="The scenario that sets the others' F, and selectivity."
        ),
    ] = None,
    spr: Annotated[
        list[float] | None,
        typer.Option(
            "--spr", metavar="PERCENT", help="Find F at this SPR; may be repeated. By default 30 and 40."
        ),
    ] = None,
    equilibrium: Annotated[
        bool, typer.Option(help="Also find FMSY, the Nash equilibrium and the maximum of total yield.")
    ] = True,
) -> None:
    """Compute per-recruit and equilibrium reference points under predation."""
    from mscaa.results.projection import by_point, last_per_recruit

    options: dict[str, Any] = {"scenarios": scenarios, "given": given, "equilibrium": equilibrium}
    options |= {"spr": spr} if spr else {}
    with live_progress() as progress:
        result = mscaa.reference_points(run, **options, progress=progress)
    if "per_recruit" in result.tables:
        show_table(by_point(last_per_recruit(result), "f"), "F at per-recruit points, in the last year")
    if "fleet_points" in result.tables:
        show_table(result.fleet_points, "Summed yield per recruit (kg), with effort relative to recent years")
    if "equilibrium" in result.tables:
        titles = {"f": "F", "catch": "Yield (thousand tonnes)", "ssb": "SSB (thousand tonnes)"}
        for quantity, title in titles.items():
            show_table(by_point(result.equilibrium, quantity), f"{title} at equilibrium")
    finish(result, run / "reference_points")


def register(app: typer.Typer) -> None:
    app.command()(project)
    app.command("reference-points")(reference_points)
