"""Schema of the seasons of the year, and of how a fishery is spread over them."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from mscaa.config.base import Age, ByAge, Number, Section, Whole, as_list, unquoted

DAYS_IN_YEAR = 365
WHOLE_YEAR = (float(DAYS_IN_YEAR),)
_MOST_SEASONS = 52


def _season_days(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value
    value = unquoted(value)
    if isinstance(value, bool) or not isinstance(value, int) or not 1 <= value <= _MOST_SEASONS:
        raise ValueError(
            f"is {value!r}. Give a number of equal seasons, up to {_MOST_SEASONS}, "
            "or the days of each, like [90, 91, 92, 92]."
        )
    return [DAYS_IN_YEAR / value] * value


def _fill_the_year(days: tuple[float, ...]) -> tuple[float, ...]:
    if not DAYS_IN_YEAR - 1e-6 <= sum(days) <= DAYS_IN_YEAR + 1 + 1e-6:
        raise ValueError(f"add up to {sum(days):g} days, but must fill the year. Make them add up to 365.")
    return days


SeasonDays = Annotated[
    tuple[Annotated[Number, Field(ge=1)], ...], BeforeValidator(_season_days), AfterValidator(_fill_the_year)
]
Season = Annotated[Whole, Field(ge=1)]
Seasons = Annotated[tuple[Season, ...], BeforeValidator(as_list), Field(min_length=1)]


def _by_age_group(pattern: Any) -> Any:
    return pattern if isinstance(pattern, dict) else {0: pattern}


class SeasonalFishing(Section):
    catches: Literal["as_given", "annual"] = "as_given"
    """`annual` sums rows that have a season over the year, before they are fitted."""
    pattern: Annotated[dict[Age, ByAge], BeforeValidator(_by_age_group), Field(min_length=1)] | None = None
    """F in each season, relative: a list, or one for the first age of each group of ages. 0 closes a season.
    Without it, seasonal catches each have an F of their own, and annual ones are taken evenly."""
    estimate: bool = False
    """Estimate the pattern, starting from these values. Each group's last open season keeps its value."""
    blocks: tuple[Whole, ...] = ()
    """Years in which a new estimated pattern begins."""
    closures: dict[Whole, Seasons] = Field(default_factory=dict)
    """By year, the seasons without fishing."""
