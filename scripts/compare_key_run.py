"""Set a run of a project of key_run_project.py beside SMS's own results.

python scripts/compare_key_run.py SEA_FOLDER RUN
"""

import sys

import numpy as np
import pandas as pd

import mscaa
from mscaa.analysis.estimation.fit_tables import term_labels
from mscaa.model.build import build_model
from mscaa.results.run import spec_of

_TERMS = {
    "catch_at_age": "catch",
    "survey_at_age": "survey",
    "recruitment": "recruitment",
    "stomachs": "stomach",
}


def by_season(sms, run):
    """The largest relative difference in N, F and M2. SMS also reports an M2 that it does not apply."""
    rows = sms["quarterly/peer/at_age"].merge(
        run.by_season, on=["species", "year", "season", "age"], suffixes=("_sms", "")
    )
    rows.loc[rows["species"].map(sms.species["dies_of_m2"]) == "no", "m2_sms"] = 0.0
    return pd.Series(
        {
            key: (abs(rows[key] - rows[f"{key}_sms"]) / rows[f"{key}_sms"].clip(lower=1e-3)).max()
            for key in ("n", "f", "m2")
        }
    )


def terms(sms, run):
    """Each of ours with its constant added, beside SMS's.

    A lognormal term lacks the ln of each given sd, and a sample of stomachs its log density at a perfect fit.
    """
    model = build_model(spec_of(run), automatic=True)
    parts = [run.objective]
    for key, each in model.arrays.observations.items():
        constant = np.log(each.given_level()) if key.likelihood == "lognormal" else -each.at_zero_misfit()
        parts.append(term_labels(model, key).assign(value=constant))
    deviations = model.arrays.penalties["recruitment"]
    constant = deviations.weight.sum(axis=0) * deviations.given_log_sd
    parts.append(
        pd.DataFrame({"species": model.classes.names, "component": "recruitment", "value": constant})
    )
    ours = pd.concat(parts, ignore_index=True)
    ours = ours.assign(
        term=ours["component"].map(_TERMS),
        survey=ours["fleet"].where(ours["component"] == "survey_at_age", ""),
    )
    ours = ours.groupby(["term", "species", "survey"], as_index=False)["value"].sum()
    theirs = sms["peer/objective"].fillna({"survey": ""}).eval("sms = value * weight")
    return theirs[["term", "species", "survey", "sms"]].merge(ours, how="left")


def stocks(sms, run):
    """By species: the mean absolute difference in SSB over the years, and that of mean M2 at age 1."""
    ssb = sms["peer/summary"].merge(run.by_year.query("quantity == 'ssb'"))
    ssb = abs(ssb["value"] / ssb["ssb"] - 1).groupby(ssb["species"], sort=False).mean()
    ours, theirs = (
        rows.query("age == 1").groupby("species")["m2"].mean() for rows in (run.at_age, sms["peer/at_age"])
    )
    return pd.DataFrame({"ssb": ssb, "m2_at_age_1": (ours / theirs - 1).where(ours > 0)}).loc[ssb.index]


if __name__ == "__main__":
    from key_run_project import KeyRun

    if len(sys.argv) != 3:
        sys.exit(__doc__)
    key_run, fitted = KeyRun(sys.argv[1]), mscaa.load_run(sys.argv[2])
    both = terms(key_run, fitted)
    print(f"Largest relative differences by season:\n{by_season(key_run, fitted).to_string()}\n")
    print(f"{stocks(key_run, fitted).to_string(float_format='{:.2%}'.format, na_rep='')}\n")
    print(both.groupby("term")[["sms", "value"]].sum().round(3).to_string())
    print(f"Objective: SMS {both['sms'].sum():.3f}, here {both['value'].sum():.3f}.")
    print(f"The largest difference in a term is {abs(both['sms'] - both['value']).max():.4f}.")
