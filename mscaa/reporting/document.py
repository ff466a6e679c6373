"""The report: one HTML file that needs nothing outside itself."""

import gc
import importlib
import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import jinja2

from mscaa.analysis.progress import Progress, silent
from mscaa.errors import InputError, listing, suggest
from mscaa.files import check_writable, updating, whole
from mscaa.reporting.page import Page
from mscaa.reporting.sections import BIOMASS_SECTIONS, SECTIONS
from mscaa.reporting.style import run_labels
from mscaa.results.layout import REPORT, is_report
from mscaa.results.methods import method_of
from mscaa.results.run import Run, RunSource, any_run, as_run, check_current, foreign_analyses
from mscaa.version import __version__

_FORMATS = ("png", "svg", "pdf")


def report(
    run: RunSource,
    *others: RunSource,
    out: str | Path | None = None,
    figures: str | Path | None = None,
    formats: str | Sequence[str] = "png",
    progress: Progress = silent,
) -> Path:
    """Write the report of a run, and return its path.

    Args:
        run: A run, or its folder.
        others: Runs to compare it with.
        out: The file to write; by default `report.html` in the run's folder.
        figures: A folder in which to save each figure as a file too.
        formats: Of those files: any of `png`, `svg` and `pdf`.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).
    """
    runs = [as_run(source) for source in (run, *others)] if others else [any_run(run)]
    target = _destination(runs[0], out)
    formats = [name.lower().lstrip(".") for name in ([formats] if isinstance(formats, str) else formats)]
    for name in formats:
        if name not in _FORMATS:
            raise InputError(f"Figures cannot be saved as `{name}`. {suggest(name, _FORMATS)}")
    if figures is not None and Path(figures).is_file():
        raise InputError(f"{figures}: is a file. Give --figures a folder.")
    if figures is not None:
        check_writable(Path(figures), "Give --figures another folder.")
    _replaceable(runs[0], target.resolve())
    check_writable(target.parent, "Give --out another place.")
    with tempfile.TemporaryDirectory() as scratch, _seldom_collecting():
        page = Page(None if figures is None else Path(scratch), formats, progress)
        for name in SECTIONS if method_of(runs[0]).has_ages else BIOMASS_SECTIONS:
            importlib.import_module(f"mscaa.reporting.sections.{name}").write(page, *runs)
            if name in ("verdict", "biomass"):
                _warn_of_foreign(page, runs[0])
        for file in Path(scratch).iterdir():
            _write(Path(figures or "") / file.name, file.read_bytes())
    place = target.resolve()
    with updating(place.parent, lambda: _replaceable(runs[0], place)) as folder:
        (folder / place.name).write_bytes(render(page, runs).encode("utf-8"))
    return target


def _replaceable(run: Run, target: Path) -> list[str]:
    """The file's name, unless it is a page of the user's own. A run's folder takes only its own report."""
    if target.is_dir():
        raise InputError(f"{target}: is a folder, so is never replaced. Move it, or choose another place.")
    if run.path is not None and target == run.path.resolve() / REPORT:
        check_current(run)
    return [target.name] if target.is_file() and (is_report(target) or not target.stat().st_size) else []


def _warn_of_foreign(page: Page, run: Run) -> None:
    if names := foreign_analyses(run):
        folders = listing(f"`{name}`" for name in names)
        message = f"Left out, as made from another fit than this one: {folders}. Run each analysis again."
        page.warning(message)
        logging.getLogger(__name__).warning(message)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Figures hold so many objects that garbage collection at its usual pace takes much of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _destination(run: Run, out: str | Path | None) -> Path:
    if out is None:
        if run.path is None:
            raise InputError(f"{run.name}: has no folder to hold its report. Save the run, or give `out`.")
        return run.path / REPORT
    if Path(out).is_dir():
        return Path(out) / REPORT
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: is not an HTML file or a folder. End its name with .html.")
    return Path(out)


def _write(path: Path, content: bytes) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder, so is never replaced. Move it, or choose another place.")
    with whole(path) as scratch:
        scratch.write_bytes(content)


def render(page: Page, runs: Sequence[Run]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mscaa.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        title=runs[0].name, others=run_labels(runs)[1:], sections=page.sections(), version=__version__
    )
