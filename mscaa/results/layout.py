"""Which files in a run folder mscaa wrote, and whether a folder can take a run."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mscaa.data.columns import TABLES
from mscaa.errors import InputError
from mscaa.files import check_writable, contents, settle
from mscaa.results.draws import DRAWS_FILE
from mscaa.results.store import read_json
from mscaa.version import FORMAT_VERSION

SUMMARY, INPUTS, HESSIAN, REPORT = "summary.json", "inputs", "hessian.npy", "report.html"
REPLICATES, FUTURES = "selftest-replicates", "mse-futures"
#: The best point of a fit that did not finish. Later ones are numbered.
CHECKPOINT = "unfinished-fit.csv"
_CHECKPOINTS = re.compile(r"unfinished-fit(-\d+)?\.csv")
_INPUT_TABLES = [f"{INPUTS}/tables/{name}.csv" for name in TABLES]
#: A file of such a name would be read as part of the run, whoever put it there.
RESERVED = [HESSIAN, DRAWS_FILE, *_INPUT_TABLES]
#: With those in `profile`, the analyses whose summaries need not name their own `folder`.
_FIRST_ANALYSES = ("retro", "posterior", "selftest", "sensitivity", "projection", "reference_points")


def summary_in(folder: Path) -> dict[str, Any]:
    """Empty unless the folder has a summary like those of mscaa."""
    with suppress(InputError):
        if isinstance((summary := read_json(folder / SUMMARY)).get("tables"), list):
            return summary
    return {}


def looks_like_run(folder: Path) -> bool:
    """Enough to try opening it. Replacing it takes `is_run`."""
    return (folder / SUMMARY).is_file() and (folder / INPUTS).is_dir()


def is_run(summary: Mapping[str, Any]) -> bool:
    versions = summary.get("versions")
    return (
        isinstance(summary.get("format_version"), int) and isinstance(versions, dict) and "mscaa" in versions
    )


def analysis_names(folder: Path) -> list[str]:
    """Subfolders that hold an analysis where mscaa put it: no user's copy of one, and no other run."""
    names = []
    for path in sorted([*folder.glob(f"*/{SUMMARY}"), *folder.glob(f"profile/*/{SUMMARY}")]):
        name, summary = path.parent.relative_to(folder).as_posix(), summary_in(path.parent)
        usual = name in _FIRST_ANALYSES or name.startswith("profile/")
        if summary.get("folder", name if usual else None) == name and not is_run(summary):
            names.append(name)
    return names


def files_of_analysis(folder: Path, name: str) -> list[str]:
    """Relative to the run's `folder`, with the summary first."""
    summary = summary_in(folder / name)
    if is_run(summary):
        raise InputError(f"{folder / name}: holds another run, where this analysis belongs. Move that run.")
    files = [f"{name}/{file}" for file in _result_files(summary)]
    return files + [DRAWS_FILE] * (name == "posterior")


def files_of_run(folder: Path) -> list[str]:
    """With those of its analyses, and the summary first."""
    if not is_run(summary := summary_in(folder)):
        return []
    listed = summary.get("inputs")
    inputs = [f"{INPUTS}/{name}" for name in listed] if isinstance(listed, list) else _usual_inputs(folder)
    files = [*_result_files(summary), *inputs, HESSIAN, DRAWS_FILE, *[REPORT] * is_report(folder / REPORT)]
    return files + [file for name in analysis_names(folder) for file in files_of_analysis(folder, name)]


def _result_files(summary: Mapping[str, Any]) -> list[str]:
    return [SUMMARY, *(f"{Path(str(name)).name}.csv" for name in summary["tables"])] if summary else []


def _usual_inputs(folder: Path) -> Iterator[str]:
    """Of a run that does not list them."""
    yield from [f"{INPUTS}/config.yaml", *_INPUT_TABLES]
    with suppress(OSError):
        if re.search(rb"(?m)^start: start\.csv", (folder / INPUTS / "config.yaml").read_bytes()):
            yield f"{INPUTS}/start.csv"


def is_report(path: Path) -> bool:
    return path.is_file() and b"<footer>Written by mscaa " in path.read_bytes()


def remove_replicates(folder: Path) -> None:
    """They are filed under a digest of the fit, so no other fit uses any that cannot be removed."""
    for case in [each for name in (REPLICATES, FUTURES) for each in (folder / name).glob("[0-9a-f]" * 16)]:
        with suppress(OSError):
            for path in case.glob("*.npy"):
                if path.stem.isdigit():
                    path.unlink()
            case.rmdir()
            case.parent.rmdir()


def check_destination(path: Path, force: bool) -> bool:
    """Refuse, before any work is done, a folder that cannot take a run. Say if it holds one to replace."""
    if path.name in (*_FIRST_ANALYSES, "profile", "mse", REPLICATES, FUTURES) and is_run(
        summary_in(path.parent)
    ):
        raise InputError(f"{path}: is where the run around it keeps an analysis. Choose another --out.")
    check_writable(path, "Choose another --out.")
    settle(path)
    return check_replaceable(path, force)


def check_replaceable(path: Path, force: bool) -> bool:
    if not path.exists() or all(_CHECKPOINTS.fullmatch(each.name) for each in contents(path)):
        return False
    if not is_run(summary := summary_in(path)):
        raise InputError(
            f"{path}: holds files that are not a run, so is never replaced. Choose another --out."
        )
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path}: holds a run of a later mscaa. Upgrade mscaa, or choose another --out.")
    if not force:
        raise InputError(f"{path}: already holds a run. Choose another --out, or replace it with --force.")
    return True
