"""What the run was made from."""

from mscaa.config.document import yaml_text
from mscaa.reporting.page import Page
from mscaa.reporting.plots.residuals import data_coverage
from mscaa.results.run import Run, spec_of


def write(page: Page, run: Run, *others: Run) -> None:
    page.heading("Data and settings")
    page.figure(
        data_coverage,
        run,
        caption="The data that the model was fitted to. Each block is a year, or a period of diet samples.",
        alt="The years that each series of data covers",
    )
    if notices := run.info.get("notices"):
        page.paragraph("Notices from reading the data:")
        page.bullets(notices)
    settings = spec_of(run).config.plain()
    # Paths mean nothing on a reader's computer.
    shown = {key: value for key, value in settings.items() if key not in ("data", "start", "units")}
    page.listing("The config, with its defaults filled in", yaml_text(shown))
    versions = ", ".join(f"{name} {version}" for name, version in run.info.get("versions", {}).items())
    page.paragraph(f"The run was made with {versions}. Its folder holds the config and tables, in `inputs`.")
