"""One year's predation in the statistical model: the shared kernel, applied along the links of the food web.

The web is held as one *block* per prey species. A block has a *slot* for each predator class that eats that
species, so work grows with the links and not with the square of the classes.
"""

from typing import NamedTuple

from jaxtyping import Float, Int

from mscaa.predation.kernel import lognormal_preference, predation_mortality, suitable_biomass
from mscaa.runtime import Array, jax, jnp

#: Other food is guarded once it falls below this share of the ecosystem.
_SCARCE = 0.01


class Web(NamedTuple):
    """Who eats whom. Spare slots and ages point at class 0, and have `linked` 0."""

    predator: Int[Array, "block slot"]
    prey: Int[Array, "block age"]
    linked: Float[Array, "block slot age"]
    #: Where each class stands in the flattened `prey`, and whether it does at all.
    place: Int[Array, " classes"]
    is_prey: Float[Array, " classes"]
    #: 1 if other food is what the classes leave of an ecosystem total, 0 if it is given.
    shares_ecosystem: Float[Array, ""]
    #: With M2 from mean numbers: an element for each round of the iteration, and the classes that die.
    rounds: Float[Array, " round"] | None
    depletes: Float[Array, " classes"] | None


class Tastes(NamedTuple):
    """The parameters of each slot."""

    vulnerability: Float[Array, "block slot"]
    switching: Float[Array, "block slot"] | None


class Menu(NamedTuple):
    """What one year offers. With a leading axis, all years."""

    weight: Float[Array, " classes"]
    consumption: Float[Array, " classes"]
    preference: Float[Array, "block slot age"]
    #: Of the ecosystem, or of other food itself.
    log_other_food: Float[Array, ""]


class Meal(NamedTuple):
    """One year's predation. With a leading axis, all years."""

    m2: Float[Array, " classes"]
    biomass: Float[Array, " classes"]
    #: Suitability is `attraction` times size preference; `found` is the suitable biomass of each block.
    attraction: Float[Array, "block slot"]
    found: Float[Array, "block slot"]
    other: Float[Array, ""]
    food: Float[Array, " classes"]


def mean_survival(z: Array) -> Array:
    """(1 - exp(-Z)) / Z: mean numbers over a period, as a share of those at its start."""
    z = jnp.maximum(z, 1e-8)
    return -jnp.expm1(-z) / z


def size_preference(web: Web, weight: Array, shape: Float[Array, "3 block slot"]) -> Array:
    """g[year, block, slot, age] from weight[year, class], and each slot's mean and two log sds.

    It takes NumPy or JAX arrays. A class without weight is no one's prey.
    """
    xp = shape.__array_namespace__()
    log_weight = xp.log(xp.where(weight > 0, weight, 1.0))
    ratio = log_weight[:, web.predator, None] - log_weight[:, web.prey][:, :, None, :]
    mean, below, above = (values[None, :, :, None] for values in shape)
    edible = (weight > 0)[:, web.prey][:, :, None, :] * web.linked[None]
    return lognormal_preference(ratio, mean, xp.exp(below), xp.exp(above)) * edible


def shortage(web: Web, biomass: Array, log_other_food: Array) -> Array:
    """How far other food falls below 1% of the ecosystem, in multiples of that 1%; 0 where it does not."""
    left = 1.0 - web.shares_ecosystem * biomass.sum(axis=-1) * jnp.exp(-log_other_food)
    return jnp.maximum(1.0 - left / _SCARCE, 0.0)


def feed(web: Web, tastes: Tastes, menu: Menu, n: Array, other_mortality: Array) -> Meal:
    """Predation on numbers `n` at the start of a year in which M1 + F is `other_mortality`."""
    if web.rounds is None:
        return _meal(web, tastes, menu, n)

    def on_mean_numbers(m2: Array) -> Meal:
        return _meal(web, tastes, menu, n * mean_survival((other_mortality + m2) * web.depletes))

    m2, _ = jax.lax.scan(lambda m2, _: (on_mean_numbers(m2).m2, None), jnp.zeros_like(n), web.rounds[1:])
    return on_mean_numbers(m2)


def _meal(web: Web, tastes: Tastes, menu: Menu, n: Array) -> Meal:
    biomass = n * menu.weight
    total = jnp.exp(menu.log_other_food)
    short = shortage(web, biomass, menu.log_other_food)
    other = jnp.where(
        short > 0, _SCARCE * total / (1.0 + short), total - web.shares_ecosystem * biomass.sum()
    )

    of_right_size = suitable_biomass(menu.preference, biomass[web.prey])
    attraction = tastes.vulnerability
    if tastes.switching is not None:
        attraction = attraction * (attraction * of_right_size / other + 1e-30) ** (tastes.switching - 1.0)
    found = attraction * of_right_size
    food = other + jnp.zeros_like(n).at[web.predator].add(found)

    eaten = (menu.consumption * biomass)[web.predator]
    m2 = predation_mortality(menu.preference, eaten * attraction, food[web.predator])
    return Meal(m2.reshape(-1)[web.place] * web.is_prey, biomass, attraction, found, other, food)
