"""Fonts for names in letters that matplotlib's own font lacks."""

import functools
import logging

import matplotlib
from matplotlib import font_manager, ft2font

_OWN = "DejaVu Sans"
#: Tried before any other that is installed.
_PREFERRED = ("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS", "Noto Sans CJK JP")

_log = logging.getLogger(__name__)
#: The letters so far for which there is no font.
_undrawn: set[str] = set()


def fonts_for(text: str) -> list[str]:
    """The further fonts that it needs. The first letters that no font has are the subject of one notice."""
    found = {letter: _font_with(letter) for letter in text if not letter.isascii() and letter.isprintable()}
    lacking = [letter for letter, name in found.items() if name is None]
    if lacking and not _undrawn:
        _log.warning(
            f"No installed font has the letters {''.join(lacking[:20])}, so figures may show boxes for them. "
            "Install one that has, such as a Noto font, then delete the `fontlist` files in "
            f"{matplotlib.get_cachedir()}."
        )
    _undrawn.update(lacking)
    return [name for name in dict.fromkeys(found.values()) if name and name != _OWN]


@functools.cache
def _font_with(letter: str) -> str | None:
    # The font of last resort has a box for every letter.
    fonts = [f for f in font_manager.fontManager.ttflist if f.style == "normal" and "Last" not in f.name]
    fonts.sort(key=lambda f: (f.name != _OWN, f.name not in _PREFERRED, "Sans" not in f.name, f.name))
    return next((f.name for f in fonts if ord(letter) in _letters(f.fname) and _draws(f.name, letter)), None)


def _draws(family: str, letter: str) -> bool:
    """A family's regular face may have fewer letters than its bold one."""
    return ord(letter) in _letters(font_manager.findfont(font_manager.FontProperties(family=[family])))


@functools.cache
def _letters(path: str) -> frozenset[int]:
    try:
        font = ft2font.FT2Font(path)
    except (OSError, RuntimeError):  # Removed since matplotlib listed it, or not one that it can scale.
        return frozenset()
    return frozenset(font.get_charmap())
