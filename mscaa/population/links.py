"""How a food web is laid out, so that work grows with its links and not with the square of its classes.

A value for each predator class p and prey species i is held as [block, slot]: a *block* for each prey
species, with a *slot* for each predator class that eats it. A value for each prey class q too is
[block, age, slot]. In a small or dense web all blocks have the same slots, to save looking them up: one for
every class, or for every predator class.
"""

from typing import NamedTuple

from jaxtyping import Float, Int

from mscaa.population.indexing import pick, pool
from mscaa.predation.kernel import predation_mortality, suitable_biomass
from mscaa.runtime import Array


class Links(NamedTuple):
    """Who eats whom. Spare slots and ages point at class 0, and have `linked` 0."""

    #: One row if all blocks have the same slots, and None if those are the classes themselves.
    predator: Int[Array, "block slot"] | None
    prey: Int[Array, "block age"]
    linked: Float[Array, "block age slot"]
    #: Where each class stands in the flattened `prey`, and whether it does at all.
    place: Int[Array, " classes"]
    is_prey: Float[Array, " classes"]

    def of_predator(self, by_class: Array) -> Array:
        """x[p] as [..., block, slot], or as an array that broadcasts to it."""
        return by_class[..., None, :] if self.predator is None else by_class[..., self.predator]

    def sum_over_ages(self, size_preference: Array, biomass: Array) -> Float[Array, "block slot"]:
        """[p, i]: the sum over the ages q of species i of g[p, q] B[q]."""
        return suitable_biomass(size_preference, pick(biomass, self.prey), prey_first=True)

    def sum_over_prey(self, by_link: Float[Array, "block slot"]) -> Float[Array, " classes"]:
        """[p]: the sum over species i of x[p, i]."""
        if self.predator is None or len(self.predator) == 1:
            by_link = by_link.sum(axis=0, keepdims=True)
        return by_link[0] if self.predator is None else pool(by_link, self.predator, len(self.place))

    def mortality(self, vulnerability: Array, size_preference: Array, eaten: Array, food: Array) -> Array:
        """[q]: the sum over p of eaten[p] rho[p, i] g[p, q] / food[p]."""
        wanted = self.of_predator(eaten) * vulnerability
        m2 = predation_mortality(size_preference, wanted, self.of_predator(food), prey_first=True)
        return pick(m2.reshape(-1), self.place) * self.is_prey
