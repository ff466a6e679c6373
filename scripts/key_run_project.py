"""Write a project from an ICES SMS key run of the reference data: the North Sea or the Baltic.

    python scripts/key_run_project.py SEA_FOLDER OUT

SEA_FOLDER holds quarterly/ and settings/. If it has peer/, SMS's estimates are written too, as a start file.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.config.commented import Block, Noted, commented_yaml
from mscaa.data.csv_text import write_csv
from mscaa.data.project import CONFIG, TABLE_FOLDER, new_project
from mscaa.errors import InputError

SEASONS = 4
FISHERY = "fishery"
SMS_ESTIMATES = "sms_estimates.csv"
CREDIT = (
    "Data and settings of an ICES SMS key run: ICES WGSAM (MIT licence), with the SMS model of Morten "
    "Vinther and Peter Lewy, DTU Aqua. docs/seasons.md says what each setting does."
)


class KeyRun:
    def __init__(self, folder):
        self.folder, self._read = Path(folder), {}
        self.species = self["species"].set_index("species")

    def __getitem__(self, name):
        """A table of settings/, or `quarterly/catch`, `peer/summary` and so on."""
        path = self.folder / f"{name if '/' in name else 'settings/' + name}.csv"
        if not path.is_file():
            raise InputError(f"{path}: is missing. Give the folder of a sea, with quarterly/ and settings/.")
        if name not in self._read:
            self._read[name] = pd.read_csv(path)
        return self._read[name]

    def of(self, table, **keys):
        rows = self[table]
        return rows[np.all([rows[key] == value for key, value in keys.items()], axis=0)]

    def one(self, table, **keys):
        return self.of(table, **keys).iloc[0]

    def is_seasonal(self, name):
        return self.one("fisheries", species=name).catch_data == "seasonal"

    def pattern(self, name):
        """Rates by season for each group of ages. Those to be estimated start at the group's fixed one."""
        groups = self.of("f_seasons", species=name).groupby("first_age")
        return {
            age: rows.set_index("season")["value"]
            .fillna(rows["value"].max())
            .reindex(range(1, SEASONS + 1), fill_value=0)
            .mul(SEASONS)
            .tolist()
            for age, rows in groups
        }

    def closures(self, name):
        """By year, apart from the seasons that the pattern closes or that are closed in every year."""
        rows, years = self.of("closures", species=name), self.years[1] - self.years[0] + 1
        always = [season for season, count in Counter(rows["season"]).items() if count == years]
        is_open = np.any(list(self.pattern(name).values()), axis=0)
        rows = rows[is_open[rows["season"].to_numpy(int) - 1] & ~rows["season"].isin(always)]
        return {year: own.tolist() for year, own in rows.groupby("year")["season"]}, always

    @property
    def years(self):
        return [self["f_blocks"]["first_year"].min(), self["f_blocks"]["last_year"].max()]


def plain(value):
    """Without NumPy's types, empty settings or needless decimals."""
    if isinstance(value, Noted):
        return value._replace(value=plain(value.value))
    if isinstance(value, dict):
        items = ((plain(key), plain(item)) for key, item in value.items())
        return type(value)((key, item) for key, item in items if item not in (None, [], {}))
    if isinstance(value, list):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def sds(limits, groups):
    ages = sorted(set(groups["first_age"]))
    return {
        "estimate": True,
        "age_groups": ages if ages[1:] else None,
        "sd_bounds": [limits.min_sd, round(limits.max_sd, 6)],
    }


def fishery(run, name):
    own, blocks = (
        run.one("fisheries", species=name),
        run.of("f_blocks", species=name)["first_year"].tolist()[1:],
    )
    errors, (closures, always) = sds(own, run.of("catch_sd_groups", species=name)), run.closures(name)
    seasons = Block(closures=closures)
    if run.is_seasonal(name):
        errors |= {"by_season": own.sd_by_season == "yes" or None, "omit_up_to": 0.001}
        pattern = {
            age: [rate * (s not in always) for s, rate in enumerate(rates, 1)]
            for age, rates in run.pattern(name).items()
        }
        seasons = Block(pattern=pattern, estimate=True, blocks=blocks, closures=closures)
    return Block(
        ages=[own.first_age, run.species.last_age[name]],
        selectivity={"form": "free", "full_age": own.flat_from_age, "blocks": blocks},
        seasons=seasons,
        numbers_at_age=errors,
    )


def survey(run, own):
    start, end = (
        round((own.season - 1 + share) / SEASONS, 6) for share in (own.start_in_season, own.end_in_season)
    )
    ages = list(range(own.first_age, max(own.flat_from_age, own.first_age) + 1))
    return Block(
        timing=start if start == end else [start, end],
        after_last_year=own.last_year > run.years[1] or None,
        catchability={"form": "estimated", "age_groups": ages},
        numbers_at_age=sds(own, run.of("survey_sd_groups", species=own.species, survey=own.survey)),
    )


def species(run, name):
    own = run.species.loc[name]
    ages = [own.first_age, own.last_age]
    if own.numbers == "known":
        return {"ages": ages, "abundance": "known"}
    curve = run.one("recruitment", species=name)
    recruitment = Block(
        form=curve.curve,
        break_ssb=curve.breakpoint if curve.curve == "hockey_stick" else None,
        years=None
        if [curve.first_year, curve.last_year] == run.years
        else [curve.first_year, curve.last_year],
        leave_out=run.of("recruitment_left_out", species=name)["year"].tolist(),
        weight=curve.weight,
        sd=0.5,
        estimate=True,
        sd_bounds=[curve.min_sd, round(curve.max_sd, 6)],
    )
    return Block(
        ages=ages,
        plus_group=None if own.plus_group == "yes" else False,
        fbar_ages=[own.fbar_first_age, own.fbar_last_age],
        recruitment_season=own.recruitment_season,
        dies_of_predation=False if own.dies_of_m2 == "no" and len(run.of("links", prey=name)) else None,
        recruitment=dict(recruitment),
        fisheries=Block({FISHERY: fishery(run, name)}),
        surveys=Block(
            {each.survey: survey(run, each) for each in run.of("surveys", species=name).itertuples()}
        ),
    )


def overlaps(run, name):
    """An entry for each estimate, and for each fixed value with its seasons."""
    rows = run.of("overlap", predator=name).fillna({"shared_parameter": 0, "value": 1})
    by_prey = (
        rows.groupby(["shared_parameter", "value", "prey"], sort=False)["season"].agg(tuple).reset_index()
    )
    return [
        {"prey": own["prey"].tolist(), "seasons": list(seasons)}
        | ({"estimate": True} if shared else {"value": value})
        for (shared, value, seasons), own in by_prey.groupby(
            ["shared_parameter", "value", "season"], sort=False
        )
    ]


def predator(run, name, least_other):
    own, food = run.one("predators", predator=name), run.one("other_food", predator=name)
    records, prey = stomach_contents(run).query("predator == @name"), {}
    for link in run.of("links", predator=name).itertuples():
        ratios, limits = (
            records.query("prey == @link.prey").eval("predator_weight / prey_weight"),
            [link.min_weight_ratio, link.max_weight_ratio],
        )
        prey[link.prey] = (
            {} if np.allclose([ratios.min(), ratios.max()], limits, rtol=1e-7) else {"size_range": limits}
        )
    stomachs = {"least_other": None if own.min_proportion == least_other else own.min_proportion}
    if own.precision == "estimated":
        stomachs |= {"estimate": True, "factor_bounds": [own.min_precision_factor, own.max_precision_factor]}
    by_size = {"biomass": food.biomass, "estimate": True, "reference_weight": food.reference_weight}
    lognormal = {"mean": 4, "sd": 1.5, "estimate": True}
    return Block(
        prey=Block({key: link or {"size_range": "stomachs"} for key, link in prey.items()})
        if any(prey.values())
        else list(prey),
        size_preference=lognormal if own.size_selection == "lognormal" else None,
        other_food=by_size if food.size_dependent == "yes" else food.biomass,
        overlap=overlaps(run, name),
        stomachs=stomachs,
    )


def settings(run):
    least_other = run["predators"]["min_proportion"].mode()[0]
    predation = Block(
        outside_area=Noted("eaten", "SMS applies M2 to the whole of a stock")
        if len(run["share_in_area"])
        else None,
        defaults={"size_range": "stomachs", "stomachs": {"rescale": False, "least_other": least_other}},
        predators=Block({name: predator(run, name, least_other) for name in run["predators"]["predator"]}),
    )
    return plain(
        Block(
            name=f"{run.folder.resolve().name.replace('-', ' ').title()} key run",
            years=run.years,
            seasons=SEASONS,
            data=TABLE_FOLDER,
            species=Block({name: species(run, name) for name in run.species.index}),
            predation=predation,
        )
    )


def stomach_contents(run):
    """A given precision is that of a sample one larger."""
    rows = run["stomach_contents"].merge(run["stomach_samples"])
    rows["sample_size"] = (rows.pop("precision") + 1).fillna(rows["sample_size"])
    return rows.rename(columns={"predator_class": "predator_length", "prey_class": "prey_length"})


def biology(run):
    """SMS's consumption is already multiplied by the share in the area, which the model does here."""
    rows, shares = (
        run["quarterly/biology"],
        run["share_in_area"].rename(columns={"proportion": "share_in_area"}),
    )
    if shares.empty:
        return rows
    always = rows.merge(shares[shares["year"].isna()].drop(columns="year"), how="left")["share_in_area"]
    share = rows.merge(shares.dropna(subset="year"), how="left")["share_in_area"].fillna(always)
    return rows.assign(share_in_area=share, consumption=rows["consumption"] / share.where(share > 0, 1.0))


def catch_at_age(run):
    """Only what SMS can fit: nothing of ages or seasons without F."""
    parts = []
    for name, rows in run["quarterly/catch_at_age"].groupby("species", sort=False):
        if run.is_seasonal(name):
            fished = (
                run.of("f_seasons", species=name)
                .merge(rows)
                .query("first_age <= age <= last_age")[rows.columns]
            )
            closed = (
                fished.merge(
                    run["closures"].astype({"year": int, "season": int}), how="left", indicator=True
                )["_merge"]
                == "both"
            )
            parts.append(fished[~closed.to_numpy()].sort_values(["year", "season", "age"]))
        else:
            rows = rows[rows["age"] >= run.one("fisheries", species=name).first_age]
            parts.append(rows.groupby(["species", "year", "age"], as_index=False)["number"].sum())
    return pd.concat(parts).astype({"season": "Int64"})[["species", "year", "season", "age", "number"]]


def survey_at_age(run):
    """With the values that SMS puts in place of zeros, and those of 1 January after the last year."""
    rows, keys = run["quarterly/survey_at_age"], ["species", "survey", "year", "age"]
    if len(changes := run["survey_changes"]):
        rows = pd.concat([rows, changes[rows.columns]]).drop_duplicates(keys, keep="last")
    fitted = rows.merge(run["surveys"]).query(
        "first_year <= year <= last_year and first_age <= age <= last_age"
    )
    return fitted[rows.columns].sort_values(keys)


def tables(run):
    return {
        "abundance": run["quarterly/abundance"],
        "biology": biology(run),
        "catch_at_age": catch_at_age(run),
        "survey_at_age": survey_at_age(run),
        "stomach_contents": stomach_contents(run),
        "length_key": run["length_key"].rename(columns={"prey": "species", "prey_class": "length"}),
    }


def fishing_estimates(run, name, rows):
    """SMS's year, season and age effects, as an F at full selectivity, a selectivity and a pattern."""
    flat, starts = (
        run.one("fisheries", species=name).flat_from_age,
        run.of("f_blocks", species=name)["first_year"],
    )
    by_year, by_season, by_age = (rows[rows["parameter"] == f"f_{key}"] for key in ("year", "season", "age"))
    full = by_age[by_age["age"] == flat].set_index("year")["value"]
    block = starts.to_numpy()[np.searchsorted(starts, by_year["year"], side="right") - 1]
    yield by_year.assign(parameter="log_f", value=by_year["value"] * full[block].to_numpy())
    pattern, selectivity = run.pattern(name), by_age["value"] / by_age["year"].map(full)
    if run.is_seasonal(name):
        free = by_season[by_season["status"] != "fixed"]
        given = [
            pattern[age][int(season) - 1] for age, season in zip(free["age"], free["season"], strict=True)
        ]
        yield free.assign(
            parameter="log_seasonal_f",
            value=SEASONS * free["value"] / given,
            year=free["year"].where(np.full(len(free), len(starts) > 1)),
        )
    else:
        selectivity *= [
            max(pattern[max(first for first in pattern if first <= age)]) for age in by_age["age"]
        ]
    free = by_age.assign(parameter="log_selectivity", value=selectivity)[by_age["age"] < flat]
    yield free.assign(year=free["year"] if len(starts) > 1 else np.nan)


#: Our names for SMS's parameters. All but those of `_AS_THEY_ARE` are logs.
_NAMES = {
    "initial_n": "log_initial_n",
    "recruitment": "log_recruitment",
    "catchability": "log_q",
    "catch_sd": "log_sd_at_age",
    "survey_sd": "log_sd_at_age",
    "recruitment_alpha": "log_alpha",
    "recruitment_beta": "log_beta",
    "recruitment_sd": "log_recruitment_sd",
    "vulnerability": "log_vulnerability",
    "overlap": "log_overlap",
    "diet_precision": "log_stomach_precision",
    "size_sd": "log_size_sd",
}
_AS_THEY_ARE = ("other_food_exponent", "size_mean")


def sms_estimates(run):
    """As a start file."""
    rows = run["peer/parameters"].rename(columns={"survey": "fleet"})
    fished = rows["parameter"].isin(["f_year", "f_season", "f_age", "catch_sd"])
    rows["fleet"] = rows["fleet"].astype(object).mask(fished, FISHERY)
    fishing = [
        part for name, own in rows[fished].groupby("species") for part in fishing_estimates(run, name, own)
    ]
    rows = rows[rows["parameter"].isin([*_NAMES, *_AS_THEY_ARE]) & (rows["status"] != "fixed")]
    rows = pd.concat([rows.replace({"parameter": _NAMES}), *fishing], ignore_index=True)
    kind, first = rows["parameter"], rows["year"] == run.years[0]
    rows.loc[(kind == "log_recruitment") & ~first, "age"] = np.nan
    rows.loc[(kind == "log_initial_n") | ((kind == "log_recruitment") & first), ["parameter", "year"]] = (
        "log_initial_n",
        np.nan,
    )
    means = run["recruitment"].query("curve == 'mean'")["species"]
    rows.loc[(kind == "log_alpha") & rows["species"].isin(means), "parameter"] = "log_mean_recruitment"
    is_sd = kind == "log_sd_at_age"
    rows.loc[is_sd & (rows[is_sd].groupby(["species", "fleet"])["age"].transform("nunique") == 1), "age"] = (
        np.nan
    )
    entries = [
        (name, each["prey"][0], each["seasons"][0])
        for name in run.species.index
        for each in overlaps(run, name)
    ]
    rows = rows[
        (kind != "log_overlap") | pd.MultiIndex.from_frame(rows[["species", "prey", "season"]]).isin(entries)
    ]
    value = rows["value"].where(rows["parameter"].isin(_AS_THEY_ARE), np.log(rows["value"].abs()))
    return (
        rows.assign(value=value)
        .drop(columns="status")
        .astype(dict.fromkeys(["year", "season", "age"], "Int64"))
    )


def write_project(sea, out):
    run = KeyRun(sea)
    with new_project(Path(out)) as folder:
        (folder / CONFIG).write_text(commented_yaml([CREDIT], settings(run)), encoding="utf-8")
        (folder / TABLE_FOLDER).mkdir()
        for name, rows in tables(run).items():
            write_csv(rows, folder / TABLE_FOLDER / f"{name}.csv")
        if (run.folder / "peer").is_dir():
            write_csv(sms_estimates(run), folder / SMS_ESTIMATES)
    return Path(out) / CONFIG


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        print(f"Wrote {write_project(*sys.argv[1:])}")
    except InputError as error:
        sys.exit(str(error))
