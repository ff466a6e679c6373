"""The ages that a fleet selects fully, and the settings of the fit and of XSA that follow from them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.config.commented import Noted, assumed
from mscaa.data.grids import Grid

_MIN_SE, _SHRINKAGE_SE, _SHRINKAGE_SPAN = 0.3, 1.5, 3


class Plateau(NamedTuple):
    """A fleet takes no fish below `first`, and selects them fully from `full` to `last_full`."""

    ages: range
    first: int
    full: int
    last_full: int
    reason: str

    @property
    def falls(self) -> bool:
        return self.last_full < self.ages[-1]

    def setting(self, form: str = "at_age") -> Noted:
        start = {"first_age": self.first} if self.first > self.ages[0] else {}
        end = {"last_full_age": self.last_full} if self.falls else {}
        return assumed({"form": form, **start, "full_age": self.full, **end}, self.reason)

    def catchability(self) -> Noted:
        """The same shape, for a survey's numbers at age."""
        ages = [age for age in self.ages if self.first <= age <= self.full or age > self.last_full]
        return assumed({"form": "estimated", "age_groups": ages}, self.reason)


def usual_plateau(rows: pd.DataFrame, ages: range, lag: int) -> Plateau | None:
    """Flat from `lag` years after the commonest age in a fleet's rows, if they hold any fish."""
    amount = rows.number.fillna(rows.proportion)
    within_year = amount / amount.groupby(rows.year).transform("sum")
    shares = within_year.groupby(rows.age.clip(upper=ages[-1])).sum()
    if not (shares > 0).any():
        return None
    first = int(shares[shares > 0].index[0])
    younger = shares[shares.index < ages[-1]]
    commonest = int((younger if (younger > 0).any() else shares).idxmax())
    full = max(min(commonest + lag, ages[-1] - 1), commonest, first)
    return Plateau(ages, first, full, ages[-1], f"flat from {full}; age {commonest} is the commonest.")


def seen_plateau(usual: Plateau, log_selectivity: Grid, tolerance: float) -> Plateau:
    """The ages about the peak that are within `tolerance` of it, unless the usual ones all are."""
    shape = pd.Series(log_selectivity, usual.ages).dropna()
    if shape.empty:
        return usual
    peak, low = int(shape.idxmax()), shape.index[shape < shape.max() - tolerance]
    if not (low >= usual.full).any():
        return usual
    full = max([usual.first, *(low[low < peak] + 1)])
    last_full = min([usual.ages[-1], *(low[low > peak] - 1)])
    if last_full == usual.ages[-1]:
        reason = f"flat from {full}; a trial fit has it rise until then."
    else:
        least = np.exp(shape.loc[peak:].min() - shape.max())
        reason = f"free to fall after {last_full}; a trial fit has it fall to {least:.0%} of its peak."
    return usual._replace(full=int(full), last_full=int(last_full), reason=reason)


def xsa_settings(
    ages: range, fisheries: Iterable[Plateau], surveys: Iterable[Plateau], error_scale: float, caught: Grid
) -> Noted:
    """XSA takes catchability as flat from one age, and shrinks the oldest true age's F to those below it.

    Each is right only over ages that are selected alike. `error_scale` is under 1 for very precise data.
    `caught` is the catch by [year, age]: the plus group cannot take the F of an age of which none was caught.
    """
    oldest = ages[-1] - 1
    flat_q = max(each.ages[-1] if each.falls else each.full for each in surveys)
    flat_f = max(oldest if each.last_full < oldest else each.full for each in fisheries)
    shrinkage = {
        "se": round(_SHRINKAGE_SE / error_scale, 1),
        "years": _SHRINKAGE_SPAN,
        "ages": min(max(oldest - flat_f, 1), _SHRINKAGE_SPAN),
    }
    plateau = {"q_plateau_age": flat_q} if flat_q < oldest else {}
    settings = {
        "method": "xsa",
        **plateau,
        "min_se": round(_MIN_SE * error_scale, 3),
        "f_shrinkage": shrinkage,
    }
    if ((caught[:, -1] > 0) & ~(caught[:, -2] > 0)).any():
        settings["plus_group_f"] = "oldest_fished_age"
    return assumed(settings, "only `mscaa msvpa` uses this. Its ages follow from the selectivities above.")
