"""How often 95% intervals hold the truth when survival has errors: a state-space fit, and a penalised one.

    python scripts/state_space_coverage.py [REPLICATES]

The stock is simulated in plain NumPy, with nothing of mscaa's. Every fit begins at automatic start values.
"""

import sys

import numpy as np
import pandas as pd

import mscaa

YEARS, AGES = np.arange(1991, 2021), np.arange(1, 7)
WEIGHT, MATURITY = np.array([0.2, 0.7, 1.4, 2.2, 3.0, 4.0]), np.array([0, 0.3, 0.8, 1, 1, 1])
SELECTIVITY, CATCHABILITY = np.array([0.15, 0.55, 1, 1, 1, 1]), np.array([0.2, 0.4, 0.4, 0.4, 0.4, 0.4])
M, FIRST_F, RECRUITS, TIMING = 0.2, 0.4, 100.0, 0.5
SDS = {
    "log_recruitment_sd/cod": 0.5,
    "log_survival_sd/cod": 0.2,
    "log_f_sd/cod/trawl": 0.12,
    "log_sd_at_age/cod/trawl": 0.15,
    "log_sd_at_age/cod/survey": 0.25,
}


def simulate(seed, sds=SDS, autocorrelation=0.0):
    """The input tables, and the true SSB, F and recruitment by year."""
    rng, shape = np.random.default_rng(seed), (len(YEARS), len(AGES))
    recruitment_sd, survival_sd, f_sd, catch_sd, survey_sd = sds.values()
    f = FIRST_F * np.exp(np.cumsum(rng.normal(0, f_sd, len(YEARS))))[:, None] * SELECTIVITY
    z, n = f + M, np.zeros(shape)
    deviation = rng.normal(0, recruitment_sd / np.sqrt(1 - autocorrelation**2))
    n[0] = RECRUITS * np.exp(deviation - 0.5 * (AGES - 1))
    for t in range(1, len(YEARS)):
        deviation, alive = (
            rng.normal(autocorrelation * deviation, recruitment_sd),
            n[t - 1] * np.exp(-z[t - 1]),
        )
        n[t] = RECRUITS * np.exp(deviation), *alive[:-2], alive[-2] + alive[-1]
        n[t, 1:] *= rng.lognormal(0, survival_sd, len(AGES) - 1)
    caught = n * f / z * (1 - np.exp(-z)) * rng.lognormal(0, catch_sd, shape)
    seen = CATCHABILITY * n * np.exp(-TIMING * z) * rng.lognormal(0, survey_sd, shape)
    cells = pd.DataFrame(
        {"species": "cod", "year": YEARS.repeat(len(AGES)), "age": np.tile(AGES, len(YEARS))}
    )
    tables = {
        "biology": pd.DataFrame({"species": "cod", "age": AGES, "weight": WEIGHT}),
        "catch_at_age": cells.assign(fleet="trawl", number=caught.ravel()),
        "survey_at_age": cells.assign(survey="survey", number=seen.ravel()),
    }
    truth = {"ssb": n @ (WEIGHT * MATURITY), "f": f.max(axis=1), "recruitment": n[:, 0]}
    return tables, pd.DataFrame(truth, YEARS)


def config(random=True):
    """The penalised fit is told the true sd of recruitment. Both estimate those of the data."""
    errors = {"numbers_at_age": {"sd": 0.3, "estimate": True}}
    trawl = errors | {"selectivity": {"form": "free", "full_age": 3}}
    survey = errors | {"timing": TIMING, "catchability": {"form": "estimated", "age_groups": [1, 2]}}
    cod = {"ages": [1, 6], "m1": M, "maturity": MATURITY.tolist(), "surveys": {"survey": survey}}
    cod |= {"fisheries": {"trawl": trawl}, "recruitment": {"sd": SDS["log_recruitment_sd/cod"]}}
    if random:
        cod |= {"recruitment": {"random": True, "sd": 0.7, "estimate": True}, "survival": {"sd": 0.3}}
        trawl["random_walk"] = {"sd": 0.3}
    return {"years": [int(YEARS[0]), int(YEARS[-1])], "species": {"cod": cod}}


def measures(run, truth):
    """A row for each quantity and year, and for each estimated sd."""
    true = truth.rename_axis("year").reset_index().melt("year", var_name="quantity", value_name="true")
    rows = run.by_year.merge(true)
    sds = run.parameters[run.parameters["name"].isin(SDS)]
    value, reach = np.exp(sds["value"]), np.exp(1.96 * sds["se"])
    sds = sds.assign(quantity=sds["name"], value=value, lower=value / reach, upper=value * reach)
    last = rows.query("quantity == 'ssb' and year == year.max()").assign(quantity="ssb, last year")
    rows = pd.concat([rows, last, sds.assign(true=sds["name"].map(SDS))])
    covered = rows["true"].between(rows["lower"], rows["upper"])
    return pd.DataFrame(
        {"quantity": rows["quantity"], "covered": covered, "ratio": rows["value"] / rows["true"]}
    )


def main(replicates):
    for kind, random in (("State-space", True), ("Penalised", False)):
        found = {}
        for seed in range(replicates):
            tables, truth = simulate(seed)
            if (run := mscaa.fit(config(random), data=tables)).converged:
                found[seed] = measures(run, truth)
        rows = pd.concat(found, names=["seed", None]).reset_index("seed")
        by_replicate = rows.groupby(["quantity", "seed"])["covered"].mean().groupby("quantity")
        table = rows.groupby("quantity")["ratio"].quantile([0.5, 0.05, 0.95]).unstack()
        table.columns = ["estimate / true: median", "5%", "95%"]
        print(f"{kind}: {len(found)} of {replicates} converged")
        print(
            table.assign(coverage=by_replicate.mean(), se=by_replicate.sem()).round(3).to_string(), flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
