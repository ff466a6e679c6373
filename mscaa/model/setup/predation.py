"""Setting up predation: the blocks and slots of `population.links`, and their parameters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mscaa.config.predation import Predator, SizePreference
from mscaa.config.schema import Config
from mscaa.data.grids import Grid, require
from mscaa.errors import InputError
from mscaa.model.equations.arrays import PredationArrays, StockArrays
from mscaa.model.setup.classes import Classes
from mscaa.model.setup.context import Context
from mscaa.model.setup.encounters import adjustable, set_up_area, set_up_overlap_and_other_food
from mscaa.population.links import Links
from mscaa.population.rates import size_preference
from mscaa.predation.other_food import other_food_by_year

#: A log sd so large that all sizes are equally suitable.
_ANY_SIZE = 30.0
#: Up to this many pairs of classes, or this multiple of the slots, skipping the unlinked ones does not pay.
_FEW_PAIRS, _WASTE = 4000, 2
#: Above this share of predators among the classes, nor does skipping the rest.
_MOST_EAT = 0.75
_SAME_RATIO = 1e-8
DIET_KEYS = ["first_year", "last_year", "season", "predator_age"]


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
        eaters = np.isin(classes.labels, [predator for predator, _ in config.links])
        self.dense = eaters.sum() <= _WASTE * slots or len(self.prey) * ages * len(classes) <= _FEW_PAIRS
        #: In a dense web, the classes that have a slot in every block.
        self._slotted = np.flatnonzero(
            eaters | (eaters.mean() > _MOST_EAT) | (len(self.prey) * ages * len(classes) <= _FEW_PAIRS)
        )
        for pair, (block, run) in self.place.items() if self.dense else ():
            first = int(np.searchsorted(self._slotted, classes.of(pair[0]).start))
            self.place[pair] = block, slice(first, first + run.stop - run.start)
        self.shape = (len(self.prey), ages, len(self._slotted) if self.dense else slots)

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
        shared = None if len(self._slotted) == len(classes) else self._slotted[None]
        return Links(shared if self.dense else predator, prey, linked, place, is_prey)


def set_up_predation(context: Context, places: LinkPlaces, stock: StockArrays) -> PredationArrays:
    choice, classes, every = context.config.predation, context.classes, context.config.species
    assert choice is not None
    links, slots = places.links(classes), places.shape[::2]
    vulnerability, consumption = np.zeros(slots, dtype=int), context.zeros(len(classes))
    size, switching = adjustable(3, *slots), adjustable(*slots, given=1.0)
    limits = np.multiply.outer([-np.inf, np.inf], np.ones(slots))
    for name, predator in choice.predators.items():
        with context.findings.collecting():
            present = stock.known[context.cells(name)] > 0 if every[name].known else True
            consumption[context.cells(name)] = context.by_season(name, "consumption", present)
            _check_sampled_have_weight(context, name, predator, stock.weight[context.cells(name)])
            exponent = _switching(context, name, predator)
            shapes = _size_shapes(context, name, predator)
            for prey in predator.prey:
                by_length = len(context.tables.rows("stomach_contents", predator=name, prey=prey)) > 0
                block, run = places.place[name, prey]
                vulnerability[block, run] = context.parameters.add(
                    "log_vulnerability",
                    name,
                    prey=prey,
                    value=np.nan if by_length else -2.0,
                    lower=-15.0,
                    upper=20.0,
                )
                size.given[:, block, run], size.parameter[:, block, run] = shapes[prey][:, :, None]
                limits[:, block, run] = _size_limits(context, name, predator, prey)[:, None]
                _note_prey_out_of_range(context, name, prey, limits[:, block, run.start], stock.weight)
                switching.given[block, run], switching.parameter[block, run] = exponent
    on_mean, size_limits = choice.abundance == "mean", limits if np.isfinite(limits).any() else None
    depletes = np.array([not species.known for species in every.values()], dtype=float)
    log_overlap, own_other_food = set_up_overlap_and_other_food(context, places.place, slots)
    return PredationArrays(
        links,
        consumption,
        other_food_by_year(choice.other_food, classes.years),
        own_other_food,
        np.array(float(bool(choice.other_food and choice.other_food.ecosystem_biomass))),
        np.zeros(choice.iterations) if on_mean else None,
        depletes[classes.species] if on_mean else None,
        vulnerability,
        log_overlap,
        size,
        size_limits,
        None if size.parameter.any() else size_preference(links, stock.weight, size.given, size_limits),
        switching if (switching.given != 1).any() else None,
        *set_up_area(context),
    )


def sampled_seasons(context: Context, name: str, season: int, age: int) -> NDArray[np.bool_]:
    """Those of a diet: its own, or with season 0 all in which a predator of that age is in the sea."""
    there = context.in_sea(name)[:, age - context.config.species[name].ages[0]]
    if season and not there[season - 1]:
        raise InputError(
            f"{context.tables.where('diet')}: has {name} at age {age} in season {season}, before its "
            "`recruitment_season`. Correct the one or the other."
        )
    return np.arange(len(there)) == season - 1 if season else there


def _check_sampled_have_weight(context: Context, name: str, predator: Predator, weight: Grid) -> None:
    """A predator's weight decides its predicted diet, even in a year when none of that age are counted."""
    if predator.diet.sample_size == 0:
        return
    years, ages = context.config.years_of(name), context.config.species[name].age_range
    sampled, rows = np.zeros(weight.shape, dtype=bool), context.tables.rows("diet", predator=name)[DIET_KEYS]
    for first, last, season, age in np.unique(np.nan_to_num(rows.to_numpy()).astype(int), axis=0):
        sampled[
            first - years.start : last + 1 - years.start,
            sampled_seasons(context, name, season, age),
            age - ages.start,
        ] = True
    what, remedy = (
        f"a weight above 0 of {name}, which its observed diet needs,",
        "Add those weights, or remove those rows of `diet`.",
    )
    require(
        np.asarray((sampled & ~(weight > 0)).any(axis=1)),
        context.tables,
        "biology",
        what,
        years,
        ages,
        remedy,
    )


def _note_prey_out_of_range(context: Context, name: str, prey: str, limits: Grid, weight: Grid) -> None:
    """Of a link that never acts, and of a share of a diet that the model holds at 0."""
    assert context.config.predation is not None
    if np.isinf(limits).all():
        return
    classes, (low, high) = context.classes, np.exp(limits)
    eater, eaten = weight[..., classes.of(name), None], weight[..., None, classes.of(prey)]
    edible = (eaten > 0) & (eater >= low * eaten) & (eater <= high * eaten)
    if not edible.any():
        context.findings.notice_of(
            f"{context.document.label}: no age is ever within the `size_range` of ",
            f"{name} for {prey}",
            ", so that link gives no M2. Widen the range, or check the weights.",
        )
    if (choice := context.config.predation.predators[name].diet).sample_size == 0:
        return
    rows = context.tables.rows("diet", predator=name, prey=prey).query("proportion > 0")
    rows = rows[[*DIET_KEYS, "prey_age", "line"]].fillna({"season": 0, "prey_age": -1}).astype(int)
    for first, last, season, age, prey_age, line in rows.to_numpy():
        years = slice(max(first - classes.years.start, 0), last + 1 - classes.years.start)
        own = age - context.config.species[name].ages[0]
        ages = edible[years, sampled_seasons(context, name, season, age), own].any(axis=(0, 1))
        by_age = choice.by_prey_age and prey_age >= 0
        if not (ages[prey_age - context.config.species[prey].ages[0]] if by_age else ages.any()):
            context.findings.notice_of(
                f"{context.tables.where('diet')}: has prey outside the predator's `size_range`: ",
                f"{prey} in {name} (first at line {line})",
                ". They inflate the objective: widen the range, or count them as `other`.",
            )
            return


def _size_limits(context: Context, name: str, predator: Predator, prey: str) -> Grid:
    """Of ln(predator weight / prey weight). Both count as inside, whatever the rounding."""
    ratios: Any = predator.prey[prey].size_range or predator.size_range
    if ratios is None:
        return np.array([-np.inf, np.inf])
    if ratios == "stomachs":
        rows = context.tables.rows("stomach_contents", predator=name, prey=prey)
        ratios = (rows["predator_weight"] / rows["prey_weight"]).dropna()
        if not len(ratios):
            raise InputError(
                f"{context.document.about('predation', 'predators', name, 'size_range')} is `stomachs`, but "
                f"`stomach_contents` has no weights of {prey} in {name}. Give that pair a `size_range` of "
                "its own."
            )
    return np.log([min(ratios), max(ratios)]) + np.array([-_SAME_RATIO, _SAME_RATIO])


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
        if predator.size_preference is None and not all(
            prey in own or link.size_range or predator.size_range for prey, link in predator.prey.items()
        ):
            raise InputError(
                f"{context.document.about('predation', 'predators', name)} needs `size_preference`. "
                "Add `{mean: ..., sd: ...}`, or `none` if size does not matter."
            )
        shared = _size_shape(context, name, "", predator.size_preference or SizePreference(form="none"))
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
