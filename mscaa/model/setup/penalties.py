"""Setting up the recruitment deviations and the penalties on the population."""

import numpy as np

from mscaa.config.species import Recruitment
from mscaa.errors import InputError
from mscaa.model.equations.arrays import Penalty, RecruitmentCurves, StockArrays
from mscaa.model.equations.penalties import BiomassFloor, Deviations, InitialNumbers, RecruitmentCv
from mscaa.model.setup.context import Context
from mscaa.model.setup.encounters import adjustable
from mscaa.runtime import Array


def set_up_penalties(context: Context, stock: StockArrays, curves: RecruitmentCurves) -> dict[str, Penalty]:
    """Those that some species has, by their name in the objective."""
    classes, every = context.classes, context.config.species.values()

    def each(penalty: str, key: str) -> Array:
        return np.array([getattr(getattr(s.penalties, penalty), key, None) or 0.0 for s in every])

    modelled = stock.modelled
    penalties: dict[str, Penalty] = {}
    if any(species.recruitment and not species.recruitment.random for species in every):
        penalties["recruitment"] = _deviations(context, curves)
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


def set_up_curves(context: Context) -> RecruitmentCurves:
    count, add = len(context.classes.names), context.parameters.add
    curves = RecruitmentCurves(np.zeros(count, dtype=int), adjustable(count), {})
    for index, (name, species) in enumerate(context.config.species.items()):
        if (choice := species.recruitment) is None or choice.form == "random_walk":
            continue
        if not choice.has_curve:
            curves.level[index] = add("log_mean_recruitment", name)
            continue
        curves.level[index] = add("log_alpha", name, upper=25.0)
        curves.forms[choice.form] = curves.forms.get(choice.form, 0.0) + (np.arange(count) == index)
        if choice.break_ssb:
            curves.log_beta.given[index] = -np.log(choice.break_ssb)
        else:
            curves.log_beta.parameter[index] = add("log_beta", name, lower=-25.0, upper=10.0)
    return curves


def years_with_a_term(context: Context, name: str, choice: Recruitment, skipped: int) -> Array:
    """The rows of those of a species' recruitments, after the first few, that `choice` covers."""
    years = np.array(
        [year for year in context.config.years_of(name)[skipped:] if choice.covers(year)], dtype=int
    )
    if not len(years) and (choice.years or choice.leave_out):
        raise InputError(
            f"{context.document.about('species', name, 'recruitment')} covers no year. Widen its `years`."
        )
    return years - context.classes.years.start


def _deviations(context: Context, curves: RecruitmentCurves) -> Deviations:
    shape = (len(context.classes.years), len(context.classes.names))
    found = Deviations(
        np.zeros(shape), curves, adjustable(shape[1]), np.zeros(shape[1]), np.zeros(shape, dtype=int)
    )
    for index, (name, species) in enumerate(context.config.species.items()):
        if (choice := species.recruitment) is None or choice.random:
            continue
        # Recruits spawned before the species' first year have no SSB, and so no expected value.
        lag = species.ages[0] if choice.has_curve else 0
        years = years_with_a_term(context, name, choice, lag)
        found.weight[years, index], found.spawned[years, index] = choice.weight, years - lag
        found.given_log_sd[index] = np.log(choice.sd)
        if choice.estimate:
            found.log_sd.parameter[index] = context.parameters.add_sd(
                "log_recruitment_sd", name, choice.sd, choice.sd_bounds
            )
        else:
            found.log_sd.given[index] = np.log(choice.sd)
    return found
