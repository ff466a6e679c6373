"""docs/model.md points at code that exists."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_function_that_the_equations_name_is_in_its_file():
    references = re.findall(r"`([\w/]+\.py): ([\w,\s]+)`", (ROOT / "docs/model.md").read_text("utf-8"))
    assert len(references) > 10
    for path, names in references:
        defined = re.findall(r"(?:def|class) (\w+)", (ROOT / "mscaa" / path).read_text("utf-8"))
        assert set(re.findall(r"\w+", names)) <= set(defined), path
