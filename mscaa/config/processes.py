"""Schema of the random effects: errors of survival, and F as a random walk."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mscaa.config.base import Age, AgeGroups, Bounds, Positive, Section, each_or_list

_AgeSets = tuple[Annotated[tuple[Age, ...], Field(min_length=1)], ...]


class ProcessError(Section):
    sd: Positive = 0.2
    """The sd of the log."""
    estimate: bool = True
    """Estimate the sd, starting from the given one. False fixes it."""
    age_groups: AgeGroups = ()
    """The ages at which a new estimated sd begins, or `each`."""
    sd_bounds: Bounds | None = None
    """The limits of the estimated sds."""

    @model_validator(mode="after")
    def _only_estimates_differ(self) -> Self:
        if (self.age_groups or self.sd_bounds) and not self.estimate:
            raise ValueError(
                "has `age_groups` or `sd_bounds`, so needs `estimate: true`. To fix one sd of several, "
                "give it a rule under `parameters:`."
            )
        return self


class RandomWalk(ProcessError):
    by_age: Annotated[tuple[Age, ...] | Literal["each"] | _AgeSets, BeforeValidator(each_or_list)] = ()
    """The ages at which a new walk begins, or `each`. Without it, one walk scales the `selectivity`. Or the
    ages of each walk, like `[[1], [2, 4], [3]]`; ages in none are then not fished."""
    correlation: Literal["none", "equal", "ar1"] = "none"
    """Between the steps of those walks: none, one for all pairs, or one that falls with their distance."""

    @model_validator(mode="after")
    def _ages_need_walks(self) -> Self:
        if (self.age_groups or self.correlation != "none") and not self.by_age:
            raise ValueError(
                "has `age_groups` or a `correlation`, so needs `by_age`, such as `by_age: each`."
            )
        if len(ages := [age for ages in self.age_sets for age in ages]) > len(set(ages)):
            raise ValueError("has an age twice in `by_age`. Give each age to one walk.")
        return self

    @property
    def age_sets(self) -> list[tuple[int, ...]]:
        """The ages of each walk, if `by_age` lists them."""
        return [ages for ages in self.by_age if isinstance(ages, tuple)]
