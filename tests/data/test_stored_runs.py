"""Run folders that have been opened, saved again or edited since they were written."""

import json
import pickle

import pandas as pd
import pytest

import mscaa
from mscaa.data.spec import load_spec
from mscaa.files import whole
from mscaa.results.run import provenance

TABLE = pd.DataFrame(
    {
        "species": ["morue é", "=1+1", "NA", "a, b; c"],
        "year": [1990, 1991, 1992, 1993],
        "value": [1.5, 2.25e-7, float("nan"), -1234.125],
        "estimated": [True, False, True, True],
    }
)


@pytest.fixture
def folder(tmp_path, example_config):
    info = provenance("statistical", []) | {"converged": False, "warnings": [], "objective": 1.0}
    mscaa.Run({"parameters": TABLE}, info, load_spec(example_config)).save(tmp_path / "run")
    return tmp_path / "run"


def without(folder, key):
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    del summary[key]
    (folder / "summary.json").write_text(json.dumps(summary), encoding="utf-8")


@pytest.mark.parametrize(
    ("separator", "mark", "encoding"),
    [(",", ".", "cp1252"), (";", ",", "cp1252"), (";", ".", "utf-8-sig"), ("\t", ",", "utf-16")],
)
def test_a_table_saved_again_by_a_spreadsheet_is_the_same(folder, separator, mark, encoding):
    pd.testing.assert_frame_equal(mscaa.load_run(folder).parameters, TABLE)
    saved = TABLE.assign(estimated=TABLE["estimated"].map({True: "TRUE", False: "FALSE"}))
    text = saved.to_csv(index=False, sep=separator, decimal=mark, lineterminator="\r\n")
    (folder / "parameters.csv").write_bytes((text + separator * 3 + "\r\n").encode(encoding))
    pd.testing.assert_frame_equal(mscaa.load_run(folder).parameters, TABLE)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (TABLE.drop(columns="value"), "it has no column `value`"),
        (TABLE.assign(value="01-May"), "`value` must hold only numbers"),
        (TABLE.assign(estimated="WAHR"), "`estimated` must hold only True or False"),
    ],
)
def test_a_changed_table_is_refused_by_column(folder, changed, message):
    changed.to_csv(folder / "parameters.csv", index=False)
    with pytest.raises(mscaa.InputError, match=rf"parameters.csv: is damaged \({message}"):
        mscaa.load_run(folder)


@pytest.mark.parametrize("key", ["format_version", "mode", "converged", "warnings", "tables"])
def test_a_summary_without_an_essential_entry_is_refused(folder, key):
    without(folder, key)
    with pytest.raises(mscaa.InputError, match=f"summary.json: is damaged .*`{key}`"):
        mscaa.load_run(folder)


def test_any_other_missing_entry_is_named_when_it_is_needed(folder):
    without(folder, "objective")
    info = pickle.loads(pickle.dumps(mscaa.load_run(folder).info))
    with pytest.raises(mscaa.InputError, match=r"summary\.json: has no `objective`") as caught:
        info["objective"]
    assert isinstance(caught.value, KeyError)


def test_a_file_never_replaces_a_folder(folder):
    with pytest.raises(mscaa.InputError, match="cannot be written"), whole(folder) as scratch:
        scratch.write_text("a report", encoding="utf-8")
    assert [path.name for path in folder.parent.iterdir()] == ["run"]
    assert (folder / "parameters.csv").is_file()
