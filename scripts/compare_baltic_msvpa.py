"""Print the table of docs/msvpa.md: Baltic MSVPA beside SMS and the statistical model.

    python scripts/compare_baltic_msvpa.py BALTIC_FOLDER [STATISTICAL_RUN]

BALTIC_FOLDER holds tables/, quarterly/ and peer/. Without a run of configs/baltic.yaml, one is fitted.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mscaa

CONFIGS = Path(__file__).resolve().parent.parent / "configs"


def series(at_age, biology):
    """By species and year: M2 at ages 0 to 2, and SSB from the annual tables' weights and maturity."""
    rows = at_age.merge(biology, on=["species", "year", "age"]).query("species != 'cod'")
    table = rows[rows.age <= 2].pivot(index=["species", "year"], columns="age", values="m2")
    ssb = rows.eval("n * weight * maturity").groupby([rows.species, rows.year]).sum()
    return table.add_prefix("M2, age ").assign(SSB=ssb)


def main(folder, statistical=None):
    folder = Path(folder)
    fit = (
        mscaa.load_run(statistical)
        if statistical
        else mscaa.fit(CONFIGS / "baltic.yaml", data=folder / "tables")
    )
    sources = {
        "SMS": pd.read_csv(folder / "peer" / "at_age.csv"),
        "MSVPA, annual": mscaa.msvpa(CONFIGS / "baltic-msvpa.yaml", data=folder / "tables").at_age,
        "MSVPA, quarterly": mscaa.msvpa(
            CONFIGS / "baltic-msvpa-quarterly.yaml", data=folder / "quarterly"
        ).at_age,
        "Statistical": fit.at_age,
    }
    biology = pd.read_csv(folder / "tables" / "biology.csv")
    found = {name: series(at_age, biology) for name, at_age in sources.items()}
    print("| | " + " | ".join(found) + " |\n|---|" + "---:|" * len(found))
    for species in ("herring", "sprat"):
        for quantity, peer in found["SMS"].loc[species].items():
            cells = []
            for name, table in found.items():
                values = table.loc[species].get(quantity)
                mean = "" if values is None else f"{values.mean():{',.0f' if quantity == 'SSB' else '.2f'}}"
                cells.append(
                    mean + (f" ({np.corrcoef(values, peer)[0, 1]:.2f})" if mean and name != "SMS" else "")
                )
            print(f"| {species} {quantity} | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main(*sys.argv[1:])
