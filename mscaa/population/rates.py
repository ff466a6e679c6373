"""One period's mortality, from the fish in the sea and the period's conditions.

N is in millions, weights in kg, biomass in thousand tonnes, and rates are per year. A *class* is a species at
one age; p is a predator class, q a prey class and i a prey species. `links` says how arrays over p and i lie.
"""

from typing import NamedTuple

from jaxtyping import Float

from mscaa.population.links import Links
from mscaa.population.step import mean_survival
from mscaa.predation.kernel import lognormal_preference
from mscaa.runtime import Array, jax, jnp, stored

#: Other food is guarded once it falls below this share of the ecosystem.
_SCARCE = 0.01
#: M2 from mean abundance has settled once mean biomass is right to this share.
SETTLED = 1e-3


class Conditions(NamedTuple):
    """What holds in one period, whatever the numbers of fish. With leading axes, in many."""

    m1: Float[Array, " classes"]
    f: Float[Array, " classes"]
    #: In years. None for a whole one.
    duration: Float[Array, " 1"] | None
    #: The rest are for a food web. A fish's weight, times the share of its class that is inside the area.
    weight: Float[Array, " classes"] = None
    #: Food eaten per year, in body weights.
    consumption: Float[Array, " classes"] = None
    size_preference: Float[Array, "block age slot"] = None
    #: The biomass of the ecosystem, or of other food itself.
    other_food: Float[Array, ""] = None
    #: Each predator's other food is the first row times the common other food, plus the second.
    own_other_food: Float[Array, "2 classes"] | None = None
    overlap: Float[Array, "block slot"] | None = None
    #: The share of M2 that each class suffers.
    exposed: Float[Array, " classes"] | None = None

    @property
    def years(self) -> Array:
        return 1.0 if self.duration is None else self.duration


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
    """One period's predation. With leading axes, that of many."""

    biomass: Float[Array, " classes"]
    #: Other food: the common one, and each predator's, which has one element if they are all alike.
    common: Float[Array, ""]
    other: Float[Array, " classes"]
    #: rho[p, i], after any overlap and switching; and the suitable biomass S[p, i].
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
    biomass, links, g = stored(numbers * now.weight), web.links, now.size_preference.astype(float)
    common = other_food(biomass, now, web)
    other = (
        common[None] if now.own_other_food is None else now.own_other_food[0] * common + now.own_other_food[1]
    )
    right_size = links.sum_over_ages(g, biomass)
    vulnerability = web.vulnerability if now.overlap is None else web.vulnerability * now.overlap
    if web.switching is not None:
        against = links.of_predator(jnp.broadcast_to(other, biomass.shape))
        vulnerability = switched(vulnerability, right_size, against, web.switching)
    suitable = vulnerability * right_size
    food = stored(links.sum_over_prey(suitable) + other)
    m2 = links.mortality(vulnerability, g, now.consumption * biomass, food)
    return Feeding(
        biomass, common, other, vulnerability, suitable, food, m2 if now.exposed is None else m2 * now.exposed
    )


def size_preference(
    links: Links,
    weight: Array,
    shape: Float[Array, "3 block slot"],
    limits: Float[Array, "2 block slot"] | None,
) -> Float[Array, "... block age slot"]:
    """g = exp(-(x - mean)^2 / (2 sd^2)), with x = ln(w[p] / w[q]); and 0 where x is beyond its `limits`.

    `shape` has each link's mean and two log sds. NumPy or JAX. A class without weight is no one's prey.
    """
    xp = shape.__array_namespace__()
    log_weight = xp.log(xp.where(weight > 0, weight, 1.0))
    ratio = links.of_predator(log_weight)[..., None, :] - log_weight[..., links.prey, None]
    periods = (None,) * (weight.ndim - 1)
    mean, below, above = (values[*periods, :, None] for values in shape)
    edible = (weight > 0)[..., links.prey, None] * links.linked[periods]
    if limits is not None:
        edible = edible * (ratio >= limits[0][*periods, :, None]) * (ratio <= limits[1][*periods, :, None])
    return lognormal_preference(ratio, mean, xp.exp(below), xp.exp(above)) * edible


def switched(vulnerability: Array, right_size: Array, other: Array, exponent: Array) -> Array:
    """rho (S / other)^(k - 1), where S is the suitable biomass without switching."""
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
    """N (1 - exp(-d Z)) / (d Z). Z holds M2, so this is repeated from M2 = 0."""
    assert web.rounds is not None

    def under(m2: Array) -> Array:
        return numbers * mean_survival((now.m1 + now.f + m2) * now.years * web.depletes)

    m2, _ = jax.lax.scan(lambda m2, _: (predation(under(m2), now, web).m2, None), 0 * numbers, web.rounds[1:])
    return under(m2)


def unsettled(numbers: Array, now: Conditions, found: Rates, depletes: Array | None) -> Array:
    """By period, how far the biomass that M2 came from is off the mean under that M2, at worst."""
    xp = numbers.__array_namespace__()
    if depletes is None or found.feeding is None:
        return xp.zeros(numbers.shape[:-1])
    mean = (
        numbers * now.weight * mean_survival(found.z * now.years * xp.broadcast_to(depletes, numbers.shape))
    )
    return abs(found.feeding.biomass / xp.where(mean > 0, mean, xp.inf) - (mean > 0)).max(axis=-1)
