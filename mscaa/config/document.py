"""YAML files as plain values that remember their lines, and their validation against a schema."""

import io
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from mscaa.config.text import read_text
from mscaa.errors import InputError, suggest

Key = tuple[str | int, ...]
Schema = TypeVar("Schema", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    """Settings before validation, from a YAML file or a Python mapping."""

    content: Any
    label: str
    folder: Path = Path()
    lines: Mapping[tuple[str, ...], int] = field(default_factory=dict)

    def where(self, *key: str | int) -> str:
        """`config.yaml, line 12`: the place of a key, or of the nearest key that holds it."""
        words = tuple(map(str, key))
        for length in range(len(words), 0, -1):
            if words[:length] in self.lines:
                return f"{self.label}, line {self.lines[words[:length]]}"
        return self.label

    def about(self, *key: str | int) -> str:
        """The opening of a message about a key: its place, then its dotted name."""
        return f"{self.where(*key)}: `{'.'.join(map(str, key))}`" if key else f"{self.label}: the file"

    def validated(self, schema: type[Schema]) -> Schema:
        if not isinstance(self.content, Mapping):
            raise InputError(f"{self.label}: expected lines of `key: value`, but found none.")
        try:
            return schema.model_validate(self.content)
        except ValidationError as error:
            raise InputError(*(self._explain(details, schema) for details in error.errors())) from None

    def _explain(self, details: ErrorDetails, schema: type[BaseModel]) -> str:
        key, kind, value = details["loc"], details["type"], details["input"]
        if kind == "extra_forbidden":
            return (
                f"{self.where(*key)}: unknown key `{key[-1]}`. {suggest(key[-1], _keys_at(schema, key[:-1]))}"
            )
        if kind == "missing":
            return f"{self.about(*key[:-1])} needs `{key[-1]}`. Add it."
        if kind == "value_error":
            return f"{self.about(*key)} {details['ctx']['error']}"
        if kind in ("model_type", "dict_type"):
            return f"{self.about(*key)} is {value!r}, but must hold `key: value` settings."
        return f"{self.about(*key)} is {value!r}. {details['msg'].replace('Input', 'It', 1)}."


def read_document(source: str | Path | Mapping[str, Any], kind: str = "config") -> Document:
    """Read a YAML 1.2 file, or wrap a mapping. A key with no value counts as an empty mapping."""
    if isinstance(source, Mapping):
        return Document(source, f"the {kind}")
    path = Path(source)
    text = read_text(path)
    try:
        yaml = YAML(typ="safe", pure=True)
        root = yaml.compose(text)
        lines: dict[tuple[str, ...], int] = {}
        _note_lines(root, (), lines, str(path))
        content = yaml.constructor.construct_document(root) if root else None
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path}{line}: not valid YAML ({error.problem}). Check indentation, colons and brackets."
        ) from None
    except YAMLError as error:
        raise InputError(f"{path}: not valid YAML ({error}). Save it as plain text.") from None
    return Document(_fill_empty(content), str(path), path.parent, lines)


def yaml_text(content: Any) -> str:
    """Plain values as YAML, in their own order, with the innermost collections on one line."""
    yaml = YAML(typ="safe", pure=True)
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    yaml.width = 110
    stream = io.StringIO()
    yaml.dump(content, stream)
    return stream.getvalue()


def _note_lines(node: Node, key: tuple[str, ...], lines: dict[tuple[str, ...], int], label: str) -> None:
    if isinstance(node, MappingNode):
        children = [(str(name.value), name.start_mark.line + 1, value) for name, value in node.value]
    elif isinstance(node, SequenceNode):
        children = [(str(i), item.start_mark.line + 1, item) for i, item in enumerate(node.value)]
    else:
        return
    for name, line, child in children:
        if (*key, name) in lines:
            raise InputError(
                f"{label}, line {line}: `{name}` is repeated from line {lines[(*key, name)]}. Keep one."
            )
        lines[(*key, name)] = line
        _note_lines(child, (*key, name), lines, label)


def _fill_empty(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: {} if value is None else _fill_empty(value) for key, value in content.items()}
    return content


def _keys_at(annotation: Any, key: Key) -> list[str]:
    """The keys that the schema allows in the mapping at `key`."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _keys_at(arguments[0], key)
    if origin in (typing.Union, types.UnionType):
        return [name for argument in arguments for name in _keys_at(argument, key)]
    if origin in (dict, list, tuple) and key:
        return _keys_at(arguments[1] if origin is dict else arguments[0], key[1:])
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {info.alias or name: info.annotation for name, info in annotation.model_fields.items()}
        return _keys_at(fields.get(str(key[0])), key[1:]) if key else list(fields)
    return []
