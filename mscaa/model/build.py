"""From a specification to a model that is ready to fit."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.data.plausibility import warn_of_mistakes
from mscaa.data.selection import select
from mscaa.data.spec import Spec
from mscaa.data.tables import Tables
from mscaa.errors import Findings, InputError
from mscaa.model.equations.arrays import (
    NUMBERS,
    TOTALS,
    Arrays,
    DataSet,
    Prediction,
)
from mscaa.model.layouts.data_layers import DataLayers
from mscaa.model.setup.classes import Classes
from mscaa.model.setup.compositions import set_up_compositions
from mscaa.model.setup.context import Context
from mscaa.model.setup.diets import set_up_diets
from mscaa.model.setup.fleet_arrays import FleetSetup
from mscaa.model.setup.fleets import Fleet
from mscaa.model.setup.lognormals import LognormalList
from mscaa.model.setup.numbers_at_age import add_numbers
from mscaa.model.setup.observations import Observed
from mscaa.model.setup.parameters import apply_settings, values_from
from mscaa.model.setup.penalties import RecruitmentCurves, set_up_curves, set_up_penalties
from mscaa.model.setup.predation import LinkPlaces, set_up_predation
from mscaa.model.setup.processes import set_up_processes
from mscaa.model.setup.seasonal_rows import for_the_seasons
from mscaa.model.setup.start_values import with_automatic_values
from mscaa.model.setup.stocks import has_ssb, set_up_stock
from mscaa.model.setup.stomachs import set_up_stomachs
from mscaa.model.setup.totals import add_totals
from mscaa.model.setup.unused import note_unused
from mscaa.runtime import Array


@dataclass(frozen=True)
class Model:
    """NumPy arrays for the objective, and the labels that turn its results back into tables."""

    spec: Spec
    #: The rows of `spec.tables` that the config uses.
    tables: Tables
    classes: Classes
    fleets: list[Fleet]
    data_layers: DataLayers
    links: LinkPlaces | None
    #: name, its keys, value (the start), lower, upper, estimated, given, random, prior_mean, prior_sd.
    parameters: pd.DataFrame
    arrays: Arrays
    #: By the keys of `arrays.observations`: a row for each cell.
    labels: dict[DataSet, pd.DataFrame]
    #: A row for each series of `arrays.processes`.
    series: pd.DataFrame
    #: By quantity, [year, species]: where it means something.
    reported: dict[str, NDArray[np.bool_]]
    notices: list[str]

    @property
    def values(self) -> NDArray[np.float64]:
        """Of all parameters, at the start."""
        return self.parameters["value"].to_numpy()

    def starting_at(self, source: pd.DataFrame) -> "Model":
        """The same model, with its estimated parameters at the values of those of their name in `source`."""
        table = self.parameters
        values = np.clip(values_from(table, source), table["lower"], table["upper"])
        used = ~np.isnan(values) & table["estimated"]
        return replace(
            self,
            parameters=table.assign(value=table["value"].mask(used, values), given=table["given"] | used),
        )

    def observing(self, values: dict[DataSet, Array]) -> "Model":
        """The same model with other observed values, by the keys of `labels`. Its tables are not changed."""
        observations = {key: old.observing(values[key]) for key, old in self.arrays.observations.items()}
        return replace(self, arrays=self.arrays._replace(observations=observations))


def build_model(spec: Spec, *, automatic: bool = False, advising: bool = True) -> Model:
    """Raises one `InputError` with all problems. `automatic` ignores the start file where it can.

    Without `advising` it does not look for likely mistakes, which saves a third of its time.
    """
    context, links, curves, observed, series, arrays = _set_up(spec, advising)
    findings = context.findings
    if advising:
        note_unused(context, [each.labels for each in observed.values()])
    parameters = apply_settings(context.parameters.table(), spec, automatic, findings)
    _check_species_have_data(context, parameters, observed)
    findings.raise_problems()
    arrays = arrays._replace(
        prior_mean=parameters["prior_mean"].to_numpy(),
        prior_precision=parameters["prior_sd"].to_numpy() ** -2.0 * parameters["estimated"].to_numpy(),
    )
    return Model(
        spec,
        context.tables,
        context.classes,
        context.fleets,
        context.data_layers,
        links,
        with_automatic_values(parameters, arrays, curves, context),
        arrays,
        {name: each.labels for name, each in observed.items()},
        series,
        _reported(context),
        findings.notices,
    )


def plain_parameters(spec: Spec) -> pd.DataFrame:
    """The model's parameters before `estimate: false`, the start file and `parameters:` are applied."""
    return _set_up(spec, advising=False).context.parameters.table()


class _Parts(NamedTuple):
    context: Context
    links: LinkPlaces | None
    curves: RecruitmentCurves
    observed: dict[DataSet, Observed]
    series: pd.DataFrame
    #: As yet without priors.
    arrays: Arrays


def _set_up(spec: Spec, advising: bool) -> _Parts:
    if spec.config.modes == ["msvpa"]:
        raise InputError(
            f"{spec.document.label}: has `vpa:` sections and no fleet with a `selectivity`, so is not a "
            "statistical model. Run it with `mscaa msvpa`."
        )
    findings = Findings()
    tables = for_the_seasons(spec.config, select(spec.config, spec.tables, findings), findings)
    findings.raise_problems()
    if advising:
        warn_of_mistakes(spec.config, tables, findings)
    context = Context(spec, tables, findings)

    stock = set_up_stock(context)
    fleets = FleetSetup(context, stock)
    observed = _set_up_fleets(context, fleets)
    links = predation = periods = stomachs = None
    if spec.config.predation:
        links = LinkPlaces(spec.config, context.classes)
        predation = set_up_predation(context, links, stock)
        periods, diets = set_up_diets(context, links)
        stomachs, contents = set_up_stomachs(context, links, stock)
        observed |= diets | contents
    curves = set_up_curves(context)
    penalties = set_up_penalties(context, stock, curves)
    processes, series = set_up_processes(context, stock, curves, fleets.fishing.walks)
    findings.raise_problems()
    likelihoods, none = {name: each.likelihood for name, each in observed.items()}, np.zeros(0)
    arrays = Arrays(
        stock, fleets.arrays(), predation, periods, stomachs, processes, likelihoods, penalties, none, none
    )
    return _Parts(context, links, curves, observed, series, arrays)


def _set_up_fleets(context: Context, fleets: FleetSetup) -> dict[DataSet, Observed]:
    lists = {key: LognormalList(context) for key in (TOTALS, NUMBERS)}
    for fleet in context.fleets:
        with context.findings.collecting():
            fleets.add(fleet)
            add_totals(context, fleets, fleet, lists[TOTALS])
            if fleet.settings.numbers_at_age:
                add_numbers(context, fleets, fleet, fleet.settings.numbers_at_age, lists[NUMBERS])
    observed = {key: found for key, cells in lists.items() if (found := cells.finished())}
    return observed | set_up_compositions(context, fleets.takes)


def _check_species_have_data(
    context: Context, parameters: pd.DataFrame, observed: dict[DataSet, Observed]
) -> None:
    informed = {
        name
        for key, each in observed.items()
        if key.prediction in (Prediction.TOTALS, Prediction.AT_AGE)
        for name in each.labels["species"].unique()
    }
    estimated = parameters["species"][
        parameters["estimated"] & (parameters["parameter"] == "log_recruitment")
    ]
    for name in estimated.unique():
        if name not in informed:
            context.findings.problem(
                f"{context.document.about('species', name)} has no catch or survey data to be fitted to. "
                "Give it `fisheries` or `surveys` that have rows in the tables, or set `abundance: known`."
            )


def _reported(context: Context) -> dict[str, NDArray[np.bool_]]:
    config, classes = context.config, context.classes
    modelled = [not species.known for species in config.species.values()]
    predators = {predator for predator, _ in config.links}
    applies = {
        "biomass": [True] * len(modelled),
        "ssb": [has_ssb(context, name) for name in classes.names],
        **dict.fromkeys(("recruitment", "f", "m2", "catch", "eaten"), modelled),
        "consumption": [name in predators for name in classes.names],
    }
    present = classes.present[:, classes.youngest]
    return {quantity: present & np.array(flags) for quantity, flags in applies.items()}
