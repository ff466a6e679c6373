"""Write docs/config.md from the schema. Run it after changing a key: python scripts/config_reference.py"""

import ast
import inspect
import types
import typing
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from mscaa.config.commented import flow
from mscaa.config.schema import Config

PAGE = Path(__file__).resolve().parents[1] / "docs" / "config.md"
_OPENING = """\
# Config reference

Every key of `config.yaml`. This page is generated from the schema by `python scripts/config_reference.py`.

- The file is YAML 1.2, so `1e-7` is a number and `no` is a word. Paths are relative to the file.
- Letter case and stray spaces do not count in keys and keywords. An unknown or repeated key is an error
  that gives its line and the nearest valid key.
- Settings are in millions of fish, kg and thousand tonnes, whatever `units` says of the [tables](tables.md).
- A value may stand for its section where a *short form* is shown: `m1: 0.2` is `m1: {value: 0.2}`.
- One value serves for a list by age, or for a pair such as `timing`, if all its values are equal.
"""
_SCALARS = {int: "whole number", float: "number", str: "text", bool: "true or false"}
Model = type[BaseModel]


def _bare(annotation: Any) -> Any:
    """A type without its constraints, and without `| None`."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    given = [argument for argument in arguments if argument is not type(None)]
    if origin is typing.Annotated or (origin in (typing.Union, types.UnionType) and len(given) == 1):
        return _bare(given[0])
    return annotation


def _held(annotation: Any, path: str) -> Iterator[tuple[Model, str]]:
    """The sections within a type, with their paths."""
    annotation = _bare(annotation)
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, path
    elif origin is dict:
        yield from _held(arguments[1], f"{path}.NAME")
    elif origin is not typing.Literal:
        for argument in arguments:
            yield from _held(argument, path)


def _sections(model: Model, path: str, found: dict[Model, list[str]]) -> dict[Model, list[str]]:
    """Each section in the order met, with every path at which it may stand."""
    found.setdefault(model, []).append(path)
    for name, field in model.model_fields.items():
        for inner, inner_path in _held(field.annotation, f"{path}.{field.alias or name}".lstrip(".")):
            _sections(inner, inner_path, found)
    return found


def _kind(annotation: Any, sections: dict[Model, list[str]]) -> str:
    annotation = _bare(annotation)
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if isinstance(annotation, type) and annotation in sections:
        return f"[section](#{sections[annotation][0].replace('.', '').lower()})"
    if origin is typing.Literal:
        return ", ".join(f"`{word}`" for word in arguments)
    if origin is dict:
        return f"{_kind(arguments[1], sections)} by {'year' if _bare(arguments[0]) is int else 'name'}"
    if origin in (tuple, list):
        many = origin is list or arguments[-1] is Ellipsis
        return f"{'list' if many else 'pair'}: {_kind(arguments[0], sections)}"
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_kind(each, sections) for each in arguments if each is not type(None))
    return _SCALARS[annotation]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ((), {}) or isinstance(value, BaseModel):
        return ""
    return f"`{flow(list(value) if isinstance(value, tuple) else value)}`"


def _validators(annotation: Any) -> Iterator[Any]:
    for part in typing.get_args(annotation):
        yield part
        yield from _validators(part)


def _short_form(field: FieldInfo) -> str:
    """Found by asking the key's own validators what they make of a bare value."""
    if not any(_held(field.annotation, "")) or typing.get_origin(_bare(field.annotation)) is dict:
        return ""
    for step in (*field.metadata, *_validators(field.annotation)):
        expanded = step.func(False) if type(step).__name__ == "BeforeValidator" else None
        if isinstance(expanded, dict) and len(expanded) == 1:
            ((key, value),) = expanded.items()
            return f"Short form: its `{key}`." if value is False else "`false` switches it off."
    return ""


def _docstrings(model: Model) -> dict[str, str]:
    """The text below each key in the source. Pydantic can find it too, but would at every import."""
    found = {}
    for owner in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        for node in ast.parse(inspect.getsource(owner)).body:
            for key, text in pairwise(node.body):
                if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr):
                    found[key.target.id] = ast.literal_eval(text.value)
    return found


def page() -> str:
    sections = _sections(Config, "", {})
    parts = [_OPENING]
    for model, (path, *others) in sections.items():
        parts.append(f"## `{path}`\n" if path else "## Top level\n")
        if others:
            parts.append(f"Also {', '.join(f'`{other}`' for other in others)}.\n")
        rows = ["| key | value | default | meaning |", "|---|---|---|---|"]
        docstrings = _docstrings(model)
        for name, field in model.model_fields.items():
            meaning = " ".join(f"{docstrings.get(name, '')} {_short_form(field)}".split()).replace("|", "\\|")
            kind = _kind(field.annotation, sections)
            rows.append(f"| `{field.alias or name}` | {kind} | {_default(field)} | {meaning} |")
        parts.append("\n".join(rows) + "\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
