"""Setting up the recruitment deviations and the penalties on the population."""

import numpy as np

from mscaa.errors import InputError
from mscaa.model.equations.arrays import Penalty, StockArrays
from mscaa.model.equations.penalties import BiomassFloor, Deviations, InitialNumbers, RecruitmentCv
from mscaa.model.setup.context import Context
from mscaa.model.setup.encounters import adjustable
from mscaa.runtime import Array


def set_up_penalties(context: Context, stock: StockArrays) -> dict[str, Penalty]:
    """Those that some species has, by their name in the objective."""
    classes, every = context.classes, context.config.species.values()

    def each(penalty: str, key: str) -> Array:
        return np.array([getattr(getattr(s.penalties, penalty), key, None) or 0.0 for s in every])

    modelled = stock.modelled
    penalties: dict[str, Penalty] = {}
    if any(species.recruitment for species in every):
        penalties["recruitment"] = _deviations(context)
    weight, sd = (
        each("initial_numbers", key)[classes.species] * stock.ageing.follows for key in ("weight", "sd")
    )
    if weight.any() or sd.any():
        log_weight = 0.5 / np.where(sd > 0, sd, np.inf) ** 2
        penalties["initial_numbers"] = InitialNumbers(
            classes.youngest[classes.species],
            weight if weight.any() else None,
            log_weight if sd.any() else None,
        )
    if (weight := each("recruitment_cv", "weight")).any():
        counted = stock.recruited.sum(axis=1)[:, classes.youngest]
        penalties["recruitment_cv"] = RecruitmentCv(weight, each("recruitment_cv", "max"), counted)
    if (weight := each("biomass_floor", "weight")).any():
        least = each("biomass_floor", "min")[classes.species]
        penalties["biomass_floor"] = BiomassFloor(weight[classes.species] * modelled, least)
    return penalties


def _deviations(context: Context) -> Deviations:
    classes, add = context.classes, context.parameters.add
    shape = (len(classes.years), len(classes.names))
    weight, spawned = np.zeros(shape), np.zeros(shape, dtype=int)
    level, given_log_sd = np.zeros(shape[1], dtype=int), np.zeros(shape[1])
    curves: dict[str, Array] = {}
    log_beta, log_sd = adjustable(shape[1]), adjustable(shape[1])
    for index, (name, species) in enumerate(context.config.species.items()):
        if (choice := species.recruitment) is None:
            continue
        # Recruits spawned before the species' first year have no SSB, and so no expected value.
        lag = species.ages[0] if choice.has_curve else 0
        years = np.array(
            [year for year in context.config.years_of(name)[lag:] if choice.covers(year)], dtype=int
        )
        if not len(years) and (choice.years or choice.leave_out):
            raise InputError(
                f"{context.document.about('species', name, 'recruitment')} covers no year. Widen its `years`."
            )
        years -= classes.years.start
        weight[years, index], spawned[years, index], given_log_sd[index] = (
            choice.weight,
            years - lag,
            np.log(choice.sd),
        )
        if choice.has_curve:
            level[index] = add("log_alpha", name, upper=25.0)
            curves[choice.form] = curves.get(choice.form, 0.0) + (np.arange(shape[1]) == index)
        else:
            level[index] = add("log_mean_recruitment", name)
        if choice.break_ssb:
            log_beta.given[index] = -np.log(choice.break_ssb)
        elif choice.has_curve:
            log_beta.parameter[index] = add("log_beta", name, lower=-25.0, upper=10.0)
        if choice.estimate:
            log_sd.parameter[index] = context.parameters.add_sd(
                "log_recruitment_sd", name, choice.sd, choice.sd_bounds
            )
        else:
            log_sd.given[index] = given_log_sd[index]
    return Deviations(weight, level, log_beta, log_sd, given_log_sd, curves, spawned)
