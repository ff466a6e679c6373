"""A look inside a zipped workbook, for what its reader would hide or choke on.

The reader takes an error cell for an empty one. It also allocates the whole rectangle around a sheet's cells,
and aborts the process if that fails.
"""

import io
import re
import zipfile
from pathlib import Path
from xml.parsers import expat

from mscaa.config.limits import MOST_CELLS, MOST_FILE_MB
from mscaa.errors import Findings, InputError, counted

_REFERENCE = re.compile(r"([A-Z]{1,9})(\d{1,18})")
#: The types of record in an .xlsb sheet that begin a row, and that hold a value.
_BINARY_ROW, _BINARY_VALUES = 0, range(2, 12)


def inspect_archive(data: bytes, path: Path, findings: Findings) -> None:
    """Refuse a sheet of vast extent, and tell of error cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 4 * MOST_FILE_MB * 2**20:
            raise InputError(
                f"{path}: unpacks to over {4 * MOST_FILE_MB} MB, the limit. Remove unused sheets."
            )
        for name in archive.namelist():
            content = archive.read(name)
            if name == "content.xml":
                _OpenDocument(path).read(content)
            elif re.search(r"sheets/[^/]+\.bin$", name) and "binaryIndex" not in name:
                _Binary(path).read(content)
            elif re.search(rb"[<:]sheetData\b", content):
                sheet = _Excel(path)
                sheet.read(content)
                if sheet.errors:
                    cell, error = sheet.errors[0]
                    findings.notice(
                        f"{path}: {counted(len(sheet.errors), 'cell')} with a formula error, such as {error} "
                        f"in {cell} of {Path(name).stem}, read as empty. Mend the formula if a value belongs "
                        "there."
                    )


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column > 0 else ""


def _count(text: str | None, default: int) -> int:
    return int(text) if text and text.isdecimal() and len(text) < 19 else default


class _Walk:
    """Through a sheet's cells. `row` and `column` count from 1."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.row = self.column = self.height = self.width = 0

    def filled(self) -> None:
        self.height, self.width = max(self.height, self.row), max(self.width, self.column)
        if self.height * self.width > MOST_CELLS:
            raise InputError(
                f"{self.path}: a sheet spans more than the limit of {MOST_CELLS:,} cells, out to column "
                f"{_letters(self.width)} and row {self.height}. Delete stray cells far from its table."
            )


class _XmlWalk(_Walk):
    def read(self, content: bytes) -> None:
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = lambda tag, given: self.enter(tag.rpartition(":")[2], given)
        self.parser.Parse(content, True)

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError


class _Excel(_XmlWalk):
    """A row or cell that does not state its place follows the one before."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.errors: list[tuple[str, str]] = []
        self._failed = False

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        self.parser.CharacterDataHandler = self._error if tag == "v" and self._failed else None
        if tag == "row":
            self.row, self.column = _count(attributes.get("r"), self.row + 1), 0
        elif tag == "c":
            self.column, self._failed = self.column + 1, attributes.get("t") == "e"
            if place := _REFERENCE.fullmatch(attributes.get("r", "").upper()):
                self.row, self.column = int(place[2]), 0
                for letter in place[1]:
                    self.column = 26 * self.column + ord(letter) - 64
        elif tag in ("v", "is"):
            self.filled()

    def _error(self, text: str) -> None:
        if text.startswith("#") and text != "#N/A":
            self.errors.append((f"{_letters(self.column)}{self.row}", text))


class _OpenDocument(_XmlWalk):
    """One part holds every sheet, and a row or cell may stand for many."""

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        given = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        if tag == "table":
            self.row = self.height = self.width = 0
        elif tag == "table-row":
            self.row, self.column = self.row + _count(given.get("number-rows-repeated"), 1), 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.column += _count(given.get("number-columns-repeated"), 1)
            if given.keys() & {"value-type", "value", "formula"}:
                self.filled()


class _Binary(_Walk):
    """Each record has a type and a length, both in bytes of seven bits, and begins with its row or column."""

    def read(self, content: bytes) -> None:
        stream = io.BytesIO(content)
        while stream.tell() < len(content):
            kind, length = self._number(stream, 2), self._number(stream, 4)
            place = int.from_bytes(stream.read(length)[:4], "little") + 1
            if kind == _BINARY_ROW:
                self.row = place
            elif kind in _BINARY_VALUES:
                self.column = place
                self.filled()

    @staticmethod
    def _number(stream: io.BytesIO, most_bytes: int) -> int:
        number = 0
        for shift in range(0, 7 * most_bytes, 7):
            byte = int.from_bytes(stream.read(1))
            number |= (byte & 127) << shift
            if byte < 128:
                break
        return number
