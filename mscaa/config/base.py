"""Building blocks of every schema: the strict base class, and value types with plain-spoken errors."""

import re
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A mapping in a YAML file. It is immutable, and refuses keys that it does not know.

    The docstring below each key is its entry in docs/config.md.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        defer_build=True,
    )

    #: Whether defaults may fill it key by key: true if no key depends on another.
    merges: ClassVar[bool] = False

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    def plain(self) -> dict[str, Any]:
        """The settings as YAML would hold them, defaults included."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)


Own = TypeVar("Own", bound=Section)


def filled_from(own: Own, defaults: Section) -> Own:
    """`own`, with each key that it does not state as in `defaults`, section by section."""
    changes = {}
    for key in defaults.model_fields_set:
        ours, theirs = getattr(own, key), getattr(defaults, key)
        if key not in own.model_fields_set:
            changes[key] = theirs
        elif isinstance(ours, Section) and isinstance(theirs, Section) and ours.merges:
            changes[key] = filled_from(ours, theirs)
    return own.model_copy(update=changes)


def short_for(key: str) -> BeforeValidator:
    """Let a bare value stand for the mapping `{key: value}`."""
    return BeforeValidator(lambda value: value if isinstance(value, dict | Section) else {key: value})


def unquoted(value: Any) -> Any:
    """The number or truth value that text spells, for the short forms that tell values by their type."""
    word = value.strip().lower() if isinstance(value, str) else ""
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", word):
        return int(number) if (number := float(word)).is_integer() else number
    return {"true": True, "false": False}.get(word, value)


def _refuse_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"is {str(value).lower()}, but must be a number.")
    return value


def _pair(example: str, single: bool) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if single and isinstance(unquoted(value), int | float):
            return value, value
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError(f"is {value!r}. Write {example}.")
        return value

    return check


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"runs backwards, from {pair[0]} to {pair[1]}. Put the lower value first.")
    return pair


def pair_of(example: str, *, single: bool = False) -> BeforeValidator:
    """Require two values; with `single`, one value stands for both."""
    return BeforeValidator(_pair(example, single))


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(_refuse_truth)]
Whole = Annotated[int, BeforeValidator(_refuse_truth)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Age = Annotated[Whole, Field(ge=0)]
Name = Annotated[str, Field(min_length=1)]
ORDERED = AfterValidator(_ordered)
Years = Annotated[tuple[Whole, Whole], pair_of("the first and last year, like [1978, 2007]"), ORDERED]
Ages = Annotated[tuple[Age, Age], pair_of("the first and last age, like [1, 10]", single=True), ORDERED]
#: One value for all ages, or one for each.
ByAge = Annotated[tuple[NonNegative, ...], BeforeValidator(as_list), Field(min_length=1)]
Bounds = Annotated[tuple[Positive, Positive], pair_of("[lowest, highest]"), ORDERED]


def each_or_list(value: Any) -> Any:
    return value if value == EACH else as_list(value)


EACH: Literal["each"] = "each"
#: The first age of each group, or `each` for every age on its own.
AgeGroups = Annotated[tuple[Age, ...] | Literal["each"], BeforeValidator(each_or_list)]
