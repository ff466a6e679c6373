"""Ecopath against cases worked by hand, and its messages."""

import numpy as np
import pandas as pd
import pytest

import mscaa
from tests.biomass.helpers import balanced, grid


def chain():
    groups = pd.DataFrame(
        {
            "group": ["fish", "krill", "algae", "mud"],
            "type": ["consumer", "consumer", "producer", "detritus"],
            "biomass": [2, None, 10, None],
            "pb": [0.5, 5, 20, None],
            "qb": [5, None, None, None],
            "ee": [None, 0.8, None, None],
            "ge": [None, 0.25, None, None],
            "accumulation": [0.1, 0, 0, 0],
            "unassimilated": [0.2, 0.3, None, None],
        }
    )
    diet = [("fish", "krill", 0.8), ("fish", "import", 0.2), ("krill", "algae", 0.75), ("krill", "mud", 0.25)]
    return {
        "groups": groups,
        "diet": pd.DataFrame(diet, columns=["predator", "prey", "proportion"]),
        "landings": pd.DataFrame(
            [{"fleet": "net / line", "group": "fish", "landings": 0.4, "discards": 0.1}]
        ),
        "fate": pd.DataFrame([{"pool": "mud", "proportion": 1}]),
    }


def test_a_chain_worked_by_hand():
    run = balanced(chain())
    table = run.balance.set_index("group")
    # Fish eat 8 of krill, so B = 8 / (5 x 0.8) = 2, and krill eat 40. Waste is 2.4 + 14 + 170 + 0.1.
    assert table["biomass"][:4].tolist() == pytest.approx([2, 2, 10, 186.5 / 0.5])
    assert table["ee"][:4].tolist() == pytest.approx([0.6, 0.8, 0.15, 10 / 186.5])
    assert table["trophic_level"].tolist() == pytest.approx([3, 2, 1, 1, 4])
    assert table["transfer_efficiency"][:2].tolist() == pytest.approx([0.06, 0.2])
    assert table["computed"].tolist() == ["ee", "biomass qb", "ee", "biomass ee", ""]
    assert run.levels["transfer_efficiency"].tolist() == pytest.approx([40 / 386.5, 8 / 40, 0.5 / 10])
    assert run.converged and not run.warnings


def test_mixed_impacts_of_one_predator_and_its_prey():
    frames = chain()
    frames = {
        "groups": frames["groups"][1:3].assign(biomass=[2, 10], ee=None),
        "diet": frames["diet"][2:3].assign(proportion=1),
    }
    # Direct impacts are +1 up and -1 down, so (I - q)^-1 - I has halves.
    assert balanced(frames).impacts["impact"].tolist() == pytest.approx([-0.5, -0.5, 0.5, -0.5])


def test_whole_levels_average_to_the_trophic_level(frames):
    run = balanced(frames)
    living = run.balance.query("type in ['consumer', 'producer']")
    assert run.levels["biomass"] @ run.levels["level"] == pytest.approx(
        living["biomass"] @ living["trophic_level"], rel=1e-4
    )


@pytest.mark.parametrize("hidden", ["biomass", "pb", "qb", "ee"])
@pytest.mark.parametrize(
    "names", [["flatfish"], ["seals", "herring"], ["zooplankton", "adult cod", "shrimp"]]
)
def test_any_hidden_value_comes_back(frames, hidden, names):
    frames["landings"].loc[9] = "seine", "seals", 0.001, 0
    whole = balanced(frames).balance[:11]
    groups = frames["groups"].assign(**whole[["biomass", "pb", "qb", "ee"]], ge=np.nan)
    groups.loc[groups["group"].isin(names), hidden] = np.nan
    run = balanced(frames | {"groups": groups})
    np.testing.assert_allclose(run.balance[hidden][:11], whole[hidden], rtol=1e-9)
    assert not run.warnings


def test_an_unknown_pb_may_set_qb_through_ge(frames):
    whole = balanced(frames).balance.set_index("group").loc["zooplankton"]
    frames["groups"].loc[8, ["pb", "qb", "ee", "ge"]] = np.nan, np.nan, whole["ee"], whole["ge"]
    assert balanced(frames).balance.loc[8, ["pb", "qb"]].tolist() == pytest.approx([18, 60])


def test_stanzas_follow_their_survival_and_growth(web_run):
    numbers, biomass, food = 1.0, [0.0, 0.0], [0.0, 0.0]
    for age in range(web_run.stanzas["last_month"][0] + 1):
        weight, old = (1 - np.exp(-0.2 * age / 12)) ** 3, int(age >= 24)
        biomass[old] += numbers * weight
        food[old] += numbers * weight ** (2 / 3)
        numbers *= np.exp(-[1.4, 0.55][old] / 12)
    young = web_run.balance.set_index("group").loc["young cod"]
    assert young["biomass"] == pytest.approx(2.2 * biomass[0] / biomass[1])
    assert young["biomass"] * young["qb"] == pytest.approx(2.2 * 2.6 * food[0] / food[1])


def test_complete_accounts_start_at_rest_and_rpaths_do_not(frames):
    frames["groups"].loc[11] = {"group": "offal", "type": "detritus", "pb": 2.0}
    frames["groups"]["detritus_input"] = [0] * 11 + [50.0]
    frames["groups"].loc[9, "producer_share"] = 0.8
    frames["groups"].loc[9, ["qb", "unassimilated"]] = 100, 0.05
    frames["diet"].loc[99] = "phytoplankton", "detritus", 1
    fates = [("", "", "detritus", 1), ("", "trawl", "offal", 0.3), ("offal", "", "detritus", 0.9)]
    frames["fate"] = pd.DataFrame(fates, columns=["group", "fleet", "pool", "proportion"])

    def moved(**settings):
        run = balanced(frames, **settings)
        result = mscaa.project(run, {"years": 10, "scenarios": {"base": {}}})
        return np.abs(
            grid(result, "base").iloc[-1].to_numpy() / run.balance["biomass"][:12] - 1
        ).max(), result

    assert moved()[0] < 1e-9 and moved(detritus="rpath")[0] > 1e-3
    drift, result = moved(discards="rpath")
    assert (
        drift > 0.01
        and "flatfish (+4.2%)" in result.warnings[0]
        and "`discards: rpath`" in result.warnings[0]
    )


def test_a_web_that_does_not_balance_names_who_takes_too_much(cli, web_project):
    groups = web_project / "tables" / "groups.csv"
    groups.write_text(groups.read_text().replace("herring,consumer,6,", "herring,consumer,3,"))
    outcome = cli("balance", web_project / "config.yaml", "--out", web_project / "run")
    assert outcome.status == 1 and outcome.out.count("Not balanced:") == 1
    assert "herring has an EE of 1.324" in outcome.out
    assert "adult cod (48%), the fleet seine (46%), seals (6%)" in outcome.out
    assert not mscaa.load_run(web_project / "run").converged
    assert cli("project", web_project / "run", "--scenarios", web_project / "scenarios.yaml").status == 1
    assert "must balance" in cli("fit-web", web_project / "config.yaml", "--out", web_project / "fit").err


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("diet", 0, "proportion", 0.4, "line 2: the diet of seals sums to 1.3, not 1"),
        ("diet", 1, "prey", "yong cod", "line 3: `yong cod` is not a group. Did you mean `young cod`?"),
        ("landings", 2, "group", "plaice", "line 4: `plaice` is not a group"),
        ("fate", 0, "pool", "shrimp", "`shrimp` is not a group of type detritus"),
        ("groups", 3, "biomass", np.nan, "line 5: flatfish has too many unknowns: biomass, EE"),
        ("groups", 3, "qb", np.nan, "flatfish has no QB"),
        ("groups", 3, "pb", 0, "the PB of flatfish is 0"),
        ("groups", 6, "ee", 0, "shrimp has an EE of 0"),
        ("groups", 7, "ee", 0.2, "the biomass of benthos comes out as 0 or less"),
        ("groups", 0, "type", "predator", "`predator` is not a type of group"),
        ("groups", 0, "group", "Import", "keeps for itself"),
    ],
)
def test_mistakes_are_named(frames, table, row, column, value, message):
    frames[table].loc[row, column] = value
    with pytest.raises(mscaa.InputError) as error:
        balanced(frames)
    assert message in str(error.value)


def test_the_remedies_for_a_diet_that_does_not_sum_to_one(frames):
    usual = balanced(frames).predation["eaten"][0]
    frames["diet"].loc[frames["diet"]["predator"] == "seals", "proportion"] *= 0.8
    assert balanced(frames, diet_sums="rescale").predation["eaten"][0] == pytest.approx(usual)
    as_given = balanced(frames, diet_sums="as_given")
    assert as_given.predation["eaten"][0] == pytest.approx(0.8 * usual)
    assert "seals 0.8" in as_given.info["notices"][0]


def test_a_group_without_unknowns_is_doubted_if_its_flows_disagree(frames):
    frames["groups"].loc[4, "ee"] = 0.95
    assert "herring (0.662)" in balanced(frames).warnings[0]
