"""The figures of docs/validation-biomass.md: python scripts/biomass_validation.py TASK

The tasks are agreement, speed, bering and recovery. All but the last need MSCAA_REFERENCE_DATA.
"""

import os
import runpy
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mscaa
from mscaa.biomass import ecopath, ecosim
from mscaa.biomass.behaviour import USUAL
from mscaa.biomass.building import build_web
from mscaa.config.document import read_document
from mscaa.errors import Findings
from mscaa.results.run import Run, biomass_spec_of
from mscaa.runtime import compiled

WEBS = Path(os.environ.get("MSCAA_REFERENCE_DATA", "")) / "food-webs"
_KEYS = {"effort": "fleet_times", "catch": "forced_catch", "f": "forced_f"}


def _gap(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    """The largest relative difference in any of their values. Each must have its match."""
    ours = ours.reindex_like(theirs).to_numpy(float)
    return float(np.max(np.abs(ours - theirs.to_numpy()) / np.maximum(np.abs(theirs.to_numpy()), 1e-12)))


def balance_gap(run: Run, folder: Path) -> float:
    table = pd.read_csv(folder / "reference/balance.csv", index_col="group").drop(columns="type")
    gaps = [_gap(run.balance.set_index("group").fillna(0), table.fillna(0))]
    for name, keys in {"predation": ["prey", "predator"], "stanzas": ["species"]}.items():
        if (path := folder / "reference" / f"{name}.csv").exists():
            gaps.append(_gap(run.tables[name].set_index(keys), pd.read_csv(path, index_col=keys)))
    return float(np.max(gaps))


def run_gaps(run: Run, folder: Path) -> dict[str, float]:
    scenarios: dict[str, dict] = {"base": {}}
    for name, setting, group, first, last, value in pd.read_csv(
        folder / "reference/scenarios.csv"
    ).to_numpy():
        own = scenarios.setdefault(name, {}).setdefault(_KEYS.get(setting, setting), {})
        if setting in ecosim.Behaviour._fields:
            own[group] = value
        else:
            after = {last + 1: float(setting not in ("catch", "f"))} if last < 25 else {}
            own[group] = own.get(group, {}) | {first: value} | after
    result = mscaa.project(run, {"years": 25, "scenarios": scenarios})
    assert result.converged, result.warnings
    ours = result.summary.pivot(index=["scenario", "year", "species"], columns="quantity", values="median")
    return {
        name: _gap(ours.loc[name], pd.read_csv(folder / f"reference/{name}_rk4.csv", index_col=[0, 1]))
        for name in scenarios
    }


def agreement(scratch: Path) -> None:
    for folder in sorted(path.parent for path in WEBS.glob("*/reference")):
        run = mscaa.balance(mscaa.import_rpath(folder / "rpath", scratch / folder.name))
        gaps = run_gaps(run, folder)
        print(
            f"{folder.name}: balance {balance_gap(run, folder):.0e}, {len(gaps)} runs "
            f"{max(gaps.values()):.0e}"
        )


def _timed(label: str, work) -> None:
    cpu, clock = time.process_time(), time.perf_counter()
    work()
    print(f"{label}: {time.process_time() - cpu:.3f} s of CPU, {time.perf_counter() - clock:.3f} s in all")


def speed(scratch: Path) -> None:
    run = mscaa.balance(mscaa.import_rpath(WEBS / "georges-bank/rpath", scratch / "web"))
    web = ecopath.balanced(build_web(biomass_spec_of(run), Findings()))
    dynamics, forcing = ecosim.dynamics_of(web, USUAL, 4), ecosim.unforced(web, 100)
    for label in ("Ecosim, 100 years, compiling", "compiled", "compiled"):
        _timed(
            label, lambda: np.asarray(compiled(ecosim.simulate)(dynamics, forcing, ecosim.start(dynamics))[1])
        )
    for label in ("`project`, 100 years, compiling", "compiled"):
        _timed(label, lambda: mscaa.project(run, {"years": 100, "scenarios": {"base": {}}}))
    sea = {"cell_km": 10, "habitat": ["s" * 12 + "d" * 8] * 20, "areas": {"box": {"rows": [1, 5]}}}
    for label, groups in {"open sea": {}, "habitats": {"default": {"prefers": "s"}}}.items():
        file = {"years": 25, "map": sea | {"groups": groups}, "scenarios": {"shut": {"closed": "box"}}}
        _timed(f"Ecospace, 20 by 20, {label}", lambda file=file: mscaa.project(run, file))


def bering(scratch: Path) -> None:
    config = read_document(
        mscaa.import_rpath(WEBS / "eastern-bering-sea/rpath", scratch / "web").config
    ).content
    config["food_web"]["fit"] = {"years": [1991, 2017]}
    for path in (WEBS / "eastern-bering-sea/series").iterdir():
        shutil.copyfile(path, scratch / "web/tables" / path.name)
    _timed("Fit", lambda: mscaa.fit_web(config, scratch / "run", data=scratch / "web/tables"))
    run = mscaa.load_run(scratch / "run")
    print({key: run.info[key] for key in ("converged", "objective_at_start", "objective", "n_observations")})
    logs = np.log(run.fitted[["observed", "at_start", "predicted"]])
    logs["flat"] = logs["observed"].groupby(run.fitted["species"]).transform("mean")
    print("RMSE of logs", np.sqrt((logs.sub(logs["observed"], axis=0) ** 2).mean()).round(3).to_dict())
    print(run.surveys.to_string(), run.vulnerability.to_string(), *run.warnings, sep="\n")


def recovery(_: Path, replicates: int = 20) -> None:
    made = runpy.run_path(str(Path(__file__).with_name("make_biomass_examples.py")))
    folder, excess = made["DATA"] / "shelf-web", np.log(np.array(list(made["VULNERABILITY"].values())) - 1)
    web = {path.stem: pd.read_csv(path) for path in (folder / "tables").iterdir()}
    fits = {
        "Vulnerabilities": (
            excess,
            lambda rng: mscaa.fit_web(folder / "config.yaml", data=web | made["shelf_web"](rng)),
        ),
        "Predator and prey": (
            np.array(list(made["true_parameters"]().values())),
            lambda rng: mscaa.production(
                made["DATA"] / "predator-and-prey/config.yaml", data=made["predator_and_prey"](rng)
            ),
        ),
    }
    for label, (true, fit) in fits.items():
        runs = [fit(np.random.default_rng(seed)) for seed in range(100, 100 + replicates)]
        value, se = (np.array([run.parameters[column] for run in runs]) for column in ("value", "se"))
        print(f"{label}: {sum(run.converged for run in runs)} of {replicates} converged")
        columns = {
            "true": true,
            "median": np.median(value, axis=0),
            "covered": (abs(value - true) < 1.96 * se).sum(axis=0),
        }
        print(pd.DataFrame(columns, runs[0].parameters["name"]))


if __name__ == "__main__":
    for task in sys.argv[1:] or ["agreement"]:
        with tempfile.TemporaryDirectory() as name:
            {each.__name__: each for each in (agreement, speed, bering, recovery)}[task](Path(name))
