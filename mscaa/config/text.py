"""The one place where a user's file becomes text, and where two spellings of a name are told to be one."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from mscaa.config.limits import MOST_FILE_MB
from mscaa.errors import InputError, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_PAGES = (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 874, 932, 936, 949, 950)
_CODE_PAGES = (*(f"cp{page}" for page in _WINDOWS_PAGES), "mac_roman", "cp850", "iso8859_2")
_OFFICE_FILES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u2060\ufeff]")
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014_", "''\"\"--- ")
#: What R, pandas and spreadsheets write in an empty cell.
ABSENT = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>"})


def clean_name(name: str) -> str:
    """A name without stray spaces or invisible characters, and with its accents composed."""
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", name).split()))


@lru_cache(maxsize=8192)
def name_key(name: str) -> str:
    """What two spellings of one name share: letter case, spaces and the encoding of accents do not count."""
    plain = unicodedata.normalize("NFKC", clean_name(name)).casefold().translate(_TYPOGRAPHY)
    return "_".join(plain.split())


def read_bytes(path: Path, most_mb: int = MOST_FILE_MB) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give the file in it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file. Save its content as one.")
        if path.stat().st_size > most_mb * 2**20:
            raise InputError(f"{path}: is larger than the limit of {most_mb} MB. Is it the right file?")
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None


def read_text(path: Path) -> str:
    """A file's text in whatever encoding it was saved, with `\\n` for line ends."""
    return decode(read_bytes(path), str(path))[0]


def decode(data: bytes, label: str, names: Iterable[str] = ()) -> tuple[str, str | None]:
    """The text, and a notice if its code page had to be guessed.

    `names` are words that the text is expected to hold. A code page that spells one of them is no guess.
    """
    if data.startswith(_OFFICE_FILES):
        raise InputError(f"{label}: is a workbook or document, not text. Rename it .xlsx, or export it.")
    notice = None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{label}: is damaged or is not text. Save it again as UTF-8.") from None
        text, notice = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), label, names)
    if len(_INVISIBLE.findall(text, 0, 4000)) > 200:
        raise InputError(f"{label}: is not a text file. Save it as UTF-8 text.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:  # Some programs double the carriage return of a Windows line end.
        text = re.sub(r"(?<!\r)\r+\n", "\n", text).replace("\r", "\n")
    return text, notice


def _unmarked_utf16(data: bytes) -> str | None:
    """Text that is mostly digits and Latin letters has a zero in every other byte."""
    for encoding, high in (("utf-16-le", data[1:2000:2]), ("utf-16-be", data[0:2000:2])):
        if high.count(0) > 0.6 * len(high) > 0:
            return encoding
    return None


def _decode_legacy(data: bytes, label: str, names: Iterable[str]) -> tuple[str, str | None]:
    escaped = data.decode("utf-8", "surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    foreign = re.findall("[^\x00-\x7f]", escaped)
    if 2 * len(strays.findall(escaped)) < len(foreign):  # UTF-8, but for letters typed in an old editor.
        text = strays.sub(lambda s: bytes([ord(s[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)
        return text, f"{label}: is UTF-8 but for a few letters, read as cp1252. Save it again as UTF-8."

    words = list(
        dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*", data[:200_000]))
    )
    page = _page_that_spells(data, names)
    if page:
        return data.decode(page, "replace"), None
    page = _likeliest_page(words[:500])
    sample = words[0].decode(page, "replace") if words else ""
    notice = (
        f"{label}: is not UTF-8, and was read in the code page {page}, which gives `{sample}`. "
        "If that is misspelled, save the file as UTF-8."
    )
    return data.decode(page, "replace"), notice


def _page_that_spells(data: bytes, names: Iterable[str]) -> str | None:
    wanted = [name_key(name) for name in names if not name.isascii()]
    if not wanted:
        return None
    fields = b"\n".join({field for field in re.split(rb"[,;\t\r\n]", data) if not field.isascii()})

    def spelled(page: str) -> int:
        text = name_key(fields.decode(page, "replace"))
        return sum(name in text for name in wanted)

    best = max(_CODE_PAGES, key=spelled)
    return best if spelled(best) else None


def _likeliest_page(words: list[bytes]) -> str:
    """Accents among Latin letters are taken as Western European: a few names are too little to tell more."""
    sample = b" ".join(words)
    if 2 * sum(byte > 127 for byte in sample) <= len(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def position(word: str, names: Sequence[str], kind: str, place: str) -> int:
    """Of the name that `word`, found at `place`, spells. `kind` is what they are, as in "a fleet"."""
    if word in names:
        return names.index(word)
    if name_key(word) not in (keys := [name_key(name) for name in names]):
        raise InputError(f"{place}: `{word}` is not {kind}. {suggest(word, names)}")
    return keys.index(name_key(word))
