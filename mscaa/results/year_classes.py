"""Which of a run's recruitments its data determine. The fit warns of the rest, and projections omit them."""

import numpy as np
import pandas as pd

from mscaa.model.setup.parameters import by_name
from mscaa.results.run import Run, hessian_of, spec_of

#: A year class has vanished if it is under this share of its species' median.
_VANISHED = 1e-4
#: The least curvature that the data must give a log recruitment: a standard error of 2, all else known.
_LEAST_INFORMATION = 0.25


def undetermined_recruits(run: Run) -> pd.DataFrame:
    """species, year and value of those that have vanished, or that the data say next to nothing about.

    `penalised` marks those that a recruitment `sd` holds at a credible value instead.
    """
    rows = run.by_year.loc[run.by_year["quantity"] == "recruitment", ["species", "year", "value"]]
    vanished = rows["value"] < _VANISHED * rows.groupby("species")["value"].transform("median")
    # Random effects are drawn towards what is expected of them, and their densities weigh them rightly.
    random = [
        name
        for name, species in spec_of(run).config.species.items()
        if species.recruitment and species.recruitment.random
    ]
    rows, vanished = rows[~rows["species"].isin(random)], vanished[~rows["species"].isin(random)]
    curvature = _curvature(run).reindex(pd.MultiIndex.from_frame(rows[["species", "year"]]))
    unseen = (curvature["total"] - curvature["penalty"] < _LEAST_INFORMATION).to_numpy()
    penalised = (curvature["penalty"] > 0).to_numpy() & ~vanished
    return rows.assign(penalised=penalised)[vanished | unseen]


def recruitment_sd(run: Run, name: str) -> float:
    """That of a species with a `recruitment` term: as estimated, or as given."""
    choice = spec_of(run).config.species[name].recruitment
    assert choice is not None
    return (
        float(np.exp(by_name(run.parameters)[f"log_recruitment_sd/{name}"])) if choice.estimate else choice.sd
    )


def _curvature(run: Run) -> pd.DataFrame:
    """By species and year, of the objective along each estimated log recruitment, and the penalty's part."""
    hessian, config, found = hessian_of(run), spec_of(run).config, {}
    if hessian is not None and len(hessian) == run.parameters["estimated"].sum():
        estimated = run.parameters[run.parameters["estimated"]].assign(total=np.diag(hessian))
        for row in estimated[estimated["parameter"].isin(["log_recruitment", "log_initial_n"])].itertuples():
            species, first = config.species[row.species], config.years_of(row.species).start
            if row.parameter == "log_recruitment" or row.age == species.ages[0]:
                year, choice = first if pd.isna(row.year) else row.year, species.recruitment
                held = choice and choice.covers(year) and year - species.ages[0] * choice.has_curve >= first
                found[row.species, year] = (
                    row.total,
                    choice.weight * recruitment_sd(run, row.species) ** -2 if choice and held else 0.0,
                )
    index = pd.MultiIndex.from_tuples(found, names=["species", "year"])
    return pd.DataFrame(list(found.values()), index, ["total", "penalty"], dtype=float)
