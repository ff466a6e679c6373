"""List everything that a user's program may rely on, one item a line.

    python scripts/public_names.py > tests/released/names.txt

Run it at a release. The tests then hold every later version to that list.
"""

import inspect
import typing
from collections.abc import Iterator

import typer.main
from pydantic import BaseModel

import mscaa
from mscaa.cli import make_app
from mscaa.config.advice import OptionsFile
from mscaa.config.biomass_scenarios import ProductionScenarios, WebScenarios
from mscaa.config.design import Design
from mscaa.config.food_web import WebConfig
from mscaa.config.mse import MseDesign
from mscaa.config.production import ProductionConfig
from mscaa.config.scenarios import ScenarioFile
from mscaa.config.schema import Config
from mscaa.config.sensitivity import SensitivityDesign
from mscaa.data.biomass_spec import PRODUCTION_TABLES, WEB_TABLES
from mscaa.data.columns import TABLES

FILES = {
    "config": Config,
    "scenarios": ScenarioFile,
    "selftest": Design,
    "sensitivity": SensitivityDesign,
    "options": OptionsFile,
    "mse": MseDesign,
    "production": ProductionConfig,
    "production-scenarios": ProductionScenarios,
    "web": WebConfig,
    "web-scenarios": WebScenarios,
}
KINDS_OF_TABLES = {"": TABLES, "production ": PRODUCTION_TABLES, "web ": WEB_TABLES}


def python_names(module) -> Iterator[str]:
    for name in module.__all__:
        thing, path = getattr(module, name), f"{module.__name__.replace('.reporting', '')}.{name}"
        if inspect.ismodule(thing):
            yield from python_names(thing)
            continue
        yield f"python {path}"
        if inspect.isfunction(thing):
            for place, each in enumerate(inspect.signature(thing).parameters.values()):
                position = "" if each.kind == each.KEYWORD_ONLY else f" at {place}"
                yield f"python {path}({each.name}{position})"


def command_names(command, path: str) -> Iterator[str]:
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"command {path} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_names(subcommand, f"{path} {name}")


def key_names(annotation, path: str) -> Iterator[str]:
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"{path}: {word}" for word in typing.get_args(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = f"{path}.{field.alias or name}"
            yield key
            yield from key_names(field.annotation, key)
    else:
        for argument in typing.get_args(annotation):
            yield from key_names(argument, path)


def public_names() -> set[str]:
    names = {*python_names(mscaa), *command_names(typer.main.get_command(make_app()), "mscaa")}
    names |= {key for kind, schema in FILES.items() for key in key_names(schema, f"key {kind}")}
    return names | {
        f"column {kind}{name}.{column}"
        for kind, tables in KINDS_OF_TABLES.items()
        for name, table in tables.items()
        for column in (*table.all_keys, *table.measurements)
    }


if __name__ == "__main__":
    print(*sorted(public_names()), sep="\n")
