"""Curti's ADMB files as a project with the same objective."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.commented import Block, Noted
from mscaa.config.predation import OTHER
from mscaa.data.columns import START
from mscaa.data.importers.admb_files import PHASES, Dat, read_dat, read_pin
from mscaa.data.importers.frames import as_names, joined_tables, long_rows
from mscaa.data.project import START_FILE, TABLE_FOLDER, Contents
from mscaa.data.tables import Tables
from mscaa.errors import Findings, listing

_FISHERY = "commercial"
_NO_LINK = -99
#: ADMB's `posfun` and the program's recruitment penalty both carry a factor of 0.01.
_PENALTY_SCALE = 100
_NO_MATURITY = (
    "The .dat file holds no maturity, so there is no SSB until you add it: give each species "
    "`maturity: {knife_edge: AGE}` or values by age, or add a `maturity` column to tables/biology.csv. "
    "It does not enter the objective."
)


def admb_contents(dat_path: Path, pin_path: Path | None, title: str | None = None) -> Contents:
    dat = read_dat(dat_path)
    pin = read_pin(pin_path, dat) if pin_path else None
    model = _Model(dat, has_start=pin is not None)
    settings = Block(name=title or dat_path.stem, years=model.years, data=TABLE_FOLDER)
    settings |= {"start": START_FILE} if pin else {}
    settings["species"] = Block({name: model.species(i) for i, name in enumerate(model.names)})
    settings |= {"predation": model.predation()} if model.links else {}
    if model.held:
        rules = Block({name: {"fixed": True} for name in model.held})
        settings["parameters"] = Noted(rules, "Those with a negative phase.")
    model.findings.raise_problems()
    files = " and ".join(path.name for path in (dat_path, pin_path) if path)
    opening = f"Imported from the ADMB files {files}. Millions of fish, kg and thousand tonnes."
    notes = [_NO_MATURITY, *model.findings.notices]
    return Contents([opening], notes, settings, _tables(model), _start(model, pin) if pin else None)


def _plain(value: float) -> float:
    """A Python number, and a whole one without its `.0`."""
    return int(value) if float(value).is_integer() and abs(value) < 1e6 else float(value)


def _term(key: str, weight: float, **more: float) -> dict[str, float] | bool:
    """A weight of 0 switches a term off."""
    return {name: _plain(value) for name, value in {key: weight, **more}.items()} if weight else False


def _label_ends(labels: list[str], block: str) -> list[str]:
    """What follows the last dot of comments such as `FH.SpinyDogfish`."""
    return [
        text.rpartition(".")[2] if text.lower().startswith(f"{block.lower()}.") else "" for text in labels
    ]


class _Model:
    """The settings that a `.dat` file implies. What has no counterpart here is noted as a problem."""

    def __init__(self, dat: Dat, has_start: bool) -> None:
        self.dat, self.has_start, self.findings = dat, has_start, Findings()
        self.years = [int(dat["Fyr"].min()), int(dat["Lyr"].max())]
        full, short = (_label_ends(dat.labels[block], block) for block in ("FH", "TotC"))
        self.names = as_names((one or other for one, other in zip(full, short, strict=True)), "species")
        self.trophic = bool(dat["Trophic"] or (dat["Rhoph"] > 0).any())
        pairs = list(zip(dat["Pred"].tolist(), dat["Prey"].tolist(), strict=True)) if self.trophic else []
        #: The position in `Pred` and `Prey` of each (predator, prey).
        self.links = {pair: link for link, pair in enumerate(pairs) if dat["Sigma1"][pair] != _NO_LINK}
        self.held: list[str] = []
        if len(self.links) < len(pairs):
            self._note(
                "Pairs in `Pred` and `Prey` that are repeated, or whose `Sigma1` is -99, are left out."
            )
        if not self.trophic:
            self._note("This is a single-species run: `iM2` has been added to M1.")
        elif [dat["FHfyr"], dat["FHlyr"]] != self.years or np.ptp(dat["Fyr"]) or np.ptp(dat["Lyr"]):
            self._refuse(
                "`FHfyr` and `FHlyr` are not every species' first and last year, so predation would act in "
                "some years and `iM2` in others. That cannot be imported: cut the data to the same years."
            )

    def _note(self, message: str) -> None:
        self.findings.notice(message)

    def _refuse(self, message: str) -> None:
        self.findings.problem(f"{self.dat.path}: {message}")

    def surveys(self, i: int) -> dict[str, int]:
        """The position of each survey of a species that has any weight."""
        count = self.dat["nFIC"]
        labels = _label_ends(self.dat.labels["FIC"][i * count : (i + 1) * count], "FIC")
        names = as_names(labels, "survey", taken=[_FISHERY])
        return {name: j for j, name in enumerate(names) if self.dat["TSwt"][i, j] or self.dat["SPwt"][i, j]}

    def first_survey_age(self, i: int) -> int:
        return int(min(self.dat["fic_fage"][i, j] for j in self.surveys(i).values()))

    def m1(self, i: int) -> NDArray[np.float64]:
        """[year, age]. The program moves to the next segment on meeting its first year."""
        segment, segments = 0, []
        for year in self.dat.years(i):
            segment += segment + 1 < self.dat["Mnseg"] and year == self.dat["M1yr"][segment + 1]
            segments.append(segment)
        return np.asarray(self.dat["M1"][i][segments] + (0.0 if self.trophic else self.dat["iM2"][i]))

    def m1_varies(self, i: int) -> bool:
        return bool(np.ptp(self.m1(i), axis=0).any())

    def species(self, i: int) -> Block:
        dat, years = self.dat, self.dat.years(i)
        settings = Block(ages=[1, int(dat["Nage"][i])])
        if [years[0], years[-1]] != self.years:
            settings["years"] = [years[0], years[-1]]
        if not self.m1_varies(i):
            by_age = self.m1(i)[0].tolist()
            settings["m1"] = by_age if len(set(by_age)) > 1 else by_age[0]
        settings |= self._phases(i)
        settings["fisheries"] = Block({_FISHERY: self._fishery(i)})
        if surveys := self.surveys(i):
            settings["surveys"] = Block({name: self._survey(i, name) for name in surveys})
        penalties = {
            "initial_numbers": _term("lambda", dat["Ywt"][i]),
            "recruitment_cv": _term("lambda", dat["Rwt"][i] / _PENALTY_SCALE, max=dat["Rthres"][i]),
            "biomass_floor": _term("lambda", dat["Bwt"][i] / _PENALTY_SCALE, min=dat["Bthres"][i]),
        }
        used = Block({name: term for name, term in penalties.items() if term})
        return Block(settings | ({"penalties": used} if used else {}))

    def _phases(self, i: int) -> dict[str, Any]:
        dat, name = self.dat, self.names[i]
        held = {phase for phase in PHASES if dat[phase][i] <= 0}
        if held and not self.has_start:
            self._note_unheld()
            return {}
        if len(held) == len(PHASES):
            return {"estimate": Noted(False, "Every phase is negative.")}
        for mean, deviations in (("aAge1ph", "dAge1ph"), ("aFtph", "dFtph")):
            if (mean in held) != (deviations in held):
                self._refuse(
                    f"only one of `{mean}` and `{deviations}` is negative for {name}. Here each year has one "
                    "parameter, not a mean and a deviation: make both phases negative, or both positive."
                )
        groups = {
            "aAge1ph": f"log_recruitment/{name}",
            "aFtph": f"log_f/{name}",
            "Yr1ph": f"log_initial_n/{name}",
        }
        if dat["ageFR"][i] > dat["agePR"][i]:
            groups["fishph"] = f"selectivity/{name}/{_FISHERY}"
        if self.surveys(i) and dat.survey_full_age(i) > self.first_survey_age(i):
            groups["ficph"] = f"selectivity/{name}/{next(iter(self.surveys(i)))}"
        self.held += [pattern for phase, pattern in groups.items() if phase in held]
        return {}

    def _note_unheld(self) -> None:
        dat = self.dat
        names = [name for i, name in enumerate(self.names) if any(dat[phase][i] <= 0 for phase in PHASES)]
        self._note(
            f"Negative phases hold parameters of {listing(names) or 'predation'} at their start values, but "
            "no .pin file was given, so they are estimated here. Import again with --pin for the original "
            "model."
        )

    def _fishery(self, i: int) -> Block:
        dat = self.dat
        first = {"first_age": int(dat["agePR"][i])} if dat["agePR"][i] > 1 else {}
        return Block(
            selectivity={"form": "at_age", **first, "full_age": int(dat["ageFR"][i])},
            catch=_term("lambda", dat["TCwt"][i], offset=dat["o"]),
            age_composition=_term("sample_size", dat["CPwt"][i]),
        )

    def _survey(self, i: int, name: str) -> Block:
        dat, surveys = self.dat, self.surveys(i)
        j, owner = surveys[name], next(iter(surveys))
        settings = Block(timing=float(dat["FICmonth"][i, j] / 12))
        ages = [int(dat["fic_fage"][i, j]), int(dat["fic_lage"][i, j])]
        if ages != [1, dat["Nage"][i]]:
            settings["ages"] = ages
        curve = {"form": "at_age", "full_age": max(dat.survey_full_age(i), self.first_survey_age(i))}
        if dat["FICs_lage"][i] != 1:
            curve["full_value"] = float(dat["FICs_lage"][i])
        settings["selectivity"] = curve if name == owner else {"same_as": owner}
        if dat["Nseg"][i] > 1:
            settings["catchability"] = {"form": "analytic", "blocks": dat["FICyr"][i].tolist()}
        if dat["TSwt"][i, j] and (dat["TotFIC"][i][j] == 0).any():
            self._note(
                "ADMB fits a zero index as the tiny number `p`. Here it is left out, so objectives differ."
            )
        settings["index"] = _term("lambda", dat["TSwt"][i, j])
        settings["age_composition"] = _term("sample_size", dat["SPwt"][i, j])
        return settings

    def predators(self) -> list[int]:
        return sorted({predator for predator, _ in self.links})

    def predation(self) -> Block:
        dat = self.dat
        for (predator, prey), link in self.links.items():
            if dat["Rhoph"][link] <= 0 and self.has_start:
                self.held.append(f"log_vulnerability/{self.names[predator]}/{self.names[prey]}")
            elif dat["Rhoph"][link] <= 0:
                self._note_unheld()
        if (dat["FHlyr"] - dat["FHfyr"] + 1) % dat["Binsize"]:
            self._note(
                "The last diet period is shorter than `Binsize`. ADMB still divides its sum by `Binsize`, "
                "and here it is a true mean, so the objectives differ by a constant."
            )
        predators = Block({self.names[i]: self._predator(i) for i in self.predators()})
        return Block(other_food={"ecosystem_biomass": _plain(dat["EcoB"])}, predators=predators)

    def _predator(self, i: int) -> Block:
        dat = self.dat
        preferences = {
            self.names[prey]: {
                "form": "lognormal",
                "mean": float(dat["Eta"][i, prey]),
                "sd": [float(dat[side][i, prey]) for side in ("Sigma1", "Sigma2")],
            }
            for predator, prey in self.links
            if predator == i
        }
        first = next(iter(preferences.values()))
        if all(preference == first for preference in preferences.values()):
            settings = Block(prey=list(preferences), size_preference=first)
        else:
            settings = Block(prey=Block({prey: {"size_preference": p} for prey, p in preferences.items()}))
        settings["diet"] = _term("sample_size", dat["FHwt"][i])
        return settings


def _sampled(numbers: NDArray[np.float64], ages: slice = slice(None)) -> NDArray[np.float64]:
    """A year that is all zeros was not sampled."""
    return np.where(numbers[:, ages].any(axis=1, keepdims=True), numbers, np.nan)


def _tables(model: _Model) -> Tables:
    dat, parts = model.dat, defaultdict(list)
    for i, name in enumerate(model.names):
        by_year = {"year": dat.years(i)}
        by_age = by_year | {"age": range(1, dat["Nage"][i] + 1)}
        parts["catch"].append(long_rows(by_year, {"catch": dat["TotC"][i]}, species=name))
        parts["catch_at_age"].append(
            long_rows(by_age, {"number": _sampled(dat["CatchAtAge"][i])}, species=name)
        )
        biology = {"weight": dat["WeightAtAge"][i]} | ({"m1": model.m1(i)} if model.m1_varies(i) else {})
        if i in model.predators():
            biology["consumption"] = dat["CBratio"][i]
            parts["diet"].append(_diets(model, i))
        parts["biology"].append(long_rows(by_age, biology, species=name))
        for survey, j in model.surveys(i).items():
            ages = slice(dat["fic_fage"][i, j] - 1, dat["fic_lage"][i, j])
            numbers = _sampled(dat["FIC"][i * dat["nFIC"] + j], ages)
            parts["survey"].append(
                long_rows(by_year, {"index": dat["TotFIC"][i][j]}, species=name, survey=survey)
            )
            parts["survey_at_age"].append(long_rows(by_age, {"number": numbers}, species=name, survey=survey))
    return joined_tables(parts)


def _diets(model: _Model, i: int) -> pd.DataFrame:
    """A row that sums to more than 100 holds the missing code, 9999."""
    dat, shares = model.dat, model.dat["FH"][i]
    shares = np.where((shares.sum(axis=2, keepdims=True) <= 100) & (shares > 0), shares, np.nan)
    axes = {
        "first_year": range(dat["FHfyr"], dat["FHlyr"] + 1, dat["Binsize"]),
        "predator_age": range(1, dat["Nage"][i] + 1),
        "prey": [*model.names, OTHER],
    }
    rows = long_rows(axes, {"proportion": shares}, predator=model.names[i])
    return rows.assign(last_year=np.minimum(rows.first_year + dat["Binsize"] - 1, dat["FHlyr"]))


def _start(model: _Model, pin: dict[str, Any]) -> pd.DataFrame:
    dat, names = model.dat, model.names
    rows: list[dict[str, Any]] = [
        {
            "parameter": "log_vulnerability",
            "species": names[predator],
            "prey": names[prey],
            "value": pin["iRho"][link],
        }
        for (predator, prey), link in model.links.items()
    ]

    def add(parameter: str, i: int, key: str, labels: Any, values: Any, fleet: str = "") -> None:
        keys = {"parameter": parameter, "species": names[i], "fleet": fleet}
        rows.extend(keys | {key: label, "value": value} for label, value in zip(labels, values, strict=True))

    for i in range(dat["nsp"]):
        years = np.array(dat.years(i))
        add("log_initial_n", i, "age", range(1, dat["Nage"][i] + 1), pin["iYr1"][i])
        add("log_recruitment", i, "year", years[1:], pin["avgAge1"][i] + pin["devAge1"][i])
        add("log_f", i, "year", years[dat["TotC"][i] > 0], pin["avgFt"][i] + pin["devFt"][i], _FISHERY)
        add("selectivity", i, "age", range(dat["agePR"][i], dat["ageFR"][i]), pin["FisheryS"][i], _FISHERY)
        if surveys := model.surveys(i):
            first = model.first_survey_age(i)
            ages = range(first, dat.survey_full_age(i))
            add("selectivity", i, "age", ages, pin["SurveyS"][i][first - 1 :], next(iter(surveys)))
    return pd.DataFrame(rows, columns=[*START.all_keys, "value"])
