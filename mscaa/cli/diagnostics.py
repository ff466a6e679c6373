"""`mscaa retro`, `mscaa profile` and `mscaa reweight`."""

from typing import Annotated, Any

import typer

import mscaa
from mscaa.cli.display import finish, live_progress, show_list, show_table
from mscaa.cli.options import Force, Out, RunFolder, Scheduler, Workers
from mscaa.errors import counted


def retro(
    run: RunFolder,
    peels: Annotated[int, typer.Option(min=1, help="The most years to take off.")] = 5,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Refit without the last years: Mohn's rho and hindcast skill."""
    with live_progress() as progress:
        result = mscaa.retro(run, peels=peels, workers=workers, scheduler=scheduler, progress=progress)
    used = int(result.peels["converged"].sum())
    print(f"{used} of {counted(peels, 'peel')} converged.")
    if used:
        rho = result.mohn.pivot_table("rho", "species", "quantity", sort=False).round(3) + 0.0
        show_table(rho.reset_index(), f"Mohn's rho, from {counted(used, 'peel')}")
    if used and len(result.mase):
        skill = result.mase[["species", "fleet", "mase", "forecasts"]].round(2)
        show_table(skill, "Hindcast skill (a MASE under 1 beats the survey's last value)")
    show_list("Notices", result.info["notices"])
    finish(result, run / "retro")


def profile(
    run: RunFolder,
    parameter: Annotated[
        str,
        typer.Argument(
            metavar="PARAMETER",
            help="A name from parameters.csv; a dotted config key; or m1/SPECIES, consumption/PREDATOR, "
            "switching/PREDATOR, ecosystem_biomass or other_food.",
        ),
    ],
    first: Annotated[float | None, typer.Option("--from", help="The lowest value.")] = None,
    last: Annotated[float | None, typer.Option("--to", help="The highest value.")] = None,
    points: Annotated[int | None, typer.Option(min=2, help="How many values. By default 15.")] = None,
    values: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="The values themselves, in place of a range.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Refit with one parameter or fixed input held at each of several values."""
    with live_progress() as progress:
        result = mscaa.profile(
            run,
            parameter,
            first=first,
            last=last,
            points=points,
            values=None if values is None else values.replace(",", " ").split(),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    info = result.info
    print(f"Profile of {info['parameter']}" + (f" ({info['unit']})" if info["unit"] else ""))
    table = result.points[["value"]].assign(
        objective=result.points["objective"].map("{:.3f}".format),
        change=result.points["change"].round(3) + 0.0,
        converged=result.points["converged"].map({True: "yes", False: "NO"}),
    )
    show_table(table)
    print(f"\nThe fit has {info['fitted']:.6g}.{_interval(info)}")
    finish(result, run / info["folder"])


def _interval(info: dict[str, Any]) -> str:
    if info["best"] is None:
        return ""
    lower, upper = (
        "beyond the points" if info[end] is None else f"{info[end]:.4g}" for end in ("lower", "upper")
    )
    return f" The objective is lowest at {info['best']:.4g}; 95% limits: lower {lower}, upper {upper}."


def reweight(
    run: RunFolder,
    out: Out,
    method: Annotated[
        str, typer.Option(metavar="francis|mcallister_ianelli", help="For age and length compositions.")
    ] = "francis",
    indices: Annotated[bool, typer.Option(help="Adjust the sd of survey indices.")] = True,
    compositions: Annotated[bool, typer.Option(help="Adjust the sample sizes of compositions.")] = True,
    diets: Annotated[bool, typer.Option(help="Adjust the sample sizes of diets.")] = True,
    iterations: Annotated[int, typer.Option(min=1, help="The most refits to make.")] = 30,
    force: Force = False,
) -> None:
    """Refit until sample sizes and index sds agree with the residuals."""
    with live_progress() as progress:
        new = mscaa.reweight(
            run,
            out,
            method=method,
            indices=indices,
            compositions=compositions,
            diets=diets,
            iterations=iterations,
            force=force,
            progress=progress,
        )
    summary = new.info["reweighting"]
    state = "settled" if summary["settled"] else "have NOT SETTLED"
    print(f"{new.name}\nThe weights {state} after {counted(summary['iterations'], 'round')}.")
    names = {"assumed_before": "before", "assumed_after": "after", "multiplier_after": "multiplier"}
    for measure, title in (("sd", "Mean sd of each index"), ("sample_size", "Mean sample size")):
        rows = new.weights.loc[
            new.weights["measure"] == measure, ["species", "fleet", "component", *names, "note"]
        ]
        if len(rows):
            show_table(rows.rename(columns=names), title)
    effect = new.weights_effect.pivot_table("change", "species", "quantity", sort=False)
    show_table((100 * effect).round(1).reset_index(), "Change in the last year (%)")
    print(f"\nThe new config is {out / 'inputs' / 'config.yaml'}")
    finish(new, out)


def register(app: typer.Typer) -> None:
    app.command()(retro)
    app.command()(profile)
    app.command()(reweight)
