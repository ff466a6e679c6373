"""From a design's case to an experiment: what to simulate, and what to refit it with."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.selftest.targets import Targets
from mscaa.config.consistency import read_config
from mscaa.config.design import Case, Errors, Level
from mscaa.config.document import Document, Key, read_document
from mscaa.config.schema import Units
from mscaa.config.text import name_key
from mscaa.data.spec import Spec
from mscaa.errors import InputError, listing, suggest
from mscaa.inference.problem import Vector
from mscaa.model.build import Model, build_model
from mscaa.model.setup.parameters import as_start
from mscaa.model.simulation.draws import Cells, draw, error_levels, with_errors
from mscaa.model.simulation.effects import draw_effects
from mscaa.model.simulation.tables import as_inputs, as_tables, summed_fleets


@dataclass(frozen=True)
class Experiment:
    case: Case
    #: With the true parameters as its start values, and the errors that the run assumes.
    truth: Model
    expected: Cells
    #: The truth with the case's error levels, and the cells that get no error.
    simulator: Model
    exact: Cells
    #: The config to refit with, if the data must go through tables to reach it.
    spec: Spec | None

    @property
    def values(self) -> Vector:
        return self.truth.values

    @property
    def redraws(self) -> bool:
        return bool(self.truth.series["component"].isin(self.case.redraw).any())

    def redrawn(self, seed: int, replicate: int) -> Self:
        """With the replicate's own random effects as its truth."""
        if not self.redraws:
            return self
        estimator, rng = Estimator(self.truth), np.random.default_rng([seed, replicate, *b"effects"])
        values = draw_effects(self.truth, self.case.redraw, estimator.process_errors, rng)
        table = self.truth.parameters.assign(value=values)
        return replace(
            self,
            truth=replace(self.truth, parameters=table),
            simulator=replace(self.simulator, parameters=table),
            expected=estimator.evaluate(estimator.working(values))[0].predicted,
        )

    def simulate(self, seed: int, replicate: int) -> Cells:
        """The random numbers do not depend on the case, so cases with equal errors get equal data."""
        drawn = draw(self.simulator, self.values, self.expected, np.random.default_rng([seed, replicate]))
        return {name: np.where(self.exact[name], self.expected[name], drawn[name]) for name in drawn}

    def model_for(self, observed: Cells) -> Model:
        """The model to fit to these data, at its start values."""
        matched = self.case.weights == "simulated"
        model = (self.simulator if matched else self.truth).observing(observed)
        if self.spec is None:
            return model
        model = build_model(replace(self.spec, tables=as_inputs(model, state_errors=matched)), automatic=True)
        return model if self.case.start == "auto" else model.starting_at(self.truth.parameters)


def experiment_for(name: str, case: Case, design: Document, truth: Estimator) -> tuple[Experiment, Targets]:
    """Raises an `InputError` if the case does not suit the run."""
    model, key = truth.model, ("cases", name)
    values = model.values
    levels, exact = error_levels_of(case.errors, model, design, key)
    expected = truth.evaluate(truth.start)[0].predicted
    experiment = Experiment(case, model, expected, with_errors(model, values, levels), exact, None)
    if not case.changes_config and case.start == "truth":
        return experiment, Targets(truth, model)
    try:
        spec = _refitting_spec(case, model, design)
        experiment = replace(
            experiment,
            spec=_with_summed_sds(spec, experiment.simulator) if case.weights == "simulated" else spec,
        )
        refitted = experiment.model_for(expected)
        if real := sorted(fitted_series(refitted) - fitted_series(model)):
            raise InputError(
                "It fits data that the run does not, and so cannot simulate: "
                f"{listing(map(' '.join, real))}. Switch them off in this case, or fit them in the run."
            )
        targets = Targets(truth, refitted)
    except InputError as error:
        raise InputError(
            *(f"{design.about(*key)} cannot be refitted. {each}" for each in error.problems)
        ) from None
    return experiment, targets


def fitted_series(model: Model) -> set[tuple[str, ...]]:
    rows = pd.concat(model.labels.values())[["species", "fleet", "component"]].drop_duplicates()
    return {tuple(name_key(word) for word in row if word) for row in rows.to_numpy()}


def error_levels_of(errors: Errors, model: Model, design: Document, key: Key) -> tuple[Cells, Cells]:
    """Each cell's sd or sample size, and whether it is free of error."""
    assumed = error_levels(model, model.values)
    cells = pd.concat(model.labels.values(), ignore_index=True)
    given = np.concatenate([assumed[name] for name in model.labels])
    levels, exact = given.astype(float), np.full(len(cells), errors.others == "none")
    for source, level in errors.levels:
        chosen = _chosen(cells, source, level, design.about(*key, "errors", source))
        stated = getattr(level, "sd", None) or getattr(level, "sample_size", None)
        levels[chosen] = stated or given[chosen] * (level.multiplier or 1.0)
        exact[chosen] = level.level == "none"
    ends = np.cumsum([len(labels) for labels in model.labels.values()])[:-1]
    return (
        dict(zip(model.labels, np.split(levels, ends), strict=True)),
        dict(zip(model.labels, np.split(exact, ends), strict=True)),
    )


def _chosen(cells: pd.DataFrame, source: str, level: Level, where: str) -> np.ndarray:
    chosen = np.ones(len(cells), dtype=bool)
    for column, wanted in (("component", source), ("species", level.species), ("fleet", level.fleet)):
        names = [name for name in cells[column][chosen].unique() if name]
        same = [name for name in names if name_key(name) == name_key(wanted or "")]
        if wanted and not same:
            raise InputError(
                f"{where} matches no data: the run fits none of `{wanted}`. {suggest(wanted, names)}"
            )
        if wanted:
            chosen &= cells[column].isin(same).to_numpy()
    return chosen


def _refitting_spec(case: Case, truth: Model, design: Document) -> Spec:
    """The case's config. What it does not estimate keeps its true value, unless it states another."""
    start = as_start(truth.parameters)
    spec = replace(truth.spec, start=start, start_label="the run's parameters.csv")
    if case.config:
        document = read_document(design.beside(case.config))
        config = read_config(document).model_copy(update={"units": Units()})
        spec = replace(spec, config=config, document=document)
    return changed(spec, case.remove, case.set)


def changed(spec: Spec, remove: tuple[str, ...], set_: Mapping[str, Any]) -> Spec:
    """As a design's `remove` and `set` ask."""
    if remove or set_:
        settings = spec.config.plain()
        changes: dict[Key, Any] = {_existing(settings, dotted): None for dotted in remove}
        spec = replace(spec, document=Document(settings, "its config")).edited(changes)
        spec = spec.edited(dict(_leaves(set_, spec.config.plain())))
    return spec


def _with_summed_sds(spec: Spec, simulator: Model) -> Spec:
    """Totals that are summed from numbers at age have no rows for their errors, so the config gets them."""
    changes: dict[Key, Any] = {}
    for fleet in summed_fleets(simulator):
        rows = fleet.rows(as_tables(simulator))
        species = spec.config.species.get(fleet.species)
        key = "catch" if fleet.kind == "catch" else "index"
        error = getattr(species and species.fleets.get(fleet.name), key, None)
        if error and error.weight != 0 and rows["cv"].notna().any():
            changes |= {(*fleet.key, key, "sd"): float(rows["cv"].max()), (*fleet.key, key, "lambda"): None}
    return spec.edited(changes) if changes else spec


def _existing(settings: Any, dotted: str) -> Key:
    """The path of `species.cod.m1`. A name may itself hold dots."""
    names = list(settings) if isinstance(settings, dict) else []
    for name in sorted(names, key=len, reverse=True):
        if name_key(dotted) == name_key(name):
            return (name,)
        if name_key(dotted[: len(name) + 1]) == name_key(f"{name}."):
            return (name, *_existing(settings[name], dotted[len(name) + 1 :]))
    word = dotted.partition(".")[0]
    raise InputError(f"Its config has no `{word}` to remove. {suggest(word, names)}")


def _leaves(changes: Mapping[str, Any], settings: dict[str, Any]) -> Iterator[tuple[Key, Any]]:
    """Mappings are merged with those that the config has. Anything else replaces what is there."""
    known = {name_key(name): name for name in settings}
    for word, value in changes.items():
        name = known.get(name_key(str(word)), str(word))
        if isinstance(value, Mapping) and isinstance(settings.get(name), dict):
            if not value:
                raise InputError(f"`set` gives `{word}` no value. To take it out, list it under `remove`.")
            yield from (((name, *key), leaf) for key, leaf in _leaves(value, settings[name]))
        else:
            yield (name,), value
