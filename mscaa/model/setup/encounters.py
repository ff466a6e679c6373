"""Setting up where and when predators meet their food: overlap, their own other food, and the area."""

import numpy as np

from mscaa.config.predation import OTHER
from mscaa.data.grids import Grid
from mscaa.model.equations.arrays import Adjustable, OwnOtherFoods
from mscaa.model.setup.context import Context

_OVERLAP_BOUNDS = (0.05, 20.0)


def adjustable(*shape: int, given: float = 0.0) -> Adjustable:
    return Adjustable(np.full(shape, given), np.zeros(shape, dtype=int))


def set_up_overlap_and_other_food(
    context: Context, places: dict[tuple[str, str], tuple[int, slice]], slots: tuple[int, ...]
) -> tuple[Adjustable | None, OwnOtherFoods | None]:
    choice, count, add = context.config.predation, len(context.classes), context.parameters.add
    assert choice is not None
    overlap, seasons = adjustable(len(context.seasons), *slots), len(context.seasons)
    other = OwnOtherFoods(
        np.ones(count), np.zeros(count), np.zeros(count), adjustable(count), adjustable(seasons, count)
    )
    for name, predator in choice.predators.items():
        own, food = context.classes.of(name), predator.other_food
        other.common[own], other.biomass[own] = food.biomass is None, food.biomass or 0.0
        other.log_reference_weight[own] = np.log(food.reference_weight)
        if food.estimate:
            bounds: dict = {"lower": min(food.size_exponent, -4.0), "upper": max(food.size_exponent, 4.0)}
            other.exponent.parameter[own] = add(
                "other_food_exponent", name, value=food.size_exponent, given=True, **bounds
            )
        else:
            other.exponent.given[own] = food.size_exponent
        for entry in predator.overlap:
            value, position, chosen = np.log(entry.value), 0, np.subtract(entry.seasons, 1)
            if entry.estimate:
                low, high = np.log(_OVERLAP_BOUNDS)
                keys: dict = {
                    "prey": entry.prey[0],
                    "season": entry.seasons[0],
                    "value": value,
                    "given": True,
                }
                value, position = (
                    0.0,
                    add("log_overlap", name, lower=min(value, low), upper=max(value, high), **keys),
                )
            for prey in entry.prey:
                target, cells = (
                    (other.log_overlap, (own,)) if prey == OTHER else (overlap, places[name, prey])
                )
                target.given[chosen, *cells], target.parameter[chosen, *cells] = value, position
    return overlap if np.any(overlap) else None, other if other.biomass.any() or np.any(
        other.exponent
    ) or np.any(other.log_overlap) else None


def set_up_area(context: Context) -> tuple[Grid | None, Grid | None]:
    """[year, season, class]: the share inside the area, and the share of M2 that a class suffers."""
    assert context.config.predation is not None
    in_area = context.zeros(len(context.classes)) + 1.0
    if context.tables["biology"]["share_in_area"].notna().any():
        for name, seasons in context.biology.items():
            in_area[context.cells(name)] = np.stack([each.share_in_area() for each in seasons], axis=1)
    dies = np.array([species.dies_of_predation for species in context.config.species.values()])
    exposed = dies[context.classes.species] * in_area ** (context.config.predation.outside_area == "safe")
    return in_area if (in_area < 1).any() else None, exposed if (exposed < 1).any() else None
