"""Everything that a deterministic run is given, checked and laid out as arrays."""

from dataclasses import dataclass

from mscaa.data.spec import Spec
from mscaa.vpa.inputs import Inputs
from mscaa.vpa.stock import Stock
from mscaa.vpa.traits import Traits, build_traits
from mscaa.vpa.web import Web, build_web


@dataclass(frozen=True)
class System:
    inputs: Inputs
    traits: Traits
    stocks: tuple[Stock, ...]
    web: Web


def build_system(spec: Spec) -> System:
    """Raises one `InputError` for all the problems that it can find."""
    inputs = Inputs(spec)
    config, findings, traits, stocks = inputs.config, inputs.findings, build_traits(inputs), []
    for name, species in config.species.items():
        with findings.collecting():
            if not species.known:
                stocks.append(Stock(inputs, traits, name))
            elif not traits.known[..., inputs.classes.of(name)].any():
                inputs.refuse(
                    ("species", name), "has `abundance: known`, but no rows in `abundance`. Add them."
                )
    with findings.collecting():
        web = build_web(inputs, traits)
    findings.raise_problems()
    if not stocks:
        inputs.refuse(
            ("species",), "has only species of known abundance. Give at least one a `vpa:` section."
        )
    for name, predator in (config.predation.predators if config.predation else {}).items():
        if predator.switching.exponent != 1:
            findings.notice(f"MSVPA has no prey switching, so does not use `switching` of {name}.")
    return System(inputs, traits, tuple(stocks), web)
