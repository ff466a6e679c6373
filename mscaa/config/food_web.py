"""Schema of a food web's config, which `mscaa balance` and `mscaa fit-web` read."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mscaa.config.base import (
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Whole,
    Years,
    as_list,
    short_for,
)
from mscaa.config.scenarios import DEFAULT
from mscaa.config.schema import ParameterRule

MOST_STEPS = 10_000
Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]
_ALL = short_for(DEFAULT)
#: By predator and then by prey. At either level, a bare number or `default` stands for the rest.
Limits = Annotated[dict[Name, Annotated[dict[Name, Annotated[Number, Field(gt=1, le=1e12)]], _ALL]], _ALL]
Powers = Annotated[dict[Name, Annotated[dict[Name, Annotated[Number, Field(gt=0, le=5)]], _ALL]], _ALL]


def _unshared(rules: dict[str, ParameterRule]) -> dict[str, ParameterRule]:
    if any(rule.shared for rule in rules.values()):
        raise ValueError("has `shared`, which only `mscaa fit` takes. Remove it.")
    return rules


Rules = Annotated[dict[Name, ParameterRule], AfterValidator(_unshared)]


class Behaviour(Section):
    vulnerability: Limits = Field(default_factory=dict)
    """The most that M2 can rise, as a factor; by default 2. One number, or by predator, like `{cod: 10}`,
    or by link, like `{cod: {herring: 10}}`."""
    handling: Limits = Field(default_factory=dict)
    """The most that the ration of a prey can rise, as a factor; by default 1000. Given in the same way."""
    switching: Powers = Field(default_factory=dict)
    """Above 1, the default, a rare prey is spared. Given in the same way."""
    feeding_time: Annotated[dict[Name, Share], _ALL] = Field(default_factory=dict)
    """How fast a group adapts its feeding time to keep its ration, from 0, the default, to 1."""


class Stanza(Section):
    first_month: Annotated[Whole, Field(ge=0, le=3000)]
    """Its youngest age. It lasts until the next stanza begins."""
    z: Annotated[Positive, Field(le=100)]
    """Total mortality, per year."""


class Stanzas(Section):
    groups: Annotated[dict[Name, Stanza], Field(min_length=1)]
    """The groups that are age ranges of this species."""
    leading: Name
    """The one whose biomass and QB are given. Those of the others follow, and replace any in the table."""
    k: Annotated[Positive, Field(lt=4)]
    """Von Bertalanffy's K, per year."""
    d: Annotated[Number, Field(gt=0, le=0.95)] = 2 / 3
    """Consumption goes as weight to this power."""
    maturity_weight: Annotated[NonNegative, Field(lt=1)]
    """Weight at maturity, over the asymptotic weight."""
    accumulation_rate: Number = 0.0
    """The rate at which the species was growing, per year."""
    recruitment_power: NonNegative = 1.0
    """Recruits go as spawning to this power."""

    @model_validator(mode="after")
    def _covers_all_ages(self) -> Self:
        firsts = sorted(stanza.first_month for stanza in self.groups.values())
        if firsts[0] or len(set(firsts)) < len(firsts) or 1 in firsts:
            raise ValueError(
                f"has stanzas that begin in months {firsts}. Begin the youngest at 0, and each other in "
                "a month of its own, from 2 on."
            )
        if max(self.groups.values(), key=lambda stanza: stanza.first_month).z + self.accumulation_rate <= 0:
            raise ValueError("has an `accumulation_rate` that cancels its oldest stanza's `z`. Raise it.")
        return self


class WebFit(Section):
    years: Years
    """First and last year. The balance is the state at the start of the first."""
    predators: Names | None = None
    """The groups that each get one estimated vulnerability, for all their prey. By default those surveyed."""
    prior_sd: Positive = 2.0
    """Of a normal prior on each log(vulnerability - 1), centred on the config's value."""
    absolute: Names = ()
    """The groups whose surveys measure biomass itself. For the others catchability is estimated."""


class FoodWeb(Behaviour):
    diet_sums: Literal["check", "as_given", "rescale"] = "check"
    """`check` uses diets as given, but refuses one that is more than 5% from 1. Rpath's way is `as_given`."""
    detritus: Literal["complete", "rpath"] = "complete"
    """With `rpath`, a pool's `detritus_input` does not reach that pool, and its inflow leaves out the
    surplus of other pools."""
    discards: Literal["complete", "rpath"] = "complete"
    """With `rpath`, discards that reach no pool are not removed from their group in Ecosim."""
    steps_per_month: Annotated[Whole, Field(ge=1, le=MOST_STEPS)] = 4
    """Ecosim's Runge-Kutta steps."""
    stanzas: dict[Name, Stanzas] = Field(default_factory=dict)
    """Species that are split into groups by age."""
    fit: WebFit | None = None
    """Settings that only `mscaa fit-web` uses."""


class WebConfig(Section):
    name: str = "Unnamed food web"
    """The title of reports."""
    data: str | None = None
    """A folder of tables, or a workbook, relative to this file."""
    food_web: FoodWeb
    """It marks the config as a food web's, and may be empty."""
    parameters: Rules = Field(default_factory=dict)
    """Rules by parameter name, such as `log_excess_vulnerability/cod`. Later rules win."""
