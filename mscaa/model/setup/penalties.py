"""Setting up the recruitment deviations and the penalties on the population."""

import numpy as np

from mscaa.model.equations.arrays import Penalty, StockArrays
from mscaa.model.equations.penalties import BiomassFloor, Deviations, InitialNumbers, RecruitmentCv
from mscaa.model.setup.context import Context
from mscaa.runtime import Array


def set_up_penalties(context: Context, stock: StockArrays) -> dict[str, Penalty]:
    """Those that some species has, by their name in the objective."""
    classes, every = context.classes, context.config.species.values()

    def each(penalty: str, key: str) -> Array:
        return np.array([getattr(getattr(s.penalties, penalty), key, None) or 0.0 for s in every])

    modelled = stock.initial + stock.carried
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
        counted = stock.recruited[:, classes.youngest]
        penalties["recruitment_cv"] = RecruitmentCv(weight, each("recruitment_cv", "max"), counted)
    if (weight := each("biomass_floor", "weight")).any():
        least = each("biomass_floor", "min")[classes.species]
        penalties["biomass_floor"] = BiomassFloor(weight[classes.species] * modelled, least)
    return penalties


def _deviations(context: Context) -> Deviations:
    classes, add = context.classes, context.parameters.add
    shape = (len(classes.years), len(classes.names))
    weight, spawned = np.zeros(shape), np.zeros(shape, dtype=int)
    level, log_beta = np.zeros((2, shape[1]), dtype=int)
    is_ricker = np.zeros(shape[1])
    for index, (name, species) in enumerate(context.config.species.items()):
        choice = species.recruitment
        if choice is None:
            continue
        # Recruits spawned before the species' first year have no SSB, and so no expected value.
        lag = 0 if choice.form == "mean" else species.ages[0]
        years = np.arange(shape[0])[classes.during(name)][lag:]
        weight[years, index], spawned[years, index] = 0.5 / choice.sd**2, years - lag
        if choice.form == "mean":
            level[index] = add("log_mean_recruitment", name)
        else:
            level[index] = add("log_alpha", name, upper=25.0)
            log_beta[index] = add("log_beta", name, lower=-25.0, upper=10.0)
            is_ricker[index] = choice.form == "ricker"
    return Deviations(weight, level, log_beta, is_ricker, spawned if log_beta.any() else None)
