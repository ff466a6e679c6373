"""The parameter vector: what each element is called, where it starts, and how it is bounded.

The model's arrays hold *positions* in this vector. Position 0 is no parameter: it always holds 0.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mscaa.config.document import Document
from mscaa.config.schema import ParameterRule
from mscaa.config.text import name_key
from mscaa.data.spec import Spec
from mscaa.errors import Findings, counted, listing, suggest

KEYS = ["parameter", "species", "fleet", "prey", "year", "season", "age"]
_DEFAULTS = {
    "fleet": "",
    "prey": "",
    "year": np.nan,
    "season": np.nan,
    "age": np.nan,
    "value": np.nan,
    "lower": -np.inf,
    "upper": np.inf,
    "estimated": True,
    "given": False,
    "random": False,
    "prior_mean": 0.0,
    "prior_sd": np.inf,
    "shared_with": "",
}
_SD_BOUNDS = (0.01, 10.0)
_BETWEEN = " | "


class ParameterList:
    """Collects parameters as the parts of the model declare them."""

    def __init__(self, rules: Mapping[str, ParameterRule]) -> None:
        self._rows: list[dict[str, Any]] = []
        self._sharing = [(_pattern(pattern), rule.shared) for pattern, rule in rules.items() if rule.shared]
        self._positions: dict[str, int] = {}

    def add(self, parameter: str, species: str, **settings: Any) -> int:
        """Declare one, and return its position. `given` marks a `value` that the config states."""
        row = {"parameter": parameter, "species": species, **_DEFAULTS, **settings}
        name = _name(row[key] for key in KEYS) if self._sharing else ""
        labels = [label for pattern, label in self._sharing if pattern.match(_canonical(name))]
        position = (
            self._positions.setdefault(labels[-1], len(self._rows) + 1) if labels else len(self._rows) + 1
        )
        if position > len(self._rows):
            self._rows.append(row)
        else:
            self._rows[position - 1]["shared_with"] += (
                _BETWEEN * bool(self._rows[position - 1]["shared_with"]) + name
            )
        return position

    def add_sd(
        self, parameter: str, species: str, sd: float, bounds: tuple[float, float] | None, **keys: Any
    ) -> int:
        """The log of an sd, which starts at `sd` or its nearest bound."""
        low, high = bounds or (min(sd, _SD_BOUNDS[0]), max(sd, _SD_BOUNDS[1]))
        logs = np.log([np.clip(sd, low, high), low, high]).tolist()
        return self.add(
            parameter,
            species,
            given=True,
            **dict(zip(("value", "lower", "upper"), logs, strict=True)),
            **keys,
        )

    def add_each(self, parameter: str, species: str, key: str, labels: ArrayLike, **settings: Any) -> NDArray:
        """Declare one for each year or age in `labels`."""
        each = [self.add(parameter, species, **{key: label}, **settings) for label in np.asarray(labels)]
        return np.array(each, dtype=int)

    def make_random(self, positions: ArrayLike) -> None:
        for position in np.unique(positions):
            if position:
                self._rows[position - 1] |= {"random": True, "lower": -np.inf}

    def table(self) -> pd.DataFrame:
        """One row a parameter, with its `name`. Row i is at position i + 1."""
        table = pd.DataFrame(self._rows, columns=["parameter", "species", *_DEFAULTS])
        return table.astype({"year": float, "season": float, "age": float}).assign(name=names_of)


def keys_of(table: pd.DataFrame) -> list[str]:
    """The `KEYS` that a table of these parameters is written with: `season` only if one has it."""
    return [key for key in KEYS if key != "season" or (key in table and table[key].notna().any())]


def as_start(table: pd.DataFrame) -> pd.DataFrame:
    """Parameters as the rows of a start file."""
    return table[[*KEYS, "value"]].assign(line=np.arange(len(table)) + 2)


def _name(keys: Iterable[Any]) -> str:
    words = (
        key if isinstance(key, str) else "" if pd.isna(key) else f"{'season' * (kind == 'season')}{int(key)}"
        for kind, key in zip(KEYS, keys, strict=True)
    )
    return "/".join(filter(None, words))


def names_of(table: pd.DataFrame) -> list[str]:
    """`log_f/cod/trawl/1990/season2`: the keys of each row, joined."""
    columns = (table[key].tolist() if key in table else [""] * len(table) for key in KEYS)
    return [_name(row) for row in zip(*columns, strict=True)]


def _canonical(name: str) -> str:
    return "/".join(name_key(part) for part in name.split("/"))


def _pattern(pattern: str) -> re.Pattern[str]:
    return re.compile("[^/]*".join(map(re.escape, re.split(r"\*+", _canonical(pattern)))) + "(/|$)")


def matching(pattern: str, table: pd.DataFrame) -> NDArray[np.bool_]:
    """Which parameters have a name that is `pattern`, or begins with it and a `/`.

    A `*` stands for any text within one part. One that is shared has the names of all that share it.
    """
    rule = _pattern(pattern)
    return np.array(
        [any(rule.match(_canonical(name)) for name in own) for own in _all_names(table)], dtype=bool
    )


def _all_names(table: pd.DataFrame) -> list[list[str]]:
    shared = table["shared_with"].fillna("") if "shared_with" in table else [""] * len(table)
    return [
        [name, *filter(None, others.split(_BETWEEN))]
        for name, others in zip(table["name"], shared, strict=True)
    ]


def by_name(table: pd.DataFrame, values: Iterable[Any] | None = None) -> dict[str, Any]:
    """Each row's `value`, or one of `values`, under all of its names."""
    rows = zip(_all_names(table), table["value"] if values is None else values, strict=True)
    return {name: value for names, value in rows for name in names}


def values_from(table: pd.DataFrame, source: pd.DataFrame) -> NDArray[np.float64]:
    """For each parameter of `table`, the `value` of the row of that name in `source`, or NaN."""
    if "name" in source and source["name"].equals(table["name"]):
        return source["value"].to_numpy(float)
    known = dict(zip(map(_canonical, names_of(source)), source["value"].tolist(), strict=True))
    return np.array([known.get(_canonical(name), np.nan) for name in table["name"]], dtype=float)


def apply_settings(table: pd.DataFrame, spec: Spec, automatic: bool, findings: Findings) -> pd.DataFrame:
    """Apply `estimate: false`, the start file and the config's `parameters`, each overruling the one before.

    With `automatic`, the start file serves only the parameters that are not estimated.
    """
    table = table.copy()
    held = [name for name, species in spec.config.species.items() if not species.estimate]
    from_config = table.given & ~table.estimated
    table.loc[
        table.species.isin(held) & ~table.parameter.isin(["log_vulnerability", "log_overlap"]), "estimated"
    ] = False
    stated = apply_rules(table, spec.config.parameters, spec.document, findings)
    origin = np.where(stated | table.given, spec.document.label, "").astype(object)
    if spec.start is not None:
        values = values_from(table, spec.start)
        used = ~np.isnan(values) & ~stated & ~from_config & ~(automatic & table.estimated)
        table.loc[used, "value"] = values[used]
        table.loc[used, "given"] = True
        origin[used] = _places(table[used], spec)
        if not automatic:
            _note_mismatch(table, spec, findings)
    _check_values(table, origin, spec, findings)
    if len(tied := table.name[table.random & (table.shared_with != "")]):
        findings.problem(
            f"{spec.document.label}: {listing(tied, most=3)} are random effects, so cannot be `shared`. "
            "Narrow the rule."
        )
    if len(idle := table.name[np.isfinite(table.prior_sd) & ~table.estimated]):
        findings.notice(
            f"{spec.document.label}: the prior on {listing(idle, most=3)} has no effect, "
            "because a fixed parameter has none in the objective."
        )
    return table


def apply_rules(
    table: pd.DataFrame, rules: Mapping[str, ParameterRule], document: Document, findings: Findings
) -> NDArray[np.bool_]:
    """Returns which parameters a rule gave a value."""
    stated = np.zeros(len(table), dtype=bool)
    for pattern, rule in rules.items():
        rows = matching(pattern, table)
        if not rows.any():
            depth = pattern.count("/") + 1
            choices = dict.fromkeys("/".join(name.split("/")[:depth]) for name in table.name)
            place = document.where("parameters", pattern)
            findings.problem(f"{place}: no parameter is called `{pattern}`. {suggest(pattern, choices)}")
        if rule.value is not None:
            table.loc[rows, "value"] = rule.value
            table.loc[rows, "given"] = stated[rows] = True
        if rule.fixed is not None:
            table.loc[rows, "estimated"] = not rule.fixed
        if rule.bounds:
            table.loc[rows, ["lower", "upper"]] = rule.bounds
            if rule.bounds[0] < 0 and (table.parameter[rows] == "selectivity").any():
                place = document.about("parameters", pattern, "bounds")
                findings.problem(f"{place} allows a negative selectivity. Raise the lower bound to 0.")
        if rule.prior:
            table.loc[rows, ["prior_mean", "prior_sd"]] = rule.prior.mean, rule.prior.sd
    return stated


def _places(rows: pd.DataFrame, spec: Spec) -> list[str]:
    assert spec.start is not None
    lines = values_from(rows, spec.start.assign(value=spec.start.line))
    return [f"{spec.start_label}, line {int(line)}" for line in lines]


def _note_mismatch(table: pd.DataFrame, spec: Spec, findings: Findings) -> None:
    assert spec.start is not None
    ours = set(map(_canonical, table.name))
    spare = [name for name in names_of(spec.start) if _canonical(name) not in ours]
    if spare:
        findings.notice(
            f"{spec.start_label}: {counted(len(spare), 'row')} left out, for parameters that this model "
            f"does not have ({listing(spare, most=3)})."
        )
    lacking = table.name[~table.given & table.estimated & ~table.random]
    if len(lacking):
        findings.notice(
            f"{spec.start_label}: has no value for {counted(len(lacking), 'parameter')} "
            f"({listing(lacking, most=3)}), so they start automatically."
        )


def _check_values(table: pd.DataFrame, origin: NDArray, spec: Spec, findings: Findings) -> None:
    outside = table.given & ((table.value < table.lower) | (table.value > table.upper))
    for row, place in zip(table[outside].itertuples(), origin[outside], strict=True):
        findings.problem(
            f"{place}: `{row.name}` starts at {row.value:g}, outside its bounds "
            f"[{row.lower:g}, {row.upper:g}]. Start it within them, or widen them under `parameters:`."
        )
    unknown = table[~table.estimated & ~table.given]
    for species, rows in unknown.groupby("species", sort=False):
        findings.problem(
            f"{spec.document.where('species', str(species))}: {counted(len(rows), 'parameter')} of {species} "
            f"({listing(rows.name, most=3)}) would be held fixed without a value. "
            "Give them in a `start` file or under `parameters:`, or let them be estimated."
        )
