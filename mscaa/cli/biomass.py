"""`mscaa production`, `mscaa balance`, `mscaa fit-web` and `mscaa draft-web`."""

from typing import TYPE_CHECKING, Annotated

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_list, show_table
from mscaa.cli.options import ConfigFile, Data, Force, Out, RunFolder, Seed
from mscaa.cli.starting import announce

if TYPE_CHECKING:
    from mscaa.results.run import Run


def production(
    config: ConfigFile,
    out: Out,
    data: Data = None,
    starts: Annotated[int, typer.Option(min=1, help="Try this many starts, and keep the best.")] = 8,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Fit surplus-production models to catches and indices, and find their equilibrium yields."""
    with live_progress() as progress:
        run = mscaa.production(
            config, out, data=data, starts=starts, seed=seed, force=force, progress=progress
        )
    _verdict(run)
    show_table(run.estimates, "Estimates (thousand tonnes), with 95% intervals")
    if len(links := run.parameters.query("parameter in ['interaction', 'shape']")):
        show_table(links[["name", "value", "se"]])
    if "efforts" in run.tables:
        columns = ["gear", "species", "f_per_effort", "lost_at", "best_effort", "catch_at_best"]
        show_table(
            run.efforts[columns], "Efforts at which stocks are lost, and at which each gear yields most"
        )
    show_list("Notices", run.info["notices"])
    finish(run, out)


def balance(config: ConfigFile, out: Out, data: Data = None, force: Force = False) -> None:
    """Balance a food web, as Ecopath does. `project` then runs Ecosim or Ecospace."""
    run = mscaa.balance(config, out, data=data, force=force)
    print(f"{run.name}: {'balanced' if run.converged else 'NOT balanced'}.")
    show_table(run.balance[["group", "trophic_level", "biomass", "pb", "qb", "ee", "ge", "computed"]])
    show_list("Notices", run.info["notices"])
    finish(run, out)


def fit_web(config: ConfigFile, out: Out, data: Data = None, force: Force = False) -> None:
    """Balance a food web, and fit Ecosim's vulnerabilities to surveys."""
    with live_progress() as progress:
        run = mscaa.fit_web(config, out, data=data, force=force, progress=progress)
    _verdict(run)
    show_table(run.vulnerability, "Vulnerabilities, with 95% intervals")
    show_list("Notices", run.info["notices"])
    finish(run, out)


def draft_web(
    run: RunFolder,
    out: Out,
    area: Annotated[float, typer.Option("--area", metavar="KM2", help="The area of the sea, in square km.")],
    years: Annotated[
        tuple[int, int] | None,
        typer.Option("--years", metavar="FIRST LAST", help="The years to average. By default the last five."),
    ] = None,
) -> None:
    """Draft a food web's fish groups from a statistical run."""
    announce(mscaa.draft_web(run, out, area=area, years=years))


def _verdict(run: "Run") -> None:
    print(
        f"{run.name}: {'converged' if run.converged else 'NOT converged'}, objective "
        f"{run.info['objective']:.4f}."
    )


def register(app: typer.Typer) -> None:
    for command in (production, balance, fit_web, draft_web):
        app.command()(command)
