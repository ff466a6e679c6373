"""`check` says which methods can run, and says each kind of thing once."""

import pandas as pd
import pytest

import mscaa
from mscaa.config.yaml_file import yaml_text
from mscaa.errors import Findings
from tests.example_stock import example_stock


def for_both():
    return example_stock("cod", vpa={"method": "xsa", "plus_group_f": "oldest_fished_age"})


def without_a_year(config, tables):
    for table in ("catch", "catch_at_age"):
        tables[table] = tables[table].query("year != 2005")


def by_season(config, tables):
    config["msvpa"] = {"seasons": 2}
    for table in ("catch", "catch_at_age"):
        tables[table] = pd.concat([tables[table].assign(season=season) for season in (1, 2)])


def test_both_can_run():
    config, tables = for_both()
    result = mscaa.check(config, data=tables)
    assert (result.info["methods"], result.info["obstacles"]) == (["fit", "msvpa"], {})
    assert list(result.tables) == ["data", "parameters", "vpa_data"]


@pytest.mark.parametrize(
    ("change", "able", "unable", "why"),
    [(without_a_year, "fit", "msvpa", "in 2005"), (by_season, "msvpa", "fit", "is by season")],
)
def test_one_can_run(cli, tmp_path, change, able, unable, why):
    config, tables = for_both()
    change(config, tables)
    (tmp_path / "config.yaml").write_text(yaml_text(config | {"data": "."}), encoding="utf-8")
    for name, rows in tables.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    outcome = cli("check", tmp_path / "config.yaml")
    assert outcome.status == 0 and outcome.out.endswith(f"Only `mscaa {able}` can run.\n")
    assert why in outcome.out.partition(f"`mscaa {unable}` cannot run")[2]
    assert cli(unable, tmp_path / "config.yaml", "--out", tmp_path / "run").status == 2


def test_if_neither_can_run_each_has_its_reasons():
    config, tables = for_both()
    without_a_year(config, tables)
    by_season(config, tables)
    with pytest.raises(mscaa.InputError, match=r"(?s)For `mscaa fit`: .*season.*For `mscaa msvpa`: .*2005"):
        mscaa.check(config, data=tables)


def test_notices_of_one_kind_are_one_notice():
    config, tables = example_stock("cod")
    config["years"] = [config["years"][0], 2019]
    tables["catch"] = tables["catch"].assign(vessel="a", port="b")
    tables["survey"].loc[tables["survey"]["year"] == 2000, "index"] = 0
    said = mscaa.check(config, data=tables).warnings
    for kind, parts in {
        "for other years (2020)": [f"`{table}`" for table in tables],
        "is not one that this table has": ["`vessel`", "`port`"],
        "has no log": ["cod spring", "cod fall"],
    }.items():
        (notice,) = [notice for notice in said if kind in notice]
        assert all(part in notice for part in parts)


def test_a_list_keeps_its_place_among_other_notices():
    findings = Findings()
    for item in "aba":
        findings.notice_of("<", item, ">")
        findings.notice(item)
    assert findings.notices == ["<a, b>", "a", "b"]
