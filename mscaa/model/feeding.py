"""One year's predation in the statistical model: the shared kernel, applied along the links of the food web.

The web is held as one *block* per prey species. A block has a *slot* for each predator class that eats that
species, so work grows with the links and not with the square of the classes. In a small or dense web every
class has a slot in every block, which is quicker than looking them up.
"""

from typing import NamedTuple

from jaxtyping import Float, Int

from mscaa.model.indexing import pick, pool
from mscaa.predation.kernel import lognormal_preference, predation_mortality, suitable_biomass
from mscaa.runtime import Array, jax, jnp

#: Other food is guarded once it falls below this share of the ecosystem.
_SCARCE = 0.01
#: M2 from mean abundance has settled once mean biomass is right to this share.
SETTLED = 1e-3


class Web(NamedTuple):
    """Who eats whom. Spare slots and ages point at class 0, and have `linked` 0."""

    predator: Int[Array, "block slot"] | None
    prey: Int[Array, "block age"]
    linked: Float[Array, "block age slot"]
    #: Where each class stands in the flattened `prey`, and whether it does at all.
    place: Int[Array, " classes"]
    is_prey: Float[Array, " classes"]
    #: 1 if other food is what the classes leave of an ecosystem total, 0 if it is given.
    shares_ecosystem: Float[Array, ""]
    #: With M2 from mean numbers: an element for each round of the iteration, and the classes that die.
    rounds: Float[Array, " round"] | None
    depletes: Float[Array, " classes"] | None

    def to_slots(self, by_class: Array) -> Array:
        """[..., class] as [..., block, slot], or as an array that broadcasts to it."""
        return by_class[..., None, :] if self.predator is None else by_class[..., self.predator]

    def from_slots(self, by_slot: Float[Array, "block slot"]) -> Float[Array, " classes"]:
        """The sum over each predator class's slots."""
        return by_slot.sum(axis=0) if self.predator is None else pool(by_slot, self.predator, len(self.place))


class Tastes(NamedTuple):
    """The parameters of each slot."""

    vulnerability: Float[Array, "block slot"]
    switching: Float[Array, "block slot"] | None


class Menu(NamedTuple):
    """What one year offers. With a leading axis, all years."""

    weight: Float[Array, " classes"]
    consumption: Float[Array, " classes"]
    preference: Float[Array, "block age slot"]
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
    """(1 - exp(-Z)) / Z: mean numbers over a period, as a share of those at its start. NumPy or JAX."""
    xp = z.__array_namespace__()
    z = xp.maximum(z, 1e-8)
    return -xp.expm1(-z) / z


def size_preference(web: Web, weight: Array, shape: Float[Array, "3 block slot"]) -> Array:
    """g[year, block, age, slot] from weight[year, class], and each slot's mean and two log sds.

    It takes NumPy or JAX arrays. A class without weight is no one's prey.
    """
    xp = shape.__array_namespace__()
    log_weight = xp.log(xp.where(weight > 0, weight, 1.0))
    ratio = web.to_slots(log_weight)[:, :, None] - log_weight[:, web.prey, None]
    mean, below, above = (values[None, :, None] for values in shape)
    edible = (weight > 0)[:, web.prey, None] * web.linked[None]
    return lognormal_preference(ratio, mean, xp.exp(below), xp.exp(above)) * edible


def shortage(web: Web, biomass: Array, log_other_food: Array) -> Array:
    """How far other food falls below 1% of the ecosystem, in multiples of that 1%; 0 where it does not."""
    left = 1.0 - web.shares_ecosystem * biomass.sum(axis=-1) * jnp.exp(-log_other_food)
    return jnp.maximum(1.0 - left / _SCARCE, 0.0)


def unsettled(web: Web, fed_on: Array, biomass: Array, z: Array) -> Array:
    """How far the biomass that M2 came from is off the mean under that M2, at worst. NumPy or JAX."""
    xp = z.__array_namespace__()
    if web.depletes is None:
        return xp.zeros(z.shape[:-1])
    mean = biomass * mean_survival(z * web.depletes[None])
    return xp.abs(fed_on / xp.where(mean > 0, mean, xp.inf) - (mean > 0)).max(axis=-1)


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

    of_right_size = suitable_biomass(menu.preference, pick(biomass, web.prey), prey_first=True)
    attraction = tastes.vulnerability
    if tastes.switching is not None:
        attraction = attraction * (attraction * of_right_size / other + 1e-30) ** (tastes.switching - 1.0)
    found = attraction * of_right_size
    food = other + web.from_slots(found)

    eaten = web.to_slots(menu.consumption * biomass)
    m2 = predation_mortality(menu.preference, eaten * attraction, web.to_slots(food), prey_first=True)
    return Meal(pick(m2.reshape(-1), web.place) * web.is_prey, biomass, attraction, found, other, food)
