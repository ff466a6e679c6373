"""What every part of the model is set up from."""

from mscaa.data.biology import Biology
from mscaa.data.spec import Spec
from mscaa.data.tables import Tables
from mscaa.errors import Findings, counted
from mscaa.model.setup.classes import Classes
from mscaa.model.setup.fleets import fishery_layers, list_fleets, survey_layers
from mscaa.model.setup.parameters import ParameterList


class Context:
    """A specification's selected rows and axes. Parts add their parameters and findings to it."""

    def __init__(self, spec: Spec, tables: Tables, findings: Findings) -> None:
        self.config, self.document, self.tables, self.findings = spec.config, spec.document, tables, findings
        self.classes = Classes(spec.config)
        self.fleets = list_fleets(spec.config, tables)
        self.fishery_layers = fishery_layers(spec.config)
        self.layers = self.fishery_layers + survey_layers(spec.config)
        self.biology = {name: Biology(spec.config, tables, name) for name in spec.config.species}
        self.parameters = ParameterList()

    def left_out(self, table: str, count: int, whose: str, why: str) -> None:
        if count:
            rows = f"{counted(int(count), 'row')} of {whose}"
            self.findings.notice_of(f"{self.tables.where(table)}: ", rows, f" left out: {why}.")
