"""Picking the rows of a run's tables that a figure shows."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mscaa.errors import InputError, suggest
from mscaa.reporting.canvas import NothingToDraw
from mscaa.reporting.panels import chosen
from mscaa.reporting.style import species_of
from mscaa.results.methods import method_of
from mscaa.results.result import Result
from mscaa.results.run import Run, analyses, spec_of

#: A figure's `species=` argument: one name, several, or None for all.
Names: TypeAlias = str | Sequence[str] | None

YEARLY = ("biomass", "ssb", "recruitment", "f", "m2", "catch", "eaten", "consumption")


def one_of(value: str, choices: Iterable[str], argument: str) -> None:
    choices = list(choices)
    if value not in choices:
        raise InputError(f"`{argument}` cannot be `{value}`. {suggest(value, choices)}")


def rows_of(run: Run, table: str, *needed: str) -> pd.DataFrame:
    """The table's rows in which the `needed` columns are finite. A failed fit may leave none."""
    rows = run.tables.get(table)
    if rows is not None and set(needed) <= set(rows.columns):
        rows = rows[np.isfinite(rows[list(needed)].to_numpy(float, na_value=np.nan)).all(axis=1)]
        if len(rows):
            return rows
    raise NothingToDraw(f"{run.path or run.name}: has nothing in `{table}` for this figure.")


def yearly(run: Run, quantity: str) -> pd.DataFrame:
    """The rows of `by_year` for the species that have a quantity. A VPA's largest M2 is from `at_age`."""
    one_of(quantity, YEARLY, "quantity")
    rows = run.by_year[run.by_year["quantity"] == quantity]
    if quantity == "m2" and rows.empty:
        rows = run.at_age.groupby(["species", "year"], sort=False).agg(value=("m2", "max")).reset_index()
    return not_all_zero(rows[np.isfinite(rows["value"].to_numpy(float))], "value")


def not_all_zero(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Without the species that would leave a panel blank, such as the F of an unfished stock."""
    return rows[rows.groupby("species")[column].transform("max") > 0]


def prey_of(run: Run) -> list[str]:
    """The species that die of predation."""
    return list(run.at_age.loc[run.at_age["m2"] > 0, "species"].unique())


def in_order(run: Run, names: Iterable[str]) -> list[str]:
    """Each name once: species in the order of the config, and then anything else."""
    found = dict.fromkeys(pd.Series(names).unique())
    return list(dict.fromkeys([*(name for name in species_of(run) if name in found), *found]))


def by_species(
    run: Run, rows: pd.DataFrame, wanted: Names, column: str = "species"
) -> dict[str, pd.DataFrame]:
    """The rows of each chosen species."""
    return {name: rows[rows[column] == name] for name in chosen(in_order(run, rows[column]), wanted)}


def by_fleet(run: Run, rows: pd.DataFrame, wanted: Names) -> list[tuple[str, str, pd.DataFrame]]:
    """The species, the panel's title and the rows of each fleet of the chosen species."""
    return [
        (name, f"{name}, {fleet}" if fleet else name, group)
        for name, own in by_species(run, rows, wanted).items()
        for fleet, group in own.groupby("fleet", sort=False)
    ]


def observations(run: Run, *components: str) -> pd.DataFrame:
    """The rows of `fitted` for these components."""
    rows = rows_of(run, "fitted", "observed", "predicted")
    return rows[rows["component"].isin(components)]


def held_species(run: Run) -> list[str]:
    """Those whose parameters a statistical fit did not estimate."""
    if not method_of(run).has_objective:
        return []
    return [name for name, species in spec_of(run).config.species.items() if not species.estimate]


def analysis_table(run: Run, name: str, table: str) -> tuple[Result, pd.DataFrame]:
    """The run's `projection`, `reference_points` or `mse`, and one of its tables."""
    result = analyses(run).get(name)
    if result is None or table not in result.tables:
        command = "project" if name == "projection" else name.replace("_", "-")
        raise NothingToDraw(f"{run.path or run.name}: has no `{name}/{table}`. Run `mscaa {command}` first.")
    return result, result.tables[table]
