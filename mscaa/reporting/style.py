"""The look that all figures share: type, colours and the names and units of quantities."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, to_hex, to_rgb
from matplotlib.rcsetup import cycler

from mscaa.config.predation import OTHER
from mscaa.results.run import Run, spec_of

INK, GREY, PALE = "#222222", "#777777", "#dddddd"
#: For what went wrong, such as a fit that did not converge. Always pair it with a mark or a word.
ALERT = "#d55e00"

#: For ages and years. It is even in lightness, so reads in grey too.
SEQUENCE = ListedColormap(colormaps["viridis"](np.linspace(0.0, 0.92, 256)))

# Paul Tol's "muted" scheme and Okabe and Ito's colours, both made for colour-blind readers.
_SPECIES = ("#332288", "#cc6677", "#44aa99", "#999933", "#882255", "#88ccee", "#117733", "#ddcc77", "#aa4499")
_SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))

RC: dict[Any, Any] = {
    "text.parse_math": False,  # A species may have `$` in its name.
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "font.family": ["sans-serif"],
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],  # A browser draws SVG text in the first it has.
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 5,
    "axes.labelsize": 9,
    "figure.labelsize": 9.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.xmargin": 0.03,
    "axes.prop_cycle": cycler(color=_SERIES),
    "lines.linewidth": 1.5,
    "lines.markersize": 3.5,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "savefig.bbox": "standard",
    "svg.fonttype": "none",
    "savefig.dpi": 200,
    "svg.hashsalt": "mscaa",
    "pdf.fonttype": 42,
}

_KT, _RATE = "thousand tonnes", "per year"
_QUANTITIES = {
    "biomass": ("Total biomass", _KT),
    "ssb": ("Spawning biomass", _KT),
    "recruitment": ("Recruitment", "millions"),
    "n": ("Numbers", "millions"),
    "f": ("Fishing mortality F", _RATE),
    "m1": ("Residual mortality M1", _RATE),
    "m2": ("Predation mortality M2", _RATE),
    "z": ("Total mortality Z", _RATE),
    "catch": ("Catch", _KT),
    "eaten": ("Eaten by predators", _KT),
    "consumption": ("Food consumed", _KT),
}


def quantity_name(quantity: str) -> str:
    """`Spawning biomass` for `ssb`."""
    return _QUANTITIES[quantity][0] if quantity in _QUANTITIES else quantity.replace("_", " ").capitalize()


def quantity_label(quantity: str) -> str:
    """`Spawning biomass (thousand tonnes)` for `ssb`."""
    return quantity_name(quantity) + (f" ({_QUANTITIES[quantity][1]})" if quantity in _QUANTITIES else "")


def f_meaning(run: Run, species: str) -> str:
    """What the species' yearly F is."""
    ages = spec_of(run).config.species[species].fbar_ages
    return f"mean of ages {ages[0]}-{ages[1]}" if ages else "largest at age"


def component_name(component: str) -> str:
    """`Survey index` for `survey_index`."""
    return component.replace("_", " ").capitalize().replace(" cv", " CV")


def species_of(*runs: Run) -> list[str]:
    """In the order of the configs, then any predators that only the results name."""
    names = [
        name for run in runs for name in (*spec_of(run).config.species, *run.by_year["species"].unique())
    ]
    return list(dict.fromkeys(names))


def species_colours(*runs: Run) -> dict[str, str]:
    """A species' colour follows from its place in the config. Other food is grey.

    After nine species the colours come round again, lighter or darker.
    """
    colours = {OTHER: PALE}
    settings = [spec_of(run).config.msvpa for run in runs]
    other_prey = [name for each in settings if each for name in each.other_prey]
    for index, name in enumerate(dict.fromkeys([*species_of(*runs), *other_prey])):
        lap, place = divmod(index, len(_SPECIES))
        colours[name] = tint(_SPECIES[place], (0.0, 0.45, -0.45, 0.22)[lap % 4])
    return colours


def tint(colour: str, amount: float) -> str:
    """The colour mixed with that share of white, or of black if it is negative."""
    red, green, blue = (part + abs(amount) * ((amount > 0) - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def series_styles(names: Iterable[Any]) -> dict[Any, dict[str, Any]]:
    """`color` and `linestyle` for things that are not species: runs, fleets, scenarios, components."""
    return {
        name: {"color": _SERIES[index % len(_SERIES)], "linestyle": _DASHES[index % len(_DASHES)]}
        for index, name in enumerate(dict.fromkeys(names))
    }


def run_labels(runs: Sequence[Run]) -> list[str]:
    """Distinct names for runs: their configs' names, or else their folders, or else numbers."""
    names = [run.name for run in runs]
    paths = [run.path.resolve().parts if run.path else (run.name,) for run in runs]
    for labels in (names, *(["/".join(parts[-depth:]) for parts in paths] for depth in (1, 2))):
        if len(set(labels)) == len(runs):
            return labels
    return [f"{name} ({number})" for number, name in enumerate(names, 1)]
