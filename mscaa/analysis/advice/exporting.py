"""`mscaa export`: each species' inputs, with the run's M1 + M2 as its natural mortality."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from mscaa.analysis.advice.landings import parts
from mscaa.analysis.advice.stock_inputs import StockInputs
from mscaa.analysis.tasks import Task, code_for
from mscaa.data.csv_text import write_csv
from mscaa.data.grids import Grid
from mscaa.data.importers.frames import long_rows
from mscaa.data.selection import select
from mscaa.errors import Findings, InputError, suggest
from mscaa.files import check_writable, is_vacant, whole_folder
from mscaa.results.result import Result
from mscaa.results.run import RunSource, as_run, spec_of

_M_FILE = "natural_mortality.csv"
#: The name, content code and title of each column of `biology`, as SAM has them.
_FILES = {
    "catch_weight": ("cw", 3, "catch weights (kg)"),
    "weight": ("sw", 4, "stock weights (kg)"),
    "m1": ("nm", 5, "natural mortality, M1 + M2"),
    "maturity": ("mo", 6, "maturity"),
    "f_before_spawning": ("pf", 7, "share of F before spawning"),
    "m_before_spawning": ("pm", 8, "share of M before spawning"),
    "landed_share": ("lf", 1, "landed fraction"),
    "landings_weight": ("lw", 3, "landings weights (kg)"),
    "discards_weight": ("dw", 3, "discards weights (kg)"),
}


def export(run: RunSource, out: str | Path, *, to: str = "lowestoft", smooth: int = 1) -> Result:
    """Write what a single-species assessment of each modelled species needs, with M = M1 + M2.

    Args:
        run: A run of `fit` or `msvpa`, or its folder.
        out: A new folder. It gets one for each species, and `natural_mortality.csv`.
        to: `lowestoft` for the files of SAM and FLR, or `csv` for mscaa's input tables.
        smooth: An odd number of years, over which M is a centred running mean. 1 leaves it as estimated.

    Returns:
        The tables `natural_mortality` (with `m1`, `m2` and the `m` that was written) and `files`.
    """
    run, out, findings = as_run(run), Path(out), Findings()
    code_for(run, Task.ENGINE, "mscaa export")  # The methods with ages are those that have an engine.
    writers = {"lowestoft": _write_lowestoft, "csv": _write_tables}
    if (write := writers.get(to.strip().lower())) is None:
        raise InputError(f"--to is `{to}`. {suggest(to, writers)}")
    if smooth < 1 or smooth % 2 != 1:
        raise InputError(
            f"--smooth is {smooth}. Give an odd number of years, like 3, so that it has a middle."
        )
    check_writable(out, "Choose another --out.")
    if not is_vacant(out):
        raise InputError(f"{out}: is not empty, and nothing is replaced. Choose another --out.")
    if not run.converged:
        findings.notice("The run has not converged, so this M is no estimate.")
    spec, mortality, files = spec_of(run), [], []
    tables = select(spec.config, spec.tables, Findings())
    names = [name for name, species in spec.config.species.items() if not species.known]
    with whole_folder(out) as scratch:
        for name, folder in zip(names, _folder_names(names), strict=True):
            stock = StockInputs(run, tables, name, findings)
            m = (
                pd.DataFrame(stock.m1 + stock.m2)
                .rolling(int(smooth), min_periods=1, center=True)
                .mean()
                .to_numpy()
            )
            (scratch / folder).mkdir()
            write(stock, stock.biology | {"m1": m}, scratch / folder)
            mortality.append(_by_age(stock, m1=stock.m1, m2=stock.m2, m=m))
            files.append((name, folder, " ".join(sorted(path.name for path in (scratch / folder).iterdir()))))
        write_csv(pd.concat(mortality), scratch / _M_FILE)
    found = {
        "natural_mortality": pd.concat(mortality),
        "files": pd.DataFrame(files, columns=["species", "folder", "files"]),
    }
    return Result(found, {"to": to, "smooth": smooth, "warnings": findings.notices})


def _folder_names(names: list[str]) -> Iterator[str]:
    """Each name as it is, where Windows allows it."""
    taken = {
        _M_FILE,
        "con",
        "prn",
        "aux",
        "nul",
        *(f"{port}{n}" for port in ("com", "lpt") for n in range(10)),
    }
    for name in names:
        folder = re.sub(r'[<>:"/\\|?*\x00-\x1f]|^\.|[. ]$', "_", name[:80])
        while folder.casefold() in taken:
            folder += "_"
        taken.add(folder.casefold())
        yield folder


def _by_age(stock: StockInputs, **columns: Grid) -> pd.DataFrame:
    return long_rows({"species": [stock.name], "year": stock.years, "age": stock.ages}, columns)


def _write_tables(stock: StockInputs, biology: dict[str, Grid], folder: Path) -> None:
    idle = {
        key
        for key, values in biology.items()
        if np.isnan(values).all() or ("spawning" in key and not values.any())
    }
    used = {key: values for key, values in biology.items() if key not in idle}
    surveys = [
        long_rows(
            {"species": [stock.name], "survey": [name], "year": each.years, "age": each.ages},
            {"number": each.numbers},
        )
        for name, each in stock.surveys.items()
    ]
    tables = {
        "biology": _by_age(stock, **used),
        "catch": long_rows({"species": [stock.name], "year": stock.years}, {"catch": stock.tonnes}),
        "catch_at_age": _by_age(stock, number=stock.numbers),
    } | ({"survey_at_age": pd.concat(surveys)} if surveys else {})
    for name, rows in tables.items():
        write_csv(rows, folder / f"{name}.csv")


def _write_lowestoft(stock: StockInputs, biology: dict[str, Grid], folder: Path) -> None:
    """In thousands, kg and tonnes. SAM needs the landed share and both weights, so they have defaults."""

    def write(name: str, title: str, *lines: str) -> None:
        text = "\n".join([f"{_one_line(stock.name)}: {title}", *lines, ""])
        (folder / f"{name}.dat").write_text(text, encoding="utf-8")

    def table(name: str, code: int, title: str, values: Grid) -> None:
        given = np.flatnonzero(~np.isnan(values.reshape(len(values), -1)).all(axis=1))
        if len(given):  # A last year with only surveys is left out, as is usual.
            years, form = stock.years[: given[-1] + 1], "1" if values.ndim == 2 else "5"
            write(
                name, title, f"1 {code}", _ends(years), _ends(stock.ages), form, *_lines(values[: len(years)])
            )

    table("la", 1, "catch in tonnes", 1000 * stock.tonnes)
    table("cn", 2, "catch numbers (thousands)", 1000 * stock.numbers)
    share, whole = np.nan_to_num(biology["landed_share"], nan=1.0), biology["catch_weight"]
    kept, thrown = parts(share, whole, biology["landings_weight"], biology["discards_weight"])
    biology = biology | {
        "landed_share": np.where(np.isnan(stock.numbers), biology["landed_share"], share),
        "landings_weight": np.divide(kept, share, out=whole.copy(), where=share > 0),
        "discards_weight": np.divide(thrown, 1 - share, out=whole.copy(), where=share < 1),
    }
    for column, (name, code, title) in _FILES.items():
        table(name, code, title, biology[column])
    lines = []
    for name, (timing, years, ages, numbers) in stock.surveys.items():
        lines += [_one_line(name), _ends(years), f"1 1 {timing[0]:.10g} {timing[1]:.10g}", _ends(ages)]
        lines += _lines(np.column_stack([np.ones(len(years)), numbers]))
    if lines:
        write("survey", "survey indices", str(100 + len(stock.surveys)), *lines)


def _one_line(name: str) -> str:
    """Readers take `#` to open a comment."""
    return " ".join(name.replace("#", " ").split()) or "unnamed"


def _ends(span: range) -> str:
    return f"{span[0]} {span[-1]}"


def _lines(values: Grid) -> Iterable[str]:
    return (
        " ".join(f"{value:.10g}" for value in np.atleast_1d(row)) for row in np.nan_to_num(values, nan=-1.0)
    )
