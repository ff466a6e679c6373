"""What reweighting changed, in a run that it made."""

from mscaa.errors import counted
from mscaa.reporting.page import Page
from mscaa.reporting.plots.weights import reweighting, series_names
from mscaa.reporting.style import quantity_name
from mscaa.results.run import Run

_COLUMNS = {
    "assumed_before": "Assumed before",
    "implied_before": "Implied before",
    "assumed_after": "Assumed after",
    "implied_after": "Implied after",
    "multiplier_after": "Multiplier",
    "note": "Note",
}


def write(page: Page, run: Run, *others: Run) -> None:
    if "weights" not in run.tables:
        return
    summary = run.info["reweighting"]
    method = "Francis's" if summary["method"] == "francis" else "McAllister and Ianelli's"
    page.heading("Reweighting")
    page.paragraph(
        "This run was refitted until the errors that it assumes agreed with those that its residuals imply. "
        f"Compositions were weighted by {method} method, and diets by McAllister and Ianelli's. The weights "
        f"{'settled' if summary['settled'] else 'had not settled'} after "
        f"{counted(summary['iterations'], 'round')}. Its objective cannot be compared with the first run's."
    )
    for measure, what in (("sd", "sd of each log index"), ("sample_size", "size of each series' samples")):
        caption = f"The mean {what}, before and after."
        page.figure(reweighting, run, measure, caption=caption, alt=caption)
        rows = run.weights[run.weights["measure"] == measure]
        table = rows.assign(Series=series_names(rows))[["Series", *_COLUMNS]].rename(columns=_COLUMNS)
        page.table(table if table["Note"].any() else table.drop(columns="Note"), caption)
    effect = run.weights_effect.pivot_table("change", "species", "quantity", sort=False)
    effect = effect.rename(columns=quantity_name)
    formats = dict.fromkeys(effect.columns, "+z.1%")
    page.table(effect.reset_index(names="Species"), "What reweighting did to the last year.", formats=formats)
