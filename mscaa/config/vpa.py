"""Schema of a species' `vpa:` section: its single-species method in the deterministic mode."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mscaa.config.base import Age, ByAge, NonNegative, Positive, Section, Whole, short_for

Count = Annotated[Whole, Field(ge=1)]


class FShrinkage(Section):
    se: Positive = 0.5
    """The log standard error given to the mean F. A larger one shrinks less."""
    years: Count = 5
    """In the last year, shrink to the mean F of this many years before it."""
    ages: Count = 5
    """At the oldest true age, shrink to the mean F of this many ages below it."""


class PowerModel(Section):
    max_age: Age
    """Up to this age, catchability depends on year-class strength."""
    p_shrinkage: bool = False
    """Shrink the survivors of these ages to the mean abundance of the next age."""


class Taper(Section):
    range: Annotated[Whole, Field(ge=2)]
    """Indices this many years before the last, or more, get no weight."""
    power: NonNegative = 3
    """1 is linear, 2 bisquare and 3 tricubic. 0 gives full weight throughout the range."""


class TerminalFit(Section):
    min_age: Age = 3
    """Numbers of this age and over are compared with the `adult_abundance` table."""
    with_predation: bool = False
    """Refit at each pass with M = M1 + M2. Otherwise it is fitted once, beforehand, with M as given."""


#: For each method, the keys that it needs and the further keys that it takes.
_KEYS = {
    "cohort": ((), ("cohort_equation", "terminal_f", "selectivity", "fit_terminal_f")),
    "catch_curve": (("full_age",), ("reference_age", "average_years", "separable_years")),
    "separable": (("reference_age", "terminal_f"), ("terminal_selectivity",)),
    "laurec_shepherd": ((), ("cohort_equation", "oldest_age_mean", "min_se")),
    "xsa": ((), ("cohort_equation", "q_plateau_age", "min_se", "f_shrinkage", "power_model", "taper")),
}
_OF_ALL_METHODS = ("method", "full_age", "plus_group_f", "first_season", "subtract_m2")


class Vpa(Section):
    method: Literal["cohort", "catch_curve", "separable", "laurec_shepherd", "xsa"]
    """How the size of each cohort is settled."""
    cohort_equation: Literal["exact", "pope"] | None = None
    """`cohort`, `laurec_shepherd`, `xsa`: the catch equation (the default), or Pope's approximation."""
    terminal_f: Positive | None = None
    """`cohort`: F of terminal cells that the `terminal_f` table lacks. `separable`: F in the last year."""
    selectivity: ByAge | None = None
    """`cohort`: multiplies the given or fitted `terminal_f`. One value for each age."""
    fit_terminal_f: Annotated[TerminalFit, short_for("min_age")] | None = None
    """`cohort`: fit one terminal F to outside estimates of abundance."""
    reference_age: Age | None = None
    """`separable`, `catch_curve`: the age whose selectivity is 1. For the latter, by default `full_age`."""
    terminal_selectivity: Positive | None = None
    """`separable`: selectivity at the oldest true age. By default 1."""
    full_age: Age | None = None
    """The first fully recruited age, for catch curves. Per-recruit points take F as level from it on."""
    average_years: Count | None = None
    """`catch_curve`: how many of the latest fully resolved years set terminal F. By default 3."""
    separable_years: Annotated[Whole, Field(ge=2)] | None = None
    """`catch_curve`: how many final years the separable VPA is fitted to. By default 6."""
    oldest_age_mean: Count | None = None
    """`laurec_shepherd`: F at the oldest true age is the mean of this many ages below it. By default 3."""
    min_se: NonNegative | None = None
    """`xsa`, `laurec_shepherd`: a floor under the log standard error of each index. By default none."""
    q_plateau_age: Age | None = None
    """`xsa`: catchability is constant from this age on. By default the oldest true age."""
    f_shrinkage: FShrinkage | None = None
    """`xsa`: draw the survivors toward those that a mean F implies. By default there is no shrinkage."""
    power_model: Annotated[PowerModel, short_for("max_age")] | None = None
    """`xsa`: let the catchability of the youngest ages depend on their abundance."""
    taper: Annotated[Taper, short_for("range")] | None = None
    """`xsa`: give older years less weight. By default all years count alike."""
    plus_group_f: Literal["oldest_age", "oldest_fished_age"] = "oldest_age"
    """The plus group takes the F of the oldest true age; or, when that is 0, of the oldest fished."""
    first_season: Count = 1
    """The season in which the first age enters the stock."""
    subtract_m2: bool = False
    """The given `m1` is a single-species M that includes predation. Take mean M2 from it to get M1."""

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        needed, further = _KEYS[self.method]
        for key in needed:
            if not self.given(key):
                raise ValueError(f"has method `{self.method}`, which needs `{key}`. Add it.")
        for key in self.given(*type(self).model_fields):
            if key not in (*needed, *further, *_OF_ALL_METHODS):
                raise ValueError(f"has `{key}`, which does not go with method `{self.method}`. Remove it.")
        if self.terminal_f and self.fit_terminal_f:
            raise ValueError("has both `terminal_f` and `fit_terminal_f`. Keep one.")
        if self.selectivity and not self.given("terminal_f", "fit_terminal_f"):
            raise ValueError("has `selectivity`, which multiplies `terminal_f` or `fit_terminal_f`. Add one.")
        return self

    @property
    def exact(self) -> bool:
        return self.cohort_equation != "pope"

    @property
    def tuned(self) -> bool:
        return self.method in ("laurec_shepherd", "xsa")
