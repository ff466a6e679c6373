"""The priors of a posterior: the config's, those given by name, and proper defaults for all the rest."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from pydantic import model_validator

from mscaa.config.base import Name, Number, Positive, Section, short_for
from mscaa.config.document import Document, read_document
from mscaa.errors import Findings, listing, suggest
from mscaa.model.build import Model, build_model
from mscaa.model.setup.parameters import keys_of, matching
from mscaa.runtime import Array, jnp

PriorSource = str | Path | Mapping[str, Any]

#: The sd of a default normal prior about the automatic start value. Others are uniform, or get `_WIDE`.
_SD = {
    "log_recruitment": 2.0,
    "log_initial_n": 3.0,
    "log_f": 2.0,
    "log_vulnerability": 3.0,
    "log_beta": 3.0,
    "log_m1": 1.0,
    "log_sd": 1.0,
    "log_sd_at_age": 1.0,
    "log_recruitment_sd": 1.0,
    "log_survival_sd": 1.0,
    "log_f_sd": 1.0,
    "atanh_recruitment_correlation": 1.0,
    "atanh_f_correlation": 1.0,
    "log_selectivity": 3.0,
    "log_seasonal_f": 3.0,
    "log_overlap": 2.0,
    "log_power": 1.0,
    "log_reported_share": 1.0,
    "logit_age_correlation": 2.0,
    "log_stomach_precision": 2.0,
    "log_age_theta": 2.0,
    "log_length_theta": 2.0,
    "log_diet_precision": 2.0,
    "log_selectivity_slope": 1.5,
    "log_selectivity_fall": 1.5,
    "log_size_sd": 1.0,
    "log_size_sd_below": 1.0,
    "log_size_sd_above": 1.0,
}
_WIDE = 4.0
#: Thirty independent priors of sd 2 would pin their mean to 0.4, and with it the size of the stock. So the
#: parameters of each of these groups share an unknown shift, of sd `_WIDE`.
_GROUPS = {
    "log_recruitment": "abundance/{species}",
    "log_initial_n": "abundance/{species}",
    "log_f": "fishing/{species}/{fleet}",
    "log_vulnerability": "vulnerability",
}


class _Choice(Section):
    distribution: Literal["normal", "uniform"] = "normal"
    mean: Number | None = None
    sd: Positive | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.distribution == "uniform" and self.given("mean", "sd"):
            raise ValueError("is uniform, which has no `mean` or `sd`. Remove them.")
        if self.distribution == "normal" and self.sd is None:
            raise ValueError("needs `sd`. Write {mean: 0, sd: 1}, {sd: 1} or uniform.")
        return self


class _Choices(Section):
    priors: dict[Name, Annotated[_Choice, short_for("distribution")]]


class Priors(NamedTuple):
    """value = mean + the group's shift + an error of its own, with the normal shifts integrated out."""

    mean: Float[Array, " parameter"]
    #: Of the own error; 0 where the prior is flat.
    precision: Float[Array, " parameter"]
    group: Int[Array, " parameter"]
    #: The variance of each group's shift, given the values.
    shift_variance: Float[Array, " group"]

    def potential(self, values: Array) -> Array:
        gap = values - self.mean
        pull = jnp.zeros_like(self.shift_variance).at[self.group].add(self.precision * gap)
        return 0.5 * ((self.precision * gap**2).sum() - (self.shift_variance * pull**2).sum())


def as_arrays(table: pd.DataFrame) -> Priors:
    precision = np.nan_to_num(table["sd"].to_numpy() ** -2.0)
    group, names = pd.factorize(table["group"])
    variance = np.where(names == "", 0.0, 1.0 / (_WIDE**-2 + np.bincount(group, precision)))
    return Priors(np.nan_to_num(table["mean"].to_numpy()), precision, group, variance)


def prior_table(model: Model, given: PriorSource | None) -> pd.DataFrame:
    """A row for each estimated parameter: name, source, distribution, mean, sd, group, group_sd, bounds."""
    automatic = build_model(model.spec, automatic=True).parameters
    table = _defaults(automatic)
    own = {"group": "", "mean": np.nan, "sd": np.nan}
    _set(table, _has_process(model), source="model", distribution="deviation", **own)
    stated = np.isfinite(automatic["prior_sd"])
    own |= {"mean": automatic["prior_mean"], "sd": automatic["prior_sd"]}
    _set(table, stated, source="config", distribution="normal", **own)
    table = table[automatic["estimated"]].reset_index(drop=True)
    if given is not None:
        _replace(table, read_document(given, "priors"))
    table["group_sd"] = np.where(table["group"] == "", np.nan, _WIDE)
    columns = ["name", "source", "distribution", "mean", "sd", "group", "group_sd", "lower", "upper"]
    return table[[*columns, *keys_of(table)]]


def _set(table: pd.DataFrame, rows: Any, **columns: Any) -> None:
    for name, values in columns.items():
        table.loc[rows, name] = values


def _is_bounded(table: pd.DataFrame) -> pd.Series:
    return np.isfinite(table["upper"] - table["lower"])


def _defaults(parameters: pd.DataFrame) -> pd.DataFrame:
    kind = parameters["parameter"]
    uniform = ~kind.isin(_SD) & ~kind.str.startswith("log_") & _is_bounded(parameters)
    return parameters.assign(
        source="default",
        distribution=np.where(uniform, "uniform", "normal"),
        mean=parameters["value"].mask(uniform),
        sd=kind.map(_SD).fillna(_WIDE).mask(uniform),
        group=[_GROUPS.get(row["parameter"], "").format(**row) for row in parameters.to_dict("records")],
    )


def _has_process(model: Model) -> pd.Series:
    """Which parameters the objective itself gives a distribution: random effects and lognormal penalties."""
    table, config = model.parameters, model.spec.config
    covered = table["random"].copy()
    for name, species in config.species.items():
        ours, youngest = table["species"] == name, species.ages[0]
        first_year = (table["parameter"] == "log_initial_n") & ours
        if species.recruitment is not None:
            years = config.years_of(name)
            held = list(filter(species.recruitment.covers, years[youngest * species.recruitment.has_curve :]))
            covered |= (table["parameter"] == "log_recruitment") & ours & table["year"].isin(held)
            covered |= first_year & (table["age"] == youngest) & (years.start in held)
        if getattr(species.penalties.initial_numbers, "sd", None):
            covered |= first_year & (table["age"] > youngest)
    return covered


def _replace(table: pd.DataFrame, document: Document) -> None:
    """Apply each rule in turn, so that later ones win."""
    if not (isinstance(document.content, Mapping) and list(document.content) == ["priors"]):
        lines = {("priors", *key): line for key, line in document.lines.items()}
        document = replace(document, content={"priors": document.content}, lines=lines)
    findings = Findings()
    for pattern, choice in document.validated(_Choices).priors.items():
        rows, place = matching(pattern, table), document.where("priors", pattern)
        if not rows.any():
            depth = pattern.count("/") + 1
            choices = dict.fromkeys("/".join(name.split("/")[:depth]) for name in table["name"])
            findings.problem(
                f"{place}: no estimated parameter is called `{pattern}`. {suggest(pattern, choices)}"
            )
        elif choice.distribution == "uniform":
            if len(endless := table["name"][rows & ~_is_bounded(table)]):
                findings.problem(
                    f"{place}: a uniform prior needs two bounds, which {listing(endless, most=3)} lack. "
                    "Give a `mean` and `sd`, or set `bounds` under `parameters:` in the config and fit again."
                )
            _set(table, rows, mean=np.nan, sd=np.nan, group="")
        elif choice.mean is not None:
            _set(table, rows, mean=choice.mean, sd=choice.sd, group="")
        else:
            if len(uncentred := table["name"][rows & table["mean"].isna()]):
                findings.problem(
                    f"{place}: there is no default mean for {listing(uncentred, most=3)}. Give a `mean`."
                )
            _set(table, rows, sd=choice.sd)
        _set(table, rows, source="given", distribution=choice.distribution)
    findings.raise_problems()
