"""Selectivity of every fleet, in every year."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from numpy.typing import NDArray

from mscaa.config.fleets import Selectivity
from mscaa.data.grids import grid, require
from mscaa.errors import InputError, spans
from mscaa.model.fleets import Fleet
from mscaa.model.indexing import pick
from mscaa.model.setting import Setting
from mscaa.runtime import Array, jax, jnp

#: Up to this many epochs, a product with a table of members is quicker than looking them up.
_FEW_EPOCHS = 10


class Selectivities(NamedTuple):
    """An *epoch* is a run of years in which no fleet's selectivity changes."""

    epoch: Int[Array, " year"]
    constant: Float[Array, "epoch layer classes"]
    at_age: Int[Array, "epoch layer classes"]
    #: The midpoint and log slope of the rising limb, then of the falling one.
    curve: Int[Array, "4 epoch layer classes"] | None
    age: Float[Array, " classes"]

    def by_year(self, theta: Array) -> Float[Array, "year layer classes"]:
        """s = 1 / (1 + exp(-slope (age - a50))), if double then times 1 / (1 + exp(fall (age - d50)))."""
        values = self.constant + pick(theta, self.at_age)
        if self.curve is not None:
            a50, log_slope, d50, log_fall = pick(theta, self.curve)
            age = self.age[None, None]
            rising = jnp.where(self.curve[0] > 0, jax.nn.sigmoid(jnp.exp(log_slope) * (age - a50)), 0.0)
            falling = jnp.where(self.curve[2] > 0, jax.nn.sigmoid(jnp.exp(log_fall) * (d50 - age)), 1.0)
            values = values + rising * falling
        if len(values) <= _FEW_EPOCHS:
            return jnp.tensordot(jax.nn.one_hot(self.epoch, len(values)), values, 1)
        return values[self.epoch]

    def possible(self) -> NDArray[np.bool_]:
        """[year, layer, class]: where selectivity can be above zero."""
        curved = False if self.curve is None else self.curve[0] > 0
        return ((self.constant > 0) | (self.at_age > 0) | curved)[self.epoch]


def block_of_year(blocks: tuple[int, ...], used: range, years: range) -> tuple[list[float], NDArray[np.intp]]:
    """The `year` label of each block that overlaps `used`, and the block of each of `years`."""
    starts = sorted({year for year in blocks if used.start < year < used.stop})
    labels = [float(year) for year in (used.start, *starts)] if blocks else [np.nan]
    return labels, np.searchsorted(starts, np.array(years), side="right")


def set_up_selectivity(setting: Setting) -> Selectivities:
    classes = setting.classes
    # The constant, the position at age, and the curve's four positions.
    plan = np.zeros((6, len(classes.years), setting.layers, len(classes)))
    for owner in setting.fleets:
        choice = owner.settings.selectivity
        if choice and choice.same_as:
            continue
        sharers = [
            fleet
            for fleet in setting.fleets
            if fleet.species == owner.species
            and fleet.settings.selectivity
            and fleet.settings.selectivity.same_as == owner.name
        ]
        users = [fleet for fleet in (owner, *sharers) if fleet.active]
        if not users:
            continue
        with setting.findings.collecting():
            own = _plan(setting, owner, users)
            for fleet in users:
                plan[:, :, fleet.layer, classes.of(fleet.species)] = own
    changes = np.concatenate([[True], (plan[:, 1:] != plan[:, :-1]).any(axis=(0, 2, 3))])
    plan = plan[:, changes]
    curve = plan[2:].astype(int) if plan[2:].any() else None
    return Selectivities(
        np.cumsum(changes) - 1, plan[0], plan[1].astype(int), curve, classes.age.astype(float)
    )


def _plan(setting: Setting, owner: Fleet, users: list[Fleet]) -> NDArray[np.float64]:
    """[6, year, age] for one curve. Ages above those of its users' data take the last one's value."""
    choice, years = owner.settings.selectivity, setting.classes.years
    all_ages = np.array(setting.config.species[owner.species].age_range)
    ages = range(min(fleet.ages.start for fleet in users), max(fleet.ages.stop for fleet in users))
    plan = np.zeros((6, len(years), len(all_ages)))
    choice = choice or _default(setting, owner)
    first = ages.start if choice.first_age is None else choice.first_age
    if choice.form == "given":
        values = _given(setting, owner, choice, users)
        plan[0] = values[:, np.clip(all_ages - owner.ages.start, 0, values.shape[1] - 1)]
        return plan * (all_ages >= owner.ages.start)
    _check_ages(setting, owner, choice, users, ages)
    used = range(min(fleet.years.start for fleet in users), max(fleet.years.stop for fleet in users))
    labels, block = block_of_year(choice.blocks, used, years)
    for index, year in enumerate(labels):
        if choice.form == "at_age":
            plan[:2, block == index] = _at_age(setting, owner, choice, first, ages[-1], year)[:, None]
        else:
            positions = _curve(setting, owner, choice, first, ages[-1], year)
            plan[2 : 2 + len(positions), block == index] = np.array(positions)[:, None, None]
    return plan * (all_ages >= first)


def _check_ages(setting: Setting, owner: Fleet, choice: Selectivity, users: list[Fleet], ages: range) -> None:
    """Refuse ages at which no data could tell what selectivity is. A fishery's catch depends on them all."""
    if all(fleet.kind == "survey" for fleet in users):
        seen = range(ages.start, max(fleet.covered.stop for fleet in users))
    else:
        seen = setting.config.species[owner.species].age_range
    for key in choice.given("first_age", "full_age"):
        age = getattr(choice, key)
        if age not in seen or (key == "first_age" and choice.full_age is None and age > ages[-1]):
            raise InputError(
                f"{setting.document.about(*owner.key, 'selectivity', key)} is {age}, outside the ages of "
                f"the fleet's data. Choose from {spans(ages)}, or widen its `ages`."
            )


def _default(setting: Setting, fleet: Fleet) -> Selectivity:
    """Only where there is nothing to choose: a survey of one age, or one with values in the table."""
    if fleet.kind == "survey" and len(fleet.rows(setting.tables, "_selectivity")):
        return Selectivity(form="given")
    if len(fleet.ages) == 1:
        return Selectivity(form="given", values=(1.0,))
    raise InputError(
        f"{setting.document.about(*fleet.key)} needs `selectivity`. "
        "Add, for example, `selectivity: logistic` or `selectivity: {form: at_age, full_age: 4}`."
    )


def _given(setting: Setting, fleet: Fleet, choice: Selectivity, users: list[Fleet]) -> NDArray[np.float64]:
    """[year, age], from the fleet's first age."""
    years, place = setting.classes.years, setting.document.about(*fleet.key, "selectivity")
    if choice.values is not None:
        if len(choice.values) not in (1, len(fleet.ages)):
            raise InputError(
                f"{place} has {len(choice.values)} values. "
                f"Give one, or one for each of the fleet's ages, {fleet.ages[0]}-{fleet.ages[-1]}."
            )
        return np.broadcast_to(choice.values, (len(years), len(fleet.ages)))
    if fleet.kind != "survey":
        raise InputError(f"{place} is `given`, so needs `values`. Add one for each age.")
    values = grid(fleet.rows(setting.tables, "_selectivity"), "selectivity", years, fleet.covered)
    for age in range(len(fleet.ages), len(fleet.covered)):  # Ages within its plus group need no rows.
        values[:, age] = np.where(np.isnan(values[:, age]), values[:, age - 1], values[:, age])
    seen = [
        user.rows(setting.tables, suffix)["year"] if user.kind == "survey" else user.years
        for user in users
        for suffix in ("", "_at_age", "_at_length")
    ]
    missing = np.isnan(values) & np.isin(years, np.concatenate(seen))[:, None]
    remedy = "Add those rows, or give `values` in the config."
    require(
        missing,
        setting.tables,
        "survey_selectivity",
        f"selectivity of {fleet.title}",
        years,
        fleet.ages,
        remedy,
    )
    return np.nan_to_num(values)


def _at_age(
    setting: Setting, fleet: Fleet, choice: Selectivity, first: int, last: int, year: float
) -> NDArray:
    """[2, age]: the constant and the position."""
    full = last if choice.full_age is None else choice.full_age
    last_full = max(last, full) if choice.last_full_age is None else choice.last_full_age
    all_ages = setting.config.species[fleet.species].age_range
    plan = np.zeros((2, len(all_ages)))
    for index, age in enumerate(all_ages):
        if age > max(last, last_full):
            plan[:, index] = plan[:, index - 1]
        elif full <= age <= last_full:
            plan[0, index] = choice.full_value or 1.0
        elif age >= first:
            start = (age - first + 1) / (full - first + 1) if age < full else 0.8
            plan[1, index] = setting.parameters.add(
                "selectivity",
                fleet.species,
                fleet=fleet.name,
                year=year,
                age=age,
                value=start,
                lower=0.0,
                upper=1.0,
            )
    return plan


def _curve(
    setting: Setting, fleet: Fleet, choice: Selectivity, first: int, last: int, year: float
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
        setting.parameters.add(
            name, fleet.species, fleet=fleet.name, year=year, value=value, lower=low, upper=high
        )
        for name, value, low, high in limbs
    ]
