"""A design's procedures, with every `like` followed and every name looked up."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.analysis.mse.assessors import Assessor, assessor_for
from mscaa.analysis.mse.inputs import assessment_spec
from mscaa.analysis.mse.operating import OperatingModel, scenarios_under
from mscaa.analysis.projection.scenarios import Control, Scenario
from mscaa.analysis.projection.slips import note_slips
from mscaa.config.mse import IndexRule, MseDesign, ProcedureChoice
from mscaa.config.scenarios import ScenarioChoice
from mscaa.config.text import name_key
from mscaa.data.grids import Grid
from mscaa.errors import Findings, InputError, counted, listing
from mscaa.results.run import Run

_CONTROLS = ("f", "catch", "rule")
_OF_THE_CONFIG = ("config", "remove", "set")
_OF_A_REFIT = (*_OF_THE_CONFIG, "forecast_recruits", "fallback")


@dataclass
class Procedure:
    """Arrays are over the operating model's species."""

    name: str
    #: With what it inherits.
    choice: ProcedureChoice
    #: Its `f`, `catch` and `rule`.
    aims: Scenario
    #: The species that have a quota.
    managed: NDArray[np.bool_]
    #: By the position of its species: each rule, and the real values of its index.
    index_rules: dict[int, tuple[IndexRule, Grid]]
    #: None if it needs no refits.
    assessor: Assessor | None = None

    @property
    def by_f(self) -> NDArray[np.bool_]:
        """[year, species]: where the quota is the catch at some F, which takes a view of the stock."""
        indexed = np.isin(range(len(self.managed)), list(self.index_rules))
        return (self.aims.control != Control.CATCH) & (self.managed & ~indexed)


def procedures_for(design: MseDesign, operating: OperatingModel) -> list[Procedure]:
    """Raises one `InputError` with all problems. They have no `assessor` yet."""
    plan, findings, found = operating.plan, Findings(), []
    controls = {
        name: ScenarioChoice().model_copy(update={key: getattr(choice, key) for key in ("like", *_CONTROLS)})
        for name, choice in design.procedures.items()
    }
    aims = scenarios_under("procedures", controls, plan)
    note_slips(plan, aims)
    for name in aims:
        with findings.collecting():
            found.append(_procedure(name, design, aims[name], operating))
    findings.raise_problems()
    return found


def _procedure(name: str, design: MseDesign, aims: Scenario, operating: OperatingModel) -> Procedure:
    plan, own, key = operating.plan, design.procedures[name], ("procedures", name)
    choice, managed, index_rules = own, np.zeros(len(plan.species), dtype=bool), {}
    if own.like:
        parent = _procedure(plan.match(own.like, design.procedures, "", key), design, aims, operating)
        choice = parent.choice.model_copy(update={word: getattr(own, word) for word in own.model_fields_set})
        managed, index_rules = parent.managed, parent.index_rules
    named: dict[int, str] = {}
    for word in _CONTROLS:
        for column, (_, where) in plan.by_species(getattr(own, word), *key, word).items():
            managed[column] = True
            index_rules.pop(column, None)
            named |= {column: word} if name_key(str(where[-1])) != "default" else {}
    for column, (rule, where) in plan.by_species(own.index_rule, *key, "index_rule").items():
        if column not in named:
            managed[column], index_rules[column] = True, _index_rule(rule, column, operating, where)
        elif name_key(str(where[-1])) != "default":
            raise InputError(
                f"{plan.document.about(*where)} is for a species that has `{named[column]}` too. Keep one."
            )
    return Procedure(name, choice, aims, managed, index_rules)


def _index_rule(
    rule: IndexRule, column: int, operating: OperatingModel, key: tuple
) -> tuple[IndexRule, Grid]:
    plan, model, species = operating.plan, operating.model, operating.plan.species[column]
    series = operating.sampling.intervals()
    surveys = series["fleet"][(series["table"] == "survey") & (series["species"] == species)]
    survey = plan.match(rule.survey, surveys, f"a survey of {species} whose index is fitted and goes on", key)
    cells = pd.concat(
        labels.assign(value=model.arrays.observations[name].observed) for name, labels in model.labels.items()
    )
    own = (cells["component"] == "survey_index") & (cells["species"] == species) & (cells["fleet"] == survey)
    index, needed = (
        cells[own].sort_values("year")["value"].to_numpy(),
        rule.recent + rule.earlier * (not rule.rate),
    )
    if len(index) < needed:
        raise InputError(
            f"{plan.document.about(*key)} needs {needed} values of its index, which has "
            f"{counted(len(index), 'year')}. Lower `recent` or `earlier`."
        )
    return rule.model_copy(update={"survey": survey}), index


def check_procedure(procedure: Procedure, design: MseDesign, operating: OperatingModel) -> None:
    """Note the settings that have no effect, and the species that it leaves alone."""
    plan, choice, key = operating.plan, procedure.choice, ("procedures", procedure.name)
    unused = set() if needs_refits(procedure) else set(_OF_A_REFIT)
    unused |= set() if procedure.by_f.any() else {"assessment"}
    unused |= set() if needs_refits(procedure) or procedure.index_rules else {"data_lag"}
    heirs = any(
        name_key(other.like or "") == name_key(procedure.name) for other in design.procedures.values()
    )
    if not heirs and (idle := sorted(unused & design.procedures[procedure.name].model_fields_set)):
        why = (
            "it is told the true state" if procedure.by_f.any() else "none of its quotas needs an assessment"
        )
        plan.findings.notice(
            f"{plan.document.about(*key)} makes no use of `{'`, `'.join(idle)}`, since {why}."
        )
    if not procedure.managed.all():
        plan.findings.notice_of(
            f"Without a quota, {listing(np.array(plan.species)[~procedure.managed])} will have the F of "
            f"{plan.years.start - 1} in ",
            f"`{procedure.name}`",
            ".",
        )
    if choice.total_catch and choice.total_catch > 50 * np.nansum(plan.estimates("catch"), axis=1).max():
        plan.findings.notice(
            f"{plan.document.about(*key, 'total_catch')} is far above any past catch. "
            "The unit is thousand tonnes."
        )


def needs_refits(procedure: Procedure) -> bool:
    return procedure.choice.assessment != "true_state" and bool(procedure.by_f.any())


def give_assessors(procedures: list[Procedure], run: Run, operating: OperatingModel) -> None:
    """Procedures that assess alike share one."""
    plan, findings, made = operating.plan, Findings(), dict[str, Assessor]()
    for procedure in filter(needs_refits, procedures):
        choice, about = procedure.choice, plan.document.about("procedures", procedure.name)
        kind = choice.model_dump_json(include={"assessment", *_OF_THE_CONFIG})
        try:
            if kind not in made:
                made[kind] = assessor_for(assessment_spec(choice, run, operating, plan.document), operating)
        except InputError as error:
            for problem in error.problems:
                findings.problem(f"{about} has an assessment that cannot be made. {problem}")
            continue
        procedure.assessor = made[kind]
        columns = assessed_columns(made[kind].plan.species, plan.species)
        for column in np.flatnonzero(procedure.by_f.any(axis=0)).tolist():
            with findings.collecting():
                if column not in columns:
                    raise InputError(
                        f"{about} sets an F for {plan.species[column]}, which its assessment lacks. "
                        "Name only the species that it has."
                    )
                if Control.RULE in procedure.aims.control[:, column]:
                    where = ("procedures", procedure.name)
                    made[kind].plan.needs_ssb(
                        columns.index(column), where, "a harvest rule", "give it an `f`"
                    )
    findings.raise_problems()


def assessed_columns(assessed: list[str], species: list[str]) -> list[int]:
    """The place of each `assessed` species among the operating model's."""
    keys = list(map(name_key, species))
    return [keys.index(name_key(name)) for name in assessed]
