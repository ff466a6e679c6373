"""`mscaa check` and `mscaa fit`."""

import typer


def register(app: typer.Typer) -> None:
    """Add the commands."""
