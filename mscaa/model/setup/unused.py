"""Notices of data and settings that take no part in the statistical model, so that none goes unremarked."""

import numpy as np
import pandas as pd

from mscaa.config.base import Section
from mscaa.config.document import Key
from mscaa.config.fleets import Fishery, Survey
from mscaa.config.predation import Predation
from mscaa.errors import counted, listing, spans
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.observations import COMPONENTS

_VPA_TABLES = ("terminal_f", "adult_abundance", "suitability", "other_prey", "predator_biomass")
_NOT_IF_KNOWN = (
    "m1",
    "maturity",
    "female_share",
    "fbar_ages",
    "growth",
    "ageing_error",
    "penalties",
    "spawning_time",
)


def note_unused(context: Context, fitted: list[pd.DataFrame]) -> None:
    """`fitted` holds the labels of the cells in the objective."""
    terms = {
        term
        for labels in fitted
        for term in zip(*(labels[key].tolist() for key in ("species", "fleet", "component")), strict=True)
    }
    for table in _VPA_TABLES:
        context.left_out(table, _count(context, table), "VPA input", "only `mscaa msvpa` uses this table")
    for name in context.config.species:
        _species(context, name)
        _keys(context, name, {component for species, _, component in terms if species == name})
    for fleet in context.fleets:
        _fleet(context, fleet, {term[2] for term in terms if term[:2] == (fleet.species, fleet.name)})
    if context.config.predation:
        _predation(context, context.config.predation)
    if not any(component == "stomachs" for *_, component in terms):
        context.left_out(
            "length_key", _count(context, "length_key"), "prey", "no `stomach_contents` are fitted"
        )
    every = context.config.species.values()
    if "temperature" in context.tables.frames and not any(s.consumption.evacuation for s in every):
        why = "no species has `consumption: {evacuation: ...}`"
        context.left_out("temperature", len(context.tables["temperature"]), "temperatures", why)


def _changed(section: Section, key: str) -> bool:
    """Defaults do not count: a run's stored config spells them all out."""
    return bool(getattr(section, key) != type(section).model_fields[key].default)


def _idle(context: Context, key: Key, why: str) -> None:
    context.findings.notice(f"{context.document.about(*key)} has no effect: {why}.")


def _count(context: Context, table: str, **keys: str) -> int:
    return len(context.tables.rows(table, **keys)) if table in context.tables.frames else 0


def _species(context: Context, name: str) -> None:
    species, key = context.config.species[name], ("species", name)
    for each in _NOT_IF_KNOWN if species.known else ():
        if _changed(species, each) and not species.vpa:
            _idle(context, (*key, each), "the species' abundance is known")
    if _changed(species, "consumption") and name not in dict(context.config.links):
        _idle(context, (*key, "consumption"), "the species is not under `predation.predators`")
    if species.recruitment and species.recruitment.break_at and species.recruitment.has_curve:
        _idle(context, (*key, "recruitment", "break_at"), "projections follow the fitted curve")
    if species.recruitment_season > 1 and len(context.seasons) == 1:
        _idle(context, (*key, "recruitment_season"), "the model has no `seasons`")
    if not species.dies_of_predation and name not in {prey for _, prey in context.config.links}:
        _idle(context, (*key, "dies_of_predation"), "no predator eats the species")
    if species.growth and species.growth.length_weight and not species.vpa:
        _idle(context, (*key, "growth", "length_weight"), "this model takes weights from `biology`")
    if not species.consumption.evacuation:
        why = "it has no `consumption: {evacuation: ...}`"
        context.left_out("stomach", _count(context, "stomach", species=name), name, why)
    rows = context.tables.rows("biology", species=name)
    overruled = {
        "m1": species.m1.value,
        "maturity": species.maturity,
        "consumption": species.consumption.value or species.consumption.evacuation,
        **dict.fromkeys(("f_before_spawning", "m_before_spawning"), species.spawning_time is not None),
    }
    if columns := [
        f"`{column}`" for column, set_ in overruled.items() if set_ and rows[column].notna().any()
    ]:
        context.findings.notice(
            f"{context.tables.where('biology')}: {listing(columns)} of {name} left out: the config sets it."
        )


def _keys(context: Context, name: str, components: set[str]) -> None:
    """Ageing error and age-length keys, each of which may come from the config or a table."""
    species, key = context.config.species[name], ("species", name)
    readings, lengths = (_count(context, table, species=name) for table in ("ageing_error", "length_at_age"))
    spread = species.growth is not None and bool(species.growth.given("sd", "cv"))
    for by, table, rows, own, set_ in (
        ("age", "ageing_error", readings, "ageing_error", species.ageing_error is not None),
        ("length", "length_at_age", lengths, "growth", spread),
    ):
        if not any(
            COMPONENTS[component].table in (f"catch_at_{by}", f"survey_at_{by}") for component in components
        ):
            context.left_out(table, rows, name, f"no {by} composition of it is fitted")
            if set_ and not species.known:
                _idle(context, (*key, own), f"no {by} composition of {name} is fitted")
        elif set_:
            context.left_out(table, rows, name, f"the config's `{own}` takes their place")


def _fleet(context: Context, fleet: Fleet, components: set[str]) -> None:
    settings, tables = fleet.settings, context.tables
    if not fleet.active:
        where = spans(context.config.years_of(fleet.species))
        _idle(context, fleet.key, f"it has no data in {where}")
        return
    for by in ("age", "length"):
        key, error = f"{by}_composition", getattr(settings, f"{by}_composition")
        rows = fleet.rows(tables, f"_at_{by}")
        if not len(rows) and error.sample_size != 0 and _changed(settings, key):
            _idle(context, (*fleet.key, key), f"`{fleet.kind}_at_{by}` has no rows of {fleet.title}")
        elif error.sample_size:
            _overruled(context, (*fleet.key, key, "sample_size"), rows, "sample_size")
    key = "index" if isinstance(settings, Survey) else "catch"
    total, rows = getattr(settings, key), fleet.rows(tables)
    if total.sd or total.weight:
        _overruled(context, (*fleet.key, key, "sd" if total.sd else "lambda"), rows, "cv")
    choices = {"selectivity": settings.selectivity}
    if isinstance(settings, Survey):
        choices["catchability"] = settings.catchability  # type: ignore[assignment]
        _survey(context, fleet, settings, bool({"survey_index", "survey_at_age"} & components))
    elif isinstance(settings, Fishery):
        choices["seasons"] = settings.seasons  # type: ignore[assignment]
        named = {
            ("seasons", "closures"): tuple(settings.seasons.closures),
            ("scaling", "years"): settings.scaling.years if settings.scaling else (),
        }
        for inner, stated in named.items():
            if outside := [year for year in stated if year not in fleet.years]:
                context.findings.notice(
                    f"{context.document.about(*fleet.key, *inner)} has no effect in {spans(outside)}, which "
                    f"is outside {spans(fleet.years)}."
                )
    for key, choice in choices.items():
        years = context.config.years_of(fleet.species) if key == "selectivity" else fleet.years
        if choice and (outside := [year for year in choice.blocks if year not in years]):
            context.findings.notice(
                f"{context.document.about(*fleet.key, key, 'blocks')} begins no block in {spans(outside)}, "
                f"which is outside {spans(years)}."
            )


def _survey(context: Context, fleet: Fleet, settings: Survey, indexed: bool) -> None:
    if not indexed:
        off = settings.index.weight == 0
        for key in ("catchability", "unit") if off else ("catchability", "unit", "index"):
            if _changed(settings, key):
                _idle(context, (*fleet.key, key), f"no index of {fleet.title} is fitted")
    if "survey_selectivity" not in context.tables.frames:
        return
    choice, ages = settings.selectivity, fleet.rows(context.tables, "_selectivity")["age"].to_numpy()
    if choice and (choice.form != "given" or choice.values):
        context.left_out("survey_selectivity", len(ages), fleet.title, "the config sets its selectivity")
    else:
        outside = int((~np.isin(ages, fleet.covered)).sum())
        context.left_out("survey_selectivity", outside, fleet.title, f"its ages are {spans(fleet.covered)}")


def _overruled(context: Context, key: Key, rows: pd.DataFrame, column: str) -> None:
    if len(rows) and rows[column].notna().all():
        _idle(context, key, f"every row has its own `{column}`. To scale those, use `multiplier`")


def _predation(context: Context, choice: Predation) -> None:
    if choice.abundance == "start" and _changed(choice, "iterations"):
        _idle(context, ("predation", "iterations"), "it goes with `abundance: mean`")
    for name, predator in choice.predators.items():
        key, rows = ("predation", "predators", name), context.tables.rows("diet", predator=name)
        if predator.size_preference and all(link.size_preference for link in predator.prey.values()):
            _idle(context, (*key, "size_preference"), "every prey has its own")
        if predator.diet.sample_size == 0:
            continue
        if not len(rows) and _changed(predator, "diet"):
            _idle(context, (*key, "diet"), f"`diet` has no rows of {name}")
        seen = set(rows["prey"].to_numpy()[rows["proportion"].to_numpy() > 0])
        unseen = [prey for prey in predator.prey if prey not in seen]
        if len(rows) and unseen:
            context.findings.notice(
                f"{context.tables.where('diet')}: no diet of {name} holds {listing(unseen)}, which the "
                "config lists as its prey. Check the spelling, or remove the link."
            )
        if predator.diet.sample_size:
            _overruled(context, (*key, "diet", "sample_size"), rows, "sample_size")
        if len(rows) and predator.diet.by_prey_age and rows["prey_age"].isna().all():
            _idle(context, (*key, "diet", "by_prey_age"), "no row has a `prey_age`")
        if not predator.diet.by_prey_age and (aged := int(rows["prey_age"].notna().sum())):
            context.findings.notice_of(
                f"{context.tables.where('diet')}: ",
                f"{counted(aged, 'row')} of {name}",
                " summed over prey ages. To fit them by age, add `diet: {by_prey_age: true}`.",
            )
