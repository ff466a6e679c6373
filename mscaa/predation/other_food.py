"""The food that is not modelled."""

import numpy as np
from numpy.typing import NDArray

from mscaa.config.predation import OtherFood


def other_food_by_year(choice: OtherFood | None, years: range) -> NDArray[np.float64]:
    """Thousand tonnes of the ecosystem, or of other food. Without any, a 1 that no predator uses."""
    if choice is None:
        return np.ones(len(years))
    if choice.biomass_by_year:
        given, biomass = zip(*sorted(choice.biomass_by_year.items()), strict=True)
        return np.interp(years, given, biomass)
    return np.full(len(years), choice.ecosystem_biomass or choice.biomass, dtype=float)
