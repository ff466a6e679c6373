"""Writing a config for people to read and edit."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from mscaa.config.text import clean_name

_WIDTH = 110
_WORDS = re.compile(r"[^\W\d_]([\w ./-]*\w)?")
#: Opens the comment on a setting that the data could not supply.
ASSUMED = "ASSUMED"


class Block(dict[str, Any]):
    """A mapping that is written a key to a line. All other values are written on one line."""


class Noted(NamedTuple):
    """A value in a `Block`, with a comment."""

    value: Any
    comment: str


def assumed(value: Any, comment: str) -> Noted:
    return Noted(value, f"{ASSUMED}: {comment}")


def commented_yaml(paragraphs: Iterable[str], settings: Block) -> str:
    """YAML for `settings`, below some paragraphs of comment."""
    opening = "\n#\n".join("\n".join(_comment(paragraph, "")) for paragraph in paragraphs)
    return "\n".join([opening, "", *_lines(settings, "")]) + "\n"


def uncommented(value: Any) -> Any:
    """The plain values that the YAML of `value` holds."""
    if isinstance(value, Noted):
        return uncommented(value.value)
    return {key: uncommented(item) for key, item in value.items()} if isinstance(value, Block) else value


def flow(value: Any) -> str:
    """A value on one line. Text is quoted unless it is plain words; JSON's forms are also YAML's."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, str) and _WORDS.fullmatch(value) and value.lower() not in ("true", "false", "null"):
        return value
    if isinstance(value, float) and abs(value) >= 1e6 and float(f"{value:g}") == value:
        return f"{value:g}"
    return json.dumps(value, ensure_ascii=False)


def _comment(text: str, indent: str) -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(
        clean_name(text), _WIDTH, initial_indent=start, subsequent_indent=start, break_long_words=False
    )


def _lines(block: Block, indent: str) -> Iterator[str]:
    for position, (key, item) in enumerate(block.items()):
        value, comment = item if isinstance(item, Noted) else (item, "")
        nested = isinstance(value, Block) and bool(value)
        if nested and position and len(indent) <= 2:
            yield ""
        line = f"{indent}{flow(key)}:"
        line += "" if nested else f" {flow(uncommented(value))}"
        if comment and len(line) + len(comment) + 4 <= _WIDTH:
            yield f"{line}  # {clean_name(comment)}"
        else:
            yield from (*_comment(comment, indent), line)
        if nested:
            yield from _lines(value, indent + "  ")
