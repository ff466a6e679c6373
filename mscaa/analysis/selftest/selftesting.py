"""Monte Carlo self-tests: simulate from a fit, refit, and compare with the truth."""

from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.parallel.executor import Executor
from mscaa.analysis.parallel.store import Store
from mscaa.analysis.progress import Progress, silent
from mscaa.analysis.selftest.cases import Experiment, experiment_for
from mscaa.analysis.selftest.fingerprint import fingerprint
from mscaa.analysis.selftest.replicates import prepare, record_type, replicators
from mscaa.analysis.selftest.summary import cases_table, pooled, summary_tables, warnings_of
from mscaa.analysis.selftest.targets import QUANTITIES, Targets
from mscaa.config.design import MOST_REPLICATES, Design, Errors
from mscaa.config.document import read_document
from mscaa.errors import Findings, InputError, check_seed
from mscaa.results.layout import REPLICATES
from mscaa.results.result import Result
from mscaa.results.run import Run, RunSource, as_run, attach

#: A study counts as converged if this share of every case's replicates did.
_ENOUGH_CONVERGED = 0.9


class _Case(NamedTuple):
    experiment: Experiment
    targets: Targets
    key: str
    store: Store

    @property
    def numbers(self) -> range:
        return range(1, self.experiment.case.replicates + 1)


def selftest(
    run: RunSource,
    *,
    design: str | Path | Mapping[str, Any] | None = None,
    replicates: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Take a fit as the truth, simulate data from it, refit them, and see how well the truth comes back.

    The tables are `summary` (by case, species, quantity and year), `by_species` and `by_quantity` (pooled),
    `cases` and `replicates`. They are also written to the run's `selftest` folder. Finished replicates are
    kept with a saved run, so the same call resumes an interrupted study, and a larger one extends it.

    Args:
        run: A converged fit, or its folder.
        design: A YAML file of cases, or the same as a mapping. By default, the errors that the fit assumes.
        replicates: For every case, in place of the design's number. By default 100.
        seed: Results depend on it alone, however many workers there are.
        workers: Local processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).
    """
    if replicates is not None and not (
        isinstance(replicates, Integral) and 1 <= replicates <= MOST_REPLICATES
    ):
        raise InputError(
            f"--replicates is {replicates!r}. Give a whole number from 1 to {MOST_REPLICATES:,}."
        )
    check_seed(seed)
    run, seed = as_run(run), int(seed)
    progress("Preparing", 0, 0)
    cases = _cases(run, design, replicates and int(replicates), seed)
    by_key = {case.key: case for case in sorted(cases.values(), key=lambda case: len(case.numbers))}
    # Replicates go round the cases, so that an interrupted study is a smaller one of the same design.
    jobs = [(key, n) for key, case in by_key.items() for n in case.numbers if case.store.get(n) is None]
    jobs.sort(key=lambda job: job[1])
    total = sum(len(case.numbers) for case in by_key.values())
    needed = replicators({key: (by_key[key].experiment, by_key[key].targets) for key, _ in jobs})
    failed = 0
    with Executor(prepare, (needed, seed), workers=workers, scheduler=scheduler) as executor:
        for done, (index, record) in enumerate(executor.run(jobs), total - len(jobs) + 1):
            key, number = jobs[index]
            by_key[key].store.put(number, record)
            failed += bool(str(record["problem"]))
            progress(f"Replicates, {failed} failed" if failed else "Replicates", done, total)
    result = _result(cases, by_key, {"seed": seed, "resumed": total - len(jobs)})
    attach(run, "selftest", result)
    return result


def _cases(run: Run, design: Any, replicates: int | None, seed: int) -> dict[str, _Case]:
    document = read_document({} if design is None else design, "design")
    settled = document.validated(Design).settled(replicates)
    truth, findings, cases = reopen(run, "selftest").estimator, Findings(), {}
    for name, case in settled.items():
        with findings.collecting():
            experiment, targets = experiment_for(name, case, document, truth)
            key = fingerprint(experiment, targets, seed)
            store = Store(run.path and run.path / REPLICATES / key, record_type(len(targets.table)))
            cases[name] = _Case(experiment, targets, key, store)
    findings.raise_problems()
    return cases


def _result(cases: dict[str, _Case], by_key: dict[str, _Case], info: dict[str, Any]) -> Result:
    parts = [summary_tables(c.targets.table, by_key[c.key].store.all(c.numbers)) for c in cases.values()]
    summary, replicates = (
        pd.concat(frames, keys=cases, names=["case", None]).reset_index("case")
        for frames in zip(*parts, strict=True)
    )
    order = summary["case"].map(list(cases).index) * len(QUANTITIES) + summary["quantity"].map(
        QUANTITIES.index
    )
    tables = {
        "by_quantity": pooled(
            summary.iloc[np.argsort(order.to_numpy(), kind="stable")], ["case", "quantity"]
        ),
        "by_species": pooled(summary, ["case", "species", "quantity", "prey"]),
        "summary": summary,
        "cases": cases_table(replicates),
        "replicates": replicates,
    }
    settings = {name: case.experiment.case for name, case in cases.items()}
    as_assumed = [
        name for name, case in settings.items() if case.errors == Errors() and not case.changes_config
    ]
    info |= {
        "converged": bool((tables["cases"]["converged"] >= _ENOUGH_CONVERGED).all()),
        "redrawn": [name for name, case in cases.items() if case.experiment.redraws],
        "warnings": warnings_of(replicates, tables["by_quantity"], as_assumed),
        "design": {
            name: case.model_dump(mode="json", exclude_defaults=True) for name, case in settings.items()
        },
    }
    return Result(tables, info)
