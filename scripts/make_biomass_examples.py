"""Simulate the series of the shipped biomass examples: python scripts/make_biomass_examples.py"""

from pathlib import Path

import numpy as np
import pandas as pd

import mscaa
from mscaa.config.document import read_document

DATA = Path(__file__).resolve().parents[1] / "data"
VULNERABILITY = {"seals": 3.0, "adult cod": 6.0, "flatfish": 1.5, "herring": 4.0, "sandeel": 1.3}
#: Of hake and anchovy.
R, K = np.array([0.3, 0.9]), np.array([400.0, 3000.0])
INTERACTION = np.array([[0.0, 1e-4], [-5e-4, 0.0]])


def predator_and_prey(rng: np.random.Generator, sd: float = 0.08) -> dict[str, pd.DataFrame]:
    """Each stock is fished down and let recover in its own years, which tells the interactions apart."""
    years = np.arange(1970, 2020)
    f = np.c_[
        np.interp(
            years, [1970, 1982, 1988, 1993, 2005, 2012, 2019], [0.02, 0.4, 0.4, 0.05, 0.05, 0.25, 0.15]
        ),
        np.interp(years, [1970, 1990, 1998, 2003, 2008, 2019], [0.05, 0.1, 0.5, 0.5, 0.1, 0.2]),
    ]
    biomass, rows = np.linalg.solve(np.diag(R / K) - INTERACTION, R), []
    for year, rate in zip(years, f, strict=True):
        catch, index = (rate * biomass).round(3), [0.02, 0.5] * biomass * rng.lognormal(0, sd, 2)
        rows += zip(["hake", "anchovy"], [year] * 2, catch, index, strict=True)
        biomass = biomass * (1 + R * (1 - biomass / K) + INTERACTION @ biomass) - catch
    table = pd.DataFrame(rows, columns=["species", "year", "catch", "index"]).sort_values(
        "species", kind="stable"
    )
    return {"catch": table.drop(columns="index"), "survey": table.drop(columns="catch")}


def shelf_web(rng: np.random.Generator, sd: float = 0.1) -> dict[str, pd.DataFrame]:
    years = np.arange(1990, 2020)
    effort = {
        "trawl": np.interp(years, [1990, 1998, 2003, 2008, 2019], [1, 2, 2, 0.4, 0.7]).round(3),
        "seine": np.interp(years, [1990, 1995, 2002, 2010, 2014, 2019], [1, 0.3, 0.3, 2.2, 2.2, 1]).round(3),
    }
    config = read_document(DATA / "shelf-web" / "config.yaml").content
    run = mscaa.balance(config, data=DATA / "shelf-web" / "tables")
    past = {"fleet_times": effort, "vulnerability": VULNERABILITY}
    rows = mscaa.project(run, {"years": len(years), "start_year": 1990, "scenarios": {"past": past}}).summary
    rows = rows[(rows["quantity"] == "biomass") & rows["species"].isin([*VULNERABILITY, "young cod"])]
    index = 0.6 * rows["median"] * rng.lognormal(0, sd, len(rows))
    efforts = pd.DataFrame(effort, pd.Index(years, name="year")).melt(
        ignore_index=False, var_name="fleet", value_name="effort"
    )
    return {
        "effort": efforts.reset_index(),
        "survey": pd.DataFrame({"group": rows["species"], "year": rows["year"], "biomass": index}),
    }


def true_parameters() -> dict[str, float]:
    logs = {
        f"log_{name}/{stock}": np.log(values[i])
        for i, stock in enumerate(["hake", "anchovy"])
        for name, values in {"r": R, "k": K}.items()
    }
    return logs | {
        "interaction/hake/anchovy": INTERACTION[0, 1],
        "interaction/anchovy/hake": INTERACTION[1, 0],
    }


if __name__ == "__main__":
    for folder, simulate in {"predator-and-prey": predator_and_prey, "shelf-web": shelf_web}.items():
        for name, table in simulate(np.random.default_rng(1)).items():
            table.to_csv(DATA / folder / "tables" / f"{name}.csv", index=False, float_format="%.6g")
    pd.Series(true_parameters(), name="value").rename_axis("name").to_csv(
        DATA / "predator-and-prey/true/parameters.csv", float_format="%.6g"
    )
    pd.Series(VULNERABILITY, name="value").rename_axis("predator").to_csv(
        DATA / "shelf-web/true/vulnerability.csv"
    )
