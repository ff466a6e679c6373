"""Making a food web's project: from Rpath's files, or from the fish of a statistical run."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.analysis.biomass.balancing import balance_of
from mscaa.analysis.tasks import refusal
from mscaa.biomass.web import IMPORT
from mscaa.config.commented import ASSUMED, Block, uncommented
from mscaa.config.document import Document
from mscaa.config.food_web import WebConfig
from mscaa.config.schema import Units
from mscaa.data.biology import Biology
from mscaa.data.biomass_spec import WEB_TABLES, load_web_spec
from mscaa.data.importers.rpath import rpath_contents
from mscaa.data.project import CONFIG, TABLE_FOLDER, Contents, Project, new_project
from mscaa.data.reading import read_tables
from mscaa.data.selection import select
from mscaa.errors import Findings, InputError, listing, spans
from mscaa.population.step import durations, mean_survival
from mscaa.results.methods import STATISTICAL, method_of
from mscaa.results.run import Run, RunSource, as_run, spec_of

#: For what a run does not know: the GE of fish whose food it does not model, and a known predator's PB.
_GE, _PB = 0.2, 0.2


def import_rpath(
    folder: str | Path, out: str | Path, *, roles: Mapping[str, str | Path | None] | None = None
) -> Project:
    """Make a project from Rpath's model and diet files, and any stanza files.

    Args:
        folder: Where they are. They are told by their content, and may be CSV files or sheets of a workbook.
        out: The project's folder. No file in it is ever replaced.
        roles: To choose among several, such as `{"model": "base.csv"}`. The other roles are `diet`,
            `stanza_groups` and `stanzas`.
    """
    return _written(rpath_contents(Path(folder), roles or {}), Path(out), f"{folder}, as imported")


def _written(contents: Contents, out: Path, source: str) -> Project:
    """What stops a balance is only noted: the project is the place to mend it."""
    Document(uncommented(contents.settings), source).validated(WebConfig)
    with new_project(out) as scratch:
        contents.write(scratch)
    try:
        info = balance_of(load_web_spec(out / CONFIG))[2]
        notes = [*info["warnings"], *info["notices"]]
    except InputError as error:
        notes = [f"Mend before balancing: {problem}" for problem in str(error).splitlines()]
    return Project(out / CONFIG, [*contents.notes, *notes], contents.roles)


def draft_web(
    run: RunSource, out: str | Path, *, area: float, years: tuple[int, int] | None = None
) -> Project:
    """Make the project `out`: a food web of a statistical run's species, to which others can be added.

    Args:
        run: A run of `fit`, or its folder.
        out: The project's folder.
        area: Of the sea, in km².
        years: The first and last year to average over. By default the run's last five.
    """
    run = as_run(run)
    if method_of(run) is not STATISTICAL:
        raise refusal(run, "mscaa draft-web", STATISTICAL)
    first, last = spec_of(run).config.years
    span = range(years[0], years[1] + 1) if years else range(max(first, last - 4), last + 1)
    if not (span and first <= span[0] and span[-1] <= last):
        raise InputError(f"--years must be a first and a last year within the run's {first}-{last}.")
    if not 0 < area < np.inf:
        raise InputError(f"--area is {area:g}. Give the area of the sea in km², above 0.")
    frames, notes = _fish(run, span, 1000 / area / len(span))
    opening = [
        f"The fish of {run.name} as a food web: means over {spans(span)}, in t/km² of {area:,g} km². Each "
        "produces what dies, so the web is at rest.",
        f"Food that the run does not model is the prey `{IMPORT}`. Add groups for it, and move those "
        "shares to them.",
    ]
    notes += [] if run.converged else ["The run has not converged."]
    settings = Block(name=f"{run.name}, as a food web", data=TABLE_FOLDER, food_web=Block(vulnerability=2))
    return _written(
        Contents(opening, notes, settings, read_tables(frames, Units(), kinds=WEB_TABLES)),
        Path(out),
        run.name,
    )


def _fish(run: Run, years: range, scale: float) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """`scale` takes a sum of thousand tonnes over the years to a mean in t/km²."""

    def within(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["year"].isin(years)]

    ages = within(_mean_biomass(run))
    sums = scale * ages.groupby("species", sort=False)[["mean", "dying"]].sum(min_count=1)
    present = sums[sums["mean"] > 0]
    biomass, other_deaths = present["mean"], present["dying"]
    totals = scale * within(run.by_year).pivot_table("value", "species", "quantity", "sum")
    catch, food = (
        totals.reindex(index=biomass.index, columns=["catch", "consumption"]).fillna(0.0)[key]
        for key in ("catch", "consumption")
    )
    links = (
        (scale * within(run.predation).groupby(["predator", "prey"], sort=False)["eaten"].sum())
        .astype(float)
        .loc[lambda each: each > 0]
        .reset_index()
    )
    eaten, found = (
        links.groupby(key)["eaten"].sum().reindex(biomass.index, fill_value=0.0)
        for key in ("prey", "predator")
    )

    pb = ((catch + eaten + other_deaths) / biomass).fillna(_PB)
    groups = {"type": "consumer", "biomass": biomass, "pb": pb, "qb": (food / biomass).where(food > 0)}
    groups["ge"] = pd.Series(_GE, biomass.index).where(food <= 0)
    rest = (1 - found / food).fillna(1.0).clip(lower=0.0)
    links["proportion"] = links.pop("eaten") / food[links["predator"]].to_numpy()
    diet = pd.concat(
        [links, pd.DataFrame({"predator": rest.index, "prey": IMPORT, "proportion": rest.to_numpy()})]
    )
    frames = {"groups": pd.DataFrame(groups).rename_axis("group").reset_index(), "diet": diet}

    fished = within(run.selectivity).dropna(subset="f").merge(ages[["species", "year", "age", "mean"]])
    parts = (
        (fished["f"] * fished["mean"])
        .groupby([fished["fleet"], fished["species"].rename("group")], sort=False)
        .sum()
    )
    parts = parts[parts > 0]
    if len(parts):
        landings = (
            parts
            / parts.groupby("group").transform("sum")
            * catch[parts.index.get_level_values("group")].to_numpy()
        )
        frames["landings"] = landings.rename("landings").reset_index()
    unknown = {
        f"a GE of {_GE}, as the run has no consumption": food <= 0,
        f"a PB of {_PB}, as the run has no mortality": other_deaths.isna(),
    }
    return frames, [
        f"{ASSUMED}: {what} for {listing(biomass.index[lacking], most=30)}."
        for what, lacking in unknown.items()
        if lacking.any()
    ]


def _mean_biomass(run: Run) -> pd.DataFrame:
    """By species, year and age: the `mean` through the year, and what is `dying` of M1."""
    if "by_season" in run.tables:
        rows, duration = run.by_season, durations(spec_of(run).config.seasons)
        mean = rows["mean_biomass"] * duration[rows["season"] - 1]
    else:
        rows = run.at_age.merge(_weights(run), how="left")
        mean = rows["n"] * rows["weight"].fillna(0.0) * mean_survival(rows["z"].fillna(0.0).to_numpy())
    groups = rows.assign(mean=mean, dying=mean * rows["m1"]).groupby(["species", "year", "age"], sort=False)
    return groups[["mean", "dying"]].sum(min_count=1).reset_index()


def _weights(run: Run) -> pd.DataFrame:
    spec, parts = spec_of(run), []
    tables = select(spec.config, spec.tables, Findings())
    for name in spec.config.species:
        biology = Biology(spec.config, tables, name)
        index = pd.MultiIndex.from_product(
            [[name], biology.years, biology.ages], names=["species", "year", "age"]
        )
        parts.append(pd.DataFrame({"weight": biology.weight().ravel()}, index))
    return pd.concat(parts).reset_index()
