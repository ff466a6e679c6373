"""Schema of an options file, which `mscaa advise` reads."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from mscaa.config.base import Name, NonNegative, Number, unquoted
from mscaa.config.scenarios import Assumptions, Iterations, ScenarioChoice


class CatchOption(ScenarioChoice):
    catch_change: dict[Name, Annotated[Number, Field(ge=-100)]] = Field(default_factory=dict)
    """By species, a catch that is this many percent above `previous_advice`."""


def _or_none(value: Any) -> Any:
    switch = unquoted(value)
    return None if switch is False else {} if switch is True else value


class OptionsFile(Assumptions):
    iterations: Iterations = 1000
    """How many random futures a risk is counted over. For a VPA run, by default 20."""
    intermediate: Annotated[ScenarioChoice | None, BeforeValidator(_or_none)] = ScenarioChoice()
    """The year between the last data and the advice. By default it has the last F; `false` leaves it out."""
    previous_advice: dict[Name, NonNegative] = Field(default_factory=dict)
    """By species, in thousand tonnes."""
    options: dict[Name, CatchOption] = Field(default_factory=dict)
    """By name. By default the usual ones."""
