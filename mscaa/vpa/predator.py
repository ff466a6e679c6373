"""A predator, and what it eats and gains when it meets a given supply of food."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mscaa.config.species import Growth
from mscaa.data.grids import Grid
from mscaa.predation.kernel import diet_shares, predation_mortality, suitable_biomass
from mscaa.predation.ration import evacuated, stomach_correction
from mscaa.vpa.suitability import Suitability

#: However little it eats, a fish keeps this share of its input weight.
LEAST_WEIGHT = 0.01


@dataclass(frozen=True)
class Gut:
    """`fullness` is [season, class] in body weights, `temperature` [year, season], and the rates by class."""

    fullness: Grid
    temperature: Grid
    alpha: Grid
    beta: Grid
    days_in_year: float

    def ration(self) -> Grid:
        """Body weights per year: [year, season, class]."""
        return evacuated(self.fullness, self.temperature[..., None], self.alpha, self.beta, self.days_in_year)


@dataclass(frozen=True)
class Appetite:
    """For growth: `energy` is [season, food], and `diet_energy` [season, class], NaN for the run's mean."""

    curve: Growth | None
    energy: Grid
    diet_energy: Grid


@dataclass(frozen=True)
class Eater:
    """A species, whose classes are `own`, or a biomass predator, whose `biomass` is given.

    Arrays are [year, season, class]. It eats `ration` body weights a year, times what any `gut` gives.
    `scale` multiplies the suitability of each food, and `eats` says which it is linked to.
    """

    name: str
    ages: range
    own: slice | None
    biomass: Grid | None
    present: NDArray[np.bool_]
    eats: NDArray[np.bool_]
    suitability: Suitability
    ration: Grid
    gut: Gut | None
    corrected: bool
    appetite: Appetite | None
    scale: Grid

    @property
    def full_ration(self) -> Grid:
        return self.ration * self.gut.ration() if self.gut else self.ration

    def mean_over_years(self, values: Grid) -> Grid:
        """[season, class] from [year, season, class], over the years in which the class is there."""
        return (values * self.present).sum(axis=0) / np.maximum(self.present.sum(axis=0), 1)


@dataclass(frozen=True)
class FoodEaten:
    """Arrays are [..., class], but `suitability` is [..., class, food] and `food` [..., food].

    `eaten` is a rate: thousand tonnes per year. `suitable` is 1 where there is no food and nothing is eaten.
    """

    suitability: Grid
    food: Grid
    suitable: Grid
    usual: Grid
    availability: Grid
    correction: Grid
    biomass: Grid
    eaten: Grid

    @property
    def m2(self) -> Grid:
        """Per year: [..., food]."""
        return predation_mortality(self.suitability, self.eaten, self.suitable)

    @property
    def diet(self) -> Grid:
        return diet_shares(self.suitability, self.food, self.suitable)

    def of(self, classes: slice) -> "FoodEaten":
        """That of some of the predator classes."""
        rest = (self.suitable, self.usual, self.availability, self.correction, self.biomass, self.eaten)
        return FoodEaten(
            self.suitability[..., classes, :], self.food, *(values[..., classes] for values in rest)
        )


def food_eaten(
    suitability: Grid,
    food: Grid,
    usual: Grid,
    biomass: Grid,
    ration: Grid,
    corrected: NDArray[np.bool_] | bool,
) -> FoodEaten:
    """The meal of predators of this `biomass`, whose `ration` holds at the `usual` suitable food."""
    suitable = suitable_biomass(suitability, food)
    fed = suitable > 1e-200
    availability = suitable / np.where(usual > 0, usual, np.inf)
    correction = np.where(corrected, stomach_correction(availability), 1.0)
    eaten = fed * correction * ration * biomass
    return FoodEaten(
        suitability, food, np.where(fed, suitable, 1.0), usual, availability, correction, biomass, eaten
    )


def diet_energy(meal: FoodEaten, energy: Grid) -> Grid:
    """Mean energy density of each class's diet, from that of each food."""
    return suitable_biomass(meal.suitability, meal.food * energy) / meal.suitable


def usual_energy(predator: Eater, meal: FoodEaten) -> Grid:
    """[season, class]: the diet's energy density at which growth is the input growth."""
    assert predator.appetite
    given, own = predator.appetite.diet_energy, diet_energy(meal, predator.appetite.energy)
    return np.where(np.isnan(given), own.sum(axis=0) / np.maximum((own > 0).sum(axis=0), 1), given)


def relative_intake(meal: FoodEaten, energy: Grid, usual: Grid) -> Grid:
    """E / E0: energy eaten over that of the usual ration and diet. Growth is the input growth times this."""
    return np.where(usual > 0, meal.correction * diet_energy(meal, energy) / np.maximum(usual, 1e-300), 1.0)


def input_growth(weight: Grid, present: NDArray[np.bool_]) -> Grid:
    """G0, [season, age]: the mean over years of the cohort's gain from one season's weight to the next's.

    The last age borrows the gain of the age before it for its last season.
    """
    following = np.full_like(weight, np.nan)
    weight = np.where(present, weight, np.nan)
    following[:, :-1], following[:-1, -1, :-1] = weight[:, 1:], weight[1:, 0, 1:]
    gain = following - weight
    mean = np.nansum(gain, axis=0) / np.maximum(np.isfinite(gain).sum(axis=0), 1)
    mean[-1, -1] = mean[-1, -2]
    return mean


def grown(weight: Grid, present: NDArray[np.bool_], gain: Grid) -> Grid:
    """Weights carried along each cohort, from the input `weight` where it begins: [year, season, age]."""
    result, least = weight.copy(), LEAST_WEIGHT * weight
    for age in range(weight.shape[2]):
        for season in range(age == 0, weight.shape[1]):
            now = np.s_[:, season, age] if season else np.s_[1:, 0, age]
            before = np.s_[:, season - 1, age] if season else np.s_[:-1, -1, age - 1]
            carried = np.maximum(result[before] + gain[before], least[now])
            result[now] = np.where(present[before] & present[now], carried, weight[now])
    return result
