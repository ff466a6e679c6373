"""Schema of a sensitivity design: which inputs of a deterministic run to change, and how."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mscaa.config.base import Age, ByAge, Name, Section, as_list

Names = Annotated[tuple[Name, ...], BeforeValidator(as_list), Field(min_length=1)]

#: The inputs that are changed prey by prey.
_BY_PREY = ("suitability", "other_food", "overlap")


class Perturbation(Section):
    scale: Literal["suitability", "ration", "m1", "other_food", "alpha", "beta", "prey_size"] | None = None
    """The input to multiply `by` a factor."""
    by: ByAge | None = None
    """One factor, or several for a run each."""
    set: Literal["m1", "alpha", "beta"] | None = None
    """The input to set `to` a value."""
    to: ByAge | None = None
    """One value, or several for a run each."""
    equalise: Literal["suitability", "ration", "m1", "ranks", "overlap"] | None = None
    """The input to make the same for all prey (suitability, ranks, overlap) or all ages (ration, m1)."""
    groups: tuple[Names, ...] | None = None
    """`equalise: ranks`: tie the ranks within each of these lists of prey, not over all prey."""
    remove: Names | None = None
    """Prey that are no longer eaten."""
    species: Names | None = None
    """The predators to change, or for `m1` the species. By default all that have the input."""
    prey: Names | None = None
    """For `suitability`, `overlap` and `other_food`: the prey to change. By default all that apply."""
    each: bool = False
    """Also change each of the `species` alone, in a run of its own."""

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if len(self.given("scale", "set", "equalise", "remove")) != 1:
            raise ValueError("needs exactly one of `scale`, `set`, `equalise` and `remove`.")
        for verb, key in {"scale": "by", "set": "to"}.items():
            if len(self.given(verb, key)) == 1:
                raise ValueError(f"needs both `{verb}` and `{key}`, or neither.")
        if self.groups and self.equalise != "ranks":
            raise ValueError("has `groups`, which goes only with `equalise: ranks`.")
        if self.prey and self.input not in _BY_PREY:
            raise ValueError(f"has `prey`, which goes only with {', '.join(_BY_PREY)}.")
        if self.input == "other_food" and (self.species or self.each):
            raise ValueError("changes food that all predators share, so takes no `species` or `each`.")
        if self.input == "prey_size" and 0 in (self.by or ()):
            raise ValueError("scales `prey_size` by 0. Give a positive factor.")
        return self

    @property
    def input(self) -> str:
        return self.scale or self.set or self.equalise or "prey"

    def changed(self, values: Any, value: float) -> Any:
        """`values` scaled by `value`, or set to it."""
        return values * value if self.scale else values * 0 + value


class SensitivityDesign(Section):
    cases: Annotated[dict[Name, Perturbation], Field(min_length=1)]
    """By name."""
    adult_age: Age = 3
    """`adult_abundance` counts this age and over."""
