"""Importing Rpath's files as users keep them, and giving Rpath's answers."""

import csv
import re

import pandas as pd
import pytest

import mscaa
from tests.biomass.helpers import script

FILES = {
    "model": """\
Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Unassim,DetInput,Mud,Net/line,Pot s,Net/line.disc,Pot s.disc
Young cod,0,,1.4,,,,0,0.2,,1,0,0,0.01,0
Old cod,0,2,0.5,2.5,,,0.05,0.2,,1,0.4,0,0,0
"Krill, small",0,,5,,0.8,0.25,0,0.3,,1,0,0.2,0,0
Algæ,1,10,20,,,,0,0,,1,0,0,0,0
Mud,2,,,,,,0,0,0,0,0,0,0,0
Net/line,3,,,,,,,,,1,,,,
Pot s,3,,,,,,,,,0,,,,
""",
    "diet": """\
Group,Young cod,Old cod,"Krill, small",Algæ
Young cod,,0.02,,
Old cod,,,,
"Krill, small",1,0.88,,
Algæ,,,0.75,
Mud,,,0.25,
Import,,0.1,,
""",
    "stanza_groups": """\
StGroupNum,StanzaGroup,nstanzas,VBGF_Ksp,VBGF_d,Wmat,BAB,RecPower
1,Cod,2,0.2,0.66667,0.1,0,1
""",
    "stanzas": """\
StGroupNum,StanzaNum,GroupNum,Group,First,Last,Z,Leading
1,1,1,Young cod,0,23,1.4,FALSE
1,2,2,Old cod,24,400,0.5,TRUE
""",
}


def imported(folder, edit=lambda name, rows: rows, stem="{}", encoding="utf-8", **dialect):
    folder.mkdir()
    for name, text in FILES.items():
        with (folder / f"{stem.format(name)}.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, **dialect).writerows(edit(name, list(csv.reader(text.splitlines()))))
    return mscaa.balance(mscaa.import_rpath(folder, folder / "out"))


def only(role, edit):
    return lambda name, rows: edit(rows) if name == role else rows


def cells(edit):
    return lambda _, rows: [[edit(cell) for cell in row] for row in rows]


def as_r_writes(_, rows):
    header = ["", *(re.sub(r"\W", ".", cell) for cell in rows[0])]
    return [header, *([number, *(cell or "NA" for cell in row)] for number, row in enumerate(rows[1:], 1))]


def test_the_files_mean_what_they_say(tmp_path):
    run = imported(tmp_path / "a")
    table = run.balance.set_index("group")
    assert list(table.index) == ["Young cod", "Old cod", "Krill, small", "Algæ", "Mud", "Net/line", "Pot s"]
    assert table["ee"]["Old cod"] == pytest.approx(0.45) and table["catch"].tolist()[-2:] == pytest.approx(
        [0.41, 0.2]
    )
    young = table.loc["Young cod"]
    assert table["biomass"]["Krill, small"] == pytest.approx((young["biomass"] * young["qb"] + 4.4 + 0.2) / 4)


MESSES = {
    "from R": {"edit": as_r_writes, "quoting": csv.QUOTE_ALL},
    "write.table": {"edit": lambda name, rows: [rows[0], *as_r_writes(name, rows)[1:]], "delimiter": " "},
    "European": {
        "edit": cells(lambda cell: re.sub(r"(?<=\d)\.", ",", cell)),
        "delimiter": ";",
        "encoding": "cp1252",
    },
    "unicode text": {"delimiter": "\t", "encoding": "utf-16"},
    "other names": {"stem": "Bay 2019 {} v2"},
    "padded": {
        "edit": lambda _, rows: [
            ["The bay"],
            [],
            *([f" {c} " for c in row] + ["", ""] for row in rows),
            [""] * 9,
        ]
    },
    "own headings": {"edit": only("model", lambda rows: [[f"col {i}" for i in range(15)], *rows[1:]])},
    "notes": {"edit": only("model", lambda rows: [[*row[:3], "a note", *row[3:]] for row in rows])},
    "swapped columns": {
        "edit": only(
            "model", lambda rows: [[*r[:3], r[4], r[3], *r[5:11], r[12], r[11], *r[13:]] for r in rows]
        )
    },
    "reversed": {"edit": lambda _, rows: [row[::-1] for row in rows]},
    "sorted diet": {"edit": only("diet", lambda rows: [rows[0], *sorted(rows[1:]), ["Sum", 1, 1, 1, 0]])},
    "no producers": {"edit": only("diet", lambda rows: [row[:-1] for row in rows])},
    "short headings": {"edit": only("diet", lambda rows: [["", "YC", "OC", "KR", "AL"], *rows[1:]])},
    "no group numbers": {"edit": only("stanzas", lambda rows: [row[:2] + row[3:] for row in rows])},
}


@pytest.mark.parametrize("mess", MESSES)
def test_ordinary_messes_give_the_same_balance(tmp_path, mess):
    pd.testing.assert_frame_equal(
        imported(tmp_path / "a", **MESSES[mess]).balance, imported(tmp_path / "b").balance
    )


def test_a_workbook_and_a_choice_among_models(cli, tmp_path):
    clean = imported(tmp_path / "a").balance
    with pd.ExcelWriter(tmp_path / "bay.xlsx") as book:
        for number, name in enumerate([*FILES, "model"]):
            pd.read_csv(tmp_path / "a" / f"{name}.csv").to_excel(
                book, sheet_name=f"Sheet{number}", index=False
            )
    command = ("import", "rpath", tmp_path / "bay.xlsx", "--out", tmp_path / "out")
    assert "Sheet0, Sheet4 could each be the model file" in cli(*command).err
    assert "mscaa balance" in cli(*command, "--role", "model=Sheet4").out
    pd.testing.assert_frame_equal(mscaa.balance(tmp_path / "out" / "config.yaml").balance, clean)


def test_stanza_files_of_na_mean_no_stanzas(tmp_path):
    def edit(name, rows):
        rows[1][2:5] = [0.3, 1.4, 7] if name == "model" else rows[1][2:5]
        return [rows[0], ["NA"] * 2 + ["0"] + ["NA"] * 5] if name.startswith("stanza") else rows

    assert "stanzas" not in imported(tmp_path / "a", edit).tables


@pytest.mark.parametrize(
    ("role", "old", "new", "message"),
    [
        ("diet", "Mud", "Mudd", "diet.csv, line 6: `Mudd` is not a group of the model. Did you mean `Mud`?"),
        ("diet", "0.88", "0.5", "the diet of Old cod sums to 0.62"),
        ("diet", "0.88", "88%", "line 4: `88%`, under `Old cod`, is not a number"),
        ("model", "0.8", "", "Krill, small has too many unknowns: biomass, EE"),
        ("model", "10", "-9999", "line 5: Algæ has -9999 under `Biomass`"),
        ("model", "Pot s", "Net/line", "`Net/line` is repeated"),
        ("model", "Pot s.disc", "Mud", "the columns Mud are not where Rpath reads them"),
        ("model", "3", "2", "has 15 columns, but 3 detritus groups and 0 fleets need 13"),
        ("stanzas", "TRUE", "FALSE", "Cod has 0 stanzas with Leading TRUE"),
        ("stanzas", "Old cod", "Mud", "its GroupNum, 2, is the row of Old cod"),
        ("stanza_groups", "0.1", "", "line 2: Wmat is empty"),
    ],
)
def test_mistakes_are_named(tmp_path, role, old, new, message):
    with pytest.raises(mscaa.InputError) as error:
        imported(
            tmp_path / "a",
            only(role, lambda rows: [[new if cell == old else cell for cell in row] for row in rows]),
        )
    assert message in str(error.value)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["anchovy-bay", "reco", "georges-bank", "eastern-bering-sea"])
def test_an_imported_web_gives_rpaths_answers(reference, tmp_path, name):
    compare, folder = script("biomass_validation"), reference / "food-webs" / name
    run = mscaa.balance(mscaa.import_rpath(folder / "rpath", tmp_path / "web"))
    assert run.converged and compare["balance_gap"](run, folder) < 1e-6
    gaps = compare["run_gaps"](run, folder)
    assert len(gaps) >= 4 and max(gaps.values()) < 1e-6
