"""`mscaa sample`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_table
from mscaa.cli.options import RunFolder, Scheduler, Seed, Workers

if TYPE_CHECKING:
    from mscaa.results.result import Result


def sample(
    run: RunFolder,
    chains: Annotated[int, typer.Option(help="How many chains.")] = 4,
    draws: Annotated[int, typer.Option(help="Draws to keep from each chain.")] = 1000,
    warmup: Annotated[int, typer.Option(help="Transitions before those, to tune the sampler.")] = 400,
    priors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Priors by parameter name, in place of the defaults.")
    ] = None,
    target_accept: Annotated[float, typer.Option(help="Raise it toward 1 if draws diverge.")] = 0.9,
    at_age: Annotated[bool, typer.Option("--at-age", help="Also keep N, F and M2 at age.")] = False,
    log_likelihood: Annotated[
        bool, typer.Option("--log-likelihood", help="Also keep pointwise log-likelihoods.")
    ] = False,
    predictive: Annotated[
        bool, typer.Option("--predictive", help="Also keep posterior predictive draws.")
    ] = False,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Sample the posterior of a fit with NUTS."""
    with live_progress() as progress:
        posterior = mscaa.sample(
            run,
            chains=chains,
            draws=draws,
            warmup=warmup,
            priors=priors,
            target_accept=target_accept,
            at_age=at_age,
            log_likelihood=log_likelihood,
            predictive=predictive,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _summarise(posterior)
    finish(posterior, f"{run / 'posterior.nc'}, with tables in {run / 'posterior'}")


def _summarise(posterior: "Result") -> None:
    info = posterior.info
    print(
        f"{'Converged' if posterior.converged else 'NOT CONVERGED'}: {info['chains']} x {info['draws']} "
        f"draws of {len(posterior.parameters)} parameters, {info['steps_per_draw']:.0f} steps a draw, "
        f"{info['seconds']:.0f} s\nLargest R-hat {info['max_r_hat']:.3f}; bulk ESS at least "
        f"{info['min_ess_bulk']:.0f}, median {info['median_ess_bulk']:.0f}; {info['divergent']} divergent"
    )
    rows = posterior.by_year[posterior.by_year["quantity"].isin(["ssb", "recruitment", "f", "m2"])]
    rows = rows[(rows["year"] == rows.groupby("species")["year"].transform("max")) & (rows["upper"] > 0)]
    show_table(
        rows[["species", "year", "quantity", "median", "lower", "upper"]],
        "Last year, with 95% intervals (thousand tonnes; recruits in millions; largest M2)",
    )


def register(app: typer.Typer) -> None:
    app.command()(sample)
