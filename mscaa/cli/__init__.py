"""The command line: argument parsing, progress and messages only.

Commands import what they call inside their bodies, so that `mscaa --help` loads no numerical library.
"""

import atexit
import gc
import importlib
import sys
from typing import Annotated

import typer

from mscaa.cli.ending import Commands, ending
from mscaa.version import __version__

# Each of these modules has `register(app)`. Their order is that of the help page.
_COMMAND_MODULES = [
    "starting",
    "fitting",
    "diagnostics",
    "sampling",
    "selftest",
    "advice",
    "projection",
    "mse",
    "msvpa",
    "biomass",
    "reporting",
]
#: Importing pandas and JAX makes very many lasting objects. By default every 700 start a search for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mscaa {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Multispecies stock assessment.

    Exit status: 0 done, 1 ran but did not converge, 2 bad input or a place that cannot be written,
    3 an unexpected error, 130 interrupted.
    """


def make_app() -> typer.Typer:
    app = typer.Typer(
        cls=Commands,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in _COMMAND_MODULES:
        importlib.import_module(f"mscaa.cli.{name}").register(app)
    for command in app.registered_commands:  # The list of commands would cut each summary at one line.
        command.short_help = (command.callback.__doc__ or "").partition("\n\n")[0]
    return app


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # A process that is ending need not search for garbage at all.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A Windows code page may lack a letter in a species' name.
    with ending():
        make_app()(arguments, prog_name="mscaa")
