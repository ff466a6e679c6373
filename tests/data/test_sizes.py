"""Small files that stand for vast tables, and models that are too large to fit."""

import struct
import tracemalloc
import zipfile

import pytest

import mscaa
from mscaa import InputError
from mscaa.analysis.estimation import memory
from mscaa.config.schema import Units
from mscaa.config.text import decode
from mscaa.data import sheets
from mscaa.data.archives import inspect_archive
from mscaa.data.reading import read_tables
from mscaa.errors import Findings


@pytest.mark.parametrize("blank", ["\n", "\r\n", "\r", ",,\n", " \t\n"])
def test_empty_lines_take_no_memory_and_still_count_as_lines(tmp_path, blank):
    count = 50_000
    text = blank * count + "species,year,catch" + blank[-1] + blank * count + "cod,1990,7\n"
    (tmp_path / "catch.csv").write_bytes(text.encode())
    tracemalloc.start()
    rows = read_tables(tmp_path, Units())["catch"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows[["catch", "line"]].to_numpy().tolist() == [[7, 2 * count + 2]]
    assert peak < 2 * count * 40  # An empty list alone takes 56 bytes.


def test_line_ends():
    assert decode(b"a\r\r\nb\r\rc\r\n\nd", "")[0] == "a\nb\n\nc\n\nd"


@pytest.mark.parametrize(("limit", "filler"), [("MOST_LINES", "\n"), ("MOST_CELLS", ",")])
def test_lines_and_cells_are_counted_before_a_file_is_split(tmp_path, monkeypatch, limit, filler):
    monkeypatch.setattr(sheets, limit, 100)
    monkeypatch.delattr(sheets, "_split")
    (tmp_path / "catch.csv").write_text("species,year,catch\n" + filler * 100, encoding="utf-8")
    with pytest.raises(InputError, match="more than the limit of 100"):
        read_tables(tmp_path, Units())


def excel(rows):
    return f"<worksheet><sheetData>{rows}</sheetData></worksheet>"


def binary(row, column):
    return struct.pack("<BBI", 0, 4, row - 1) + struct.pack("<BBIId", 5, 16, column - 1, 0, 1.0)


SHEET = "xl/worksheets/sheet1.xml"
#: The part, and its content with one value in a row of column 100, CV.
FORMS = {
    "prefixed": (
        SHEET,
        '<s:worksheet xmlns:s="s"><s:sheetData><s:row><s:c r="CV{row}"><s:v>1</s:v></s:c></s:row>'
        "</s:sheetData></s:worksheet>".format,
    ),
    "other attributes first": (SHEET, excel("<row><c t='n'\n r = 'cv{row}'><v>1</v></c></row>").format),
    "implied places": (SHEET, excel('<row r="{row}">' + "<c/>" * 99 + "<c><is/></c></row>").format),
    "elsewhere": ("xl/a", excel('<row><c r="CV{row}"><v>1</v></c></row>').format),
    "ods": (
        "content.xml",
        '<t:table><t:table-row t:number-rows-repeated="{row}"><t:table-cell t:number-columns-repeated="99"/>'
        '<t:table-cell o:value-type="float"/><t:table-cell t:number-columns-repeated="16000"/>'
        '</t:table-row><t:table-row t:number-rows-repeated="999999"/></t:table>'.format,
    ),
    "xlsb": ("xl/worksheets/sheet1.bin", lambda row: binary(row, 100)),
}


def inspected(folder, part, content):
    with zipfile.ZipFile(path := folder / "book", "w") as archive:
        archive.writestr(part, content)
    inspect_archive(path.read_bytes(), path, findings := Findings())
    return findings.notices


@pytest.mark.parametrize("form", FORMS)
def test_a_far_cell_is_found_however_it_is_written(tmp_path, form):
    part, content = FORMS[form]
    assert inspected(tmp_path, part, content(row=500_000)) == []
    with pytest.raises(InputError, match="out to column CV and row 500001"):
        inspected(tmp_path, part, content(row=500_001))


def test_a_far_cell_that_is_only_formatted_is_harmless_and_an_error_is_named(tmp_path):
    cells = '<x:c t="e" r="B2"><x:f>#REF!+1</x:f><x:v>#REF!</x:v></x:c><c r="XFD999999" s="1"></c>'
    (notice,) = inspected(tmp_path, SHEET, excel(cells))
    assert "1 cell with a formula error, such as #REF! in B2" in notice


def test_a_fit_that_has_no_room_is_refused_before_it_is_compiled(example_config, monkeypatch):
    count = mscaa.check(example_config).info["n_parameters"]
    monkeypatch.setattr(memory, "total_memory", lambda: 80 * count**2)
    assert mscaa.check(example_config).info["methods"] == ["fit"]
    monkeypatch.setattr(memory, "total_memory", lambda: 80 * 100**2)
    monkeypatch.delattr("mscaa.analysis.estimation.fitting.Estimator")
    for command in (mscaa.check, mscaa.fit):
        with pytest.raises(InputError, match=rf"has {count} parameters .* GB .* enough for 100\."):
            command(example_config)
