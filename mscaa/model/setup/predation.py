"""Setting up predation: the blocks and slots of `population.links`, and their parameters."""

import numpy as np
from numpy.typing import NDArray

from mscaa.config.predation import Predator, SizePreference
from mscaa.config.schema import Config
from mscaa.data.grids import require
from mscaa.errors import InputError
from mscaa.model.equations.arrays import PredationArrays, StockArrays
from mscaa.model.setup.classes import Classes
from mscaa.model.setup.context import Context
from mscaa.population.links import Links
from mscaa.population.rates import size_preference
from mscaa.predation.other_food import other_food_by_year

#: A log sd so large that all sizes are equally suitable.
_ANY_SIZE = 30.0
#: Up to this many pairs of classes, or this multiple of the slots, skipping the unlinked ones does not pay.
_FEW_PAIRS, _WASTE = 4000, 2


class LinkPlaces:
    """Where each (predator, prey) pair stands: its prey's block, and its predator's run of slots there."""

    def __init__(self, config: Config, classes: Classes) -> None:
        self.prey = [name for name in config.species if any(name == prey for _, prey in config.links)]
        self.place: dict[tuple[str, str], tuple[int, slice]] = {}
        filled = dict.fromkeys(self.prey, 0)
        for predator, prey in config.links:
            count = len(config.species[predator].age_range)
            self.place[predator, prey] = self.prey.index(prey), slice(filled[prey], filled[prey] + count)
            filled[prey] += count
        ages = max(len(config.species[name].age_range) for name in self.prey)
        slots = max(filled.values())
        self.dense = len(classes) <= _WASTE * slots or len(self.prey) * ages * len(classes) <= _FEW_PAIRS
        if self.dense:
            self.place = {pair: (block, classes.of(pair[0])) for pair, (block, _) in self.place.items()}
        self.shape = (len(self.prey), ages, len(classes) if self.dense else slots)

    def links(self, classes: Classes) -> Links:
        blocks, ages, slots = self.shape
        numbered = np.arange(len(classes))
        predator, prey = np.zeros((blocks, slots), dtype=int), np.zeros((blocks, ages), dtype=int)
        linked, place, is_prey = np.zeros(self.shape), np.zeros_like(numbered), np.zeros(len(classes))
        for (eater, eaten), (block, run) in self.place.items():
            own = numbered[classes.of(eaten)]
            predator[block, run], prey[block, : len(own)] = numbered[classes.of(eater)], own
            linked[block, : len(own), run] = is_prey[own] = 1.0
            place[own] = block * ages + np.arange(len(own))
        return Links(None if self.dense else predator, prey, linked, place, is_prey)


def set_up_predation(context: Context, places: LinkPlaces, stock: StockArrays) -> PredationArrays:
    choice, classes = context.config.predation, context.classes
    assert choice is not None
    links, slots = places.links(classes), places.shape[::2]
    vulnerability = np.zeros(slots, dtype=int)
    size, size_parameter = np.zeros((3, *slots)), np.zeros((3, *slots), dtype=int)
    switching, switching_parameter = np.ones(slots), np.zeros(slots, dtype=int)
    consumption = {}
    for name, predator in choice.predators.items():
        with context.findings.collecting():
            counted = stock.known[classes.during(name), classes.of(name)] > 0
            present = counted if context.config.species[name].known else True
            consumption[name] = context.biology[name].required("consumption", present)
            _check_sampled_have_weight(context, name, predator)
            exponent = _switching(context, name, predator)
            shapes = _size_shapes(context, name, predator)
            for prey in predator.prey:
                block, run = places.place[name, prey]
                vulnerability[block, run] = context.parameters.add(
                    "log_vulnerability", name, prey=prey, value=-2.0, lower=-15.0, upper=20.0
                )
                size[:, block, run], size_parameter[:, block, run] = shapes[prey][:, :, None]
                switching[block, run], switching_parameter[block, run] = exponent
    estimated, switches, on_mean = size_parameter.any(), (switching != 1).any(), choice.abundance == "mean"
    depletes = np.array([not species.known for species in context.config.species.values()], dtype=float)
    return PredationArrays(
        links,
        classes.gathered(consumption),
        other_food_by_year(choice.other_food, classes.years),
        np.array(float(choice.other_food.ecosystem_biomass is not None)),
        np.zeros(choice.iterations) if on_mean else None,
        depletes[classes.species] if on_mean else None,
        vulnerability,
        size,
        size_parameter if estimated else None,
        switching if switches else None,
        switching_parameter if switches else None,
        None if estimated else size_preference(links, stock.weight, size),
    )


def _check_sampled_have_weight(context: Context, name: str, predator: Predator) -> None:
    """A predator's weight decides its predicted diet, even in a year when none of that age are counted."""
    if predator.diet.sample_size == 0:
        return
    biology = context.biology[name]
    sampled = np.zeros((len(biology.years), len(biology.ages)), dtype=bool)
    rows = context.tables.rows("diet", predator=name)[["first_year", "last_year", "predator_age"]]
    for first, last, age in np.unique(rows.to_numpy().astype(int), axis=0):
        sampled[first - biology.years.start : last + 1 - biology.years.start, age - biology.ages.start] = True
    require(
        sampled & ~(biology.weight() > 0),
        context.tables,
        "biology",
        f"a weight above 0 of {name}, which its observed diet needs,",
        biology.years,
        biology.ages,
        "Add those weights, or remove those rows of `diet`.",
    )


def _switching(context: Context, name: str, predator: Predator) -> tuple[float, int]:
    """The constant and the position."""
    choice = predator.switching
    if not choice.estimate:
        return choice.exponent, 0
    return 0.0, context.parameters.add(
        "switching", name, value=choice.exponent, given=True, lower=1.0, upper=4.0
    )


def _size_shapes(context: Context, name: str, predator: Predator) -> dict[str, NDArray]:
    """By prey. Those without a preference of their own share the predator's, and its parameters."""
    own = {prey: link.size_preference for prey, link in predator.prey.items() if link.size_preference}
    shapes = {prey: _size_shape(context, name, prey, choice) for prey, choice in own.items()}
    if len(own) < len(predator.prey):
        if predator.size_preference is None:
            raise InputError(
                f"{context.document.about('predation', 'predators', name)} needs `size_preference`. "
                "Add `{mean: ..., sd: ...}`, or `none` if size does not matter."
            )
        shared = _size_shape(context, name, "", predator.size_preference)
        shapes = dict.fromkeys(predator.prey, shared) | shapes
    return shapes


def _size_shape(context: Context, name: str, prey: str, choice: SizePreference) -> NDArray:
    """[2, 3]: the constants, then the positions, of the mean, the log sd below and the log sd above."""
    if choice.mean is None or choice.sd is None:
        return np.array([[0.0, _ANY_SIZE, _ANY_SIZE], [0, 0, 0]])
    below, above = np.log(choice.sd)
    if not choice.estimate:
        return np.array([[choice.mean, below, above], [0, 0, 0]])

    def add(parameter: str, value: float, low: float, high: float) -> int:
        bounds = {"lower": min(low, value), "upper": max(high, value)}
        return context.parameters.add(parameter, name, prey=prey, value=value, given=True, **bounds)

    mean = add("size_mean", choice.mean, -2.0, 15.0)
    if below == above:
        return np.array([[0.0] * 3, [mean, *[add("log_size_sd", below, -2.5, 2.5)] * 2]])
    sds = [add("log_size_sd_below", below, -2.5, 2.5), add("log_size_sd_above", above, -2.5, 2.5)]
    return np.array([[0.0] * 3, [mean, *sds]])
