"""YAML 1.2 text to plain values and back."""

import io
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from mscaa.config.limits import MOST_YAML_DEPTH, MOST_YAML_MB, MOST_YAML_VALUES
from mscaa.config.text import decode, name_key, read_bytes
from mscaa.errors import Findings, InputError

#: The line of each key, by its path. Each part of a path is a `name_key`.
Lines = dict[tuple[str, ...], int]

#: What web pages and word processors put in place of the characters that YAML needs.
_PASTED = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u3000": " ", "\u2212": "-", "\u200b": None, "\ufeff": None}
)
_BRACKET_RUN = re.compile(rf"(?:[\[{{]\s*){{{MOST_YAML_DEPTH + 1}}}")
_CURLY_QUOTED = re.compile("[\u201c\u2018]([^\u201c\u201d]*)[\u201d\u2019]")
#: A pattern in the line at fault, and the remedy that it calls for.
_REMEDIES = (
    (r"^ *\t", "Indent with spaces, not tabs."),
    (r'"[^"]*\\', "Write a path with / or without double quotes."),
    (r"^\s*```", "Remove this line of backticks."),
    (r"^---", "A file holds one document: remove this line."),
    (r"^\s*[\w-]+:[^\s]", "Put a space after the colon."),
    (r"^[^{\[#]*: [^{\[#]*: ", "Put quotes around text that holds a colon."),
    (r"\t", "Replace the tab with a space."),
    (r"", "Check indentation, colons and brackets, here and on the line before."),
)


class _Constructor(SafeConstructor):
    """YAML 1.2 has no dates: `2024-05-01` is text."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def read_yaml(path: Path) -> tuple[Any, Lines, str | None]:
    """A file's content, the lines of its keys, and any notice. A key with no value is an empty mapping."""
    text, notice = decode(read_bytes(path, MOST_YAML_MB), str(path))
    text = "\n".join(line.rstrip(" \t") for line in text.translate(_PASTED).split("\n"))
    if _BRACKET_RUN.search(text):  # The parser would take seconds to find this out.
        raise _too_deep(str(path))
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    try:
        root = yaml.compose(text)
        lines = _Walk(str(path)).lines_of(root)
        return _fill_empty(yaml.constructor.construct_document(root)) if root else None, lines, notice
    except InputError:
        raise
    except RecursionError:
        raise _too_deep(str(path)) from None
    except MarkedYAMLError as error:
        raise InputError(_syntax_problem(error, text, path)) from None
    except (YAMLError, ValueError, TypeError, KeyError, AssertionError) as error:
        where = f", line {text.count(chr(10), 0, error.position) + 1}" if hasattr(error, "position") else ""
        reason = str(error).partition("\n")[0][:100]
        raise InputError(
            f"{path}{where}: not valid YAML ({reason}). Keep to plain text and numbers."
        ) from None


def yaml_text(content: Any) -> str:
    """Plain values as YAML, in their own order, with the innermost collections on one line."""
    yaml = YAML(typ="safe", pure=True)
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    yaml.width = 110
    stream = io.StringIO()
    yaml.dump(content, stream)
    return stream.getvalue()


def _syntax_problem(error: MarkedYAMLError, text: str, path: Path) -> str:
    # An unclosed bracket or quote is noticed far below the place where it was opened.
    unclosed = error.context_mark and re.search("flow|quoted|simple key", error.context or "")
    mark = error.context_mark if unclosed else error.problem_mark or error.context_mark
    number = mark.line if mark else 0
    line = "".join(text.split("\n")[number : number + 1])
    remedy = next(remedy for pattern, remedy in _REMEDIES if re.search(pattern, line[:500]))
    return f"{path}, line {number + 1}: not valid YAML ({error.problem}). {remedy}"


def _too_deep(label: str) -> InputError:
    return InputError(f"{label}: is nested deeper than the limit of {MOST_YAML_DEPTH} levels. Flatten it.")


class _Walk:
    """One pass over the nodes, before any alias is expanded into values."""

    def __init__(self, label: str) -> None:
        self.label, self.lines, self.findings = label, Lines(), Findings()

    def lines_of(self, root: Node) -> Lines:
        self._measure(root, 0, {})
        self._visit(root, ())
        self.findings.raise_problems()
        return self.lines

    def _measure(self, node: Node, depth: int, sizes: dict[int, int]) -> int:
        """The number of values in a node with its aliases expanded."""
        if depth > MOST_YAML_DEPTH:
            raise _too_deep(self.label)
        if id(node) not in sizes:
            parts = node.value if isinstance(node, SequenceNode) else []
            if isinstance(node, MappingNode):
                parts = [part for pair in node.value for part in pair]
            sizes[id(node)] = 1 + sum(self._measure(part, depth + 1, sizes) for part in parts)
        if sizes[id(node)] > MOST_YAML_VALUES:
            raise InputError(
                f"{self.label}: holds more than the limit of {MOST_YAML_VALUES:,} values, counting those "
                "that aliases repeat. Move data to tables."
            )
        return sizes[id(node)]

    def _visit(self, node: Node, key: tuple[str, ...]) -> None:
        if len(key) > MOST_YAML_DEPTH:
            raise _too_deep(self.label)
        if (
            isinstance(node, ScalarNode)
            and not node.style
            and (quoted := _CURLY_QUOTED.fullmatch(node.value))
        ):
            node.value = quoted[1]
        elif isinstance(node, SequenceNode):
            for index, item in enumerate(node.value):
                self.lines[(*key, str(index))] = item.start_mark.line + 1
                self._visit(item, (*key, str(index)))
        elif isinstance(node, MappingNode):
            for name, value in node.value:
                self._visit_pair(name, value, key)

    def _visit_pair(self, name: Node, value: Node, key: tuple[str, ...]) -> None:
        line = name.start_mark.line + 1
        if not isinstance(name, ScalarNode):
            self.findings.problem(f"{self.label}, line {line}: a key must be a name. Check the brackets.")
        elif (here := (*key, name_key(name.value))) in self.lines:
            self.findings.problem(
                f"{self.label}, line {line}: `{name.value}` is repeated from line {self.lines[here]}. Keep "
                "one."
            )
        else:
            self.lines[here] = line
            self._visit(value, here)


def _fill_empty(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: {} if value is None else _fill_empty(value) for key, value in content.items()}
    return content
