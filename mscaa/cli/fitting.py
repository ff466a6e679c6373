"""`mscaa check` and `mscaa fit`."""

from typing import TYPE_CHECKING, Annotated

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_list, show_table
from mscaa.cli.options import ConfigFile, Data, Force, Out, Scheduler, Seed, Workers

if TYPE_CHECKING:
    from mscaa.results.run import Run

_MOST_OPTIMA_SHOWN = 10


def check(config: ConfigFile, data: Data = None) -> None:
    """Validate a config and its tables, and say which methods can run, and on what."""
    result = mscaa.check(config, data=data)
    print(result.info["name"])
    show_table(result.data, "Data")
    if "vpa_data" in result.tables:
        show_table(result.vpa_data, "Data for `mscaa msvpa`")
    if "parameters" in result.tables:
        estimated = result.parameters.groupby("parameter", sort=False)["estimated"]
        counts = estimated.agg(estimated="sum", fixed=lambda flags: (~flags).sum()).reset_index()
        show_table(counts, "Parameters")
    show_list("Notices", result.warnings)
    for method, problems in result.info["obstacles"].items():
        show_list(f"`mscaa {method}` cannot run", str(mscaa.InputError(*problems)).splitlines())
    able = " and ".join(f"`mscaa {method}`" for method in result.info["methods"])
    if result.info["obstacles"]:
        print(f"\nOnly {able} can run.")
    else:
        verdict = "No errors, but read the notices above." if result.warnings else "No problems found."
        print(f"\n{verdict} {able} can run.")


def fit(
    config: ConfigFile,
    out: Out,
    data: Data = None,
    start: Annotated[
        str | None, typer.Option(metavar="FILE|auto", help="Start values, in place of `start:`.")
    ] = None,
    starts: Annotated[int, typer.Option(min=1, help="Try this many starts, and keep the best optimum.")] = 1,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Compute everything at the start values, without optimising.")
    ] = False,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Fit the statistical catch-at-age model."""
    with live_progress() as progress:
        run = mscaa.fit(
            config,
            out,
            data=data,
            start=start,
            starts=starts,
            evaluate=evaluate,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            force=force,
            progress=progress,
        )
    _summarise(run)
    finish(run, out, expected_to_converge=not evaluate)


def _summarise(run: "Run") -> None:
    from mscaa.results.run import last_year

    info = run.info
    state = "Evaluated" if info["evaluated_only"] else "Converged" if run.converged else "NOT CONVERGED"
    print(
        f"{run.name}\n{state}: objective {info['objective']:.3f}, "
        f"largest gradient {info['max_gradient']:.1e}, "
        f"{info['n_parameters']} parameters, {sum(info['timings'].values()):.1f} s"
    )
    if run.converged and "marginal_nll" in info:
        print(f"{info['n_random']:,} random effects, negative log-likelihood {info['marginal_nll']:.3f}")
    rows = run.by_year[run.by_year["quantity"] != "consumption"]
    cv = (100 * rows["se"] / rows["value"]).map(lambda x: f" ({x:.0f}%)" if x > 0 else "")
    figures = rows["value"].map(lambda x: f"{x:,.0f}" if x >= 100 else f"{x:.3g}") + cv
    title = "Last year, with CV (thousand tonnes; recruits in millions; largest M2)"
    show_table(last_year(rows.assign(text=figures), "text").fillna(""), title)
    if "optima" in run.tables:
        optima = run.optima.head(_MOST_OPTIMA_SHOWN)
        optima = optima.assign(objective=optima["objective"].map("{:.3f}".format))
        show_table(optima, f"Optima from {info['starts']} starts")
    show_list("Notices", info["notices"])


def register(app: typer.Typer) -> None:
    app.command()(check)
    app.command()(fit)
