"""Settings as plain values that remember their lines, and their validation against a schema."""

import os
import re
import reprlib
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mscaa.config.text import name_key
from mscaa.config.yaml_file import read_yaml
from mscaa.errors import InputError, suggest

Key = tuple[str | int, ...]
Schema = TypeVar("Schema", bound=BaseModel)

_DECIMAL_COMMA = "Write decimals with a point, not a comma."


@dataclass(frozen=True)
class Document:
    """Settings before validation, from a YAML file or a Python mapping."""

    content: Any
    label: str
    folder: Path = Path()
    lines: Mapping[tuple[str, ...], int] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    def where(self, *key: str | int) -> str:
        """`config.yaml, line 12`: the place of a key, or of the nearest key that holds it."""
        words = tuple(name_key(str(part)) for part in key)
        for length in range(len(words), 0, -1):
            if words[:length] in self.lines:
                return f"{self.label}, line {self.lines[words[:length]]}"
        return self.label

    def about(self, *key: str | int) -> str:
        """The opening of a message about a key: its place, then its dotted name."""
        return f"{self.where(*key)}: `{'.'.join(map(str, key))}`" if key else f"{self.label}: the file"

    def beside(self, path: str) -> Path:
        """A path in a file is relative to that file, and may have been written on Windows."""
        return self.folder / os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111  It never raises.

    def validated(self, schema: type[Schema]) -> Schema:
        """The content as `schema`. Letter case and spaces do not count in its keys and keywords."""
        content = self.content
        if not isinstance(content, Mapping):
            raise InputError(f"{self.label}: expected lines of `key: value`, but found none.")
        while True:
            try:
                return schema.model_validate(content)
            except ValidationError as error:
                errors = error.errors()
            content = _plain(content)
            if not sum(_respell(content, details, schema) for details in errors):
                raise InputError(*dict.fromkeys(self._explain(details, schema) for details in errors))

    def _explain(self, details: ErrorDetails, schema: type[BaseModel]) -> str:
        key, kind, value = details["loc"], details["type"], details["input"]
        if kind in ("extra_forbidden", "invalid_key"):
            return f"{self.where(*key)}: unknown key `{key[-1]}`. {_key_remedy(key, value, schema)}"
        if kind == "missing":
            return f"{self.about(*key[:-1])} needs `{key[-1]}`. Add it."
        if isinstance(value, dict | list) and not value and kind != "value_error":
            return f"{self.about(*key)} is empty. Give it a value."
        if kind == "value_error":
            return f"{self.about(*key)} {details['ctx']['error']}"
        opening = f"{self.about(*key)} is {reprlib.repr(value)}"
        if kind in ("model_type", "dict_type"):
            return f"{opening}, but must hold `key: value` settings."
        if kind == "literal_error":
            return f"{opening}. {suggest(value, _keywords(details))}"
        if kind in ("float_parsing", "int_parsing"):
            comma = re.fullmatch(r"-?\d+,\d+", str(value))
            remedy = _DECIMAL_COMMA if comma else "Write it in digits alone."
            return f"{opening}, but must be a number. {remedy}"
        return f"{opening}. {details['msg'].replace('Input', 'It', 1)}."


def read_document(source: str | Path | Mapping[str, Any] | Document, kind: str = "config") -> Document:
    """Read a YAML 1.2 file, or wrap a mapping. A key with no value counts as an empty mapping."""
    if isinstance(source, Document):
        return source
    if isinstance(source, Mapping):
        try:
            return Document(_plain(source), f"the {kind}")
        except RecursionError:
            raise InputError(f"the {kind}: holds itself, or is nested without end. Flatten it.") from None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the {kind}: is a {type(source).__name__}. Give a path or a mapping.")
    path = Path(source)
    content, lines, notice = read_yaml(path)
    return Document(content, str(path), path.parent, lines, (notice,) if notice else ())


def _plain(value: Any) -> Any:
    """A copy in which paths are text, and NumPy's numbers and arrays are Python's."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _keywords(details: ErrorDetails) -> list[str]:
    return re.findall(r"'([^']*)'", details["ctx"]["expected"])


def _respell(content: Any, details: ErrorDetails, schema: type[BaseModel]) -> bool:
    """Mend, in place, a key or keyword that is wrong only in its case or spaces."""
    holder: Any = None
    last, value = None, content
    for part in details["loc"]:  # A short form ends before the path of the mapping that it stands for.
        in_list = isinstance(value, list) and isinstance(part, int) and part < len(value)
        if in_list or (isinstance(value, dict) and part in value):
            holder, last, value = value, part, value[part]
    if details["type"] == "extra_forbidden" and isinstance(holder, dict) and last == details["loc"][-1]:
        right = name_key(str(last)).replace("-", "_")
        if right in _keys_at(schema, details["loc"][:-1]) and right not in holder:
            holder[right] = holder.pop(last)
            return True
    if details["type"] == "literal_error" and holder is not None and isinstance(value, str):
        right = name_key(value).replace("-", "_")
        if right != value and right in _keywords(details):
            holder[last] = right
            return True
    return False


def _key_remedy(key: Key, value: Any, schema: type[BaseModel]) -> str:
    if str(key[-1]).isdigit():
        return _DECIMAL_COMMA
    if value == {} and ":" in str(key[-1]):
        return "Put a space after the colon."
    return suggest(key[-1], _keys_at(schema, key[:-1]))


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
