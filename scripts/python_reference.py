"""Write docs/python-reference.md from the docstrings: python scripts/python_reference.py"""

import fnmatch
import inspect
import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mscaa
from mscaa.data.project import Project
from mscaa.results.result import Result

PAGE = Path(__file__).resolve().parents[1] / "docs" / "python-reference.md"
_OPENING = """\
# Python reference

This page is generated from the docstrings by `python scripts/python_reference.py`.

After `import mscaa`, each command is a function, and its options are arguments: `mscaa retro RUN --peels 3`
is `mscaa.retro(run, peels=3)`. Arguments after a `*` must be named. They also work [from R](r.md).
"""
#: By task. A function that is not named here is listed last.
_TASKS = {
    "Start a project": "init example import_* draft_web check",
    "Fit a model": "fit msvpa production balance fit_web load_run report",
    "Check a fit": "retro profile reweight selftest sample sensitivity",
    "Give advice": "advise export project reference_points mse",
    "Prepare other inputs": "*",
}
_SECTION = re.compile(r"^(Args|Returns):\n((?: .*\n?)+)", re.MULTILINE)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _cell(text: str) -> str:
    return _one_line(text).replace("|", "\\|")


def _call(function: Callable[..., Any]) -> str:
    """The signature without types, which the descriptions give in words."""
    signature = inspect.signature(function)
    plain = [
        each.replace(annotation=each.empty, default=... if inspect.isfunction(each.default) else each.default)
        for each in signature.parameters.values()
    ]
    text = str(signature.replace(parameters=plain, return_annotation=signature.empty))
    return function.__name__ + text.replace("Ellipsis", "...").replace("'", '"')


def _sections(thing: Any) -> tuple[str, dict[str, str]]:
    """A docstring's running text, and its `Args` and `Returns`."""
    text = inspect.getdoc(thing) or ""
    sections = {name: textwrap.dedent(body) for name, body in _SECTION.findall(text)}
    return re.sub(r"\n{3,}", "\n\n", _SECTION.sub("", text)).strip(), sections


def arguments(function: Callable[..., Any]) -> dict[str, str]:
    """Each entry of `Args`. One entry may describe several, as in `first, last`."""
    entries = re.split(r"\n(?=\S)", _sections(function)[1].get("Args", "").strip())
    return dict(entry.split(": ", 1) for entry in entries if entry)


def _function(function: Callable[..., Any]) -> str:
    text, sections = _sections(function)
    call = textwrap.fill(f"mscaa.{_call(function)}", 100, subsequent_indent="    ")
    parts = [f"### `{function.__name__}`", f"```text\n{call}\n```", text]
    if described := arguments(function):
        rows = [
            f"| `{'`, `'.join(names.split(', '))}` | {_cell(said)} |" for names, said in described.items()
        ]
        parts.append("\n".join(["| argument | meaning |", "|---|---|", *rows]))
    if "Returns" in sections:
        parts.append(f"**Returns.** {sections['Returns'].strip()}")
    return "\n\n".join(parts)


def _class(kind: type) -> str:
    rows = []
    for name, member in vars(kind).items():
        if not name.startswith("_") and (isinstance(member, property) or inspect.isfunction(member)):
            shown = name if isinstance(member, property) else re.sub(r"self(, )?", "", _call(member))
            rows.append(f"- `{shown}`: {_one_line(inspect.getdoc(member) or '')}")
    return "\n\n".join(filter(None, [f"### `{kind.__name__}`", _sections(kind)[0], "\n".join(rows)]))


def _figures() -> str:
    rows = []
    for name in sorted(mscaa.figures.__all__):
        each = getattr(mscaa.figures, name)
        own, alias = (
            f"`{_call(each)}` | {_cell(_sections(each)[0])}",
            f"`{name}` | The same as `{each.__name__}`.",
        )
        rows.append(f"| {own if name == each.__name__ else alias} |")
    table = "\n".join(["| in `mscaa.figures` | shows |", "|---|---|", *rows])
    return f"## Figures\n\n{_sections(mscaa.figures)[0]}\n\n{table}"


def public_functions() -> dict[str, Callable[..., Any]]:
    things = {name: getattr(mscaa, name) for name in sorted(mscaa.__all__)}
    return {name: thing for name, thing in things.items() if inspect.isfunction(thing)}


def page() -> str:
    left, index, parts = public_functions(), ["| to | call |", "|---|---|"], []
    for task, patterns in _TASKS.items():
        names = [name for pattern in patterns.split() for name in fnmatch.filter(left, pattern)]
        index.append(f"| {task} | {', '.join(f'[`{name}`](#{name})' for name in names)} |")
        parts += [f"## {task}", *(_function(left.pop(name)) for name in names)]
    index.append(
        "| Read and draw results | [What the functions return](#what-they-return), [figures](#figures) |"
    )
    parts += ["## What they return", *map(_class, (Result, mscaa.Run, Project, mscaa.InputError)), _figures()]
    return "\n\n".join([_OPENING.strip(), "\n".join(index), *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
