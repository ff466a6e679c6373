"""`mscaa check` for biomass models."""

from mscaa.analysis.biomass.balancing import balance_of
from mscaa.analysis.biomass.web_fitting import past_of
from mscaa.biomass.production_model import build_production
from mscaa.config.document import Document
from mscaa.data.biomass_spec import load_production_spec, load_web_spec
from mscaa.data.reading import DataSource
from mscaa.data.spec import biomass_key
from mscaa.errors import Findings, InputError, spans
from mscaa.results.result import Result


def check_biomass(document: Document, data: DataSource | None) -> Result:
    """As `check`."""
    return (_production if biomass_key(document) == "production" else _web)(document, data, Findings())


def _production(document: Document, data: DataSource | None, findings: Findings) -> Result:
    spec = load_production_spec(document, data)
    model = build_production(spec, findings)
    series = model.labels.groupby(["species", "fleet"], sort=False)["year"].agg(years=spans, values="size")
    info = {"name": spec.config.name, "methods": ["production"], "obstacles": {}}
    parameters = model.parameters[["name", "parameter", "species", "value", "lower", "upper", "estimated"]]
    notices = [*spec.tables.notices, *findings.notices]
    return Result({"data": series.reset_index(), "parameters": parameters}, info | {"warnings": notices})


def _web(document: Document, data: DataSource | None, findings: Findings) -> Result:
    spec, obstacles = load_web_spec(document, data), {}
    web, tables, info = balance_of(spec)
    if spec.config.food_web.fit:
        try:
            past_of(spec, web, findings)
            obstacles = {} if info["balanced"] else {"fit-web": ["The web must balance before it is fitted."]}
        except InputError as error:
            obstacles = {"fit-web": error.problems}
    methods = ["balance"] + ["fit-web"] * (spec.config.food_web.fit is not None and not obstacles)
    notices = [*info["warnings"], *info["notices"], *findings.notices]
    info = {"name": spec.config.name, "methods": methods, "obstacles": obstacles, "warnings": notices}
    return Result({"data": tables["balance"][["group", "type", "computed"]]}, info)
