"""The specification: a config with its tables and start values. An analysis edits one, and refits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from mscaa.config.consistency import read_config
from mscaa.config.document import Document, Key, read_document
from mscaa.config.schema import Config, Units
from mscaa.config.text import name_key
from mscaa.config.yaml_file import yaml_text
from mscaa.data.csv_text import write_csv
from mscaa.data.reading import DataSource, read_start, read_tables
from mscaa.data.tables import Tables
from mscaa.errors import Findings, InputError

ConfigSource = str | Path | Mapping[str, Any]
#: The sections that mark the config of a biomass model, and the command that reads each.
BIOMASS_COMMANDS = {"food_web": "balance", "production": "production"}
StartSource: TypeAlias = str | Path | pd.DataFrame
#: `Spec.write` states all of these for every species, which no one does by hand.
_STORED_KEYS = {"plus_group", "abundance", "estimate", "female_share", "consumption", "surveys", "penalties"}


@dataclass(frozen=True)
class Spec:
    """`tables` holds all the rows that were given; `select` finds those that `config` uses."""

    config: Config
    tables: Tables
    document: Document
    start: pd.DataFrame | None = None
    start_label: str = "the start values"

    def edited(self, changes: Mapping[Key, Any]) -> "Spec":
        """A copy with config keys, given as paths, set to new values. None removes a key."""
        settings = self.config.plain()
        for (*parents, last), value in changes.items():
            holder = settings
            for parent in parents:
                holder = holder.setdefault(str(parent), {})
            if value is None:
                holder.pop(str(last), None)
            else:
                holder[str(last)] = value
        document = replace(self.document, content=settings)
        return replace(self, config=read_config(document), document=document)

    def write(self, folder: Path) -> None:
        """Write a project that needs nothing outside `folder`: config.yaml, tables/ and any start.csv."""
        settings = self.config.plain() | {"data": "tables", "start": "start.csv"}
        del settings["units"]
        if self.start is None:
            del settings["start"]
        else:
            unused = ["line", *["season"] * bool(self.start["season"].isna().all())]
            write_csv(self.start.drop(columns=unused), folder / "start.csv")
        (folder / "config.yaml").write_text(yaml_text(settings), encoding="utf-8")
        write_tables(self.tables, folder / "tables")


def write_tables(tables: Tables, folder: Path) -> None:
    """Write each table that has rows, without its unused columns."""
    folder.mkdir()
    for name, frame in tables.frames.items():
        if not len(frame):
            continue
        table = tables.kinds[name]
        columns = (*table.all_keys, *table.measurements)
        used = [column for column in columns if (frame[column].notna() & (frame[column] != "")).any()]
        if not set(used) & set(table.values):  # A table is read only if it has a column of values.
            used.append(next(iter(table.values)))
        write_csv(frame[used], folder / f"{name}.csv")


def biomass_key(document: Document) -> str | None:
    """Which of `BIOMASS_COMMANDS` a config has, if it is that of a biomass model."""
    keys = document.content if isinstance(document.content, Mapping) else ()
    words = {name_key(str(key)).replace("-", "_") for key in keys}
    return None if "species" in words else next((key for key in BIOMASS_COMMANDS if key in words), None)


def no_tables(document: Document) -> InputError:
    return InputError(f"{document.label}: does not say where the tables are. Add `data:`, or pass --data.")


def load_spec(
    config: ConfigSource | Document, data: DataSource | None = None, start: StartSource | None = None
) -> Spec:
    """Read a config and all that it points to. `data` and `start` take the place of its own."""
    document = read_document(config)
    if key := biomass_key(document):
        fitting = ", or to `mscaa fit-web`" * (key == "food_web")
        raise InputError(
            f"{document.label}: has `{key}:`, and no ages. Give it to `mscaa "
            f"{BIOMASS_COMMANDS[key]}`{fitting}."
        )
    try:
        settings = _as_it_was_run(read_config(document))
    except InputError as error:
        raise InputError(*error.problems, *_table_problems(document, data)) from None
    if data is None:
        if settings.data is None:
            raise no_tables(document)
        data = document.beside(settings.data)
    if start is None and settings.start is not None and name_key(settings.start) != "auto":
        start = document.beside(settings.start)

    findings = Findings()
    names = [name for key, species in settings.species.items() for name in (key, *species.fleets)]
    with findings.collecting():
        tables = read_tables(data, settings.units, names=names)
    with findings.collecting():
        values = None if start is None else read_start(start, names=names, findings=findings)
    findings.raise_problems()
    tables = replace(tables, notices=(*document.notices, *tables.notices, *findings.notices))
    label = str(start) if isinstance(start, str | Path) else Spec.start_label
    return Spec(settings.model_copy(update={"units": Units()}), tables, document, values, label)


def _as_it_was_run(config: Config) -> Config:
    """A run's own config states every default, so a key that it lacks did not exist when the run was made."""
    stored = all(species.model_fields_set >= _STORED_KEYS for species in config.species.values())
    if stored and "plus_group_biology" not in config.model_fields_set:
        return config.model_copy(update={"plus_group_biology": "own_age"})
    return config


def _table_problems(document: Document, data: DataSource | None) -> list[str]:
    """Those that can be found although the config is not valid, so that a user hears of all at once."""
    findings = Findings()
    given = document.content.get("data") if isinstance(document.content, Mapping) else None
    if data is None and isinstance(given, str):
        data = document.beside(given)
    if data is not None:
        with findings.collecting():
            read_tables(data, Units())
    return findings.problems
