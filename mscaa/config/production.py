"""Schema of a surplus-production config, which `mscaa production` reads."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mscaa.config.base import Name, Number, Positive, Section, Years, as_list, unquoted
from mscaa.config.food_web import Names, Rules
from mscaa.config.schema import Units

MOST_SHAPE = 10.0
LAST_YEAR = "last_year"


class Stock(Section):
    form: Literal["schaefer", "fox", "pella_tomlinson", "lotka_volterra"] = "schaefer"
    """`lotka_volterra` has no K, an r of either sign, and an estimated first biomass."""
    r: Number | None = None
    """The intrinsic rate of increase, per year. By default it is estimated."""
    k: Positive | None = None
    """K, in thousand tonnes, without the other stocks. By default it is estimated."""
    shape: Annotated[Number, Field(ge=0, le=MOST_SHAPE)] | None = None
    """`pella_tomlinson`: p, where 1 is Schaefer and 0 is Fox. By default it is estimated."""
    start: Literal["unfished", "k", "estimate"] = "unfished"
    """The first year's biomass: the stocks' joint equilibrium without fishing, K itself, or a parameter."""
    depletion: Positive = 1.0
    """Multiplies the first year's biomass."""
    eats: Names = ()
    """Its prey. Each adds a parameter for its gain, and one for the prey's loss."""
    competes_with: Names = ()
    """Each adds a parameter for the loss of either."""
    k_per: Name | None = None
    """A prey that it `eats`. Its K is then `k` times that prey's biomass, in place of a gain from it."""
    catchability: dict[Name, Positive] = Field(default_factory=dict)
    """By survey, where it is known. A survey without a name is `survey`."""

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        classical = self.form == "lotka_volterra"
        unsuited = ["shape"] * (self.form != "pella_tomlinson") + ["k", "k_per"] * classical
        if keys := self.given(*unsuited):
            raise ValueError(f"has `{keys[0]}`, which does not go with `{self.form}`. Remove it.")
        if self.r is not None and self.r <= 0 and not classical:
            raise ValueError("has an `r` of 0 or less, which only `form: lotka_volterra` allows.")
        if self.depletion != 1 and (classical or self.start == "estimate"):
            raise ValueError("has a `depletion`, but its first biomass is estimated. Remove it.")
        return self


def _gear(value: Any) -> Any:
    """A list of stocks stands for their F in the last year."""
    if not isinstance(value, dict):
        return dict.fromkeys(map(str, as_list(value)), LAST_YEAR)
    value = {name: unquoted(f) for name, f in value.items()}
    for name, f in value.items():
        if f != LAST_YEAR and not (type(f) in (int, float) and 0 < f < 1e12):
            raise ValueError(f"has {f!r} for {name}. Give an F above 0, or `{LAST_YEAR}`.")
    return value


Gear = Annotated[dict[Name, float | Literal["last_year"]], BeforeValidator(_gear), Field(min_length=1)]


class Production(Section):
    stocks: Annotated[dict[Name, Stock], Field(min_length=1, max_length=100)]
    """Each stock, by its name in the tables."""
    time: Literal["annual", "continuous"] = "annual"
    """One step a year, or the differential equations with each catch spread through its year."""
    gears: dict[Name, Gear] = Field(default_factory=dict)
    """For equilibrium yields: the F that each gear causes at an effort of 1, like `trawl: {cod: 0.2}`. With a
    list, like `trawl: [cod, haddock]`, it is the last year's. By default each stock alone, and `all`."""


class ProductionConfig(Section):
    name: str = "Unnamed production model"
    """The title of reports."""
    years: Years | None = None
    """First and last year. By default those of the catches."""
    data: str | None = None
    """A folder of tables, or a workbook, relative to this file. Without it, give every parameter."""
    units: Units = Units()
    """Only `biomass` applies, to catches. Settings and results are always in thousand tonnes."""
    production: Production
    """It marks the config as a production model's."""
    parameters: Rules = Field(default_factory=dict)
    """Rules by parameter name, such as `log_r/cod` or `interaction/herring/cod`. Later rules win."""
