import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mscaa import InputError
from mscaa.config.schema import Units
from mscaa.data.columns import NAME_COLUMNS, TABLES
from mscaa.data.reading import read_start, read_tables
from mscaa.data.spec import load_spec, write_tables

CLEAN = """\
species,year,age,number
sébaste,1990,9,1234.5
sébaste,1990,10,0
sébaste,1991,9,
sébaste,1991,10,0.25
"""
ROWS = [["sébaste", 1990, 9, 1234.5], ["sébaste", 1990, 10, 0], ["sébaste", 1991, 10, 0.25]]
LINES = CLEAN.splitlines()
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def rows(tables, name="catch_at_age", columns=("species", "year", "age", "number")):
    return tables[name][list(columns)].dropna().to_numpy().tolist()


@pytest.fixture
def read(tmp_path):
    def read(text, name="catch_at_age.csv", encoding="utf-8", **units):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_tables(tmp_path, Units(**units))

    return read


@pytest.fixture
def refusal(read):
    def refusal(*arguments):
        with pytest.raises(InputError) as error:
            read(*arguments)
        return str(error.value)

    return refusal


def test_the_one_internal_form(read):
    tables = read(CLEAN)
    frame = tables["catch_at_age"]
    assert list(frame) == [*TABLES["catch_at_age"].all_keys, *TABLES["catch_at_age"].measurements, "line"]
    assert frame.dtypes.astype(str).tolist() == [
        "str",
        "float64",
        "float64",
        "str",
        *["float64"] * 5,
        "int64",
    ]
    assert frame.line.tolist() == [2, 3, 4, 5]
    assert (frame.fleet == "").all()
    assert rows(tables) == ROWS
    assert tables.notices == ()


SAVED = {
    "semicolons": CONTINENTAL,
    "semicolons with points": CLEAN.replace(",", ";"),
    "thousands spaces": CONTINENTAL.replace("1234", "1\u00a0234"),
    "thousands points": CONTINENTAL.replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs with commas": CONTINENTAL.replace(";", "\t"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "  "),
    "sep line": "sep=;\n" + CONTINENTAL,
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "capitals": CLEAN.replace(LINES[0], "Species,YEAR,Age,Number").replace(
        "\nsébaste,1991", "\nSÉBASTE,1991"
    ),
    "NA": CLEAN.replace(",\n", ",NA\n"),
    "#N/A": CLEAN.replace(",\n", ",#N/A\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "title": "Catch at age, by species\nExported,2024\n\n" + CLEAN,
    "comments": "# year and age\n" + CLEAN + "# end, at last\n",
    "offset": "\n" + "".join(f",{line},\n" for line in LINES),
    "write.csv": "".join(f'"{i or ""}",{line}\n' for i, line in enumerate(LINES)),
    "write.csv twice": "".join(f'"{i or ""}",{i or "X"},{line}\n' for i, line in enumerate(LINES)),
    "write.table": LINES[0] + "".join(f'\n"{i}",{line}' for i, line in enumerate(LINES) if i),
    "whole numbers with points": CLEAN.replace("1990", "1990.0").replace(",9,", ",9.0,"),
    "plus": CLEAN.replace(",10,", ",10+,"),
    "exponents": CLEAN.replace("0.25", "2.5E-01"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "wide": "species,year,9,10\nsébaste,1990,1234.5,0\nsébaste,1991,,0.25\n",
    "wide in words": "Species, Year, Age 10+, Age 9\nsébaste, 1990, 0, 1234.5\nsébaste, 1991, 0.25, NA\n",
    "wide from R": '"","species","year","X9","X10."\n"1",sébaste,1990,1234.5,0\n"2",sébaste,1991,NA,0.25\n',
    "wide continental": "species;year;age9;age_10\nsébaste;1990;1234,5;0\nsébaste;1991;;0,25\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_clean_result(read, form):
    tables = read(SAVED[form])
    assert rows(tables) == ROWS
    assert tables.notices == ()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_excel_encodings(read, encoding):
    assert rows(read(CONTINENTAL.replace("\n", "\r\n"), "Catch at age.CSV", encoding)) == ROWS


def test_a_short_row_is_noted_or_refused(read, refusal):
    short = CLEAN.replace(",\n", "\n")
    assert rows(read(short)) == ROWS
    assert "line 4: has fewer cells" in read(short).notices[0]
    assert "line 4: has too few cells" in refusal(short.replace(",", " "))


def test_lines_count_titles_and_empty_rows(refusal):
    assert "line 7: number" in refusal("Title\n\n" + CLEAN.replace("\n", "\n\n").replace(",0\n", ",-2\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1234.5", "-9999", "line 2: number of sébaste in 1990 at age 9 is -9999. That looks like a code"),
        ("1234.5", "-2.5", "line 2: number of sébaste in 1990 at age 9 is -2.5. It must be 0 or more"),
        ("1234.5", "Inf", "finite"),
        ("1234.5", "1_234", "`1_234`, which is not a number"),
        ("1234.5", "-", "Write 0 if it is zero"),
        ("1234.5", "12%", "Give a share"),
        ("1234.5", "#DIV/0!", "spreadsheet's error"),
        ("1234.5", "01/02/2024", "into a date"),
        ("1234.5", "1234,5", "line 2: `5` stands in column 5, which has no heading. If a comma"),
        ("1234.5", '"1234,5"', "line 2: `1234,5` has a decimal comma, but `0.25` on line 5"),
        ("1234.5", '"1234.5', "line 2: a quotation mark is never closed"),
        ("1991,10", "1990,10", "line 5: the row of sébaste in 1990 at age 10 is repeated from line 3"),
        ("sébaste,1991,10", "Sébaste ,1990,10+", "repeated from line 3"),
        ("1991,10", "1991.5,10", "line 5: year is 1991.5. Give a whole number"),
        ("1991,10", "1991,400", "line 5: age is 400. Give a whole number from 0 to 300"),
        ("sébaste,1991,10", ",1991,10", "line 5: species is empty"),
        ("number", "numbr", "line 1: unknown column `numbr`. Rename it `number`"),
        ("number", "Number (thousands)", "Units are set by `units:`"),
        ("number", "age", "column `age` is there twice"),
        ("year", "when", "has no column `year`"),
        (LINES[0] + "\n", "", "has no header"),
        (LINES[0], LINES[1] + "\n" + LINES[0], "line 1: holds data above the header"),
        (CLEAN, "\n", "is empty"),
        (CLEAN, "species,", "has no column `year`"),
    ],
)
def test_a_mistake_is_named_with_its_cause(refusal, old, new, message):
    found = refusal(CLEAN.replace(old, new))
    assert message in found
    assert all("catch_at_age.csv" in line for line in found.splitlines())


@pytest.mark.parametrize(
    "text", ['species,year,catch\ncod,1990,"1,234"', "species;year;catch\ncod;1990;1.234"]
)
def test_a_mark_that_could_be_either_is_never_guessed(refusal, text):
    assert "could mark decimals or thousands" in refusal(text, "catch.csv")


def test_the_rest_of_the_file_settles_such_a_mark(read):
    assert read('species,year,catch,cv\ncod,1990,"1,234",0.1', "catch.csv")["catch"].catch[0] == 1234
    assert read("species;year;catch\ncod;1990;1,234", "catch.csv")["catch"].catch[0] == 1.234


def test_problems_of_all_tables_come_at_once_and_long_runs_are_counted():
    catch = pd.DataFrame({"species": "cod", "year": range(1990, 2010), "catch": -1.0})
    biology = pd.DataFrame({"species": "cod", "age": [1, 2], "maturity": [0, 80], "weight": ["heavy", 1]})
    with pytest.raises(InputError) as error:
        read_tables({"catch": catch, "biology": biology, "surveys": catch}, Units())
    for part in (
        "Did you mean `survey`?",
        "16 more rows like that, at line 6-21",
        "not a percentage",
        "`heavy`",
    ):
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("diet", "predator,predator_age,first_year,last_year,prey,proportion\na,1,9,8,b,1", "Swap them"),
        ("diet", "predator,predator_age,first_year,last_year,prey,proportion\na,1,8,9,b,9999.99", "a code"),
        ("catch", "species,year,catch,cv\na,1,1,0", "must be above 0"),
        ("catch", "species,year,season,catch\na,1,0,1", "season is 0"),
        ("catch_at_age", "species,year,age,number,sample_size\na,1,1,1,5\na,1,2,1,6", "is 5, but 6"),
        ("catch_at_age", "species,year,age,number,proportion\na,1,1,1,\na,1,2,,0.5", "only a proportion"),
        ("biology", "species,year,1,2\na,1,1,2", "Add a column `quantity`"),
        ("biology", "species,quantity,1,2\na,wieght,1,2", "Did you mean `weight`?"),
        ("biology", "species,quantity,1,2\na,m1,1,2\na,M1,1,2", "line 3: the row of a at age 1 is repeated"),
        ("catches", "", "Rename it `catch`"),
    ],
)
def test_mistakes_in_other_tables(refusal, name, text, message):
    assert message in refusal(text, f"{name}.csv")


def test_nothing_is_ignored_in_silence(read, tmp_path):
    for name in ("catch_at_age_old.csv", "stations.csv", "README.txt", "~$lock.xlsx"):
        (tmp_path / name).write_text("x")
    notices = "\n".join(read(CLEAN.replace("number", "number,source").replace("1234.5", "9999")).notices)
    for part in ("catch_at_age_old.csv", "stations.csv", "column `source`", "line 2: number is 9999"):
        assert part in notices
    assert "README" not in notices and "lock" not in notices


def test_two_files_for_one_table_and_no_tables_at_all(refusal, read, tmp_path):
    assert "holds no tables" in refusal("x", "other.csv")
    read(CLEAN)
    assert "Keep one" in refusal(CLEAN, "catch-at-age.tsv")
    with pytest.raises(InputError, match="does not exist"):
        read_tables(tmp_path / "none", Units())


def test_wide_biology_lengths_years_and_proportions(read):
    read("species,quantity,1,2+\ncod,Weight,0.5,2\ncod,catch weight,,3\n", "biology.csv")
    read("species,survey,year,10.5,12 cm,sample size\ncod,s,1990,0.25,0.75,40\n", "survey_at_length.csv")
    read("species,age,1990,1991\ncod,1,5,6\n", "abundance.csv")
    tables = read("species,age,10,20\ncod,1,0.9,0.1\n", "length_at_age.csv")
    assert rows(tables, "biology", ["age", "weight"]) == [[1, 0.5], [2, 2]]
    assert rows(tables, "biology", ["age", "catch_weight"]) == [[2, 3]]
    lengths = rows(tables, "survey_at_length", ["length", "proportion", "sample_size"])
    assert lengths == [[10.5, 0.25, 40], [12, 0.75, 40]]
    assert "read as proportions" in tables.notices[0]
    assert rows(tables, "abundance") == [["cod", 1990, 1, 5], ["cod", 1991, 1, 6]]
    assert rows(tables, "length_at_age", ["length", "proportion"]) == [[10, 0.9], [20, 0.1]]


def test_units_scale_what_they_name_and_nothing_else(read):
    read("species,year,catch,cv\ncod,1990,1500,0.2", "catch.csv")
    read("species,age,weight,m1\ncod,1,250,0.2", "biology.csv")
    read("species,survey,year,age,number\ncod,s,1990,1,7", "survey_at_age.csv")
    tables = read(CLEAN, numbers="thousands", weight="g", biomass="tonnes")
    assert rows(tables, "catch", ["catch", "cv"]) == [[1.5, 0.2]]
    assert rows(tables, "biology", ["weight", "m1"]) == [[0.25, 0.2]]
    assert (tables["catch_at_age"].number[0], tables["survey_at_age"].number[0]) == (1.2345, 7)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(path)
    return path


WIDE_SHEET = [["Title"], [], [None, "Species", "Year", 9, "10+"], [None, "sébaste", 1990, 1234.5, 0]]
WIDE_SHEET += [[None, "sébaste", "1991", "#DIV/0!", "0,25"]]


def test_a_workbook_of_sheets_and_a_folder_of_workbooks(tmp_path):
    book = workbook(tmp_path / "catch_at_age.xlsx", **{"Catch at age": WIDE_SHEET})
    for tables in (read_tables(book, Units()), read_tables(tmp_path, Units())):
        assert rows(tables) == ROWS
        assert tables["catch_at_age"].line.tolist() == [4, 4, 5]
        assert "#DIV/0! in D5" in tables.notices[0]


def test_workbook_mistakes_name_the_sheet_and_row(tmp_path):
    book = workbook(tmp_path / "a.xlsx", catch=[["species", "year", "catch"], [101, 1990, -1]], biologie=[])
    with pytest.raises(InputError) as error:
        read_tables(book, Units())
    assert "sheet `catch`, line 2: catch of 101 in 1990 is -1" in str(error.value)
    assert "Rename it `biology`" in str(error.value)


def test_damaged_and_vast_workbooks_are_refused(tmp_path):
    book = workbook(tmp_path / "a.xlsx", catch=WIDE_SHEET)
    (tmp_path / "cut.xlsx").write_bytes(book.read_bytes()[:2000])
    (tmp_path / "text.xlsx").write_text("species")
    with zipfile.ZipFile(tmp_path / "zip.xlsx", "w") as archive:
        archive.writestr("a.txt", "a")
    for name in ("cut", "text", "zip"):
        with pytest.raises(InputError, match="cannot be read as a workbook"):
            read_tables(tmp_path / f"{name}.xlsx", Units())
    far = openpyxl.load_workbook(book)
    far["catch"]["XFD1000000"] = 1
    far.save(book)
    with pytest.raises(InputError, match="out to column XFD"):
        read_tables(book, Units())


def test_dataframes_of_any_dtype_or_index_are_read_and_left_alone():
    frame = pd.DataFrame(ROWS, columns=["species", "year", "age", "number"])
    before = frame.copy()
    wide = frame.pivot_table("number", ["species", "year"], "age")
    typed = frame.astype({"species": "category", "year": "Int64", "age": str, "number": "Float64"})
    for form in (frame, wide, typed, frame.astype(object).assign(fleet=None)):
        assert rows(read_tables({"catch_at_age": form}, Units())) == ROWS
    pd.testing.assert_frame_equal(frame, before)
    with pytest.raises(InputError, match="Give a pandas DataFrame"):
        read_tables({"catch": [1]}, Units())


NAMES = st.text("ab1 =+-@'\"#,;\té\u0436", max_size=5).map(lambda text: text + "z") | st.sampled_from(
    ["007", "1.0"]
)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(list(TABLES)), NAMES, st.integers(0, 2**32))
def test_written_tables_read_back_bit_for_bit(tmp_path_factory, name, text, seed):
    table, random = TABLES[name], np.random.default_rng(seed)
    keys = {key: text if key in NAME_COLUMNS else [1, 2, 3] for key in table.all_keys}
    values = {column: random.random(3) ** random.integers(1, 99) for column in table.measurements}
    tables = read_tables({name: pd.DataFrame(keys | values)}, Units())
    folder = tmp_path_factory.mktemp("written") / "tables"
    write_tables(tables, folder)
    pd.testing.assert_frame_equal(read_tables(folder, Units())[name], tables[name], check_exact=True)


def test_start_values_from_r_are_spelled_as_in_the_config(tmp_path):
    text = '"";"Parameter";"species";"fleet";"year";"value";"se"\n"1";"Log F";"COD";NA;1990;-1,5;NA\n'
    (tmp_path / "parameters.csv").write_text(text, encoding="utf-16")
    start = read_start(tmp_path, names=["Cod"]).iloc[0]
    assert list(start[["parameter", "species", "fleet", "year", "value"]]) == ["log_f", "Cod", "", 1990, -1.5]
    with pytest.raises(InputError, match="line 3: the row of cod, log_f is repeated from line 2"):
        read_start(pd.DataFrame({"parameter": "log_f", "species": "cod", "value": [0, 1]}))


def test_a_spec_in_other_units_is_stored_so_that_it_reloads_the_same(tmp_path):
    (tmp_path / "my data").mkdir()
    (tmp_path / "my data" / "catch_at_age.csv").write_text(CLEAN.replace("sébaste", "śledź"), "cp1250")
    config = "years: [1990, 1991]\ndata: .\\my data\nunits: {numbers: thousands}\n"
    config += "species: {Śledź: {ages: [9, 10]}}"
    (tmp_path / "config.yaml").write_text(config, "utf-8")
    spec = load_spec(tmp_path / "config.yaml")
    (tmp_path / "copy").mkdir()
    spec.write(tmp_path / "copy")
    again = load_spec(tmp_path / "copy" / "config.yaml")
    assert rows(again.tables) == rows(spec.tables)
    assert rows(spec.tables)[0] == ["Śledź", 1990, 9, 1.2345]


@pytest.mark.parametrize(
    "folder", ["georges-bank/tables", "baltic/tables", "baltic/quarterly", "bering-sea/tables"]
)
def test_real_tables_are_read_as_pandas_reads_them(reference, folder):
    tables = read_tables(reference / folder, Units())
    assert tables.notices == ()
    for path in (reference / folder).glob("*.csv"):
        plain = pd.read_csv(path)
        pd.testing.assert_frame_equal(tables[path.stem][list(plain)], plain, check_dtype=False, rtol=1e-14)
