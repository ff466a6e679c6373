"""One stock, written as SAM, FLR and working groups write it, gives the same tables."""

import numpy as np
import pytest

import mscaa
from mscaa.data.spec import load_spec
from tests.data.perfect_stock import YEARS, M, PerfectStock

STOCK = PerfectStock(fishery=(0.3, 0.8, 1, 1), survey=(0.5, 1, 1))
NUMBERS, SHAPE = 1000 * STOCK.caught, STOCK.caught.shape
LANDED = np.broadcast_to([0.2, 0.7, 1, 1], SHAPE)
STOCK_WEIGHT, LANDED_WEIGHT, THROWN_WEIGHT = (
    np.broadcast_to(k * STOCK.weight, SHAPE) for k in (0.7, 1.2, 0.5)
)
WEIGHT = LANDED * LANDED_WEIGHT + (1 - LANDED) * THROWN_WEIGHT


def lines(rows):
    return "".join(" ".join(f"{value:.10g}" for value in np.atleast_1d(row)) + "\n" for row in rows)


def table(code, values, form=None, title="Fish"):
    form = form or {0: 3, 1: 5, 2: 1}[np.ndim(values)]
    return f"{title}\n1 {code}\n{YEARS[0]} {YEARS[-1]}\n1 4\n{form}\n" + lines(np.atleast_1d(values))


def fleets(count=101, last_year=YEARS[-1], names=("Trawl",), first=1.0):
    rows = lines(np.column_stack([np.broadcast_to(first, len(YEARS)), STOCK.index]))
    return f"Fish\n{count}\n" + "".join(
        f"{n}\n{YEARS[0]} {last_year}\n1 1 0.5 0.5\n1 3\n{rows}" for n in names
    )


def part(first_code, share, weight):
    """The files of tonnes, numbers and weights."""
    values = ((NUMBERS * share * weight).sum(axis=1), NUMBERS * share, weight)
    return [table(first_code + k, each) for k, each in enumerate(values)]


def index(*names):
    return {"index.txt": "Fish\n1\n" + "\n".join(names) + "\n"}


def changed(values, cells, to=0.0):
    values = values.copy()
    values[cells] = to
    return values


BIOLOGY = [table(4, STOCK_WEIGHT), table(5, M), table(6, [STOCK.maturity], 2), table(7, 0), table(8, 0)]
TUNING = {"tun.txt": fleets()}
PLAIN = dict(zip("abcdefgh", [*part(1, 1, WEIGHT), *BIOLOGY], strict=True)) | TUNING
NAMES = ("la.dat", "cn.dat", "cw.dat", "sw.dat", "nm.dat", "mo.dat", "pf.dat", "pm.dat", "tun.txt")
USUAL = dict(zip(NAMES, PLAIN.values(), strict=True))
SAM = {name: text for name, text in USUAL.items() if name != "la.dat"} | {
    "lf.dat": table(1, LANDED),
    "lw.dat": table(3, LANDED_WEIGHT),
    "dw.dat": table(3, THROWN_WEIGHT),
}
LANDINGS = dict(zip("abc", part(1, LANDED, LANDED_WEIGHT), strict=True))
DISCARDS = dict(zip("klm", part(21, 1 - LANDED, THROWN_WEIGHT), strict=True))
FLR = PLAIN | LANDINGS | DISCARDS | dict(zip("nop", part(24, 1, WEIGHT), strict=True))
FLR |= {"i": table(9, STOCK.f), "j": table(10, STOCK.n)}
DIALECTS = {
    "codes alone": PLAIN,
    "sam": SAM,
    "sam, the landed share coded as numbers": SAM | {"lf.dat": table(2, LANDED)},
    "sam, the landed share by year": SAM | {"lf.dat": table(1, np.ones(len(YEARS)))},
    "sam, the landed share named as the tonnes": USUAL | {"la.dat": table(1, np.full(len(YEARS), 0.9))},
    "sam, any count of fleets": SAM | {"tun.txt": fleets(666)},
    "an index in another order": PLAIN | index(*"abdcfegh", "tun.txt"),
    "an index backwards": PLAIN | index("tun.txt", *"hgfedcba"),
    "an index with one code for all": {k: v.replace("\n1 4\n2000", "\n1 3\n2000") for k, v in PLAIN.items()}
    | index(*"abcdefgh"),
    "an index that names absent results": PLAIN | index(*"abcdefgh", "f.txt", "n.txt", "tun.txt"),
    "flr": FLR | index(*"abcdefghijklmnop"),
    "flr without its index": FLR,
    "landings and discards": PLAIN | LANDINGS | DISCARDS,
    "discards without tonnes": PLAIN | LANDINGS | {name: DISCARDS[name] for name in "lm"},
    "unsampled weights": USUAL | {"sw.dat": table(4, changed(STOCK_WEIGHT, np.s_[7, 2:]))},
}


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        (tmp_path / "in").mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / "in" / name).write_text(text)
        return tmp_path / "in"

    return folder


@pytest.fixture
def imported(folder, tmp_path):
    return lambda files, **roles: mscaa.import_lowestoft(
        folder(files), tmp_path / "out", species="f", roles=roles
    )


def assert_is_the_stock(project):
    tables = load_spec(project).tables
    assert tables["catch_at_age"].number.to_numpy() == pytest.approx(STOCK.caught.ravel())
    assert tables["survey_at_age"].number.to_numpy() == pytest.approx(STOCK.index.ravel())
    truth = {"weight": STOCK_WEIGHT, "catch_weight": WEIGHT, "m1": M, "maturity": STOCK.maturity}
    for column, values in truth.items():
        assert tables["biology"][column].to_numpy() == pytest.approx(np.broadcast_to(values, SHAPE).ravel())
    tonnes = (STOCK.caught * WEIGHT).sum(axis=1) if {"catch", "landings"} & set(project.roles) else []
    assert tables["catch"].catch.to_numpy() == pytest.approx(tonnes)


@pytest.mark.parametrize("name", DIALECTS)
def test_every_dialect_gives_the_whole_catch_and_the_right_biology(imported, name):
    project = imported(DIALECTS[name])
    assert_is_the_stock(project)
    assert name.startswith("sam") != bool({"catch", "landings"} & set(project.roles))


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ({"tun.txt": fleets(666)}, "gives `666` for 100 plus its number of fleets, but holds 1"),
        ({"tun.txt": fleets(last_year=2017)}, "2 rows of `Trawl` in tun.txt"),
        ({"tun.txt": fleets(names=("Trawl", "Net"))}, "left out: `Net`. To use all, write 102"),
        ({"cn.dat": table(2, np.column_stack([NUMBERS, NUMBERS[:, 0]]))}, "1 column of cn.dat"),
        (DIALECTS["unsampled weights"], "sw.dat: the weight is 0 or missing at age 3-4 in 2007"),
        ({"cn.dat": table(2, changed(NUMBERS, 3, NUMBERS[3] * 1.5))}, "in 2003 (they are 1.50 times it)"),
        ({"cn.dat": table(2, NUMBERS * 1000)}, "cannot be in thousands, kg and tonnes"),
        (index(*USUAL, "f.txt", "n.txt"), "not there, but not needed: f.txt, n.txt"),
    ],
)
def test_what_is_left_out_or_doubtful_is_noted(imported, files, note):
    (only,) = imported(USUAL | files).notes
    assert note in only


@pytest.mark.parametrize("files", [SAM, FLR, PLAIN | LANDINGS | DISCARDS])
def test_landed_shares_and_weights_are_kept(imported, files):
    biology = load_spec(imported(files)).tables["biology"]
    truth = {"landed_share": LANDED, "landings_weight": LANDED_WEIGHT, "discards_weight": THROWN_WEIGHT}
    for column, values in truth.items():
        assert biology[column].to_numpy() == pytest.approx(values.ravel())


def test_a_clean_folder_has_no_notes(imported):
    assert imported(USUAL).notes == []


def test_discards_without_a_weight_take_that_of_the_landings(imported):
    unweighed = {"l": DISCARDS["l"], "m": table(23, changed(THROWN_WEIGHT, np.s_[4, 1]))}
    project = imported(PLAIN | LANDINGS | unweighed)
    tables, weight = load_spec(project).tables, changed(WEIGHT, np.s_[4, 1], LANDED_WEIGHT[4, 1])
    assert tables["biology"].catch_weight.to_numpy() == pytest.approx(weight.ravel())
    assert tables["catch"].catch.to_numpy() == pytest.approx((STOCK.caught * weight).sum(axis=1))
    assert any("no weight at age 2 in 2004" in note for note in project.notes)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"cn.dat": table(2, NUMBERS * 20)}, "typically 20 times this catch"),
        ({"cn.dat": table(2, np.column_stack([YEARS, NUMBERS]))}, "each row begins with its year"),
        ({"cn.dat": table(2, np.vstack([STOCK.ages, NUMBERS]))}, "the first row holds the ages"),
        ({"cn.dat": table(2, NUMBERS, 2)}, "Write format code 1"),
        ({"cn.dat": table(2, NUMBERS / NUMBERS.sum(axis=1, keepdims=True))}, "these look like shares"),
        ({"tun.txt": fleets(first=YEARS)}, "each row of Trawl begins with its year"),
        ({"other.txt": fleets()}, "--role fleets=FILE"),
    ],
)
def test_what_cannot_be_right_is_refused(imported, files, message):
    with pytest.raises(mscaa.InputError, match=message):
        imported(USUAL | files)


def test_the_remedy_for_a_catch_far_from_its_products_cures_it(imported):
    assert_is_the_stock(
        imported(USUAL | {"la.dat": table(1, np.full(len(YEARS), 7))}, catch=None, landings=None)
    )


def test_the_landings_can_be_made_to_stand_for_the_catch(imported):
    project = imported(FLR, catch="a", catch_numbers="b", catch_weight="c", discards_numbers=None)
    tables, landed = load_spec(project).tables, STOCK.caught * LANDED
    assert tables["catch_at_age"].number.to_numpy() == pytest.approx(landed.ravel())
    assert tables["catch"].catch.to_numpy() == pytest.approx((landed * LANDED_WEIGHT).sum(axis=1))


def test_roles_are_printed_and_can_be_overruled(cli, folder, tmp_path):
    files = folder(PLAIN | {"b": table(2, NUMBERS * 1.05), "revised": PLAIN["b"]})

    def run(*roles):
        flags = [word for role in roles for word in ("--role", role)]
        return cli("import", "lowestoft", files, "--species", "f", "--out", tmp_path / "out", *flags)

    assert "b, revised could each be the file of `catch_numbers`" in run().err
    assert "Did you mean `catch_numbers`?" in run("catch_number=b").err
    assert "give each role once" in run("catch_numbers").err
    assert "is not in" in run("catch_numbers=gone").err
    printed = [line.split()[1:] for line in run("catch_numbers=revised", "maturity=none").out.splitlines()]
    assert ["catch_numbers", "revised"] in printed and ["stock_weight", "d"] in printed
    tables = load_spec(tmp_path / "out" / "config.yaml").tables
    assert tables["catch_at_age"].number.to_numpy() == pytest.approx(STOCK.caught.ravel())
    assert tables["biology"].maturity.isna().all()


SAM_NAMES = "cn.dat cw.dat sw.dat nm.dat survey.dat"
#: The files of the catch's numbers and weights, the stock's weights, M and the fleets.
REAL = {
    "cod-with-discards": "Cod347cn_T.dat Cod347cw_T.dat Cod347sw.dat Cod347nm_2011keyrun.dat "
    "Cod347_2012_ext.tun",
    "haddock-odd-names": "hadivcn.dat hadivcw.dat hadivsw.dat hadivnm.dat hadivef.dat",
    "herring-celtic-sea": "canum.txt weca.txt west.txt natmor.txt fleet.txt",
    "herring-from-flr": "-CANUM.txt -WECA.txt -WEST.txt -NATMOR.txt",
    "herring-irish-sea": "canum.txt weca.txt west.txt natmor.txt fleet.txt",
    "plaice-out-of-order": "west_disc.txt natmor.txt fleet_trimmed.txt",
}
REAL = {f"lowestoft/as-found/{name}": files for name, files in REAL.items()} | {
    f"sam/{name}/lowestoft": SAM_NAMES
    for name in ("bluewhiting", "greenland-cod", "mackerel", "nea-haddock", "nscod", "nsher")
}
REAL["sam/bluefin/lowestoft"] = "CANUM-reported.txt WECA.txt WEST.txt NATMOR.txt index.txt"


@pytest.mark.parametrize("name", REAL)
def test_real_folders_import_with_the_right_files_and_pass_check(reference, cli, tmp_path, name):
    project = mscaa.import_lowestoft(reference / name, tmp_path, species="fish")
    roles = ("catch_numbers", "catch_weight", "stock_weight", "natural_mortality", "fleets")
    used = [project.roles[role].name.removeprefix("bfte2014-") for role in roles if role in project.roles]
    assert used == REAL[name].split()
    assert cli("check", project.config).status == 0
