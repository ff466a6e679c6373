"""Checks that relate one part of a config to another."""

from mscaa.config.base import as_list
from mscaa.config.document import Document, Key
from mscaa.config.fleets import FleetSettings, Survey
from mscaa.config.limits import LATEST_YEAR, MOST_CLASS_YEARS, MOST_SPECIES, MOST_YEARS, OLDEST_AGE
from mscaa.config.predation import OTHER
from mscaa.config.schema import Config
from mscaa.config.seasonal_consistency import Complaints, seasonal_complaints
from mscaa.config.species import Species
from mscaa.config.text import ABSENT, name_key
from mscaa.errors import InputError, suggest


def read_config(document: Document) -> Config:
    """The document as a valid, consistent config."""
    config = document.validated(Config)
    complaints = list(_excesses(config)) or _complaints(config)
    problems = [f"{document.about(*key)} {complaint}" for key, complaint in complaints]
    if problems:
        raise InputError(*problems)
    return config


def _excesses(config: Config) -> Complaints:
    first, last = config.years
    years = last - first + 1
    if first < 0 or last > LATEST_YEAR or years > MOST_YEARS:
        yield ("years",), f"is past the limit of {MOST_YEARS} years, from 0 to {LATEST_YEAR}. Check both."
    if len(config.species) > MOST_SPECIES:
        yield ("species",), f"has more than the limit of {MOST_SPECIES} species. Split the model."
    for name, species in config.species.items():
        if species.ages[1] > OLDEST_AGE:
            yield ("species", name, "ages"), f"goes past the limit of {OLDEST_AGE}. Use a plus group."
    classes = sum(
        min(species.ages[1], OLDEST_AGE) - species.ages[0] + 1 for species in config.species.values()
    )
    if classes * min(years, MOST_YEARS) * len(config.seasons) > MOST_CLASS_YEARS:
        yield ("species",), f"has more than the limit of {MOST_CLASS_YEARS:,} ages times years. Use fewer."


def _complaints(config: Config) -> Complaints:
    key: Key
    yield from _distinct(("species",), list(config.species))
    for name, species in config.species.items():
        key = ("species", name)
        if name_key(name) == OTHER:
            yield key, "takes the name that diets use for other food. Rename it."
        if len(config.years_of(name)) < 2:
            yield (*key, "years") if species.years else ("years",), "must cover at least two model years."
        if species.known and (species.fleets or species.recruitment):
            yield key, "has known abundance, so takes no fisheries, surveys or recruitment. Remove them."
        yield from _ages(key, species)
        yield from _fleets(key, species)
        yield from _random_effects(key, species) if config.is_state_space else ()
    yield from seasonal_complaints(config)
    for predator, prey in config.links:
        key = ("predation", "predators", predator)
        if predator not in config.species:
            yield key, f"is not under `species`. {suggest(predator, config.species)}"
        if prey not in config.species:
            yield (*key, "prey"), f"names unknown species `{prey}`. {suggest(prey, config.species)}"


def _distinct(key: Key, names: list[str]) -> Complaints:
    seen: set[str] = set()
    for name in names:
        if name in ABSENT or not name_key(name):
            yield key, f"uses the name `{name}`, which in a table means a missing value. Rename it."
        if name_key(name) in seen:
            yield key, f"uses the name `{name}` twice (case and spaces do not count). Rename one."
        seen.add(name_key(name))


def _outside(key: Key, age: int, species: Species) -> Complaints:
    if age not in species.age_range:
        yield key, f"has age {age}. Choose from the species' ages, {species.ages[0]}-{species.ages[1]}."


def _ages(key: Key, species: Species) -> Complaints:
    for age in species.fbar_ages or ():
        yield from _outside((*key, "fbar_ages"), age, species)
    by_age = {
        "m1": species.m1.value,
        "maturity": species.maturity and species.maturity.value,
        "consumption": species.consumption.value,
        "growth": species.growth and (species.growth.sd or species.growth.cv),
        "ageing_error": species.ageing_error and species.ageing_error.sd,
    }
    count = len(species.age_range)
    for name, values in by_age.items():
        if isinstance(values, tuple) and len(values) not in (1, count):
            yield (*key, name), f"has {len(values)} values. Give one, or one for each of the {count} ages."


def _fleets(key: Key, species: Species) -> Complaints:
    yield from _distinct(key, [*species.fisheries, *species.surveys])
    for name, fleet in species.fleets.items():
        here = (*key, "fisheries" if name in species.fisheries else "surveys", name)
        for age in fleet.ages or ():
            yield from _outside((*here, "ages"), age, species)
        yield from _numbers_at_age(here, species, fleet)
        selectivity = fleet.selectivity
        if selectivity is None:
            continue
        for setting in selectivity.given("first_age", "full_age", "last_full_age"):
            yield from _outside((*here, "selectivity", setting), getattr(selectivity, setting), species)
        owners = [n for n, other in species.fleets.items() if other.selectivity and other.selectivity.form]
        if selectivity.same_as and selectivity.same_as not in owners:
            yield (
                (*here, "selectivity", "same_as"),
                f"must name a fleet that has a selectivity `form`. {suggest(selectivity.same_as, owners)}",
            )


def _numbers_at_age(key: Key, species: Species, fleet: FleetSettings) -> Complaints:
    """Settings by age need `numbers_at_age`, which fits the same fish as an index or a composition."""
    sections = {name: getattr(fleet, name, None) for name in ("numbers_at_age", "catchability", "scaling")}
    for name, section in sections.items():
        for setting in ("age_groups", "power_groups", "power_ages", "correlation_groups"):
            if not (ages := getattr(section, setting, ())):
                continue
            if not fleet.numbers_at_age:
                yield (
                    (*key, name, setting),
                    "needs the fleet to fit `numbers_at_age`. Add that, or remove it.",
                )
            for age in () if ages == "each" else ages:
                yield from _outside((*key, name, setting), age, species)
    twice = ["age_composition"] * bool(fleet.age_composition.sample_size)
    if isinstance(fleet, Survey):
        twice += ["index"] * bool(fleet.index.sd or fleet.index.weight or fleet.index.estimate)
        if fleet.numbers_at_age and fleet.unit != "numbers":
            yield (*key, "unit"), "does not go with `numbers_at_age`. Remove one of them."
        if fleet.after_last_year and (fleet.timing != (0, 0) or fleet.unit == "ssb"):
            yield (*key, "after_last_year"), "is for numbers or biomass on 1 January. Set `timing: 0`."
    for setting in twice if fleet.numbers_at_age else ():
        yield (*key, setting), "would fit the same fish as `numbers_at_age`. Remove one of them."


def _random_effects(key: Key, species: Species) -> Complaints:
    """What cannot go with them, in any species of a state-space model."""
    if species.known or not species.estimate:
        for inner in species.random_effects:
            yield (*key, *inner), "does not go with `abundance: known` or `estimate: false`. Remove it."
        return
    for penalty in species.penalties.given("initial_numbers", "recruitment_cv", "biomass_floor"):
        yield (*key, "penalties", penalty), "does not go with random effects, as it is no density. Remove it."
    if species.recruitment and species.recruitment.has_curve and not species.recruitment.random:
        yield (*key, "recruitment"), "has a curve, which beside random effects needs `random: true`. Add it."
    if species.survival and len(species.age_range) == 1:
        yield (*key, "survival"), "needs two ages or more. Remove it."
    errors = {("survival",): species.survival}
    for name, fishery in species.fisheries.items():
        errors["fisheries", name, "random_walk"] = walk = fishery.random_walk  # type: ignore[index]
        if walk and walk.by_age and fishery.selectivity:
            yield (
                (*key, "fisheries", name, "selectivity"),
                "does not go with `random_walk.by_age`. Remove one.",
            )
        if walk and fishery.ages and any(min(ages) < fishery.ages[0] for ages in walk.age_sets):
            yield (*key, "fisheries", name, "ages"), "begins above an age in `random_walk.by_age`. Widen it."
    for inner, error in errors.items():
        for setting in ("age_groups", "by_age"):
            for entry in () if (ages := getattr(error, setting, ())) == "each" else ages:
                for age in as_list(entry):
                    yield from _outside((*key, *inner, setting), age, species)
