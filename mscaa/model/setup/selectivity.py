"""Setting up the selectivity of every fleet, in every year."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from mscaa.config.fleets import Selectivity, Survey
from mscaa.data.grids import grid, require
from mscaa.errors import InputError, spans
from mscaa.model.equations.arrays import SelectivityArrays
from mscaa.model.setup.context import Context
from mscaa.model.setup.fleets import Fleet


def can_select(forms: SelectivityArrays) -> NDArray[np.bool_]:
    """[year, layer, class]: where selectivity can be above zero."""
    curved = False if forms.curve is None else forms.curve[0] > 0
    return ((forms.given > 0) | (forms.at_age > 0) | curved)[forms.epoch]


def block_of_year(blocks: tuple[int, ...], used: range, years: range) -> tuple[list[float], NDArray[np.intp]]:
    """The `year` label of each block that overlaps `used`, and the block of each of `years`."""
    starts = sorted({year for year in blocks if used.start < year < used.stop})
    labels = [float(year) for year in (used.start, *starts)] if blocks else [np.nan]
    return labels, np.searchsorted(starts, np.array(years), side="right")


def group_of_age(groups: tuple[int, ...] | str, ages: NDArray, first: int) -> NDArray[np.float64]:
    """The first age of the group of each of `ages`, or NaN if there are no groups."""
    if not groups or isinstance(groups, str):
        return ages * (1.0 if groups else np.nan)
    starts = np.array(sorted({first, *(age for age in groups if age > first)}), dtype=float)
    return starts[np.searchsorted(starts, ages, side="right") - 1]


def set_up_selectivity(context: Context) -> SelectivityArrays:
    classes = context.classes
    # The constant, the positions at age of a value and of a log, and the curve's four positions.
    forms = np.zeros((7, len(classes.years), context.layers, len(classes)))
    for owner in context.fleets:
        choice = owner.settings.selectivity
        if choice and choice.same_as:
            continue
        sharers = [
            fleet
            for fleet in context.fleets
            if fleet.species == owner.species
            and fleet.settings.selectivity
            and fleet.settings.selectivity.same_as == owner.name
        ]
        users = [fleet for fleet in (owner, *sharers) if fleet.active]
        if not users:
            continue
        with context.findings.collecting():
            own = _one_curve(context, owner, users)
            for fleet in users:
                forms[:, :, fleet.layer, classes.of(fleet.species)] = own
    epoch, forms = by_epoch(forms)
    at_age, log_at_age, curve = forms[1].astype(int), forms[2].astype(int), forms[3:].astype(int)
    optional = (each if each.any() else None for each in (log_at_age, curve))
    return SelectivityArrays(epoch, forms[0], at_age, *optional, classes.age.astype(float))  # type: ignore[call-arg]


def by_epoch(values: NDArray) -> tuple[NDArray, NDArray]:
    """From [part, year, ...]: each year's epoch, and [part, epoch, ...]."""
    differs = (values[:, 1:] != values[:, :-1]).any(axis=(0, *range(2, values.ndim)))
    changes = np.concatenate([[True], differs])
    return np.cumsum(changes) - 1, values[:, changes]


def _one_curve(context: Context, owner: Fleet, users: list[Fleet]) -> NDArray[np.float64]:
    """[7, year, age] for one curve. Ages above those of its users' data take the last one's value."""
    choice, years = owner.settings.selectivity, context.classes.years
    all_ages = np.array(context.config.species[owner.species].age_range)
    ages = range(min(fleet.ages.start for fleet in users), max(fleet.ages.stop for fleet in users))
    forms = np.zeros((7, len(years), len(all_ages)))
    choice = choice or _default(context, owner)
    first = ages.start if choice.first_age is None else choice.first_age
    if choice.form == "given":
        values = _given(context, owner, choice, users)
        forms[0] = values[:, np.clip(all_ages - owner.ages.start, 0, values.shape[1] - 1)]
        if (walk := getattr(owner.settings, "random_walk", None)) and walk.age_sets:
            return forms * np.isin(all_ages, np.concatenate(walk.age_sets))
        return forms * (all_ages >= owner.ages.start)
    _check_ages(context, owner, choice, users, ages)
    used = range(min(fleet.years.start for fleet in users), max(fleet.years.stop for fleet in users))
    labels, block = block_of_year(choice.blocks, used, years)
    for index, year in enumerate(labels):
        if choice.form in ("at_age", "free"):
            forms[:3, block == index] = _at_age(context, owner, choice, first, ages[-1], year)[:, None]
        else:
            positions = _curve(context, owner, choice, first, ages[-1], year)
            forms[3 : 3 + len(positions), block == index] = np.array(positions)[:, None, None]
    return forms * (all_ages >= first)


def _check_ages(context: Context, owner: Fleet, choice: Selectivity, users: list[Fleet], ages: range) -> None:
    """Refuse ages at which no data could tell what selectivity is. A fishery's catch depends on them all."""
    if all(fleet.kind == "survey" for fleet in users):
        seen = range(ages.start, max(fleet.covered.stop for fleet in users))
    else:
        seen = context.config.species[owner.species].age_range
    for key in choice.given("first_age", "full_age"):
        age = getattr(choice, key)
        if age not in seen or (key == "first_age" and choice.full_age is None and age > ages[-1]):
            raise InputError(
                f"{context.document.about(*owner.key, 'selectivity', key)} is {age}, outside the ages of "
                f"the fleet's data. Choose from {spans(ages)}, or widen its `ages`."
            )


def _default(context: Context, fleet: Fleet) -> Selectivity:
    """Only where there is nothing to choose: a fleet of one age, or one with other settings by age."""
    if fleet.kind == "survey" and len(fleet.rows(context.tables, "_selectivity")):
        return Selectivity(form="given")
    by_age = isinstance(fleet.settings, Survey) and (
        fleet.settings.catchability.age_groups or fleet.settings.unit == "ssb"
    )
    walk = getattr(fleet.settings, "random_walk", None)
    if len(fleet.ages) == 1 or by_age or (walk and walk.by_age):
        return Selectivity(form="given", values=(1.0,))
    raise InputError(
        f"{context.document.about(*fleet.key)} needs `selectivity`. "
        "Add, for example, `selectivity: logistic` or `selectivity: {form: at_age, full_age: 4}`."
    )


def _given(context: Context, fleet: Fleet, choice: Selectivity, users: list[Fleet]) -> NDArray[np.float64]:
    """[year, age], from the fleet's first age."""
    years, place = context.classes.years, context.document.about(*fleet.key, "selectivity")
    if choice.values is not None:
        if len(choice.values) not in (1, len(fleet.ages)):
            raise InputError(
                f"{place} has {len(choice.values)} values. "
                f"Give one, or one for each of the fleet's ages, {fleet.ages[0]}-{fleet.ages[-1]}."
            )
        return np.broadcast_to(choice.values, (len(years), len(fleet.ages)))
    if fleet.kind != "survey":
        raise InputError(f"{place} is `given`, so needs `values`. Add one for each age.")
    values = grid(fleet.rows(context.tables, "_selectivity"), "selectivity", years, fleet.covered)
    for age in range(len(fleet.ages), len(fleet.covered)):  # Ages within its plus group need no rows.
        values[:, age] = np.where(np.isnan(values[:, age]), values[:, age - 1], values[:, age])
    seen = [
        user.rows(context.tables, suffix)["year"] if user.kind == "survey" else user.years
        for user in users
        for suffix in ("", "_at_age", "_at_length")
    ]
    missing = np.isnan(values) & np.isin(years, np.concatenate(seen))[:, None]
    remedy = "Add those rows, or give `values` in the config."
    require(
        missing,
        context.tables,
        "survey_selectivity",
        f"selectivity of {fleet.title}",
        years,
        fleet.ages,
        remedy,
    )
    return np.nan_to_num(values)


def _at_age(
    context: Context, fleet: Fleet, choice: Selectivity, first: int, last: int, year: float
) -> NDArray:
    """[3, age]: the constant, and the position of a value or of a log."""
    full = last if choice.full_age is None else choice.full_age
    last_full = max(last, full) if choice.last_full_age is None else choice.last_full_age
    all_ages = context.config.species[fleet.species].age_range
    forms = np.zeros((3, len(all_ages)))
    for index, age in enumerate(all_ages):
        if age > max(last, last_full):
            forms[:, index] = forms[:, index - 1]
        elif full <= age <= last_full:
            forms[0, index] = choice.full_value or 1.0
        elif age >= first:
            start = (age - first + 1) / (full - first + 1) if age < full else 0.8
            add = partial(context.parameters.add, species=fleet.species, fleet=fleet.name, year=year, age=age)
            if choice.form == "free":
                forms[::2, index] = 1.0, add("log_selectivity", value=np.log(start), lower=-20.0, upper=10.0)
            else:
                forms[1, index] = add("selectivity", value=start, lower=0.0, upper=1.0)
    return forms


def _curve(
    context: Context, fleet: Fleet, choice: Selectivity, first: int, last: int, year: float
) -> list[int]:
    span = max(last - first, 1)
    slope = float(np.log(np.clip(10 / span, 0.5, 2.0)))
    # Slopes beyond these bounds are a flat line or a knife edge, between which no data can choose.
    limbs = [
        ("selectivity_a50", first + span / 4, first - 2.0, last),
        ("log_selectivity_slope", slope, -2.5, 2.5),
    ]
    if choice.form == "double_logistic":
        limbs += [
            ("selectivity_d50", last, first, last + span),
            ("log_selectivity_fall", slope - 0.5, -2.5, 2.5),
        ]
    return [
        context.parameters.add(
            name, fleet.species, fleet=fleet.name, year=year, value=value, lower=low, upper=high
        )
        for name, value, low, high in limbs
    ]
