from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mscaa import InputError
from mscaa.config.commented import Block, Noted, commented_yaml
from mscaa.config.consistency import read_config
from mscaa.config.document import read_document
from mscaa.config.text import clean_name

CLEAN = """\
name: Sébaste
years: [1990, 2000]
species:
  cod:
    ages: [1, 5]
    m1: 2e-1
    fisheries:
      trawl:
        selectivity: logistic
        catch: {sd: 0.1}
    surveys:
      spring: {timing: 0.25, unit: biomass}
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return read_config(read_document(tmp_path / "config.yaml"))

    return read


@pytest.fixture
def problems(read):
    def problems(text):
        with pytest.raises(InputError) as error:
            read(text)
        return error.value.problems

    return problems


def test_the_clean_file_is_yaml_1_2(read):
    config = read(CLEAN.replace("Sébaste", "no"))
    assert config.name == "no"
    assert config.species["cod"].m1.value == (0.2,)
    assert read(CLEAN.replace("Sébaste", "2024-13-01")).name == "2024-13-01"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_line_ends(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n"), encoding) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (": ", ":\u00a0"),
        ("\n", " \t\n"),
        ("name:", "---\nname:"),
        ("species:", "Species:"),
        (
            "    fisheries:\n      trawl:\n        selectivity",
            "    FISHERIES:\n      trawl:\n        Selectivity",
        ),
        ("logistic", "Logistic"),
        ("biomass", "' BIOMASS '"),
        ("0.1", '"0.1"'),
        ("1990", "1990.0"),
        ("Sébaste", "\u201cSébaste\u201d"),
        ("{sd: 0.1}", "{<<: &shared {sd: 0.1}}"),
    ],
)
def test_other_ways_of_typing_give_the_same_config(read, old, new):
    assert old in CLEAN
    assert read(CLEAN.replace(old, new)) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        ("fisheries", "fishries", 7, "Did you mean `fisheries`?"),
        ("logistic", "logistc", 9, "Did you mean `logistic`?"),
        ("    m1: 2e-1", "    m1: 0.2\n    M1: 0.3", 7, "repeated from line 6"),
        ("    m1", "\tm1", 6, "spaces, not tabs"),
        ("2e-1", "0,2", 6, "point, not a comma"),
        ("0.1}", "0,1}", 10, "point, not a comma"),
        ("sd: 0.1", "sd:0.1", 10, "space after the colon"),
        ("sd: 0.1", "sd: ", 10, "is empty"),
        ("sd: 0.1", "sd: .nan", 10, "finite"),
        ("[1, 5]", "[1, 5", 5, "brackets"),
        ("Sébaste", "run 2: final", 1, "quotes"),
        ("name: Sébaste", 'data: "C:\\data\\cod"', 1, "with /"),
        ("Sébaste", "!!python/object/apply:print [1]", 1, "not valid YAML"),
        ("Sébaste", "a\x07b", 1, "not valid YAML"),
        ("  cod:", "  NA:", 3, "missing value"),
        ("[1, 5]", "[1, 5000000000]", 5, "limit of 300"),
        ("2000]", "20000000000000000000000]", 2, "limit of 2000 years"),
        ("logistic", "{form: at_age, full_age: 9}", 9, "ages, 1-5"),
        (
            "biomass}",
            "biomass}\npredation: {other_food: {biomass: 1}, predators: {cod: {prey: [cdo]}}}",
            13,
            "`cod`",
        ),
    ],
)
def test_a_mistake_is_given_its_line_and_remedy(problems, old, new, line, remedy):
    found = problems(CLEAN.replace(old, new))
    assert any(f"config.yaml, line {line}:" in each and remedy in each for each in found), found


def test_all_problems_come_at_once(problems):
    assert len(problems(CLEAN.replace("years", "yeras").replace("0.25", "3").replace("sd:", "sdd:"))) >= 4


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}x]\n" for i in range(1, 12))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ALIAS_BOMB, "aliases repeat"),
        ("a: " + "[" * 40 + "]" * 40, "32 levels"),
        ("a: " + "[" * 3000, "32 levels"),
        ("a: &a [*a]", "32 levels"),
        ("", "found none"),
        ("- 1", "found none"),
        ("[a]: 1", "must be a name"),
        ("a: !!int x", "not valid YAML"),
    ],
    ids=range(8),
)
def test_runaway_and_shapeless_files_are_refused(problems, text, cause):
    assert cause in problems(text)[0]


def test_a_mapping_may_hold_paths_and_numpy_values_and_is_not_changed():
    source = {
        "Years": np.array([1990, 2000]),
        "data": Path("tables"),
        "species": {"cod": {"ages": (1, np.int64(5))}},
    }
    config = read_config(read_document(source))
    assert (config.years, config.data, config.species["cod"].ages) == ((1990, 2000), "tables", (1, 5))
    assert "Years" in source


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.text("aeln1 .:#-'\"\\{[&*!é\u0436", min_size=1).map(clean_name)
    | st.sampled_from(["true", "Null", "1e3"])
)
def test_a_commented_config_reads_back_whatever_its_names(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "commented.yaml"
    values = {name: [name, 1e13, 1e-7, False]}
    block = Block(outer=Noted(Block({name: Noted(values, f"of\n{name}" * 30)}), name))
    path.write_text(commented_yaml([name], block), encoding="utf-8")
    assert read_document(path).content == {"outer": {name: values}}
