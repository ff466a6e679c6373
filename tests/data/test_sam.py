"""`mscaa import sam` gives the model that SAM's keys describe, or says what it lacks."""

import re
from collections import defaultdict

import numpy as np
import pytest

import mscaa
from mscaa.analysis.estimation.state_space import marginal_nll
from mscaa.data.spec import load_spec
from mscaa.model.build import build_model
from mscaa.model.equations.objective import objective
from mscaa.runtime import compiled
from tests.data.sam_stock import Assessment, Fleet, joint_nll

NONE = [-1] * 5
LOG_1000 = np.log(1000)


def unusual():
    """Every key shares across gaps and fleets. Surveys begin before the catch, and end after it."""
    fleets = [
        Fleet("fishery", range(2001, 2008), range(2, 7)),
        Fleet("spring", range(2000, 2009), range(2, 6), (0.1, 0.3)),
        Fleet("autumn", range(2002, 2008), range(3, 7), (0.8, 0.8)),
        Fleet("eggs", range(2001, 2007), None, (0.9, 0.9)),
        Fleet("sonar", range(2001, 2009), None, (0.4, 0.6)),
    ]
    keys = {
        "minAge": 2,
        "maxAge": 6,
        "maxAgePlusGroup": [1, 1, 1, 0, 0],
        "keyLogFsta": [[1, 0, -1, 2, 0], *[NONE] * 4],
        "corFlag": 2,
        "keyVarF": [[0, 1, -1, 0, 2], *[NONE] * 4],
        "keyVarLogN": [0, 1, 0, 1, 1],
        "stockRecruitmentModelCode": 1,
        "keyLogFpar": [NONE, [0, 1, 1, 0, -1], [-1, 2, -1, 1, 1], [3, *NONE[1:]], [2, *NONE[1:]]],
        "keyQpow": [NONE, [0, -1, 1, -1, -1], [-1, -1, 0, 0, -1], [1, *NONE[1:]], [2, *NONE[1:]]],
        "keyVarObs": [[0, 1, 1, 0, 0], [2, 2, 1, 1, -1], [-1, 3, 3, 3, 3], [3, *NONE[1:]], [4, *NONE[1:]]],
        "obsCorStruct": ["AR", "AR", "ID", "ID", "AR"],
        "keyCorObs": [[0, 1, 0, 0], [1, 1, 2, -1], *[NONE[1:]] * 3],
        "noScaledYears": 4,
        "keyScaledYears": [2004, 2002, 2003, 2005],
        "keyParScaledYA": [[0, 0, 0, 1, 1], [-1, 1, 1, 1, 2], NONE, [3] * 5],
        "fbarRange": [3, 5],
        "keyBiomassTreat": [-1, -1, -1, 0, 5],
    }
    return Assessment(range(2, 7), fleets, keys)


def from_age_0():
    """No plus group, an unfished first age, and a survey that reaches older fish than the catch."""
    fleets = [
        Fleet("fishery", range(2000, 2007), range(4)),
        Fleet("spring", range(2000, 2007), range(1, 5), (0, 0.5)),
        Fleet("fry", range(2001, 2007), range(1), (0.5, 0.5)),
    ]
    keys = {
        "maxAgePlusGroup": [0, 0, 0],
        "keyLogFsta": [[-1, 0, 1, 2, 2], NONE, NONE],
        "corFlag": 1,
        "keyVarF": [[5, 0, 0, 1, 0], NONE, NONE],
        "keyVarLogN": [0, 1, 1, 2, 2],
        "stockRecruitmentModelCode": 2,
        "keyLogFpar": [NONE, [-1, 0, 0, 0, 0], NONE],
        "keyQpow": [NONE, [-1, 0, 0, 0, 0], NONE],
        "keyVarObs": [[0, 0, 0, 0, -1], [-1, 0, 0, 1, 1], [1, *NONE[1:]]],
        "obsCorStruct": ["ID", "AR", "AR"],
        "keyCorObs": [NONE[1:], [-1, 0, 0, 0], NONE[1:]],
    }
    return Assessment(range(5), fleets, keys)


def without_keys():
    fleets = [
        Fleet("fishery", range(2000, 2007), range(1, 6)),
        Fleet("spring", range(2001, 2008), range(1, 4), (0.1, 0.3)),
        Fleet("eggs", range(2001, 2007), None),
    ]
    return Assessment(range(1, 6), fleets, {})


DEFAULTS = {
    "maxAgePlusGroup": [1, 0, 0],
    "keyLogFsta": [[0, 1, 2, 3, 3]],
    "corFlag": 2,
    "keyVarF": [[0] * 5],
    "keyVarLogN": [0, 1, 1, 1, 1],
    "stockRecruitmentModelCode": 0,
    "keyLogFpar": [NONE, [0, 1, 1], [2]],
    "keyQpow": [NONE] * 3,
    "keyVarObs": [[0] * 5, [1] * 3, [2]],
    "obsCorStruct": ["ID"] * 3,
    "keyBiomassTreat": [-1, -1, 0],
}


def in_our_terms(model, stock, keys, theta, n, f):
    """The value of each of our parameters, which counts millions where SAM counts thousands."""
    surveys = model.spec.config.species["cod"].surveys

    def value(row):
        rank = [each.name for each in stock.fleets].index(row.fleet or "fishery")
        fleet, a = stock.fleets[rank], 0 if np.isnan(row.age) else int(row.age) - stock.ages.start
        t = 0 if np.isnan(row.year) else int(row.year) - stock.years.start
        seen = [age - stock.ages.start for age in fleet.ages or stock.ages[:1]]
        fished = [own for own, state in enumerate(keys["keyLogFsta"][0]) if state >= 0]
        youngest = fished[0] if row.parameter == "log_f_sd" else min(seen if rank else {*seen} & {*fished})

        def of(key, index_row=rank):
            index = keys[key][index_row][max(a, youngest)]
            return theta(key, index) if index >= 0 else 0.0

        def power():
            if (limits := surveys[row.fleet].catchability.power_ages) and np.isnan(row.age):
                return theta("keyQpow", keys["keyQpow"][rank][limits[0] - stock.ages.start])
            return of("keyQpow")

        def log_q():
            choice = surveys[row.fleet].catchability
            takes_up_unit = choice.power and choice.power_pivot == 1
            return of("keyLogFpar") + LOG_1000 * (np.exp(of("keyQpow")) if takes_up_unit else 1)

        return {
            **dict.fromkeys(("log_initial_n", "log_recruitment", "log_n"), lambda: n[t, a] - LOG_1000),
            **dict.fromkeys(("log_sd", "log_sd_at_age"), lambda: of("keyVarObs")),
            "log_f": lambda: f[t, keys["keyLogFsta"][0][a]],
            "log_f_sd": lambda: of("keyVarF"),
            "atanh_f_correlation": lambda: theta("corFlag", 0),
            "log_recruitment_sd": lambda: theta("keyVarLogN", keys["keyVarLogN"][0]),
            "log_survival_sd": lambda: theta("keyVarLogN", keys["keyVarLogN"][max(a, 1)]),
            "log_alpha": lambda: theta("alpha", 0),
            "log_beta": lambda: theta("beta", 0) + LOG_1000,
            "log_q": log_q,
            "log_power": power,
            "logit_age_correlation": lambda: -np.log(2 ** np.exp(of("keyCorObs")) - 1),
            "log_reported_share": lambda: -of("keyParScaledYA", keys["keyScaledYears"].index(row.year)),
        }[row.parameter]()

    return np.array([value(row) if row.estimated else row.value for row in model.parameters.itertuples()])


def check_density(stock, keys, folder):
    rng = np.random.default_rng(2)
    drawn = defaultdict(lambda: rng.normal(0, 0.3))

    def theta(key, index):
        return drawn[key, index] - 9 * (key == "beta")

    n, f = stock.log_n, rng.normal(-1, 0.3, (len(stock.years), max(keys["keyLogFsta"][0]) + 1))
    expected, count = joint_nll(stock, keys, theta, n, f), len(drawn)
    model = build_model(
        load_spec(mscaa.import_sam(stock.write(folder / "in"), folder / "out", species="cod"))
    )
    table = model.parameters
    assert [table["random"].sum(), (table["estimated"] & ~table["random"]).sum()] == [n.size + f.size, count]
    joint = float(compiled(objective)(in_our_terms(model, stock, keys, theta, n, f), model.arrays))
    ours = marginal_nll(model, joint) + (n.size + f.size) / 2 * np.log(2 * np.pi)
    assert ours == pytest.approx(expected, rel=1e-10)
    return model


@pytest.mark.parametrize("make", [unusual, from_age_0, without_keys])
def test_the_joint_density_and_the_number_of_parameters_are_sam_s(make, tmp_path):
    stock = make()
    check_density(stock, stock.keys or DEFAULTS, tmp_path)


@pytest.fixture
def imported(tmp_path):
    def imported(edit=lambda folder: None, **keys):
        stock = unusual()
        stock.keys = {key: value for key, value in (stock.keys | keys).items() if value is not None}
        edit(stock.write(tmp_path / "in"))
        return mscaa.import_sam(tmp_path / "in", tmp_path / "out", species="cod")

    return imported


def rewritten(name, change):
    return lambda folder: (folder / name).write_text(change((folder / name).read_text()))


def test_all_that_is_left_out_or_assumed_is_noted(imported):
    notes = "\n".join(imported(corFlag=None).notes)
    for words in (
        "lacks `corFlag`, for which SAM's defaults",
        "`keyQpow` 2 has no effect",
        "`keyVarF` 2 has no effect",
        "`keyParScaledYA` 3 has no effect",
        "a 0 is a missing value, and has no row: 6 of the catch, 5 of `spring`",
        "no F in `keyLogFsta`: 6 values at age 4",
    ):
        assert words in notes


def test_every_key_and_value_that_we_lack_is_refused_by_name_at_once(imported, tmp_path):
    lacking = {
        "corFlag": 3,
        "obsCorStruct": ["ID", "US", "ID", "ID", "ID"],
        "stockRecruitmentModelCode": 61,
        "keyBiomassTreat": [-1, -1, -1, 1, 5],
        "obsLikelihoodFlag": ["ALN"] * 5,
        "fracMixN": [0, 0.05, 0, 0, 0],
        "logNMeanAssumption": [0, 1],
        "predVarObsLink": [[np.nan, 0]],
        "keyXtraSd": [[1, 2003, 2, 0]],
        "keyVarLogP": 0,
        "constRecBreaks": 2003,
        "seasonTimes": [0, 1],
        **dict.fromkeys(("fracMixF", "fracMixObs"), 0.1),
        **dict.fromkeys(("initState", "stockWeightModel", "catchWeightModel", "matureModel"), 1),
        "mortalityModel": 2,
    }
    with pytest.raises(mscaa.InputError) as error:
        imported(**lacking)
    named = [
        re.search(r"model.cfg, line \d+: `(\w+)` .*mscaa lacks", each)[1] for each in error.value.problems
    ]
    assert sorted(named) == sorted(lacking)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"maxAge": 5}, "`maxAge` is 5, but the catch has ages 2-6"),
        ({"maxAgePlusGroup": [1, 0, 0, 0, 0]}, "is 0 for `autumn`, which reaches the last age"),
        ({"keyQpow": [NONE] * 4}, "`keyQpow` has 4 rows of 5 values. Give 5 of 5"),
        ({"keyVarLogN": [0, 1]}, "`keyVarLogN` has 2 values. Give 5, one for each age"),
        ({"keyVarLogN": [0, 1, 1, 1, 1.5]}, "`keyVarLogN` holds `1.5`"),
        ({"keyVarLogN": [0, 1, 1, -1, -1]}, "`keyVarLogN` is -1 or NA at age 5"),
        ({"keyCorObs": [[np.nan] * 4] * 5}, "`keyCorObs` is -1 or NA at age 2"),
        ({"keyLogFsta": [[0, 2, 2, 2, 2], *[NONE] * 4]}, "has the states 0, 2. Number them from 0"),
        ({"keyLogFsta": [[0] * 5] * 5}, "gives F to a second fleet"),
        ({"keyLogFsta": [NONE] * 5}, "gives F to no age that has a catch"),
        ({"keyBiomassTreat": NONE}, "is -1 for `eggs`, which has no ages"),
        ({"noScaledYears": 3}, "`noScaledYears` is 3. Give that many different years"),
        ({"fbarRange": [5, 7]}, "`fbarRange` is 5 to 7"),
        ({"corFlags": 1}, "Did you mean `corFlag`?"),
        ({"CorFlag": 1}, "`corFlag` stands again in line"),
        ({"edit": rewritten("model.cfg", lambda _: "# Min age\n1\n")}, "line 2: expected a key such as"),
        (
            {"edit": rewritten("pf.dat", lambda _: "\n\n2000 2007\n2 6\n3\n0.1")},
            "no value at age 2-6 in 2008",
        ),
        (
            {"edit": rewritten("pm.dat", lambda _: "\n\n2000 2008\n2 6\n3\n30")},
            "m_before_spawning goes above",
        ),
        ({"edit": lambda folder: (folder / "nm.dat").unlink()}, "has no file of `natural_mortality`"),
    ],
)
def test_settings_that_do_not_suit_the_data_are_refused(imported, keys, words):
    with pytest.raises(mscaa.InputError, match=re.escape(words)):
        imported(**keys)


@pytest.mark.parametrize("opening", ["Title\nfree text\n", "\n\n", "# One\n# Two\n", "Title\n1 25\n"])
def test_the_first_two_lines_of_a_file_do_not_count(tmp_path, opening):
    clean = mscaa.import_sam(folder := unusual().write(tmp_path / "in"), tmp_path / "clean", species="cod")
    for file in folder.glob("*.dat"):
        file.write_text(opening + file.read_text().split("\n", 2)[2])
    cfg = folder / "model.cfg"
    cfg.write_text(cfg.read_text().replace("AR", '"AR"').replace("-1", "NA"), "utf-16", newline="\r\n")
    other = mscaa.import_sam(folder, tmp_path / "other", species="cod")
    for name in ("config.yaml", "tables/biology.csv", "tables/catch_at_age.csv", "tables/survey.csv"):
        assert (other.config.parent / name).read_text() == (clean.config.parent / name).read_text()


def test_one_plus_group_setting_is_that_of_the_stock(imported):
    species = load_spec(imported(maxAgePlusGroup=1)).config.species["cod"]
    assert species.plus_group and not species.surveys["spring"].plus_group


def test_the_catch_has_recent_weights_in_a_year_beyond_its_files(imported):
    text = "Title\n1 3\n2001 2007\n2 6\n5\n" + "\n".join("1234567")
    project = imported(lambda folder: (folder / "cw.dat").write_text(text))
    biology = load_spec(project).tables["biology"].query("age == 2")
    assert biology["catch_weight"].tolist() == [3, 1, 2, 3, 4, 5, 6, 7, 5]
    assert any(note.startswith("In 2000, 2008, which the files lack") for note in project.notes)


def test_the_command_finds_the_settings_or_says_that_it_uses_the_defaults(cli, tmp_path):
    data, settings = unusual().write(tmp_path / "stock" / "data"), tmp_path / "stock" / "conf" / "model.cfg"
    settings.parent.mkdir()
    (data / "model.cfg").rename(settings)
    ways = {"found": [data.parent], "given": [data, "--config", settings], "default": [data]}
    for name, arguments in ways.items():
        outcome = cli("import", "sam", *arguments, "--species", "cod", "--out", tmp_path / name)
        form = load_spec(tmp_path / name / "config.yaml").config.species["cod"].recruitment.form
        assert (outcome.status, form) == (0, "random_walk" if name == "default" else "ricker")
        assert (f"--config {settings}" in outcome.out) == (name == "default")


def with_rare_old_ages():
    fleets = [
        Fleet("fishery", range(2000, 2020), range(1, 8)),
        Fleet("spring", range(2001, 2021), range(1, 7)),
    ]
    stock = Assessment(range(1, 8), fleets, {})
    catch = stock.fleets[0].values
    catch[:] = np.exp(stock.log_n[:-1] - 1)
    catch[:3, 4:] = 0
    return stock


def test_without_settings_the_plus_group_comes_down_to_an_age_that_is_caught(tmp_path):
    stock = with_rare_old_ages()
    project = mscaa.import_sam(stock.write(tmp_path / "in"), tmp_path / "out", species="cod")
    model = build_model(load_spec(project))
    cod = model.spec.config.species["cod"]
    assert (cod.ages, cod.surveys["spring"].ages) == ((1, 4), (1, 3))
    pooled = model.tables["catch_at_age"].query("age == 4")["number"]
    np.testing.assert_allclose(1000 * pooled, stock.fleets[0].values[:, 3:].sum(axis=1))
    assert "ASSUMED: SAM's default fbarRange" in project.config.read_text(encoding="utf-8")


def test_a_last_year_of_surveys_takes_recent_biology_if_the_files_lack_it(tmp_path):
    folder = without_keys().write(tmp_path / "in")
    (folder / "sw.dat").write_text("Title\n1 4\n2000 2006\n1 5\n5\n" + "\n".join("1234567"))
    project = mscaa.import_sam(folder, tmp_path / "out", species="cod")
    assert load_spec(project).tables["biology"].query("age == 2")["weight"].tolist() == [*range(1, 8), 5]
    assert any(note.startswith("2007 has only surveys") for note in project.notes)


@pytest.mark.slow
def test_effects_that_no_data_determine_are_named_and_the_run_gives_a_report_but_no_advice(tmp_path):
    stock = with_rare_old_ages()
    stock.keys = {"maxAge": 7}
    stock.fleets[1].values[:, 4:] = 0
    project = mscaa.import_sam(stock.write(tmp_path / "in"), tmp_path / "out", species="cod")
    run = mscaa.fit(project, tmp_path / "run")
    assert not run.converged and "`log_initial_n/cod/6`" in run.warnings[0]
    assert "no data determine" in mscaa.report(run).read_text(encoding="utf-8")
    with pytest.raises(mscaa.InputError, match="has not converged"):
        mscaa.advise(run)
