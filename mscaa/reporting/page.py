"""What a section of the report is written with. All text is escaped when the page is rendered."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mscaa.analysis.progress import Progress, silent
from mscaa.reporting.canvas import NothingToDraw
from mscaa.reporting.embedding import embedded

#: Tables longer than this are folded away until the reader opens them.
_LONGEST_OPEN_TABLE = 30


@dataclass
class Block:
    """`kind` names the template's macro, and `parts` are its arguments."""

    kind: str
    parts: dict[str, Any]


@dataclass
class Section:
    title: str
    #: 2 for a heading and 3 for a subheading, as in HTML.
    level: int
    anchor: str
    blocks: list[Block] = field(default_factory=list)


def number(value: Any) -> str:
    """A table's cell: about three significant figures, and nothing for what is missing."""
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not pd.api.types.is_float(value):
        return str(value)
    if 99.95 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:#.3g}" if value else "0"


class Page:
    """Collects a report from top to bottom. A heading with nothing under it is left out.

    In paragraphs, captions and warnings, text between backticks is set as code.
    """

    def __init__(
        self, folder: Path | None = None, formats: Sequence[str] = (), progress: Progress = silent
    ) -> None:
        """Each figure is also saved in `folder`, in each of `formats`."""
        self._sections: list[Section] = []
        self._folder, self._formats, self._progress = folder, formats, progress
        self._names: set[str] = set()
        self._counts = {"figure": 0, "table": 0}

    def heading(self, title: str) -> None:
        self._sections.append(Section(title, 2, self._unique(title)))

    def subheading(self, title: str) -> None:
        self._sections.append(Section(title, 3, self._unique(title)))

    def paragraph(self, text: str) -> None:
        self._add("paragraph", text=text)

    def bullets(self, items: Iterable[str]) -> None:
        if listed := list(items):
            self._add("bullets", items=listed)

    def warning(self, *messages: str) -> None:
        """A box for each message: `page.warning(*result.warnings)`."""
        for message in messages:
            self._add("warning", text=message)

    def verdict(self, headline: str, detail: str, *, good: bool) -> None:
        self._add("verdict", headline=headline, detail=detail, good=good)

    def listing(self, title: str, text: str) -> None:
        """Text as it stands, folded away under its title."""
        self._add("listing", title=title, text=text)

    def table(self, frame: pd.DataFrame, caption: str, *, formats: Mapping[str, str] | None = None) -> None:
        """The frame's columns, under their own names. `formats` overrides `number`: {"rho": "+.2f"}."""
        if frame.empty:
            return
        columns = []
        for name, values in frame.items():
            form = (formats or {}).get(name)
            columns.append([format(v, form) if form and pd.notna(v) else number(v) for v in values])
        self._add(
            "table",
            caption=caption,
            header=[str(name) for name in frame.columns],
            numeric=[dtype.kind in "fiu" for dtype in frame.dtypes],
            rows=list(zip(*columns, strict=True)),
            folded=len(frame) > _LONGEST_OPEN_TABLE,
        )

    def figure(
        self, draw: Callable[..., Figure], *arguments: Any, caption: str, alt: str, **options: Any
    ) -> bool:
        """Show `draw(*arguments, **options)` and return True, unless it has nothing to draw.

        The caption says how to read the figure; `alt` says in a line what it is.
        """
        self._progress(f"Drawing: {self._sections[-1].title}", 0, 0)
        try:
            figure = draw(*arguments, **options)
        except NothingToDraw:
            return False
        words = [value for value in (*arguments, *options.values()) if isinstance(value, str)]
        name = self._unique("-".join([draw.__name__, *words]))
        image = embedded(figure)
        if self._folder is not None:
            for extension in self._formats:
                figure.savefig(self._folder / f"{name}.{extension}")
        self._add(
            "figure",
            anchor=name,
            image=image,
            size=[round(100 * inches) for inches in figure.get_size_inches()],
            caption=caption,
            alt=alt,
        )
        return True

    def sections(self) -> list[Section]:
        """Those that hold something, themselves or under their subheadings."""
        kept: list[Section] = []
        for section in reversed(self._sections):
            if section.blocks or (kept and kept[-1].level > section.level):
                kept.append(section)
        return kept[::-1]

    def _add(self, kind: str, **parts: Any) -> None:
        if kind in self._counts:
            self._counts[kind] += 1
            parts["count"] = self._counts[kind]
        self._sections[-1].blocks.append(Block(kind, parts))

    def _unique(self, text: str) -> str:
        """A name that is safe as an anchor and as a file name on any system."""
        stem = name = re.sub(r"[\W_]+", "-", text.lower())[:80].strip("-") or "section"
        copies = 1
        while name in self._names:
            copies += 1
            name = f"{stem}-{copies}"
        self._names.add(name)
        return name
