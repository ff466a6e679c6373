"""The ages of a stock that comes without SAM's settings, where its defaults would give no fit."""

from dataclasses import replace

import numpy as np

from mscaa.data.importers.sam_settings import Observed
from mscaa.errors import Findings, spans

#: An age is well sampled if it was caught in the first year, and in this share of all.
_USUALLY = 0.9


def within_the_stock(fleets: list[Observed], ages: range, findings: Findings) -> list[Observed]:
    """Surveys lose their ages beyond `ages`, and those that have no others are left out."""
    kept = fleets[:1]
    for fleet in fleets[1:]:
        if not fleet.ages or not (lost := set(fleet.ages) - set(ages)):
            kept.append(fleet)
            continue
        findings.notice_of(
            "Left out, for lying beyond the stock's single ages: ", f"age {spans(lost)} of {fleet.title}", "."
        )
        if own := range(max(fleet.ages.start, ages.start), min(fleet.ages.stop, ages.stop)):
            kept.append(replace(fleet, ages=own, values=fleet.values[:, np.isin(fleet.ages, own)]))
    return kept


def lower_plus_group(catch: Observed) -> int | None:
    """The oldest well-sampled age, if an old cohort of the first year is never caught at an age of its own.

    First-year numbers have a flat prior, so such a cohort would shrink without end.
    """
    caught, peak = catch.values > 0, int(np.nansum(catch.values, axis=0).argmax())
    cohorts = [caught[:, :-1].diagonal(age).any() for age in range(peak + 1, caught.shape[1] - 1)]
    if all(cohorts) and caught[0, -1]:
        return None
    sampled = np.logical_and.accumulate((caught[0] & (caught.mean(axis=0) >= _USUALLY))[peak + 1 :])
    return (catch.ages or range(1))[peak + sampled.sum()] if sampled.any() else None


def pooled(catch: Observed, oldest: int) -> Observed:
    assert catch.ages
    single, older = np.hsplit(catch.values, [oldest - catch.ages.start])
    values = np.column_stack([single, np.nansum(older, axis=1)])
    return replace(catch, ages=range(catch.ages.start, oldest + 1), values=values)
