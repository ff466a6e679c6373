"""How long work tells its caller where it is."""

from collections.abc import Callable

#: Called with a message, the steps done and the steps in all (0 if unknown).
Progress = Callable[[str, int, int], None]


def silent(message: str, done: int, total: int) -> None:
    """Report nothing."""
