"""The tables of a food web or a production model, and its config together with them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from mscaa.config.document import Document, read_document
from mscaa.config.food_web import WebConfig
from mscaa.config.production import ProductionConfig
from mscaa.config.schema import Units
from mscaa.config.yaml_file import yaml_text
from mscaa.data.columns import Table, Value
from mscaa.data.reading import DataSource, read_tables
from mscaa.data.spec import BIOMASS_COMMANDS, ConfigSource, biomass_key, no_tables, write_tables
from mscaa.data.tables import Tables
from mscaa.errors import InputError

_AMOUNT, _POSITIVE, _SHARE = Value(), Value(above_low=True), Value(high=1)
WEB_TABLES = {
    "groups": Table(
        ("group", "type"),
        (),
        dict.fromkeys(("biomass", "pb", "qb", "ee", "ge"), _AMOUNT),
        {
            "accumulation": Value(low=-float("inf")),
            "unassimilated": _SHARE,
            "detritus_input": _AMOUNT,
            "producer_share": _SHARE,
        },
    ),
    "diet": Table(("predator", "prey"), (), {"proportion": _AMOUNT}),
    "landings": Table(("fleet", "group"), (), {"landings": _AMOUNT, "discards": _AMOUNT}),
    "fate": Table(("pool",), ("group", "fleet"), {"proportion": _SHARE}),
    "survey": Table(("group", "year"), ("survey",), {"biomass": _AMOUNT}, {"cv": _POSITIVE, "sd": _AMOUNT}),
    "catch": Table(("group", "year"), (), {"catch": _AMOUNT}),
    "effort": Table(("fleet", "year"), (), {"effort": _AMOUNT}),
    "search": Table(("group", "year"), (), {"factor": _AMOUNT}),
}
PRODUCTION_TABLES = {
    "catch": Table(("species", "year"), ("fleet", "season"), {"catch": Value(unit="biomass")}),
    "survey": Table(("species", "year"), ("survey",), {"index": _AMOUNT}, {"cv": _POSITIVE}),
}

Settings = TypeVar("Settings", WebConfig, ProductionConfig)


@dataclass(frozen=True)
class BiomassSpec(Generic[Settings]):
    config: Settings
    tables: Tables
    document: Document

    def write(self, folder: Path) -> None:
        """Write a project that needs nothing outside `folder`: config.yaml and any tables/."""
        settings = {key: value for key, value in self.config.plain().items() if key not in ("data", "units")}
        if any(len(frame) for frame in self.tables.frames.values()):
            settings["data"] = "tables"
            write_tables(self.tables, folder / "tables")
        (folder / "config.yaml").write_text(yaml_text(settings), encoding="utf-8")


WebSpec = BiomassSpec[WebConfig]
ProductionSpec = BiomassSpec[ProductionConfig]


def load_web_spec(config: ConfigSource | Document, data: DataSource | None = None) -> WebSpec:
    document = _document(config, "food_web")
    settings = document.validated(WebConfig)
    if data is None and settings.data is None:
        raise no_tables(document)
    source = document.beside(settings.data or "") if data is None else data
    return BiomassSpec(settings, _noted(read_tables(source, Units(), kinds=WEB_TABLES), document), document)


def load_production_spec(config: ConfigSource | Document, data: DataSource | None = None) -> ProductionSpec:
    document = _document(config, "production")
    settings, tables = document.validated(ProductionConfig), Tables({}, kinds=PRODUCTION_TABLES)
    if data is not None or settings.data is not None:
        source = document.beside(settings.data or "") if data is None else data
        tables = read_tables(
            source, settings.units, names=settings.production.stocks, kinds=PRODUCTION_TABLES
        )
    return BiomassSpec(settings.model_copy(update={"units": Units()}), _noted(tables, document), document)


def load_biomass_spec(
    config: ConfigSource | Document, data: DataSource | None = None
) -> WebSpec | ProductionSpec:
    document = read_document(config)
    if biomass_key(document) == "production":
        return load_production_spec(document, data)
    return load_web_spec(document, data)


def _document(config: ConfigSource | Document, key: str) -> Document:
    document = read_document(config)
    found = biomass_key(document)
    if found != key and isinstance(document.content, Mapping) and (found or "species" in document.content):
        raise InputError(
            f"{document.label}: has no `{key}:` section. It is a config for "
            f"`mscaa {BIOMASS_COMMANDS.get(found or '', 'fit')}`."
        )
    return document


def _noted(tables: Tables, document: Document) -> Tables:
    return replace(tables, notices=(*document.notices, *tables.notices))
