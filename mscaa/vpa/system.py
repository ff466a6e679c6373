"""Everything that a deterministic run is given, checked and laid out as arrays."""

from dataclasses import dataclass

from mscaa.data.spec import Spec
from mscaa.errors import counted, listing
from mscaa.vpa.inputs import Inputs
from mscaa.vpa.species_vpa import SpeciesVpa
from mscaa.vpa.suitability import Stomachs
from mscaa.vpa.traits import Traits, build_traits
from mscaa.vpa.who_eats_whom import WhoEatsWhom, who_eats_whom


@dataclass(frozen=True)
class System:
    inputs: Inputs
    traits: Traits
    stocks: tuple[SpeciesVpa, ...]
    web: WhoEatsWhom


def build_system(spec: Spec) -> System:
    """Raises one `InputError` for all the problems that it can find."""
    inputs = Inputs(spec)
    config, findings, traits, stocks = inputs.config, inputs.findings, build_traits(inputs), []
    for name, species in config.species.items():
        with findings.collecting():
            if not species.known:
                stocks.append(SpeciesVpa(inputs, traits, name))
            elif not traits.known[..., inputs.classes.of(name)].any():
                inputs.refuse(
                    ("species", name), "has `abundance: known`, but no rows in `abundance`. Add them."
                )
    with findings.collecting():
        web = who_eats_whom(inputs, traits)
    findings.raise_problems()
    if not stocks:
        inputs.refuse(
            ("species",), "has only species of known abundance. Give at least one a `vpa:` section."
        )
    _note_unused(inputs, stocks, web)
    return System(inputs, traits, tuple(stocks), web)


def _note_unused(inputs: Inputs, stocks: list[SpeciesVpa], web: WhoEatsWhom) -> None:
    """Tell of rows and settings that the chosen methods do not read."""
    findings, predation = inputs.findings, inputs.config.predation
    readers = {
        "terminal_f": [
            s.name for s in stocks if s.settings.method == "cohort" and not s.settings.fit_terminal_f
        ],
        "adult_abundance": [s.name for s in stocks if s.settings.fit_terminal_f],
        "survey_at_age": [s.name for s in stocks if s.settings.tuned],
        "diet": [p.name for p in web.predators if isinstance(p.suitability, Stomachs)],
        "catch_at_length": [],
        "survey_at_length": [],
    }
    for table, names in readers.items():
        owners = inputs.tables[table]["predator" if table == "diet" else "species"]
        if len(unread := owners[~owners.isin(names)]):
            findings.notice(
                f"{inputs.tables.where(table)}: {counted(len(unread), 'row')} left out, for species whose "
                f"method does not use them ({listing(unread.unique())})."
            )
    for name in inputs.settings.other_prey:
        if name not in web.menu.kinds:
            findings.notice(f"No predator ranks the other prey {name}, so it is not eaten.")
    for name, feeding in inputs.settings.predators.items():
        fed = any(own.fullness for own in (feeding, *feeding.classes)) or feeding.conversion_efficiency
        if fed and inputs.config.species[name].consumption.value:
            source = "conversion_efficiency" if feeding.conversion_efficiency else "fullness"
            findings.notice(f"The ration of {name} comes from `{source}`, so its `consumption` is not used.")
    for name, predator in predation.predators.items() if predation else ():
        if predator.switching.exponent != 1:
            findings.notice(f"MSVPA has no prey switching, so does not use `switching` of {name}.")
