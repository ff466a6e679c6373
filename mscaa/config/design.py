"""Schema of a self-test's design: the cases to simulate, and how to refit each."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mscaa.config.base import Name, Positive, Section, Whole, as_list

MOST_REPLICATES = 1_000_000
Replicates = Annotated[Whole, Field(ge=1, le=MOST_REPLICATES)]


class Level(Section):
    level: Literal["assumed", "none"] | None = None
    """`assumed` is the error that the run's likelihood assumes. `none` gives the expected values."""
    multiplier: Positive | None = None
    """Multiplies the assumed sd or sample size."""
    species: Name | None = None
    """Only this species' data, or this predator's diet. By default all."""
    fleet: Name | None = None
    """Only this fishery or survey. By default all."""

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        choices = [key for key in type(self).model_fields if key not in ("species", "fleet")]
        if len(self.given(*choices)) != 1:
            raise ValueError(f"needs exactly one of `{choices[-1]}`, `multiplier` and `level`.")
        return self


class TotalLevel(Level):
    sd: Annotated[Positive, Field(le=10)] | None = None
    """The sd of the log."""


class SampleLevel(Level):
    sample_size: Annotated[Positive, Field(ge=1, le=1e12)] | None = None
    """Fish, or stomachs, in each sample."""


def _levels(value: Any) -> Any:
    if any(isinstance(each, int | float) for each in as_list(value)):
        raise ValueError(f"is {value!r}. Write {{sd: 0.2}}, {{sample_size: 100}}, `assumed` or `none`.")
    return [{"level": each} if isinstance(each, str) else each for each in as_list(value)]


TotalLevels = Annotated[tuple[TotalLevel, ...], BeforeValidator(_levels)]
SampleLevels = Annotated[tuple[SampleLevel, ...], BeforeValidator(_levels)]


class Errors(Section):
    """Each source takes one level, or a list of them in which later ones win."""

    others: Literal["assumed", "none"] = "assumed"
    """The error of all data that are given no level here."""
    catch: TotalLevels = ()
    """Total catches."""
    catch_age_composition: SampleLevels = ()
    """The catch's shares by age."""
    catch_length_composition: SampleLevels = ()
    """The catch's shares by length."""
    survey_index: TotalLevels = ()
    """Survey indices."""
    survey_age_composition: SampleLevels = ()
    """Surveys' shares by age."""
    survey_length_composition: SampleLevels = ()
    """Surveys' shares by length."""
    catch_at_age: TotalLevels = ()
    """Catches that are fitted as `numbers_at_age`."""
    survey_at_age: TotalLevels = ()
    """Surveys that are fitted as `numbers_at_age`."""
    diet: SampleLevels = ()
    """Diets by predator age."""
    stomachs: SampleLevels = ()
    """Stomach contents by length."""

    @property
    def levels(self) -> list[tuple[str, Level]]:
        """Each level, with its source."""
        return [(source, level) for source, levels in self if source != "others" for level in levels]


def _others(value: Any) -> Any:
    return {"others": value} if isinstance(value, str) else value


ErrorLevels = Annotated[Errors, BeforeValidator(_others)]


class RefitChanges(Section):
    """Settings that a design gives for all its cases, and that a case may give for itself."""

    replicates: Replicates = 100
    """How many data sets to simulate and refit."""
    weights: Literal["config", "simulated"] = "config"
    """Whether the refit weights the data as its config does, or by the errors that were simulated."""
    start: Literal["truth", "auto"] = "truth"
    """Start each refit from a fit to exact data, which starts at the true parameters; or at automatic
    values from its own data, which is slower and tests for other optima too."""
    intervals: bool = True
    """False skips each refit's Hessian: faster, but without coverage or the check for flat directions."""
    redraw: Annotated[tuple[Literal["recruitment", "survival", "f"], ...], BeforeValidator(as_list)] = (
        "recruitment",
        "survival",
        "f",
    )
    """The run's random effects that get new errors in each replicate. The rest keep the fitted ones."""


class Case(RefitChanges):
    errors: ErrorLevels = Errors()
    """Error levels by data source; or `assumed` or `none` for all. Each source takes one level, or a list
    in which later ones win."""
    config: Name | None = None
    """Refit with this config, relative to the design file. By default the run's own. Its `data`, `units`
    and `start` are not used: it gets the simulated data and the run's biology, and what it does not estimate
    keeps its true value. It may fit only data that the run fits."""
    remove: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    """Keys to take out of that config, such as `predation` or `species.cod.penalties`."""
    set: dict[Name, Any] = Field(default_factory=dict)
    """Settings to put into that config, nested as they are there."""

    @property
    def changes_config(self) -> bool:
        return bool(self.config or self.remove or self.set)


class Design(RefitChanges):
    cases: Annotated[dict[Name, Case], Field(min_length=1)] = Field(
        default_factory=lambda: {"assumed": Case()}
    )
    """By name. Without any there is one, with the errors that the likelihood assumes."""

    def settled(self, replicates: int | None) -> dict[str, Case]:
        """The cases, each with the design's settings where it has none. `replicates` overrules both."""
        forced = {"replicates": replicates} if replicates else {}
        return {
            name: case.model_copy(
                update={
                    key: getattr(self, key)
                    for key in RefitChanges.model_fields.keys() - case.model_fields_set
                }
                | forced
            )
            for name, case in self.cases.items()
        }
