"""What a profile can run over: a parameter, or a number in the config, by its key or a short name."""

import difflib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.config.document import Key
from mscaa.config.text import name_key
from mscaa.errors import InputError, listing
from mscaa.model.build import Model, build_model
from mscaa.model.setup.parameters import matching

#: By default a parameter runs this many standard errors each way, and an input from a half to double.
_REACH = 3.0
_FACTOR = 2.0
_M1 = "mean over ages and years, per year"


@dataclass(frozen=True)
class Profiled:
    name: str
    #: What the numbers are, where the name does not say.
    unit: str
    fitted: float
    estimated: bool
    #: The model with the target held at a value. It raises `InputError` for one that is not allowed.
    at: Callable[[float], Model]
    #: The default range, and whether its points are evenly spaced in logs.
    span: tuple[float, float]
    geometric: bool = False

    def grid(self, first: float | None, last: float | None, points: int) -> NDArray[np.float64]:
        if first is None and last is None and self.geometric:
            return np.geomspace(*self.span, points)
        first, last = self.span[0] if first is None else first, self.span[1] if last is None else last
        if not first < last:
            raise InputError(f"The profile would run from {first:g} to {last:g}. Give --from below --to.")
        return np.linspace(first, last, points)


def find_target(model: Model, errors: pd.Series, name: str) -> Profiled:
    """`model` has its estimates as start values, and `errors` are their standard errors."""
    names, short = model.parameters["name"], dict(_short_names(model, errors))
    keys = dict(_numbers(model.spec.config.plain()))
    if (found := _spelled(name, short)) is not None:
        return short[found]()
    if (found := _spelled(name, keys)) is not None:
        return _input(model, found, *keys[found])
    rows = np.flatnonzero(matching(name, model.parameters))
    exact = [row for row in rows if name_key(names[row]) == name_key(name)]
    if len(exact or rows) == 1:
        return _parameter(model, errors, int((exact or rows)[0]))
    several = names[rows].tolist() or [
        each for each in short if matching(name, pd.DataFrame({"name": [each]}))[0]
    ]
    if several:
        raise InputError(f"`{name}` is not one number. Choose one of {listing(several, most=12)}.")
    near = difflib.get_close_matches(name.lower(), [*short, *names, *keys], n=1)
    raise InputError(
        f"`{name}` is no parameter, and no number in the config. "
        + (f"Did you mean `{near[0]}`? " if near else "")
        + "Give a `name` from parameters.csv, a dotted config key, or one of "
        f"{listing((each for each in short if '.' not in each), most=12)}."
    )


def _spelled(name: str, choices: dict[str, Any]) -> str | None:
    return next((each for each in choices if name_key(each) == name_key(name)), None)


def _numbers(settings: Any, key: Key = ()) -> Iterator[tuple[str, tuple[Key, float]]]:
    """Every number in a config by its dotted key. A list of equal numbers counts as one."""
    if isinstance(settings, dict):
        for name, value in settings.items():
            yield from _numbers(value, (*key, name))
    elif isinstance(settings, list) and settings and all(each == settings[0] for each in settings):
        yield from _numbers(settings[0], key)
    elif isinstance(settings, int | float) and not isinstance(settings, bool):
        yield ".".join(map(str, key)), (key, settings)


def _short_names(model: Model, errors: pd.Series) -> Iterator[tuple[str, Callable[[], Profiled]]]:
    config = model.spec.config
    for name in (name for name, species in config.species.items() if not species.known):
        for alias in (f"m1/{name}", f"species.{name}.m1"):
            yield alias, lambda name=name: _m1(model, errors, name)  # type: ignore[misc]
    if config.predation is None:
        return

    def entry(name: str, key: Key, value: float, unit: str) -> tuple[str, Callable[[], Profiled]]:
        return name, lambda: replace(_input(model, name, key, value), unit=unit)

    food = config.predation.other_food
    for name, form in (("ecosystem_biomass", "ecosystem_biomass"), ("other_food", "biomass")):
        if food and food.given(form):
            yield entry(name, ("predation", "other_food", form), getattr(food, form), "thousand tonnes")
    for name in config.predation.predators:
        key: Key = ("species", name, "consumption", "multiplier")
        value = config.species[name].consumption.multiplier
        yield entry(f"consumption/{name}", key, value, "multiple of the given ration")
    for name, predator in config.predation.predators.items():
        key = ("predation", "predators", name, "switching", "exponent")
        yield entry(f"switching/{name}", key, predator.switching.exponent, "exponent")


def _m1(model: Model, errors: pd.Series, species: str) -> Profiled:
    """The level of M1, with its pattern by age and year kept."""
    name, setting = f"m1/{species}", model.spec.config.species[species].m1
    if setting.estimate:
        (row,) = np.flatnonzero(model.parameters["name"] == f"log_m1/{species}")
        log = _parameter(model, errors, int(row))
        low, high = np.exp(log.span)

        def at(value: float) -> Model:
            return log.at(round(float(np.log(value)), 12) if value > 0 else -np.inf)

        return Profiled(name, _M1, float(np.exp(log.fitted)), log.estimated, at, (low, high), geometric=True)
    stock, years, ages = model.arrays.stock, model.classes.during(species), model.classes.of(species)
    time = stock.duration[:, None] * stock.counted[:, ages].cumsum(axis=0)
    level = float(np.average(stock.m1[years, :, ages].mean(axis=0), weights=time))
    if level == 0:
        raise InputError(f"M1 of {species} is 0, so has no pattern to scale. Fit it with an M1 above 0.")
    scaled = _input(model, name, ("species", species, "m1", "multiplier"), setting.multiplier)
    span = level / _FACTOR, level * _FACTOR
    return Profiled(name, _M1, level, False, lambda m1: scaled.at(m1 / level * scaled.fitted), span, True)


def _parameter(model: Model, errors: pd.Series, row: int) -> Profiled:
    """It is held in the table alone, so that any prior on it stays in the objective."""
    table = model.parameters
    name, fitted, lower, upper, estimated = table.loc[row, ["name", "value", "lower", "upper", "estimated"]]
    if table["random"][row]:
        raise InputError(
            f"`{name}` is a random effect, which is integrated out. Profile a fixed parameter, such as an sd."
        )
    reach = min(_REACH * errors[row], _REACH) if errors[row] > 0 else 1.0

    def at(value: float) -> Model:
        if not lower - 1e-9 <= value <= upper + 1e-9:
            raise InputError(
                f"The bounds of `{name}` are {lower:g} and {upper:g}. A rule under `parameters:` widens them."
            )
        held = table.copy()
        held.loc[row, ["value", "estimated"]] = value, False
        return replace(model, parameters=held)

    span = max(fitted - reach, lower), min(fitted + reach, upper)
    return Profiled(name, "", float(fitted), bool(estimated), at, span)


def _input(model: Model, name: str, key: Key, fitted: float) -> Profiled:
    section = model.spec.config.plain()
    for part in key[:-1]:
        section = section[str(part)]
    if section.get("estimate") is True and key[0] != "parameters" and len(key) > 3:
        raise InputError(
            f"`{name}` is only a start value, since its section has `estimate: true`. "
            "Profile the parameter itself, by its `name` in parameters.csv."
        )

    def at(value: float) -> Model:
        edit = int(value) if isinstance(fitted, int) and value == int(value) else value
        return build_model(model.spec.edited({key: edit}), automatic=True)

    if key[-1] == "exponent":
        return Profiled(name, "", fitted, False, at, (1.0, max(2.0, min(fitted + 0.5, 4.0))))
    if key[-1] in ("mean", "t0") or fitted <= 0:
        return Profiled(name, "", fitted, False, at, (fitted - 1.0, fitted + 1.0))
    return Profiled(name, "", fitted, False, at, (fitted / _FACTOR, fitted * _FACTOR), geometric=True)
