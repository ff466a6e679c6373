"""Every predicted share of a period's diets in one row, so that all observed diets are picked at once.

Side by side: other food by predator class, prey species by [block, slot], then any [block, slot, prey age].
"""

from typing import NamedTuple

from mscaa.runtime import Array, jnp


class DietColumns(NamedTuple):
    classes: int
    blocks: int
    ages: int
    slots: int
    by_age: bool

    @property
    def width(self) -> int:
        return self.classes + self.blocks * self.slots * (1 + self.ages * self.by_age)

    def other(self, predator_class: int) -> int:
        return predator_class

    def species(self, block: int, slot: int) -> int:
        return self.classes + block * self.slots + slot

    def age(self, block: int, slot: int, age: int) -> int:
        return self.classes + self.blocks * self.slots + (block * self.slots + slot) * self.ages + age


def side_by_side(*means: Array) -> Array:
    """[period, column], from arrays that begin with an axis of periods."""
    return jnp.concatenate([mean.reshape(len(mean), -1) for mean in means], axis=1)
