import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

import mscaa
from mscaa.data.importers.download import STUDIES
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model

#: Two species of three ages over 2000-2003, two surveys and two diet periods. Hake eats both.
DAT = {
    **{"Simulation": 1, "Trophic": 1, "nsp": 2, "nFIC": 2, "o": 0.001, "p": 1e-30, "Nint": 2, "Binsize": 2},
    **{"EcoB": 500, "Owt": 10, "Fyr": [2000] * 2, "Lyr": [2003] * 2, "FHfyr": 2000, "FHlyr": 2003},
    **{"Nage": [3, 3], "Mnseg": 1, "Nseg": [1, 1], "agePR": [2, 1], "ageFR": [3, 2], "ficFR": [2, 0]},
    "FICs_lage": [1, 0.5],
    **{phase: [1, 1] for phase in ("aAge1ph", "aFtph", "dAge1ph", "dFtph", "ficph", "fishph", "Yr1ph")},
    **{"Pred": [1, 1], "Prey": [2, 1], "Rhoph": [1, 1], "M1yr": 2000, "TCwt": [50, 60], "CPwt": [10, 0]},
    **{
        "Bwt": [1e4, 0],
        "Ywt": [5, 0],
        "Rwt": [300, 0],
        "FHwt": [20, 20],
        "Bthres": [0.1, 0.1],
        "Rthres": [1, 1],
    },
    **{"TSwt": [[7, 0], [0, 9]], "SPwt": [[8, 6], [0, 4]], "iM2": [0, 0, 0, 0.5, 0.25, 0]},
    **{"Eta": [[3, 4], [0, 0]], "Sigma1": [[1, 1], [-99, -99]], "Sigma2": [[2, 2], [-99, -99]]},
    **{"fic_fage": [[1, 1], [1, 2]], "fic_lage": [[3, 2], [3, 3]], "FICmonth": [[3, 9]] * 2, "FICyr": [0, 0]},
    **{"TotC.tmt.H": [1, 0, 2, 3], "TotC.tmt.S": [4, 5, 6, 7]},
    **{f"WeightAtAge.{s}": [[w, 2 * w, 3 * w]] * 4 for s, w in (("H", 1), ("S", 0.1))},
    **{f"CatchAtAge.{s}": [[0, 1, 2], [0, 0, 0], [0, 3, 1], [0, 2, 2]] for s in "HS"},
    **{f"TotFIC.{s}": [[1, 2, 3, 4], [5, 6, 7, 8]] for s in "HS"},
    **{"M1.H": [0.2] * 3, "M1.S": [0.25, 0.125, 0.125]},
    **{f"CBratio.{s}": [[2, 2, 2]] * 4 for s in "HS"},
    **{f"FIC.{s}.{season}": [[3, 2, 1]] * 4 for s in ("H.1", "S.2") for season in ("Spring", "Fall")},
    "FH.SilverHake": [[0, 0, 1], [9999] * 3, [0.1, 0.2, 0.7]] * 2,
    "FH.Sprat": [[0, 0, 1]] * 6,
    "Eof": 54321,
}
PIN = {
    **{"iRho": [0.5, -0.5], "avgAge1": [1, 2], "avgFt": [-1, -2], "devAge1": [[0.25, 0, -0.25]] * 2},
    **{"devFt.H": [0.5, 0, -0.5], "devFt.S": [0] * 4, "SurveyS.H": 0.3, "SurveyS.S": [0.1, 0.2]},
    **{"FisheryS": [0.6, 0.7], "iYr1": [[1, 0, -1]] * 2},
}


def text_of(blocks):
    rows = {name: (" ".join(map(str, row)) for row in np.atleast_2d(block)) for name, block in blocks.items()}
    return "".join(f"# {name}\n" + "\n".join(lines) + "\n\n" for name, lines in rows.items())


@pytest.fixture
def imported(tmp_path):
    def imported(pin=PIN, dat=None, **changes):
        (tmp_path / "m.dat").write_text(dat or text_of(DAT | changes))
        (tmp_path / "m.pin").write_text(text_of(pin or {}))
        project = mscaa.import_admb(tmp_path / "m.dat", tmp_path / "out", pin=pin and tmp_path / "m.pin")
        return load_spec(project), " ".join(project.notes)

    return imported


def test_each_block_becomes_its_setting(imported):
    spec, notes = imported()
    hake, sprat = spec.config.species["silver_hake"], spec.config.species["sprat"]
    fishery = hake.fisheries["commercial"]
    assert (fishery.selectivity.first_age, fishery.catch.weight, fishery.catch.offset) == (2, 50, 0.001)
    assert (hake.penalties.recruitment_cv.weight, hake.penalties.biomass_floor.weight) == (3, 100)
    fall = hake.surveys["fall"]
    assert (fall.timing, fall.ages, fall.index.weight, fall.selectivity.same_as) == (
        (0.75, 0.75),
        (1, 2),
        0,
        "spring",
    )
    assert list(sprat.surveys) == ["fall"]
    assert (sprat.surveys["fall"].selectivity.full_age, sprat.surveys["fall"].selectivity.full_value) == (
        3,
        0.5,
    )
    assert sprat.m1.value == (0.25, 0.125, 0.125)
    assert sprat.penalties == type(sprat.penalties)()
    predator = spec.config.predation.predators["silver_hake"]
    assert [predator.preference_for(prey).mean for prey in ("silver_hake", "sprat")] == [3, 4]
    assert set(spec.tables["catch_at_age"].year) == {2000, 2002, 2003}
    diet = spec.tables["diet"][["first_year", "last_year", "predator_age", "prey", "proportion"]].tail(4)
    assert diet.to_numpy().tolist()[::3] == [[2002, 2003, 1, "other", 1], [2002, 2003, 3, "other", 0.7]]
    assert "no maturity" in notes


def test_the_pin_starts_exactly_the_models_parameters(imported):
    spec, _ = imported()
    parameters = build_model(spec).parameters.set_index("name")
    assert parameters.given.all() and len(parameters) == len(spec.start)
    expected = {
        "log_vulnerability/silver_hake/sprat": 0.5,
        "log_recruitment/sprat/2003": 1.75,
        "log_f/silver_hake/commercial/2003": -1.5,
        "selectivity/silver_hake/commercial/2": 0.6,
        "selectivity/sprat/fall/2": 0.2,
    }
    assert parameters.value[list(expected)].to_dict() == expected


def test_negative_phases_hold_their_parameters(imported):
    spec, _ = imported(Rhoph=[1, -1], ficph=[-1, 1], aFtph=[1, -1], dFtph=[1, -1])
    parameters = build_model(spec).parameters
    assert set(parameters.name[~parameters.estimated]) == {
        "log_vulnerability/silver_hake/silver_hake",
        "selectivity/silver_hake/spring/1",
        *(f"log_f/sprat/commercial/{year}" for year in range(2000, 2004)),
    }


def test_without_a_pin_nothing_can_be_held_and_a_note_says_so(imported):
    spec, notes = imported(pin=None, Yr1ph=[1, -1])
    assert build_model(spec).parameters.estimated.all()
    assert "parameters of sprat" in notes


def test_a_single_species_run_with_segments(imported):
    segments = {"M1.H": [[0.2] * 3] * 2, "M1.S": [[0.25] * 3, [1] * 3], "Mnseg": 2, "M1yr": [2000, 2003]}
    spec, _ = imported(Trophic=0, Rhoph=[-1, -1], Nseg=[1, 2], FICyr=[0, 2002], **segments)
    assert spec.config.predation is None
    assert spec.tables.rows("biology", species="sprat").m1.tolist() == [0.75, 0.5, 0.25] * 3 + [1.5, 1.25, 1]
    assert spec.config.species["sprat"].surveys["fall"].catchability.blocks == (2002,)
    assert build_model(spec).parameters.given.all()


def test_a_file_without_comments_gets_numbered_names(imported):
    bare = " ".join(line for line in text_of(DAT).splitlines() if not line.startswith("#"))
    spec, _ = imported(dat=bare)
    assert list(spec.config.species["species_2"].surveys) == ["survey_2"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dat": text_of(DAT)[:-60]}, "ends within `FH`. It may have been cut short"),
        ({"dat": text_of(DAT) + "1"}, "go on past the last block"),
        ({"dat": text_of(DAT).replace("0.001", "0,001")}, "line 14: `0,001` is not a number"),
        ({"TotC.tmt.S": [4, 5, 6]}, "The block `TotC` at line"),
        ({"TCwt": [1, 2, 3]}, "The block `TCwt` at line"),
        ({"TotC.tmt.S": [4, 5, -6, 7]}, "`TotC` holds -6"),
        ({"nsp": 10**9}, "`nsp` holds"),
        ({"Prey": [2, 3]}, "`Prey` holds 3"),
        ({"ageFR": [4, 2]}, "impossible age"),
        ({"Sigma2": [[0, 2], [-99, -99]]}, "size_preference.sd"),
        ({"FHfyr": 2001}, "cannot be imported"),
        ({"aAge1ph": [-1, 1]}, "only one of `aAge1ph` and `dAge1ph`"),
        ({"pin": PIN | {"more": 1}}, "may belong to another model"),
        ({"pin": PIN | {"FisheryS": [0.6, 1.5]}}, "`FisheryS` holds 1.5"),
    ],
)
def test_damage_is_refused_and_nothing_is_written(imported, tmp_path, changes, message):
    with pytest.raises(mscaa.InputError) as error:
        imported(**changes)
    assert message in str(error.value)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.dat", "m.pin"]


def test_georges_bank_gives_the_reference_tables_and_start(reference, cli, tmp_path):
    folder = reference / "georges-bank"
    dat, pin = folder / "admb/9Species.dat", folder / "admb/9Species.pin"
    assert cli("import", "admb", dat, "--pin", pin, "--out", tmp_path).status == 0
    ours, theirs = load_spec(tmp_path / "config.yaml"), load_spec(folder / "config.yaml")
    assert ours.tables.frames.keys() == theirs.tables.frames.keys()
    pairs = [(ours.start, theirs.start), *((ours.tables[n], theirs.tables[n]) for n in theirs.tables.frames)]
    for pair in pairs:
        frames = [frame.drop(columns="line") for frame in pair]
        pd.testing.assert_frame_equal(
            *(f.sort_values(list(f), ignore_index=True) for f in frames), rtol=1e-11
        )
    assert STUDIES["georges-bank"].hashes == {
        f.name: hashlib.sha256(f.read_bytes()).hexdigest() for f in (dat, pin)
    }


@pytest.mark.slow
def test_georges_bank_fits_to_the_objective_of_admb(reference, tmp_path):
    folder = reference / "georges-bank/admb"
    project = mscaa.import_admb(folder / "9Species.dat", tmp_path, pin=folder / "9Species.pin")
    assert mscaa.fit(project).info["objective"] == pytest.approx(12754.400, abs=1e-3)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The study is replaced by the small model, served from this machine."""
    folder = tmp_path / "served"
    folder.mkdir()
    files = {"m.dat": text_of(DAT).encode(), "m.pin": text_of(PIN).encode()}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    host = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    url = f"http://127.0.0.1:{host.server_port}"
    monkeypatch.setitem(STUDIES, "georges-bank", replace(STUDIES["georges-bank"], url=url, hashes=hashes))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield host
    host.shutdown()
    host.server_close()


def test_the_example_is_downloaded_checked_and_imported(server, cli, tmp_path):
    (tmp_path / "served").joinpath("mirror").mkdir()
    assert cli("example", "georges-bank", "--out", tmp_path / "a").status == 0
    assert list(load_spec(tmp_path / "a/config.yaml").config.species) == ["silver_hake", "sprat"]
    assert (tmp_path / "a/admb/m.dat").read_text() == text_of(DAT)
    assert "already holds config.yaml" in cli("example", "georges-bank", "--out", tmp_path / "a").err
    assert "Did you mean `georges-bank`?" in cli("example", "george-bank", "--out", tmp_path / "b").err
    mirror = STUDIES["georges-bank"].url + "/mirror/"
    assert (
        "/mirror/m.dat: cannot"
        in cli("example", "georges-bank", "--out", tmp_path / "b", "--url", mirror).err
    )


@pytest.mark.parametrize("cause", ["SHA-256 differs", "answered 404", "no connection"])
def test_a_failed_download_says_what_to_do_by_hand(server, cli, tmp_path, cause):
    if cause == "SHA-256 differs":
        (tmp_path / "served/m.pin").write_text("1")
    elif cause == "answered 404":
        (tmp_path / "served/m.pin").unlink()
    else:
        server.shutdown()
        server.server_close()
    outcome = cli("example", "georges-bank", "--out", tmp_path / "a")
    assert outcome.status == 2
    for part in (cause, f"{STUDIES['georges-bank'].url}/m.dat", "mscaa import admb m.dat --pin m.pin --out"):
        assert part in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["served"]
