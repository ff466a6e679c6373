"""`mscaa mse`: a run and a design in, the performance of each procedure out."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.mse.loop import Trial, prepare
from mscaa.analysis.mse.operating import OperatingModel
from mscaa.analysis.mse.procedures import check_procedure, give_assessors, procedures_for
from mscaa.analysis.mse.summary import Outcome, note_outcomes, summary_tables
from mscaa.analysis.parallel.executor import Executor, check_workers
from mscaa.analysis.parallel.store import Store, bare_settings, fingerprint_of
from mscaa.analysis.progress import Progress, silent
from mscaa.config.document import Document, read_document
from mscaa.config.mse import MseDesign
from mscaa.data.spec import Spec
from mscaa.errors import Findings, InputError, check_seed
from mscaa.results.layout import FUTURES
from mscaa.results.result import Result
from mscaa.results.run import Run, RunSource, as_run, attach, spec_of

#: A study counts as converged if this share of every procedure's assessments did.
_ENOUGH_CONVERGED = 0.9
#: Rows of `futures.csv`. Each takes about 400 bytes while it is made.
_MOST_ROWS = 10_000_000


def mse(
    run: RunSource,
    design: str | Path | Mapping[str, Any],
    *,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Try management procedures on a fit: each year it yields data, is assessed, and is fished by quota.

    The result is also written to the run's `mse` folder. Finished futures are kept with a saved run, so the
    same call resumes an interrupted study, and a design with one more procedure runs only that.

    Args:
        run: A converged fit, or its folder.
        design: A YAML file of operating models and procedures, or the same as a mapping.
        seed: Results depend on it alone, however many workers there are.
        workers: Local processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).

    Returns:
        The tables `summary` (over all operating models), `by_operating_model`, `by_year`, `futures`,
        `assessments`, `failures`, `limits` and `sampling`.
    """
    check_seed(seed)
    check_workers(workers)
    began, run, document = time.perf_counter(), as_run(run), read_document(design, "design")
    settings = document.validated(MseDesign)
    trials = trials_for(run, settings, document, int(seed), progress)
    keys, numbers = [_fingerprint(trial) for trial in trials], range(1, settings.iterations + 1)
    by_key = dict(zip(keys, trials, strict=True))
    stores = {key: Store(run.path and run.path / FUTURES / key, by_key[key].record_type) for key in by_key}
    jobs = [(key, number) for number in numbers for key in by_key if stores[key].get(number) is None]
    total, failed = len(by_key) * len(numbers), 0
    progress("Futures", total - len(jobs), total)
    with Executor(
        prepare, {key: by_key[key] for key, _ in jobs}, workers=workers, scheduler=scheduler
    ) as executor:
        for done, (index, record) in enumerate(executor.run(jobs), total - len(jobs) + 1):
            stores[jobs[index][0]].put(jobs[index][1], record)
            failed += int((record["problem"] != "").sum())
            progress(f"Futures, {failed} assessments failed" if failed else "Futures", done, total)
    outcomes = [
        Outcome(trial, np.stack(list(stores[key].all(numbers))))
        for key, trial in zip(keys, trials, strict=True)
    ]
    result = _result(outcomes, settings, {"seed": int(seed), "resumed": total - len(jobs)})
    result.info["timings"] = {"total": round(time.perf_counter() - began, 3)}
    attach(run, "mse", result)
    return result


def trials_for(
    run: Run, design: MseDesign, document: Document, seed: int, progress: Progress = silent
) -> list[Trial]:
    """Every procedure in every operating model. Raises one `InputError` with all problems."""
    reopen(run, "mse")
    _check_extent(run, design, document)
    findings, made = Findings(), []
    with threadpool_limits(1), np.errstate(all="ignore"):  # Sums round differently on more threads.
        for name in design.operating_models:
            progress(f"Drawing the futures of {name}", 0, 0)
            with findings.collecting():
                operating = OperatingModel(name, run, design, document, seed)
                made.append((operating, procedures_for(design, operating)))
        findings.raise_problems()
        for operating, procedures in made:
            progress(f"Assessing the real data of {operating.name}", 0, 0)
            give_assessors(procedures, run, operating)
            for procedure in procedures:
                check_procedure(procedure, design, operating)
            if any(each.aims.rule[..., -1].any() for each in procedures):
                operating.settle()
    return [Trial(operating, procedure) for operating, procedures in made for procedure in procedures]


def _check_extent(run: Run, design: MseDesign, document: Document) -> None:
    config = spec_of(run).config
    years = range(config.years[1] + 1, config.years[1] + 1 + design.years)
    if design.statistics_from not in (None, *years):
        raise InputError(
            f"{document.about('statistics_from')} is {design.statistics_from}. "
            f"Choose from {years[0]} to {years[-1]}."
        )
    most = _MOST_ROWS // (
        len(years) * len(config.species) * len(design.procedures) * len(design.operating_models)
    )
    if design.iterations > most:
        raise InputError(
            f"{document.about('iterations')} is {design.iterations}, too many to hold in memory. Use at most "
            f"{most}, or fewer years, procedures or operating models."
        )


def _fingerprint(trial: Trial) -> str:
    """Of all that determines a trial's futures: not its names, or where any file is."""
    operating, procedure = trial
    truth, aims = operating.scenario, procedure.aims
    unused = {"like", "config", "f", "catch", "rule", "index_rule"}
    specs = [operating.model.spec, *([procedure.assessor.spec] if procedure.assessor else [])]
    rules = {column: rule.plain() for column, (rule, _) in procedure.index_rules.items()}
    words = [operating.seed, procedure.choice.model_dump(mode="json", exclude=unused), rules]
    words += [repr(value) for key, value in operating.settings.items() if key != "reference_points"]
    numbers = [operating.values, operating.previous_quota, truth.recruitment_times, *truth.outside.values()]
    numbers += [aims.control, aims.amount, aims.rule, procedure.managed]
    return fingerprint_of([words, *map(_contents, specs)], numbers)


def _contents(spec: Spec) -> list[Any]:
    frames = [*spec.tables.frames.values(), *([] if spec.start is None else [spec.start])]
    rounded = (
        frame.drop(columns="line").pipe(lambda f: f.astype(dict.fromkeys(f.select_dtypes(float), "f4")))
        for frame in frames
    )
    return [
        bare_settings(spec.config),
        [int(pd.util.hash_pandas_object(frame, index=False).sum()) for frame in rounded],
    ]


def _result(outcomes: list[Outcome], design: MseDesign, info: dict[str, Any]) -> Result:
    tables, findings = summary_tables(outcomes, design), Findings()
    note_outcomes(outcomes, findings)
    models = {each.trial.operating.name: each.trial.operating for each in outcomes}
    for operating in models.values():
        for notice in operating.plan.findings.notices:
            findings.notice(notice)
    years, counts = outcomes[0].trial.operating.plan.years, tables["assessments"]
    info |= {
        "converged": bool((counts["failed"] <= (1 - _ENOUGH_CONVERGED) * counts["assessments"]).all()),
        "iterations": design.iterations,
        "years": [years[0], years[-1]],
        "statistics_from": design.statistics_from or years[0],
        "percentiles": list(design.percentiles),
        "procedures": list(design.procedures),
        "draws": {name: operating.engine.draws for name, operating in models.items()},
        "warnings": findings.notices,
        "design": design.model_dump(mode="json", exclude_unset=True, exclude_none=True),
    }
    return Result(tables, info)
