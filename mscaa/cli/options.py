"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The YAML config.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
Out = Annotated[Path, typer.Option("--out", help="The folder to write.")]
Data = Annotated[
    Path | None, typer.Option("--data", help="A folder of tables or a workbook, in place of `data:`.")
]
Force = Annotated[
    bool, typer.Option("--force", help="Replace an earlier run there. Files that mscaa did not write stay.")
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Seed of the random draws.")]
Workers = Annotated[
    int | None, typer.Option("--workers", min=1, help="Local processes. By default one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
