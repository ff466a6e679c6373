"""Print the tables of docs/validation-other-seas.md: comparisons with SMS and CEATTLE.

    python scripts/compare_with_peers.py REFERENCE_DATA

That folder holds baltic/ and bering-sea/, each with its tables/ and its peer/ estimates.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mscaa

CONFIGS = Path(__file__).parent.parent / "configs"
SYSTEMS = ("baltic", "bering-sea")
AGES_SHOWN = 6


def fit(system: str, reference: Path) -> mscaa.Run:
    return mscaa.fit(CONFIGS / f"{system}.yaml", data=reference / system / "tables")


def eaten(n: pd.Series, m2: pd.Series, z: pd.Series, weight: pd.Series) -> float:
    return (m2 / z * n * -np.expm1(-z) * weight).sum()


def compare_stocks(run: mscaa.Run, peer: Path) -> pd.DataFrame:
    """By species. Both SSBs are of both sexes, from the same weights and maturities."""
    biology = pd.read_csv(peer.parent / "tables" / "biology.csv")[
        ["species", "year", "age", "weight", "maturity"]
    ]
    cells = run.at_age.merge(
        pd.read_csv(peer / "at_age.csv"), on=["species", "year", "age"], suffixes=("", "_peer")
    )
    cells = cells.merge(biology)
    rows = {}
    for name, own in cells.groupby("species", sort=False):
        numbers = own[["n", "n_peer"]]
        ssb = numbers.mul(own.weight * own.maturity, axis=0).groupby(own.year).sum()
        recruits, ratio = numbers[own.age == own.age.min()], ssb.n / ssb.n_peer
        peer_z = own.f_peer + own.m2_peer + own.get("m1_peer", own.m1)
        rows[name] = {
            "SSB correlation": ssb.n.corr(ssb.n_peer),
            "SSB ratio, mean": ratio.mean(),
            "lowest": ratio.min(),
            "highest": ratio.max(),
            "Recruitment correlation": recruits.n.corr(recruits.n_peer),
            "Recruitment ratio, mean": (recruits.n / recruits.n_peer).mean(),
            "Eaten, ratio": eaten(own.n, own.m2, own.z, own.weight)
            / eaten(own.n_peer, own.m2_peer, peer_z, own.weight),
        }
    return pd.DataFrame(rows).T


def compare_m2(run: mscaa.Run, peer: Path) -> pd.DataFrame:
    """The mean over years at the youngest ages, and the correlation over years at age 1."""
    theirs = pd.read_csv(peer / "at_age.csv")
    rows = {}
    for name, own in theirs.groupby("species", sort=False):
        both = [
            cells.pivot(index="year", columns="age", values="m2")
            for cells in (run.at_age[run.at_age.species == name], own)
        ]
        for source, m2 in zip(("mscaa", "peer"), both, strict=True):
            rows[f"{name}, {source}"] = m2.mean().iloc[:AGES_SHOWN].rename("age {}".format).to_dict()
        rows[f"{name}, mscaa"]["Correlation at age 1"] = both[0][1].corr(both[1][1])
    return pd.DataFrame(rows).T


def markdown(table: pd.DataFrame, digits: int) -> str:
    lines = [["", *table.columns], ["---"] * (1 + table.shape[1])]
    lines += [
        [name, *("" if pd.isna(x) else f"{x:.{digits}f}" for x in row)] for name, row in table.iterrows()
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main(reference: Path) -> None:
    for system in SYSTEMS:
        run, peer = fit(system, reference), reference / system / "peer"
        facts = {key: run.info[key] for key in ("converged", "objective", "max_gradient", "n_parameters")}
        print(f"## {run.name}\n\n{facts}\n", *run.warnings, sep="\n")
        shown = run.parameters[run.parameters.parameter.str.contains("size|m1|precision|vulnerability")]
        print(markdown(shown.set_index("name")[["value", "se"]], 2))
        print(markdown(compare_stocks(run, peer), 3), markdown(compare_m2(run, peer), 3), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
