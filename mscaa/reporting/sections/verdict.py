"""Whether the run can be trusted."""

from mscaa.reporting.page import Page
from mscaa.results.run import Run


def write(page: Page, run: Run, *others: Run) -> None:
    page.heading("Verdict")
    page.verdict("Converged" if run.converged else "Not converged", "", good=run.converged)
    page.warning(*run.warnings)
