"""The objective of the plain model, term by term."""

from collections import defaultdict
from math import exp, log

import numpy as np
from scipy import stats

from tests.model.plain import Predictions


def normal_misfit(gap, sd):
    return stats.norm.logpdf(0, 0, sd) - stats.norm.logpdf(gap, 0, sd)


def grouped(rows, *keys):
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return groups.items()


class Objective(Predictions):
    """`terms` by (species, component, fleet); `predicted` by those, the year and a cell's other labels."""

    def __init__(self, config, tables, values):
        super().__init__(config, tables, values)
        self.terms, self.predicted = defaultdict(float), {}
        for name in self.species:
            for fleet in self.fleets(name):
                self.add_totals(name, fleet)
                self.add_compositions(name, fleet, "age")
                self.add_compositions(name, fleet, "length")
            self.add_penalties(name)
        for name, predator in self.predation["predators"].items():
            self.add_diets(name, predator["diet"])
            self.terms["", "other_food", ""] = self.scarcity
        for name, rule in config.get("parameters", {}).items():
            if prior := rule.get("prior"):
                misfit = normal_misfit(self.p(name) - prior["mean"], prior["sd"])
                self.terms[name.split("/")[1], "prior", ""] += misfit
        self.value = sum(self.terms.values())

    def totals(self, name, fleet, error):
        """(year, observed, predicted before catchability, cv) of each total that is fitted."""
        table, keys = self.where(name, fleet)
        column = "index" if table == "survey" else "catch"
        rows = [row for row in self.rows(table, **keys) if column in row]
        series = [(r["year"], r[column], self.total(name, fleet, r["year"]), r.get("cv")) for r in rows]
        for (year,), cells in () if rows else grouped(self.rows(f"{table}_at_age", **keys), "year"):
            summed = sum(cell["number"] * self.worth(name, fleet, year, cell["age"]) for cell in cells)
            series.append((year, summed, self.total(name, fleet, year, [c["age"] for c in cells]), None))
        if error.get("zeros") == "half_minimum":
            half = min(row[1] for row in series if row[1] > 0) / 2
            series = [(year, observed or half, *rest) for year, observed, *rest in series]
        return [row for row in series if row[1] > 0]

    def add_totals(self, name, fleet):
        settings, survey = self.fleet(name, fleet), self.is_survey(name, fleet)
        error, key = settings.get("index" if survey else "catch", {}), (name, fleet)
        year, observed, predicted, cv = zip(*self.totals(name, fleet, error), strict=True)
        fallback = (2 * error["lambda"]) ** -0.5 if "lambda" in error else error.get("sd")
        given = np.array([each or fallback for each in cv]) * error.get("multiplier", 1)
        sd = given * exp(self.p("log_sd", *key)) / stats.gmean(given) if error.get("estimate") else given
        observed, predicted = np.array(observed), np.array(predicted)
        if survey:
            choice = settings.get("catchability", {})
            blocks = np.array([self.block(choice, name, fleet, each) for each in year])
            for block in set(blocks):
                inside = blocks == block
                if choice.get("form", "analytic") == "analytic":
                    log_q = np.average(np.log(observed / predicted)[inside], weights=sd[inside] ** -2)
                else:
                    log_q = self.p("log_q", *key, block)
                predicted[inside] *= exp(log_q)
                if "sd" in choice:
                    self.terms[name, "prior", fleet] += normal_misfit(
                        log_q - log(choice["value"]), choice["sd"]
                    )
        offset, term = error.get("offset", 0), (name, "survey_index" if survey else "catch", fleet)
        density = stats.norm.logpdf(np.log(observed + offset), np.log(predicted + offset), sd)
        self.terms[term] = (stats.norm.logpdf(0, 0, given) - density).sum()
        self.predicted |= {(*term, each): value for each, value in zip(year, predicted, strict=True)}

    def add_compositions(self, name, fleet, by):
        (table, keys), error = self.where(name, fleet), self.fleet(name, fleet).get(f"{by}_composition", {})
        rows, term = self.rows(f"{table}_at_{by}", **keys), (name, f"{table}_{by}_composition", fleet)
        lengths = sorted({row[by] for row in rows})
        for (year,), cells in grouped(rows, "year") if len(lengths) > 1 else ():
            observed = np.array([cell.get("number", cell.get("proportion")) for cell in cells])
            observed = observed / observed.sum()
            bins = [cell[by] for cell in cells]
            p = self.composition(name, fleet, year, by, bins, lengths)
            n = cells[0].get("sample_size", error.get("sample_size")) * error.get("multiplier", 1)
            if error.get("likelihood") == "dirichlet_multinomial":
                counts, theta = np.rint(n * observed).astype(int), exp(self.p(f"log_{by}_theta", name, fleet))
                best = stats.multinomial.logpmf(counts, n, observed)
                self.terms[term] += best - stats.dirichlet_multinomial.logpmf(counts, theta * n * p, n)
            else:
                self.terms[term] += n * stats.entropy(observed, p)
            self.predicted |= {(*term, year, each): value for each, value in zip(bins, p, strict=True)}

    def add_diets(self, name, error):
        term = name, "diet", ""
        for key, rows in grouped(self.rows("diet", predator=name), "predator_age", "first_year", "last_year"):
            expected, seen = self.mean_diet(name, *key), defaultdict(float)
            for row in rows:
                cell = row["prey"], row.get("prey_age") if error.get("by_prey_age") else None
                seen[cell if cell in expected else ("other", None)] += row["proportion"]
            n = rows[0].get("sample_size", error.get("sample_size")) * error.get("multiplier", 1)
            if error.get("likelihood") == "dirichlet":
                for cell in [cell for cell in expected if not seen[cell] and cell[0] != "other"]:
                    expected["other", None] += expected.pop(cell)
                expected = {cell: share for cell, share in expected.items() if seen[cell]}
            observed, p = np.array([seen[cell] for cell in expected]), np.array(list(expected.values()))
            p = p / p.sum()
            if error.get("likelihood") != "dirichlet":
                self.terms[term] += n * stats.entropy(observed, p)
            elif len(p) > 1:
                precision = n * exp(self.p("log_diet_precision", name) if error.get("estimate") else 0)
                best = stats.dirichlet.logpdf(observed, n * observed)
                self.terms[term] += best - stats.dirichlet.logpdf(observed, precision * p)
            for (prey, age), value in zip(expected, p, strict=True):
                self.predicted[*term, key[1], key[0], prey, *([] if age is None else [age])] = value

    def add_penalties(self, name):
        species, years, ages = self.species[name], self.years(name), self.ages(name)
        if self.known(name):
            return
        log_r = [log(self.n[name, year, ages[0]]) for year in years]
        for year, value in zip(years, log_r, strict=True) if "recruitment" in species else ():
            if (expected := self.log_expected_recruits(name, year)) is not None:
                self.terms[name, "recruitment", ""] += normal_misfit(
                    value - expected, species["recruitment"]["sd"]
                )
        penalties = species.get("penalties", {})
        if choice := penalties.get("initial_numbers"):
            self.terms[name, "initial_numbers", ""] = self.initial_numbers(name, choice, np.mean(log_r))
        if choice := penalties.get("recruitment_cv"):
            excess = max(0, np.std(log_r[1:]) / np.mean(log_r[1:]) - choice["max"])
            self.terms[name, "recruitment_cv", ""] = choice["lambda"] * excess**2
        if choice := penalties.get("biomass_floor"):
            biomass = [self.n[name, y, a] * self.biology("weight", name, y, a) for y in years for a in ages]
            shortfall = sum(max(0, choice["min"] - each) ** 2 for each in biomass)
            self.terms[name, "biomass_floor", ""] = choice["lambda"] * shortfall

    def initial_numbers(self, name, choice, mean_log_r):
        years, ages, total = self.years(name), self.ages(name), 0.0
        steady = exp(mean_log_r) if "sd" in choice else self.n[name, years[0], ages[0]]
        for age in ages[1:]:
            n = self.n[name, years[0], age]
            if "lambda" in choice:
                steady *= exp(-np.mean([self.z(name, year, age - 1) for year in years]))
                total += choice["lambda"] * (n - steady) ** 2
                continue
            steady *= exp(-self.z(name, years[0], age - 1))
            if age == ages[-1] and self.species[name].get("plus_group", True):
                steady /= 1 - exp(-self.z(name, years[0], age))
            total += normal_misfit(log(n / steady), choice["sd"])
        return total
