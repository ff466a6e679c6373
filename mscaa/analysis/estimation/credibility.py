"""Reasons to doubt a fit that has converged. Each is read from the run, and names what to look at."""

import numpy as np
import pandas as pd

from mscaa.config.predation import OTHER
from mscaa.config.species import Species
from mscaa.data.contradictions import contradictions
from mscaa.data.selection import select
from mscaa.errors import Findings, listing, spans
from mscaa.results.run import Run, spec_of
from mscaa.results.year_classes import undetermined_recruits

#: F / (F + M1) at the most fished age. Below the first, catches cannot show how large a stock is; below the
#: second, even a size that a known catchability gives is suspect.
_LIGHT_FISHING, _NO_FISHING = 0.05, 0.005
#: An F above this takes over 95% of an age in a year.
_HIGHEST_F = 3.0
#: A diet is overridden if its odds are off by one of these factors, and its share by the amount beside it.
_OVERRIDDEN = ((3.0, 0.05), (10.0, 0.01))
#: Residuals are far larger than their errors beyond this factor, given so many of them to judge by.
_MISFIT, _FEWEST_RESIDUALS = 2.0, 5
_SAMPLE = ("species", "prey", "year", "last_year", "season", "age", "length")
_DATA = {
    "catch": "catch",
    "survey_index": "index",
    "catch_age_composition": "ages",
    "survey_age_composition": "ages",
    "catch_length_composition": "lengths",
    "survey_length_composition": "lengths",
    "catch_at_age": "numbers at age",
    "survey_at_age": "numbers at age",
    "diet": "diet",
    "stomachs": "stomachs",
}


def doubts(run: Run, *, year_classes: bool = True) -> list[str]:
    """Warnings, gravest first. Projections have their own words for `year_classes`."""
    unseen = _unseen_year_classes(run) if year_classes else []
    spec = spec_of(run)
    found = contradictions(spec.config, select(spec.config, spec.tables, Findings()))
    found += [*_unsurveyed(run), *_runaway(run), *_fished_out(run), *_overridden_diets(run)]
    return [*found, *unseen, *_understated_errors(run)]


def _unsurveyed(run: Run) -> list[str]:
    surveyed = set(run.fitted["species"][run.fitted["component"].str.startswith("survey")])
    every = spec_of(run).config.species
    found = [name for name, own in every.items() if own.estimate and not own.known and name not in surveyed]
    return [
        f"No survey is fitted for {listing(found, most=12)}. Catches alone cannot tell a large stock from a "
        "high F, so the recent years rest on assumptions. Add a survey or an index of catch per effort."
    ] * bool(found)


def _most_fished(run: Run) -> pd.DataFrame:
    """The row of `at_age` with the largest F, for each estimated species and year with any."""
    estimated = [name for name, species in spec_of(run).config.species.items() if species.estimate]
    rows = run.at_age[(run.at_age["f"] > 0) & run.at_age["species"].isin(estimated)]
    return rows.loc[rows.groupby(["species", "year"], sort=False)["f"].idxmax()]


def _knows_catchability(species: Species) -> bool:
    choices = [survey.catchability for survey in species.surveys.values()]
    return any(choice.form == "fixed" or choice.sd for choice in choices)


def _runaway(run: Run) -> list[str]:
    every, biomass = spec_of(run).config.species, run.by_year[run.by_year["quantity"] == "biomass"]
    found = []
    for name, rows in _most_fished(run).groupby("species", sort=False):
        least = _NO_FISHING if _knows_catchability(every[name]) else _LIGHT_FISHING
        if (rows["f"] / (rows["f"] + rows["m1"])).mean() < least:
            size = biomass["value"][biomass["species"] == name].mean()
            found.append(f"{name} (mean F {rows['f'].mean():.2g}, biomass {size:,.0f} thousand tonnes)")
    return [
        f"Stock size may have run away for {listing(found, most=12)}. So little fishing leaves no mark on a "
        "stock, so its size and its CV rest on assumptions, and can be many times too large. Check M1, "
        "which may be too high, and the unit of the catch, or give a survey a `catchability` with a "
        "`value` and an `sd`."
    ] * bool(found)


def _fished_out(run: Run) -> list[str]:
    rows = _most_fished(run)
    found = [
        f"{name} in {spans(own['year'])} (up to {own['f'].max():.3g})"
        for name, own in rows[rows["f"] > _HIGHEST_F].groupby("species", sort=False)
    ]
    return [
        f"F exceeds {_HIGHEST_F:g} for {listing(found, most=12)}, which takes nearly all fish of an age. "
        "Check those years' catches and weights, and whether a selectivity must be able to fall."
    ] * bool(found)


def _overridden_diets(run: Run) -> list[str]:
    rows = run.fitted[run.fitted["component"].isin(["diet", "stomachs"]) & (run.fitted["prey"] != OTHER)]
    samples = rows.groupby([key for key in _SAMPLE if key in rows], sort=False, dropna=False)
    shares = samples.agg({"observed": "sum", "predicted": "sum", "sample_size": "first"})
    found = []
    for (predator, prey), own in shares.groupby(["species", "prey"], sort=False):
        seen, eaten = np.average(own[["observed", "predicted"]], axis=0, weights=own["sample_size"])
        low, high = sorted((seen, eaten))
        if any(high * (1 - low) > odds * low * (1 - high) and high - low > gap for odds, gap in _OVERRIDDEN):
            found.append((high - low, f"{predator} eats {eaten:.1%} {prey} against {seen:.1%} observed"))
    return [
        f"The fit overrides the stomach data: {listing((text for _, text in sorted(found)[::-1]), most=8)}. "
        "Other data are setting the M2 of those links. Check the prey's M1 and the predator's consumption, "
        "raise the diet's `multiplier`, or fix `log_vulnerability` under `parameters:`."
    ] * bool(found)


def _unseen_year_classes(run: Run) -> list[str]:
    rows = undetermined_recruits(run)
    found = [
        f"{name} in {spans(own['year'])}"
        for name, own in rows[~rows["penalised"]].groupby("species", sort=False)
    ]
    return [
        f"The data do not determine the recruitment of {listing(found, most=12)}: they hold few or none of "
        "those fish, so the estimate may be near 0 or far too large. Leave out any zeros that mean `not "
        "sampled`, or add `recruitment: {sd: 1}` to the species."
    ] * bool(found)


def _understated_errors(run: Run) -> list[str]:
    squares = run.fitted.assign(square=run.fitted["osa"] ** 2).groupby(["species", "fleet", "component"])
    series = squares["square"].agg(["mean", "count"])
    factors = np.sqrt(series["mean"][series["count"] >= _FEWEST_RESIDUALS]).sort_values(ascending=False)
    found = [
        f"{' '.join(filter(None, (species, fleet, _DATA[component])))} ({factor:.1f} times)"
        for (species, fleet, component), factor in factors[factors > _MISFIT].items()
    ]
    remedy = "`estimate` them" if spec_of(run).config.is_state_space else "run `mscaa reweight`"
    return [
        f"Residuals are far larger than the stated errors in {len(found)} of {len(series)} data series: "
        f"{listing(found, most=4)}. So standard errors are too small, and those series weigh too much. "
        f"Look at their fits in the report, then raise their errors or {remedy}."
    ] * bool(found)
