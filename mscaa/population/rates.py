"""One period's mortality, from the fish in the sea and the period's conditions.

N is in millions, weights in kg, biomass in thousand tonnes, and rates are per year. A *class* is a species at
one age; p is a predator class, q a prey class and i a prey species. `links` says how arrays over p and i lie.
"""

from typing import NamedTuple

from jaxtyping import Float

from mscaa.population.links import Links
from mscaa.population.step import mean_survival
from mscaa.predation.kernel import lognormal_preference
from mscaa.runtime import Array, jax, jnp

#: Other food is guarded once it falls below this share of the ecosystem.
_SCARCE = 0.01
#: M2 from mean abundance has settled once mean biomass is right to this share.
SETTLED = 1e-3


class Conditions(NamedTuple):
    """What holds in one period, whatever the numbers of fish. With a leading axis, in many."""

    weight: Float[Array, " classes"]
    m1: Float[Array, " classes"]
    f: Float[Array, " classes"]
    #: The rest are for a food web. Food eaten per year, in body weights.
    consumption: Float[Array, " classes"] = None
    size_preference: Float[Array, "block age slot"] = None
    #: The biomass of the ecosystem, or of other food itself.
    other_food: Float[Array, ""] = None


class FoodWeb(NamedTuple):
    """What holds in every period."""

    links: Links
    vulnerability: Float[Array, "block slot"]
    switching: Float[Array, "block slot"] | None
    #: 1 if other food is what the classes leave of an ecosystem total, 0 if it is given.
    shares_ecosystem: Float[Array, ""]
    #: With M2 from mean numbers: an element for each round of the iteration, and 1 for the classes that die.
    rounds: Float[Array, " round"] | None
    depletes: Float[Array, " classes"] | None


class Feeding(NamedTuple):
    """One period's predation. With a leading axis, that of many."""

    biomass: Float[Array, " classes"]
    other: Float[Array, ""]
    #: rho[p, i], after any switching; and the suitable biomass S[p, i].
    vulnerability: Float[Array, "block slot"]
    suitable: Float[Array, "block slot"]
    food: Float[Array, " classes"]
    m2: Float[Array, " classes"]


class Rates(NamedTuple):
    m1: Float[Array, " classes"]
    f: Float[Array, " classes"]
    feeding: Feeding | None

    @property
    def m2(self) -> Array:
        return 0.0 * self.f if self.feeding is None else self.feeding.m2

    @property
    def z(self) -> Array:
        """Z = M1 + F + M2."""
        return self.m1 + self.f if self.feeding is None else self.m1 + self.f + self.feeding.m2


def rates(numbers: Array, now: Conditions, web: FoodWeb | None) -> Rates:
    """Mortality in a period that begins with these `numbers`."""
    if web is None:
        return Rates(now.m1, now.f, None)
    if web.rounds is not None:
        numbers = mean_numbers(numbers, now, web)
    return Rates(now.m1, now.f, predation(numbers, now, web))


def predation(numbers: Array, now: Conditions, web: FoodWeb) -> Feeding:
    """S = rho sum_q g B, food = sum_i S + other, and M2 = sum_p consumption B rho g / food."""
    biomass = numbers * now.weight
    other = other_food(biomass, now, web)
    right_size = web.links.sum_over_ages(now.size_preference, biomass)
    vulnerability = switched(web.vulnerability, right_size, other, web.switching)
    suitable = vulnerability * right_size
    food = web.links.sum_over_prey(suitable) + other
    m2 = web.links.mortality(vulnerability, now.size_preference, now.consumption * biomass, food)
    return Feeding(biomass, other, vulnerability, suitable, food, m2)


def size_preference(links: Links, weight: Array, shape: Float[Array, "3 block slot"]) -> Array:
    """g = exp(-(ln(w[p] / w[q]) - mean)^2 / (2 sd^2)) by period, from each link's mean and two log sds.

    It takes NumPy or JAX arrays. A class without weight is no one's prey.
    """
    xp = shape.__array_namespace__()
    log_weight = xp.log(xp.where(weight > 0, weight, 1.0))
    ratio = links.of_predator(log_weight)[:, :, None] - log_weight[:, links.prey, None]
    mean, below, above = (values[None, :, None] for values in shape)
    edible = (weight > 0)[:, links.prey, None] * links.linked[None]
    return lognormal_preference(ratio, mean, xp.exp(below), xp.exp(above)) * edible


def switched(vulnerability: Array, right_size: Array, other: Array, exponent: Array | None) -> Array:
    """rho (S / other)^(k - 1), where S is the suitable biomass without switching."""
    if exponent is None:
        return vulnerability
    return vulnerability * (vulnerability * right_size / other + 1e-30) ** (exponent - 1.0)


def other_food(biomass: Array, now: Conditions, web: FoodWeb) -> Array:
    """A given biomass, or E - sum B; under the guard, 0.01 E / (1 + u)."""
    u, left = shortage(biomass, now, web), now.other_food - web.shares_ecosystem * biomass.sum()
    return jnp.where(u > 0, _SCARCE * now.other_food / (1.0 + u), left)


def shortage(biomass: Array, now: Conditions, web: FoodWeb) -> Array:
    """u: how far other food falls below 1% of the ecosystem, in multiples of that 1%; 0 where it does not."""
    left = 1.0 - web.shares_ecosystem * biomass.sum(axis=-1) / now.other_food
    return jnp.maximum(1.0 - left / _SCARCE, 0.0)


def mean_numbers(numbers: Array, now: Conditions, web: FoodWeb) -> Array:
    """N (1 - exp(-Z)) / Z. Z holds M2, so this is repeated from M2 = 0."""
    assert web.rounds is not None

    def under(m2: Array) -> Array:
        return numbers * mean_survival((now.m1 + now.f + m2) * web.depletes)

    m2, _ = jax.lax.scan(lambda m2, _: (predation(under(m2), now, web).m2, None), 0 * numbers, web.rounds[1:])
    return under(m2)


def unsettled(numbers: Array, now: Conditions, found: Rates, depletes: Array | None) -> Array:
    """By period, how far the biomass that M2 came from is off the mean under that M2, at worst."""
    xp = numbers.__array_namespace__()
    if depletes is None or found.feeding is None:
        return xp.zeros(len(numbers))
    mean = numbers * now.weight * mean_survival(found.z * depletes[None])
    return abs(found.feeding.biomass / xp.where(mean > 0, mean, xp.inf) - (mean > 0)).max(axis=-1)
