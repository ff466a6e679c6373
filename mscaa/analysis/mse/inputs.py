"""What an assessment is given: its config and its biology, carried on to the last year of the loop."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mscaa.analysis.diagnostics.peeling import without_idle_rules
from mscaa.analysis.mse.operating import OperatingModel
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.analysis.selftest.cases import changed
from mscaa.config.consistency import read_config
from mscaa.config.document import Document, Key, read_document
from mscaa.config.mse import ProcedureChoice
from mscaa.config.schema import Config, Units
from mscaa.config.text import name_key
from mscaa.data.columns import TABLES
from mscaa.data.spec import Spec, load_spec
from mscaa.data.tables import Tables
from mscaa.errors import InputError, listing
from mscaa.model.simulation.tables import DATA_TABLES
from mscaa.results.run import Run, spec_of

#: The key of `average` for a column, or else for its table. All others go with the weights.
_AVERAGED = {
    **{name: name for name in ("maturity", "m1", "consumption")},
    **dict.fromkeys(("stomach", "temperature"), "consumption"),
    **dict.fromkeys(("abundance", "predator_biomass", "share_in_area"), "predators"),
    **dict.fromkeys(("f_before_spawning", "m_before_spawning"), "maturity"),
    "other_prey": "other_food",
}
#: What a VPA is told of its last years, which no mean can stand for; and what only past stomachs need.
_NOT_CARRIED = ("terminal_f", "adult_abundance", "length_key")


def assessment_spec(choice: ProcedureChoice, run: Run, operating: OperatingModel, design: Document) -> Spec:
    """For the run's years. Catches, surveys and diets are those that the operating model was fitted to."""
    spec = spec_of(run)
    if choice.config:
        document = read_document(path := design.beside(choice.config))
        config = read_config(document)
        own = replace(spec, config=config.model_copy(update={"units": Units()}), document=document)
        spec = load_spec(path) if config.data else own
    if choice.assessment == "single_species":
        spec = _single_species(spec, run)
    spec = changed(spec, choice.remove, choice.set)
    _check_within(spec.config, operating.plan.config)
    observed = {table: operating.model.tables[table] for table in DATA_TABLES}
    # A survey `after_last_year` counts recruits that each future draws for itself.
    surveys, truth = observed["survey_at_age"], operating.plan.config
    first_age = surveys["species"].map({name: species.ages[0] for name, species in truth.species.items()})
    observed["survey_at_age"] = surveys[(surveys["year"] <= truth.years[1]) | (surveys["age"] > first_age)]
    return replace(spec, tables=_with_future_rows(spec.tables, operating.plan).having(**observed))


def _single_species(spec: Spec, run: Run) -> Spec:
    """Without predation, and with the run's M1 + M2 by year and age as M1."""
    changes: dict[Key, Any] = {("predation",): None, ("msvpa",): None}
    for name, species in spec.config.species.items():
        changes[("species", name) if species.known else ("species", name, "m1")] = None
    by_season = [run.by_season] if "by_season" in run.tables and len(spec.config.seasons) > 1 else []
    rows, biology = pd.concat([run.at_age, *by_season]).dropna(subset="m1"), spec.tables["biology"]
    m = rows.filter(["species", "year", "season", "age"]).assign(
        m1=rows["m1"] + rows["m2"].fillna(0.0), line=0
    )
    biology = pd.concat([biology.assign(m1=np.nan), m], ignore_index=True).astype(biology.dtypes)
    return without_idle_rules(replace(spec.edited(changes), tables=spec.tables.having(biology=biology)))


def _check_within(config: Config, truth: Config) -> None:
    if config.years[1] != truth.years[1]:
        raise InputError(
            f"It ends in {config.years[1]}. Let its `years` end in {truth.years[1]}, as the run's."
        )
    known = {name_key(name): species for name, species in truth.species.items()}
    lacking = []
    for name, species in config.species.items():
        real = known.get(name_key(name))
        if species.known:
            continue
        if real is None or real.known:
            lacking.append(name)
            continue
        fleets = set(map(name_key, real.fleets))
        lacking += [f"{name} {fleet}" for fleet in species.fleets if name_key(fleet) not in fleets]
        lacking += [f"{name} of age {age}" for age in species.ages if age not in real.age_range]
    if lacking:
        raise InputError(
            f"It has what the operating model does not, and so cannot simulate: {listing(lacking)}. "
            "Take that out of its config."
        )


def _with_future_rows(tables: Tables, plan: Plan) -> Tables:
    """Whatever is given by year goes on at its mean over the years of `average`, as the truth does."""
    frames, years = {}, pd.DataFrame({"year": np.array(plan.years, dtype=float)})
    for name, frame in tables.frames.items():
        if name in (*DATA_TABLES, *_NOT_CARRIED) or "year" not in frame or frame["year"].isna().all():
            continue
        frame = frame[~(frame["year"] >= plan.years.start)]
        means = pd.DataFrame({column: _mean(frame, name, column, plan) for column in TABLES[name].values})
        future = means.dropna(how="all").reset_index().merge(years, how="cross").assign(line=0)
        frames[name] = pd.concat([frame, future], ignore_index=True).astype(frame.dtypes)
    return tables.having(**frames)


def _mean(frame: pd.DataFrame, table: str, column: str, plan: Plan) -> pd.Series:
    """By the table's other keys. A row without a year stands for the years that have none."""
    window = np.array(plan.config.year_range)[
        plan.window(_AVERAGED.get(column, _AVERAGED.get(table, "weight")))
    ]
    window = window[-1:] if table == "survey_selectivity" else window
    values = frame[column].where(frame[column] > 0) if column.endswith("weight") else frame[column]
    parts = {"dated": values.where(frame["year"].isin(window)), "usual": values.where(frame["year"].isna())}
    keys = [key for key in TABLES[table].all_keys if key != "year"]
    groups = frame[keys].assign(**parts).groupby(keys, dropna=False)
    usual, count = groups["usual"].mean(), groups["dated"].count()
    usual = usual.fillna(0.0) if table == "abundance" else usual
    filled = (groups["dated"].sum() + usual * (len(window) - count)) / len(window)
    return filled.fillna(groups["dated"].mean())


def ending_in(spec: Spec, year: int) -> Spec:
    """With that last year. Each span of `years` that reached the last before is as much longer."""
    config = spec.config
    spans: dict[Key, Any] = {("years",): config.years}
    for name, species in config.species.items():
        spans["species", name, "years"] = species.years
        spans["species", name, "recruitment", "years"] = species.recruitment and species.recruitment.years
        for kind in ("fisheries", "surveys"):
            spans |= {("species", name, kind, k, "years"): v.years for k, v in getattr(species, kind).items()}
    return spec.edited(
        {
            key: [span[0], span[1] + year - config.years[1]]
            for key, span in spans.items()
            if span and span[1] >= config.years[1]
        }
    )
