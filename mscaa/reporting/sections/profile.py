"""Each profile that the run holds."""

from typing import Any

from mscaa.reporting.page import Page
from mscaa.reporting.plots.profiles import profile_objective, profile_outputs, profiles_of
from mscaa.reporting.style import species_of
from mscaa.results.run import Run

_CAPTIONS = {
    "component": "The objective with everything else refitted, and the part of each kind of data in it. "
    "Parts that are lowest in different places are in conflict.",
    "species": "The same by species. A diet counts toward its predator.",
}


def write(page: Page, run: Run, *others: Run) -> None:
    page.heading("Profiles")
    for name, profile in profiles_of(run).items():
        page.subheading(f"Profile of {name}")
        page.warning(*profile.warnings)
        page.paragraph(_finding(profile.info))
        for by in _CAPTIONS if len(species_of(run)) > 1 else ["component"]:
            page.figure(
                profile_objective, run, name, by=by, caption=_CAPTIONS[by], alt=f"Profile of {name} by {by}"
            )
        page.figure(
            profile_outputs,
            run,
            name,
            caption="What the choice does to the assessment. M2 is the largest at age.",
            alt=f"Stock size and mortality along the profile of {name}",
        )
        names = {"value": "Value", "objective": "Objective", "change": "Change", "converged": "Converged"}
        formats = {"Value": ".5g", "Objective": ".3f", "Change": "+z.3f"}
        points = profile.points[list(names)].rename(columns=names)
        page.table(points, "The points of the profile. Change is from the fit.", formats=formats)


def _finding(info: dict[str, Any]) -> str:
    text = f"The fit {'estimates it at' if info['estimated'] else 'holds it at'} {info['fitted']:.5g}."
    if info["best"] is not None and not info["estimated"]:
        text += f" The objective is lowest at {info['best']:.4g}."
    if limits := [f"{end} limit is {info[end]:.4g}" for end in ("lower", "upper") if info[end] is not None]:
        text += f" Its 95% {' and its '.join(limits)}, if the data have the errors that the fit assumes."
    return text
