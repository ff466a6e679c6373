"""Small simulated SAM assessments, and SAM's joint density in plain loops over its own keys."""

from dataclasses import dataclass, field

import numpy as np
from scipy.stats import multivariate_normal, norm


@dataclass
class Fleet:
    """`ages` is None for an index without ages. `values` is [year, age], before any effort."""

    name: str
    years: range
    ages: range | None
    timing: tuple = (0, 0)
    values: np.ndarray | None = None


@dataclass
class Assessment:
    """`fleets` has the catch first. `keys` are those of model.cfg."""

    ages: range
    fleets: list
    keys: dict
    biology: dict = field(default_factory=dict)

    def __post_init__(self):
        rng = np.random.default_rng(1)
        self.years = range(min(f.years.start for f in self.fleets), max(f.years.stop for f in self.fleets))
        shape, rank = (len(self.years), len(self.ages)), np.arange(len(self.ages))
        levels = {"sw": 0.3 + 0.4 * rank, "mo": 0.1 + 0.7 * rank / len(rank), "nm": 0.2, "pf": 0.3, "pm": 0.4}
        self.biology = {name: level * rng.uniform(0.9, 1.1, shape) for name, level in levels.items()}
        self.log_n = 9 - 0.6 * rank + rng.normal(0, 0.2, shape)
        for fleet in self.fleets:
            rows = self.log_n[np.isin(self.years, fleet.years)]
            rows = rows[:, np.isin(self.ages, fleet.ages or self.ages[:1])]
            fleet.values = np.exp(rows - 1 + rng.normal(0, 0.3, rows.shape))
            if fleet.ages and len(fleet.ages) > 2:
                fleet.values[1, 1], fleet.values[2, 0], fleet.values[3, -1] = 0, -1, np.nan
            fleet.values[4] = 0

    def write(self, folder):
        def rows(values):
            return "".join(" ".join(map(str, row)).replace("nan", "NA") + "\n" for row in values)

        def ends(span):
            return f"{span[0]} {span[-1]}\n" if span else "-1 -1\n"

        folder.mkdir(parents=True, exist_ok=True)
        catch, *surveys = self.fleets
        tables = {name: (self.years, self.ages, values) for name, values in self.biology.items()}
        for name, (years, ages, values) in (tables | {"cn": (catch.years, catch.ages, catch.values)}).items():
            (folder / f"{name}.dat").write_text(f"Simulated\n1 2\n{ends(years)}{ends(ages)}1\n{rows(values)}")
        text = "Simulated\n101\n"
        for each in surveys:
            text += f"{each.name}\n{ends(each.years)}1 1 {rows([each.timing])}{ends(each.ages)}"
            text += rows(np.column_stack([np.full(len(each.years), 4), 4 * each.values]))
        (folder / "survey.dat").write_text(text)
        if self.keys:
            text = "".join(f"${key}\n# A comment\n{rows(np.atleast_2d(v))}\n" for key, v in self.keys.items())
            (folder / "model.cfg").write_text(text)
        return folder


def joint_nll(stock, keys, theta, n, f):
    """`theta(key, index)` is a parameter on SAM's scale. `n` and `f` are logs, [year, age or state]."""
    biology, state, first = stock.biology, np.array(keys["keyLogFsta"][0]), stock.ages.start
    fishing = np.where(state >= 0, np.exp(f[:, state]), 0.0)
    z = fishing + biology["nm"]
    before = biology["pf"] * fishing + biology["pm"] * biology["nm"]
    ssb = (np.exp(n - before) * biology["mo"] * biology["sw"]).sum(axis=1)

    def value(key, row, column):
        index = keys[key][row][column]
        return theta(key, index) if index >= 0 else 0.0

    sd = np.exp([value("keyVarF", 0, list(state).index(k)) for k in range(f.shape[1])])
    apart = abs(np.subtract.outer(range(len(sd)), range(len(sd))))
    rho = np.tanh(theta("corFlag", 0)) if keys["corFlag"] and len(sd) > 1 else 0.0
    steps = np.outer(sd, sd) * rho ** (apart if keys["corFlag"] == 2 else apart > 0)
    total = 0.0
    for t in range(1, len(n)):
        total -= multivariate_normal.logpdf(f[t], f[t - 1], steps)
        expected, parents = np.append(n[t - 1, 0], (n - z)[t - 1, :-1]), ssb[max(t - first, 0)]
        if keys["maxAgePlusGroup"][0]:
            expected[-1] = np.logaddexp(expected[-1], (n - z)[t - 1, -1])
        if code := keys["stockRecruitmentModelCode"]:
            crowding = np.exp(theta("beta", 0)) * parents
            expected[0] = (
                theta("alpha", 0) + np.log(parents) - (crowding if code == 1 else np.log1p(crowding))
            )
        total -= norm.logpdf(
            n[t], expected, np.exp([theta("keyVarLogN", k) for k in keys["keyVarLogN"]])
        ).sum()

    def predicted(row, fleet, year, a):
        t, years = year - stock.years.start, list(keys.get("keyScaledYears", []))
        there = np.exp(n[t] - np.mean(fleet.timing) * z[t])
        if row == 0:
            scale = value("keyParScaledYA", years.index(year), a) if year in years else 0.0
            return n[t, a] + np.log(fishing[t, a] / z[t, a] * -np.expm1(-z[t, a])) - scale
        if fleet.ages:
            plus = keys["maxAgePlusGroup"][row] and a + first == fleet.ages[-1]
            amount = there[a:].sum() if plus else there[a]
        elif keys["keyBiomassTreat"][row] == 5:
            return value("keyLogFpar", row, 0) + np.log(there @ biology["sw"][t])
        else:
            amount = ssb[t]
        return value("keyLogFpar", row, a) + np.exp(value("keyQpow", row, a)) * np.log(amount)

    for row, fleet in enumerate(stock.fleets):
        for year, values in zip(fleet.years, fleet.values, strict=True):
            given = zip(fleet.ages or [first], values, strict=True)
            seen = {age - first: y for age, y in given if y > 0 and (row or state[age - first] >= 0)}
            if not seen:
                continue
            sd, correlation = np.exp([value("keyVarObs", row, a) for a in seen]), np.eye(len(seen))
            if keys["obsCorStruct"][row] == "AR":
                place = [sum(np.exp(value("keyCorObs", row, j)) for j in range(min(seen), a)) for a in seen]
                correlation = 0.5 ** abs(np.subtract.outer(place, place))
            mean = [predicted(row, fleet, year, a) for a in seen]
            total -= multivariate_normal.logpdf(
                np.log([*seen.values()]), mean, np.outer(sd, sd) * correlation
            )
    return total
