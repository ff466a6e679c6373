import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.config.schema import Units
from mscaa.data.importers.lowestoft_files import read_fleets, read_index, read_table
from mscaa.data.reading import read_tables
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model

HEADER = "Title, 2003\n1 {}\n2000 2002\n1 2  # ages\n{}\n"
FILES = {
    "a.txt": HEADER.format(1, 5) + "1000\n-1\n3000\n",
    "b.txt": HEADER.format(2, 1) + "100 200 2000\n\n300\t-9\n500 600\n7 7\n",
    "d.txt": HEADER.format(4, 2) + "2.5 3.5\n",
    "e.txt": HEADER.format(5, 3) + "0.2\n",
    "g.txt": HEADER.format(7, 3) + "0.5\n",
    "tuning": "Title\n102\nTrawl Q1\n2000,2001\n1,1,0,0.25\n1,2\n2,10,-1\n4,10,20\n5,5,5\n"
    "Trawl Q1\n2001 2002\n1 1 0.5 0.5\n2 2\n0 3\n1 4\nNot counted\n",
}
INDEX = "Title\n1\nA.TXT\nC:\\work\\b.txt\n****\nd.txt\ne.txt\n****\ng.txt\n****\n****\n****\ntuning\n"
SETS = "blue-whiting cod-north-sea haddock-north-sea herring-west-scotland herring-western-baltic"
SETS += " plaice-irish-sea-commas"


@pytest.fixture
def imported(tmp_path):
    def imported(changes=(), path="", encoding="utf-8"):
        (tmp_path / "in").mkdir()
        for name, text in (FILES | dict(changes)).items():
            (tmp_path / "in" / name).write_text(text, encoding, newline="\r\n")
        return mscaa.import_lowestoft(tmp_path / "in" / path, tmp_path / "out", species="cod")

    return imported


@pytest.mark.parametrize(
    "how", [{}, {"changes": {"i": INDEX}, "path": "i"}, {"changes": {"i": INDEX}, "encoding": "utf-16"}]
)
def test_a_folder_or_its_index_gives_tables_in_our_units(imported, how):
    project = imported(**how)
    spec = load_spec(project)
    assert spec.tables["catch"][["year", "catch"]].to_numpy().tolist() == [[2000, 1], [2002, 3]]
    assert spec.tables["catch_at_age"].number.tolist() == [0.1, 0.2, 0.3, 0.5, 0.6]
    assert spec.tables["biology"][["weight", "m1"]].to_numpy().tolist() == [[2.5, 0.2], [3.5, 0.2]] * 3
    assert spec.tables["survey_at_age"].number.tolist() == [5, 2.5, 5, 4]
    surveys = spec.config.species["cod"].surveys
    assert {name: survey.timing for name, survey in surveys.items()} == {
        "trawl_q1": (0, 0.25),
        "trawl_q1_2": (0.5, 0.5),
    }
    assert spec.tables["biology"].f_before_spawning.tolist() == [0.5] * 6
    assert len(build_model(spec).parameters)


def test_usual_names_overrule_copied_content_codes(imported):
    project = imported({"sw.dat": HEADER.format(3, 3) + "9", "cw.dat": HEADER.format(3, 3) + "8"})
    assert set(load_spec(project).tables["biology"][["weight", "catch_weight"]].itertuples(False)) == {(9, 8)}
    assert "not used: d.txt" in project.notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"b.txt": HEADER.format(2, 1) + "1 2\n3 4\n"}, "b.txt, line 7: the file ends before the year 2002"),
        (
            {"b.txt": HEADER.format(2, 1) + "1 2\n3\n5 6"},
            "b.txt, line 7: expected 2 values for the year 2001",
        ),
        ({"b.txt": HEADER.format(2, 1) + "1 2\n3 x\n5 6"}, "`x` in the year 2001 is not a number"),
        ({"b.txt": HEADER.format(2, 4) + "1"}, "format code is 4"),
        ({"b.txt": HEADER.format(2, 3).replace("2002", "200200") + "1"}, "cannot be the first and last year"),
        ({"b.txt": ""}, "no Lowestoft file of catch numbers"),
        ({"d.txt": HEADER.format(4, 2) + "2,5 3,5"}, "could mark decimals"),
        ({"e.txt": HEADER.format(5, 3) + "0,2"}, "could mark decimals"),
        ({"f.txt": HEADER.format(6, 3) + "100"}, "not percentages"),
        ({"e2.txt": FILES["e.txt"]}, "e.txt, e2.txt could each be"),
        ({"tuning": FILES["tuning"].replace("0,0.25", "1,3")}, "fractions of the year"),
        ({"i": INDEX.replace("e.txt", "m.txt")}, "names `m.txt`, which is not there"),
        ({"i": INDEX, "j": INDEX}, "several index files"),
    ],
)
def test_damage_is_refused_and_nothing_is_written(imported, tmp_path, changes, message):
    with pytest.raises(mscaa.InputError) as error:
        imported(changes)
    assert message in str(error.value)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", SETS.split())
def test_real_sets_meet_their_checksums(reference, cli, tmp_path, name):
    folder = reference / "lowestoft" / name
    expected = pd.read_csv(folder / "expected.csv")
    assert cli("import", "lowestoft", folder, "--species", "fish", "--out", tmp_path).status == 0
    written = read_tables(tmp_path / "tables", Units())
    columns = [
        "catch catch",
        "catch_at_age number",
        *(f"biology {c}" for c in ("catch_weight", "weight", "m1", "maturity")),
    ]
    for row in expected.itertuples():
        if row.kind == "index":
            assert sum(map(bool, read_index(folder / row.file))) == row.rows
            continue
        if row.kind == "table":
            read = read_table(folder / row.file)
            values = read.values
            assert read.format_code == row.format_code
            for table, column in map(str.split, columns[read.content_code - 1 : read.content_code]):
                assert written[table][column].sum() == pytest.approx(row.sum)
        else:
            (read,) = (fleet for fleet in read_fleets(folder / row.file) if fleet.name == row.fleet)
            values = read.catch
            assert read.timing == (row.start, row.end)
        assert (*values.shape, read.years[0], read.ages[0]) == (
            row.rows,
            row.cols,
            row.first_year,
            row.first_age,
        )
        assert (np.nansum(values), np.isnan(values).sum()) == pytest.approx((row.sum, row.missing))
    indices = written["survey_at_age"].groupby("survey", sort=False).number.sum()
    assert indices.tolist() == pytest.approx(expected.sum_per_effort.dropna().tolist())
    assert not any(
        "times its catch" in notice for notice in build_model(load_spec(tmp_path / "config.yaml")).notices
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", SETS.split())
def test_real_sets_converge_as_imported(reference, tmp_path, name):
    project = mscaa.import_lowestoft(reference / "lowestoft" / name, tmp_path, species="fish")
    assert mscaa.fit(project).converged
    assert mscaa.msvpa(project).converged
