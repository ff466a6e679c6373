"""One species of the shipped example, to edit and fit alone."""

from pathlib import Path

import pandas as pd

from mscaa.config.document import read_document

FOLDER = Path(__file__).parents[1] / "data" / "georges-bank-like"


def example_stock(name, **settings):
    """Its config, with `settings` of the species changed (None removes one), and its tables."""
    config = read_document(FOLDER / "config.yaml").content
    species = {key: value for key, value in (config["species"][name] | settings).items() if value is not None}
    tables = {
        path.stem: pd.read_csv(path) for path in (FOLDER / "tables").glob("*.csv") if path.stem != "diet"
    }
    tables = {table: rows[rows["species"] == name].copy() for table, rows in tables.items()}
    return {"years": config["years"], "species": {name: species}}, tables


def unseen_in_2020(tables):
    """The same tables, with none of the last year class in any sample."""
    for table in ("catch_at_age", "survey_at_age"):
        tables[table].loc[tables[table].eval("year == 2020 and age == 1"), "proportion"] = 0.0
    return tables
