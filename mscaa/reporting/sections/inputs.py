"""What the run was made from."""

import re

from mscaa.config.yaml_file import yaml_text
from mscaa.reporting.page import Page
from mscaa.reporting.plots.residuals import data_coverage
from mscaa.results.run import Run, spec_of

#: Those of the file that a notice opens with. Paths mean nothing on a reader's computer.
_FOLDERS = re.compile(r"^.*?[/\\](?=[^/\\]+\.(?:csv|tsv|txt|xls.?|ods|ya?ml)\b)", re.IGNORECASE)


def write(page: Page, run: Run, *others: Run) -> None:
    page.heading("Data and settings")
    page.figure(
        data_coverage,
        run,
        caption="The data that the model was fitted to. Each block is a year, or a period of diet samples.",
        alt="The years that each series of data covers",
    )
    write_settings(page, run)


def write_settings(page: Page, run: Run) -> None:
    if notices := run.info.get("notices"):
        page.paragraph("Notices from reading the data:")
        page.bullets(_FOLDERS.sub("", notice) for notice in notices)
    settings = spec_of(run).config.plain()
    shown = {key: value for key, value in settings.items() if key not in ("data", "start", "units")}
    page.listing("The config, with its defaults filled in", yaml_text(shown))
    versions = ", ".join(f"{name} {version}" for name, version in run.info.get("versions", {}).items())
    page.paragraph(f"The run was made with {versions}. Its folder holds the config and tables, in `inputs`.")
