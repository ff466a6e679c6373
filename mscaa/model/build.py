"""From a specification to a model that is ready to fit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mscaa.data.plausibility import warn_of_mistakes
from mscaa.data.selection import select
from mscaa.data.spec import Spec
from mscaa.data.tables import Tables
from mscaa.errors import Findings, InputError, counted
from mscaa.model.cells import Observed
from mscaa.model.classes import Classes
from mscaa.model.compositions import set_up_compositions
from mscaa.model.diets import set_up_diets
from mscaa.model.fleets import Fleet
from mscaa.model.food_web import Links, set_up_predation
from mscaa.model.likelihoods import observing
from mscaa.model.objective import Arrays
from mscaa.model.parameters import settle, values_from
from mscaa.model.penalties import set_up_penalties
from mscaa.model.quantities import fbar_weights
from mscaa.model.setting import Setting
from mscaa.model.start_values import with_automatic_values
from mscaa.model.stock import has_ssb, set_up_stock
from mscaa.model.totals import set_up_totals
from mscaa.model.unused import note_unused
from mscaa.runtime import Array

#: These may be seasonal in an annual model: they are averaged into a year's consumption.
_AVERAGED_OVER_SEASONS = ("stomach", "temperature")


@dataclass(frozen=True)
class Model:
    """NumPy arrays for the objective, and the labels that turn its results back into tables."""

    spec: Spec
    #: The rows of `spec.tables` that the config uses.
    tables: Tables
    classes: Classes
    fleets: list[Fleet]
    links: Links | None
    #: name, its keys, value (the start), lower, upper, estimated, given, prior_mean, prior_sd.
    parameters: pd.DataFrame
    arrays: Arrays
    #: By the keys of `arrays.observations`: a row for each cell.
    labels: dict[str, pd.DataFrame]
    fbar: NDArray[np.float64]
    #: By quantity, [year, species]: where it means something.
    reported: dict[str, NDArray[np.bool_]]
    notices: list[str]

    def starting_at(self, source: pd.DataFrame) -> "Model":
        """The same model, with its estimated parameters at the values of those of their name in `source`."""
        table = self.parameters
        values = np.clip(values_from(table, source), table["lower"], table["upper"])
        used = ~np.isnan(values) & table["estimated"]
        return replace(
            self,
            parameters=table.assign(value=table["value"].mask(used, values), given=table["given"] | used),
        )

    def observing(self, values: dict[str, Array]) -> "Model":
        """The same model with other observed values, by the keys of `labels`. Its tables are not changed."""
        observations = {name: observing(old, values[name]) for name, old in self.arrays.observations.items()}
        return replace(self, arrays=self.arrays._replace(observations=observations))


def build_model(spec: Spec, *, automatic: bool = False) -> Model:
    """Raises one `InputError` with all problems. `automatic` ignores the start file where it can."""
    if spec.config.modes == ["msvpa"]:
        raise InputError(
            f"{spec.document.label}: has `vpa:` sections and no fleet with a `selectivity`, so is not a "
            "statistical model. Run it with `mscaa msvpa`."
        )
    findings = Findings()
    tables = _annual(select(spec.config, spec.tables, findings), findings)
    findings.raise_problems()
    warn_of_mistakes(spec.config, tables, findings)
    setting = Setting(spec, tables, findings)

    stock = set_up_stock(setting)
    fishing, totals = set_up_totals(setting)
    observed: dict[str, Observed] = {"totals/lognormal": totals} if totals else {}
    observed |= {f"fleets/{name}": each for name, each in set_up_compositions(setting, fishing).items()}
    links = predation = periods = None
    if spec.config.predation:
        links = Links(spec.config, setting.classes)
        predation = set_up_predation(setting, links, stock)
        periods, diets = set_up_diets(setting, links)
        observed |= {f"diets/{name}": each for name, each in diets.items()}
    penalties = set_up_penalties(setting, stock)
    findings.raise_problems()

    note_unused(setting, [each.labels for each in observed.values()])
    parameters = settle(setting.parameters.table(), spec, automatic, findings)
    _check_species_have_data(setting, parameters, observed)
    findings.raise_problems()
    likelihoods = {name: each.likelihood for name, each in observed.items()}
    priors = (
        parameters["prior_mean"].to_numpy(),
        parameters["prior_sd"].to_numpy() ** -2.0 * parameters["estimated"].to_numpy(),
    )
    arrays = Arrays(stock, fishing, predation, periods, likelihoods, penalties, *priors)
    return Model(
        spec,
        tables,
        setting.classes,
        setting.fleets,
        links,
        with_automatic_values(parameters, arrays, setting.classes),
        arrays,
        {name: each.labels for name, each in observed.items()},
        fbar_weights(spec.config, setting.classes),
        _reported(setting),
        findings.notices,
    )


def _annual(tables: Tables, findings: Findings) -> Tables:
    """The tables without their seasonal rows, which this model has no place for."""
    frames = {}
    for name, frame in tables.frames.items():
        if "season" not in frame or name in _AVERAGED_OVER_SEASONS or frame["season"].isna().all():
            continue
        frames[name] = frame[frame["season"].isna()]
        if len(frames[name]):
            rows = counted(len(frame) - len(frames[name]), "row")
            findings.notice(
                f"{tables.where(name)}: {rows} left out, for having a season: this model is annual."
            )
        else:
            findings.problem(
                f"{tables.where(name)}: is by season, but the statistical model is annual. "
                "Give annual rows, or use `mscaa msvpa`."
            )
    return tables.having(**frames)


def _check_species_have_data(
    setting: Setting, parameters: pd.DataFrame, observed: dict[str, Observed]
) -> None:
    informed = {
        name
        for key, each in observed.items()
        if "diets" not in key
        for name in each.labels["species"].unique()
    }
    estimated = parameters["species"][
        parameters["estimated"] & (parameters["parameter"] == "log_recruitment")
    ]
    for name in estimated.unique():
        if name not in informed:
            setting.findings.problem(
                f"{setting.document.about('species', name)} has no catch or survey data to be fitted to. "
                "Give it `fisheries` or `surveys` that have rows in the tables, or set `abundance: known`."
            )


def _reported(setting: Setting) -> dict[str, NDArray[np.bool_]]:
    config, classes = setting.config, setting.classes
    modelled = [not species.known for species in config.species.values()]
    predators = {predator for predator, _ in config.links}
    applies = {
        "biomass": [True] * len(modelled),
        "ssb": [has_ssb(setting, name) for name in classes.names],
        **dict.fromkeys(("recruitment", "f", "m2", "catch", "eaten"), modelled),
        "consumption": [name in predators for name in classes.names],
    }
    present = classes.present[:, classes.youngest]
    return {quantity: present & np.array(flags) for quantity, flags in applies.items()}
