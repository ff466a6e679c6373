"""Start values for vulnerabilities: those at which steady stocks give the stomachs their mean shares."""

import numpy as np

from mscaa.data.grids import Grid
from mscaa.model.equations.arrays import Arrays, PredationArrays, Prediction
from mscaa.model.equations.conditions import own_other_food
from mscaa.model.equations.likelihoods import Multinomial
from mscaa.population.rates import size_preference
from mscaa.predation.kernel import lognormal_preference, predation_mortality, suitable_biomass

#: Added to the share of other food, which a predator of fish alone would otherwise give no scale.
_SOME_OTHER_FOOD = 0.02


def feed_on_steady_stocks(guess: Grid, theta: Grid, numbers: Grid, arrays: Arrays) -> Grid:
    """Set `guess` of each vulnerability that `theta` lacks. Returns the year's M2 by class."""
    stock, stomachs, web, known = arrays.stock, arrays.stomachs, arrays.predation, np.nan_to_num(theta)
    assert stomachs is not None and web is not None
    biomass = (numbers + stock.known) * stock.weight * (1.0 if web.in_area is None else web.in_area)
    overlap = np.ones((len(stock.duration), *web.log_vulnerability.shape))
    overlap *= 1.0 if web.log_overlap is None else np.exp(web.log_overlap.at(known))

    mean, below, above = web.size.at(known).reshape(3, -1)[:, stomachs.link]
    records = np.bincount(stomachs.record, stomachs.factor * biomass.flat[stomachs.source])
    records *= lognormal_preference(stomachs.log_weight_ratio, mean, np.exp(below), np.exp(above))
    records *= overlap.reshape(len(overlap), -1)[stomachs.season, stomachs.link]
    season = stomachs.period % len(overlap)
    other = _other_food(web, known, season, stomachs.predator, stomachs.log_weight)
    seen, scale = np.zeros((2, len(other)))
    for key, each in arrays.observations.items():
        if key.prediction == Prediction.STOMACHS and isinstance(each, Multinomial):
            sample = each.sample
            share = np.bincount(sample, each.observed * stomachs.is_other[each.source]) + _SOME_OTHER_FOOD
            seen[each.source], scale[each.source] = each.observed, share[sample] / other[each.source]
    position, offer = web.log_vulnerability.flat[stomachs.link], stomachs.offer
    found = np.bincount(
        position, (seen / np.maximum(np.bincount(offer, minlength=len(seen)), 1))[offer], len(guess)
    )
    offered = np.bincount(position, records * scale[offer], len(guess))
    links = web.log_vulnerability[web.log_vulnerability > 0]
    guess[links] = np.log((found[links] + 1e-6) / (offered[links] + 1e-6))

    rho, weight = (
        np.exp(np.where(np.isnan(theta), guess, theta))[web.log_vulnerability],
        stock.weight.mean(axis=0),
    )
    g = size_preference(web.links, weight, web.size.at(known), web.size_limits) * (rho * overlap)[:, :, None]
    suitability, classes = np.zeros((len(weight), len(numbers), len(numbers))), np.arange(len(numbers))
    np.add.at(
        suitability,
        (
            np.arange(len(weight))[:, None, None, None],
            web.links.of_predator(classes)[:, None],
            web.links.prey[..., None],
        ),
        g,
    )
    season, predator = np.indices(weight.shape)
    food = suitable_biomass(suitability, biomass.mean(axis=0))
    food += _other_food(web, known, season, predator, np.log(np.where(weight > 0, weight, 1.0)))
    m2 = predation_mortality(suitability, (web.consumption * biomass).mean(axis=0), food)
    return stock.duration @ (m2 * (1.0 if web.exposed is None else web.exposed.mean(axis=0)))


def _other_food(web: PredationArrays, theta: Grid, season: Grid, predator: Grid, log_weight: Grid) -> Grid:
    common = np.full(season.shape, web.other_food.mean())
    if web.own_other_food is None:
        return common
    times, added = own_other_food(theta, web.own_other_food, season, predator, log_weight)
    return common * times + added
