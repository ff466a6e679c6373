"""The predation kernel. The statistical model, its projections and every MSVPA call these functions.

They take NumPy or JAX arrays alike, and any leading axes (years, seasons, blocks of the food web).
A *predator* or *prey* is one species at one age. All biomasses are in one unit. With `prey_first`,
suitability is [..., prey, predator], which is quicker where predators outnumber prey.
"""

from typing import Any, TypeVar

#: A NumPy or JAX array of floats.
Values = TypeVar("Values", bound=Any)


def suitable_biomass(suitability: Values, prey_biomass: Values, *, prey_first: bool = False) -> Values:
    """The food that each predator finds among the prey: sum_q v[p, q] B[q].

    Axes: [..., predator, prey] and [..., prey] give [..., predator]. Add other food to get all suitable food.
    """
    return _product(suitability, prey_biomass, along_rows=prey_first)


def predation_mortality(
    suitability: Values, food_eaten: Values, suitable_food: Values, *, prey_first: bool = False
) -> Values:
    """M2 over the period in which `food_eaten` is eaten: sum_p eaten[p] v[p, q] / food[p].

    Axes: [..., predator, prey], [..., predator] and [..., predator] give [..., prey].
    It never divides by prey biomass, so it stays finite as a prey vanishes.
    """
    return _product(suitability, food_eaten / suitable_food, along_rows=not prey_first)


def _product(matrix: Values, vector: Values, along_rows: bool) -> Values:
    return matrix.__array_namespace__().einsum(
        "...ij,...i->...j" if along_rows else "...ij,...j->...i", matrix, vector
    )


def diet_shares(suitability: Values, prey_biomass: Values, suitable_food: Values) -> Values:
    """Each prey's share of each predator's diet by weight: v[p, q] B[q] / food[p].

    Axes: [..., predator, prey], [..., prey] and [..., predator] give [..., predator, prey].
    """
    return suitability * prey_biomass[..., None, :] / suitable_food[..., :, None]


def lognormal_preference(log_ratio: Values, mean: Any, sd_below: Any, sd_above: Any) -> Values:
    """Size preference in (0, 1]: exp(-(x - mean)^2 / (2 sd^2)), with x = ln(predator weight / prey weight).

    The sd is `sd_below` where x < mean, and `sd_above` elsewhere.
    """
    xp = log_ratio.__array_namespace__()
    gap = log_ratio - mean
    return xp.exp(-0.5 * (gap / xp.where(gap < 0, sd_below, sd_above)) ** 2)
