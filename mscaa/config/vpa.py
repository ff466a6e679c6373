"""Schema of the deterministic mode."""

from typing import Literal

from mscaa.config.base import Section


class Vpa(Section):
    method: Literal["cohort"]
    """How terminal F is found."""
