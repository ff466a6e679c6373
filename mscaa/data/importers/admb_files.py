"""The `.dat` and `.pin` files of Curti's ADMB program: numbers in a fixed order, among `#` comments."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from mscaa.config.limits import LATEST_YEAR, MOST_SPECIES, OLDEST_AGE
from mscaa.config.text import clean_name, read_text
from mscaa.data.cells import parse_number
from mscaa.errors import InputError

_END = 54321
PHASES = ("aAge1ph", "aFtph", "dAge1ph", "dFtph", "ficph", "fishph", "Yr1ph")
_WEIGHTS = ("TCwt", "CPwt", "Bwt", "Ywt", "Rwt", "FHwt", "Bthres", "Rthres")
_ANY = -math.inf


class _Stream:
    """Hands out a file's numbers block by block."""

    def __init__(self, path: Path) -> None:
        self.path, self.position = path, 0
        values: list[float] = []
        self.lines: list[int] = []
        #: The comment that stands just before the number at each position.
        self.comments: dict[int, str] = {}
        for number, line in enumerate(read_text(path).split("\n"), 1):
            text, _, comment = line.partition("#")
            words = clean_name(text).split()
            if comment.strip() and not words:
                self.comments[len(values)] = clean_name(comment)
            values += [self._number(word, number) for word in words]
            self.lines += [number] * len(words)
        self.values = np.array(values)
        #: The name and first position of each block that has been read.
        self.blocks: list[tuple[str, int]] = []

    def _number(self, word: str, line: int) -> float:
        value = None if "," in word else parse_number(word)
        if value is None or not math.isfinite(value):
            raise InputError(
                f"{self.path}, line {line}: `{word[:40]}` is not a number. ADMB files hold only numbers with "
                "decimal points, and comments after `#`."
            )
        return value

    def take(
        self, name: str, *shape: int, low: float = 0, high: float = math.inf, whole: bool = False
    ) -> Any:
        """The next block, as an array of `shape`, or one number if there is no shape."""
        start, self.position = self.position, self.position + math.prod(shape)
        if self.position > start:
            self.blocks.append((name, start))
        if self.position > len(self.values):
            self.refuse(len(self.values) - 1, f"the file ends within `{name}`", "It may have been cut short.")
        block = self.values[start : self.position]
        bad = (block < low) | (block > high) | (whole & (block != np.round(block)))
        if bad.any():
            span = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            wanted = " ".join(["a whole number"] * whole + [span] * (low > _ANY))
            self.refuse(start + bad.argmax(), f"`{name}` holds {block[bad][0]:g}", f"It must be {wanted}.")
        block = (block.clip(-1e9, 1e9).astype(int) if whole else block).reshape(shape)
        return block if shape else block.item()

    def count(self, name: str, *shape: int, low: float = 1, high: float = math.inf) -> Any:
        return self.take(name, *shape, low=low, high=high, whole=True)

    def label(self) -> str:
        """The comment above the next block."""
        return self.comments.get(self.position, "")

    def refuse(self, position: int, what: str, remedy: str) -> NoReturn:
        """Where comments label the blocks, the first block to begin away from one shows the damage."""
        labelled = [start in self.comments for _, start in self.blocks]
        if all(labelled[:3]) and not all(labelled):
            name, start = self.blocks[labelled.index(False) - 1]
            remedy = (
                f"The block `{name}` at line {self.lines[start]} seems to have too few or too many numbers."
            )
            if position == len(self.values) - 1 and not self.comments.keys() & range(start + 1, position + 1):
                remedy = "It may have been cut short."
        where = f", line {self.lines[position]}" if self.lines else ""
        raise InputError(f"{self.path}{where}: {what}. {remedy} Compare the file with its original.")

    def finish(self, remedy: str) -> None:
        if self.position < len(self.values):
            self.blocks.append(("end", self.position))
            self.refuse(self.position, "the numbers go on past the last block", remedy)


@dataclass(frozen=True)
class Dat:
    """The blocks of a `.dat` file by their names there. Ragged ones are lists, with an array per species."""

    path: Path
    blocks: dict[str, Any]
    #: By block, the comment above each of its parts.
    labels: dict[str, list[str]]

    def __getitem__(self, name: str) -> Any:
        return self.blocks[name]

    def years(self, species: int) -> range:
        return range(self["Fyr"][species], self["Lyr"][species] + 1)

    def survey_full_age(self, species: int) -> int:
        return int(self["ficFR"][species] or self["Nage"][species])


def read_dat(path: Path) -> Dat:
    stream = _Stream(path)
    blocks = _read_dimensions(stream)
    blocks |= _read_settings(stream, blocks)
    series, labels = _read_series(stream, blocks)
    if stream.take("Eof", low=_ANY) != _END:
        remedy = "A block before it has too few or too many numbers."
        stream.refuse(stream.position - 1, f"the closing {_END} is not here", remedy)
    stream.finish(f"Remove what follows {_END}.")
    return Dat(path, blocks | series, labels)


def _read_dimensions(stream: _Stream) -> dict[str, Any]:
    stream.take("Simulation", low=_ANY)
    d = {"Trophic": stream.count("Trophic", low=0), "nsp": stream.count("nsp", high=MOST_SPECIES)}
    species = d["nsp"]
    d |= {"nFIC": stream.count("nFIC", high=MOST_SPECIES), "o": stream.take("o"), "p": stream.take("p")}
    d |= {"Nint": stream.count("Nint", low=0, high=species**2), "Binsize": stream.count("Binsize")}
    d |= {name: stream.take(name) for name in ("EcoB", "Owt")}
    d["Fyr"] = stream.count("Fyr", species, low=0, high=LATEST_YEAR)
    d["Lyr"] = stream.count("Lyr", species, low=0, high=LATEST_YEAR)
    if (d["Lyr"] <= d["Fyr"]).any():
        stream.refuse(stream.position - 1, "a last year is not after its first", "Check `Fyr` and `Lyr`.")
    d["FHfyr"] = stream.count("FHfyr", low=0, high=LATEST_YEAR)
    d["FHlyr"] = stream.count("FHlyr", low=d["FHfyr"], high=LATEST_YEAR)
    d |= {"Nage": stream.count("Nage", species, high=OLDEST_AGE), "Mnseg": stream.count("Mnseg")}
    return d | {"Nseg": stream.count("Nseg", species)}


def _read_settings(stream: _Stream, d: dict[str, Any]) -> dict[str, Any]:
    species, surveys, links = d["nsp"], d["nFIC"], d["Nint"]

    def ages(name: str, *shape: int, low: Any = 1) -> NDArray[np.int_]:
        block = stream.count(name, *shape, low=0)
        if (low > block.T).any() or (d["Nage"] < block.T).any():
            stream.refuse(
                stream.position - 1, f"`{name}` holds an impossible age", "Check it against `Nage`."
            )
        return np.asarray(block)

    s: dict[str, Any] = {"agePR": ages("agePR", species)}
    s |= {"ageFR": ages("ageFR", species, low=s["agePR"]), "ficFR": ages("ficFR", species, low=0)}
    s["FICs_lage"] = stream.take("FICs_lage", species)
    s |= {name: stream.count(name, species, low=_ANY) for name in PHASES}
    s |= {name: stream.count(name, links, high=species) - 1 for name in ("Pred", "Prey")}
    s |= {"Rhoph": stream.count("Rhoph", links, low=_ANY), "M1yr": stream.count("M1yr", d["Mnseg"], low=0)}
    s |= {name: stream.take(name, species) for name in _WEIGHTS}
    s |= {name: stream.take(name, species, surveys) for name in ("TSwt", "SPwt")}
    s["iM2"] = np.split(stream.take("iM2", d["Nage"].sum()), np.cumsum(d["Nage"])[:-1])
    s |= {name: stream.take(name, species, species, low=_ANY) for name in ("Eta", "Sigma1", "Sigma2")}
    s["fic_fage"] = ages("fic_fage", species, surveys)
    s["fic_lage"] = ages("fic_lage", species, surveys, low=s["fic_fage"].T)
    s["FICmonth"] = stream.take("FICmonth", species, surveys, high=12)
    breaks = np.maximum(d["Nseg"] - 1, 1)
    s["FICyr"] = np.split(stream.count("FICyr", breaks.sum(), low=0), np.cumsum(breaks)[:-1])
    return s


def _read_series(stream: _Stream, d: dict[str, Any]) -> tuple[dict[str, Any], dict[str, list[str]]]:
    sizes = list(zip((d["Lyr"] - d["Fyr"] + 1).tolist(), d["Nage"].tolist(), strict=True))
    periods = math.ceil((d["FHlyr"] - d["FHfyr"] + 1) / d["Binsize"])
    shapes: dict[str, list[tuple[int, ...]]] = {
        "TotC": [(years,) for years, _ in sizes],
        "WeightAtAge": list(sizes),
        "CatchAtAge": list(sizes),
        "TotFIC": [(d["nFIC"], years) for years, _ in sizes],
        "M1": [(d["Mnseg"], ages) for _, ages in sizes],
        "CBratio": list(sizes),
        "FIC": [size for size in sizes for _ in range(d["nFIC"])],
        "FH": [(periods, ages, d["nsp"] + 1) for _, ages in sizes],
    }
    series: dict[str, Any] = {name: [] for name in shapes}
    labels: dict[str, list[str]] = {name: [] for name in shapes}
    for name, parts in shapes.items():
        for shape in parts:
            labels[name].append(stream.label())
            series[name].append(stream.take(name, *shape))
    return series, labels


def read_pin(path: Path, dat: Dat) -> dict[str, Any]:
    """The start values that go with `dat`. ADMB's `.par` file of estimates has the same form."""
    stream, species = _Stream(path), range(dat["nsp"])
    sizes = {
        "avgAge1": [1 for _ in species],
        "avgFt": [1 for _ in species],
        "devAge1": [len(dat.years(i)) - 1 for i in species],
        "devFt": [int((catch > 0).sum()) for catch in dat["TotC"]],
        "SurveyS": [dat.survey_full_age(i) - 1 for i in species],
        "FisheryS": (dat["ageFR"] - dat["agePR"]).tolist(),
        "iYr1": dat["Nage"].tolist(),
    }
    pin = {"iRho": stream.take("iRho", dat["Nint"], low=_ANY)}
    for name, counts in sizes.items():
        bounds = {"low": 0, "high": 1} if name in ("SurveyS", "FisheryS") else {"low": _ANY}
        pin[name] = [stream.take(name, count, **bounds) for count in counts]  # type: ignore[arg-type]
    stream.finish(f"It may belong to another model than {dat.path.name}.")
    return pin
