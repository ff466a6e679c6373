import runpy
from pathlib import Path

from mscaa.config import limits
from mscaa.data.columns import TABLES

ROOT = Path(__file__).parents[2]


def test_the_config_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "config_reference.py"))
    current = script["PAGE"].read_text(encoding="utf-8") == script["page"]()
    current &= script["BIOMASS_PAGE"].read_text(encoding="utf-8") == script["biomass_page"]()
    assert current, "Run `python scripts/config_reference.py`."


def test_every_key_has_a_meaning():
    lines = (ROOT / "docs" / "config.md").read_text(encoding="utf-8").splitlines()
    meanings = {line: line.split(" | ")[-1] for line in lines if line.startswith("| `")}
    assert len(meanings) > 100
    assert not [line for line, text in meanings.items() if text.startswith(("|", "Short form", "`false` sw"))]


def test_the_tables_page_has_every_table_column_and_limit():
    page = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    for name, table in TABLES.items():
        row = next((line for line in page.splitlines() if line.startswith(f"| `{name}` |")), "")
        assert all(column in row for column in (*table.all_keys, *table.measurements)), name
    stated = page.partition("## Limits")[2].replace(",", "").replace("|", " ").split()
    assert {str(value) for name, value in vars(limits).items() if name.isupper()} <= set(stated)
