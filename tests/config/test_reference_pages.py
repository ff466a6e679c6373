import inspect
import re
import runpy
from pathlib import Path

from mscaa.config import limits
from mscaa.data.biomass_spec import WEB_TABLES
from mscaa.data.columns import TABLES

ROOT = Path(__file__).parents[2]


def test_the_config_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "config_reference.py"))
    stale = [path.name for path, text in script["pages"]().items() if path.read_text("utf-8") != text]
    assert not stale, "Run `python scripts/config_reference.py`."


def test_every_key_has_a_meaning():
    lines = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("config*.md")).splitlines()
    meanings = {line: line.split(" | ")[-1] for line in lines if line.startswith("| `")}
    assert len(meanings) > 100
    assert not [line for line, text in meanings.items() if text.startswith(("|", "Short form", "`false` sw"))]


def test_the_python_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "python_reference.py"))
    current = script["PAGE"].read_text(encoding="utf-8") == script["page"]()
    assert current, "Run `python scripts/python_reference.py`."


def test_docstrings_describe_exactly_the_arguments_of_public_functions():
    script = runpy.run_path(str(ROOT / "scripts" / "python_reference.py"))
    for name, function in script["public_functions"]().items():
        described = [each for entry in script["arguments"](function) for each in entry.split(", ")]
        assert sorted(described) == sorted(inspect.signature(function).parameters), name


def test_other_programs_terms_are_translated_into_keys_that_exist():
    references = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("config*.md"))
    known = set(re.findall(r"`(\w+)`", references))
    for name, table in (TABLES | WEB_TABLES).items():
        known |= {name, *table.all_keys, *table.measurements}
    rows = [line for line in (ROOT / "docs" / "terms.md").read_text("utf-8").splitlines() if " | " in line]
    ours = re.findall(r"`([\w.]+)`", " ".join(row.split(" | ")[1] for row in rows))
    assert len(ours) > 50
    assert [key for key in ours if not set(key.split(".")) <= known] == []


def test_the_tables_page_has_every_table_column_and_limit():
    page = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    for name, table in TABLES.items():
        row = next((line for line in page.splitlines() if line.startswith(f"| `{name}` |")), "")
        assert all(column in row for column in (*table.all_keys, *table.measurements)), name
    stated = page.partition("## Limits")[2].replace(",", "").replace("|", " ").split()
    assert {str(value) for name, value in vars(limits).items() if name.isupper()} <= set(stated)
