"""The closed loop: decide, fish, and keep the score."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from mscaa.analysis.mse.manager import Manager
from mscaa.analysis.mse.operating import Future, OperatingModel
from mscaa.analysis.mse.procedures import Procedure, assessed_columns
from mscaa.analysis.projection.engine import STRAINS

#: Of the operating model, by year and species.
TRUE = ("ssb", "recruitment", "f", "m2", "catch")
#: The same of the manager. The errors are estimate / truth - 1 in the last year of that year's assessment.
MANAGED = ("quota", "expected_ssb", "ssb_error", "f_error")
_LONGEST_PROBLEM = 200


class Trial(NamedTuple):
    """One procedure in one operating model."""

    operating: OperatingModel
    procedure: Procedure

    @property
    def record_type(self) -> np.dtype:
        """What is kept of a future. `problem` is empty unless that year's assessment failed."""
        cells = len(self.operating.plan.years), len(self.operating.plan.species)
        return np.dtype(
            [
                *((name, "<f8", cells) for name in (*TRUE, *MANAGED)),
                ("missed", "?", cells),
                *((name, "?", cells[:1]) for name in ("assessed", *STRAINS)),
                ("problem", f"<U{_LONGEST_PROBLEM}", cells[:1]),
            ]
        )

    def run(self, future: Future) -> np.ndarray:
        plan, manager, record = (
            self.operating.plan,
            Manager(self.procedure, future),
            np.zeros((), self.record_type),
        )
        record["ssb_error"] = record["f_error"] = np.nan
        for t in range(len(plan.years)):
            decision = manager.decide(t)
            year = future.fish(decision.quota)
            for name in TRUE:
                record[name][t] = future.simulator.total(year.outcome, name)[0]
            for name, share in year.strains.items():
                record[name][t] = share > 0
            record["quota"][t], record["expected_ssb"][t], record["missed"][t] = *decision[:2], year.missed[0]
            record["assessed"][t] = bool(decision.assessed or decision.problem)
            record["problem"][t] = decision.problem
            if outlook := decision.assessed:
                columns = assessed_columns(outlook.species, plan.species)
                last = outlook.sea.year - 1 - plan.years.start
                for name in ("ssb", "f"):
                    true = record[name][last] if last >= 0 else getattr(future.engine.history, name)[-1, 0]
                    true = np.where(true > 0, true, np.nan)[columns]
                    record[f"{name}_error"][t, columns] = getattr(outlook.history, name)[-1, 0] / true - 1
        return record


def prepare(trials: Mapping[str, Trial]) -> Callable[[tuple[str, int]], np.ndarray]:
    """For the executor. A job is a trial's key and a future's number, from 1."""

    def do(job: tuple[str, int]) -> np.ndarray:
        trial = trials[job[0]]
        with np.errstate(all="ignore"):
            return trial.run(Future(trial.operating, job[1] - 1))

    return do
