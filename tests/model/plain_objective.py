"""The objective of the plain model, term by term. Densities come from scipy.stats."""

from collections import defaultdict
from math import exp, lgamma, log

import numpy as np
from scipy import stats

from tests.model.plain_inputs import group_of, grouped
from tests.model.plain_processes import Processes


def normal_misfit(gap, sd):
    return stats.norm.logpdf(0, 0, sd) - stats.norm.logpdf(gap, 0, sd)


def log_dirichlet(log_observed, precision, shares):
    """Written out, since scipy's takes only observed shares that sum to 1."""
    return lgamma(precision) + sum(
        (b - 1) * x - lgamma(b) for b, x in zip(precision * shares, log_observed, strict=True)
    )


class Objective(Processes):
    """`terms` by (species, component, fleet); `predicted` by those, the year and a cell's other labels."""

    def __init__(self, config, tables, values):
        super().__init__(config, tables, values)
        self.terms, self.predicted = defaultdict(float), {}
        for name in self.species:
            for fleet in self.fleets(name):
                if "numbers_at_age" in self.fleet(name, fleet):
                    self.add_numbers(name, fleet)
                else:
                    self.add_totals(name, fleet)
                    self.add_compositions(name, fleet, "age")
                self.add_compositions(name, fleet, "length")
            self.add_penalties(name)
            self.add_processes(name)
        for name, predator in self.predators.items():
            self.add_diets(name, predator.get("diet"))
            self.add_stomachs(name, predator["stomachs"])
            self.terms["", "other_food", ""] = self.scarcity
        for name, rule in config.get("parameters", {}).items():
            if prior := rule.get("prior"):
                misfit = normal_misfit(self.p(name) - prior["mean"], prior["sd"])
                self.terms[name.split("/")[1], "prior", ""] += misfit
        self.value = sum(self.terms.values())

    def predict(self, *labels, value):
        self.predicted[tuple(label for label in labels if label is not None)] = value

    def observations(self, name, fleet, suffix=""):
        """A fleet's rows. A survey's season says nothing that its timing does not."""
        (table, keys), settings = self.where(name, fleet), self.fleet(name, fleet)
        rows = self.rows(table + suffix, **keys)
        if table == "catch" and settings.get("seasons", {}).get("catches") != "annual":
            return rows
        return [
            parts[0]
            | {key: sum(row[key] for row in parts) for key in ("catch", "number") if key in parts[0]}
            | {"season": None}
            for _, parts in grouped(rows, "year", "age", "length")
        ]

    def totals(self, name, fleet, error):
        """((year, season), observed, predicted before catchability, cv) of each total that is fitted."""
        column, series = "index" if self.is_survey(name, fleet) else "catch", []
        for row in (row for row in self.observations(name, fleet) if column in row):
            when = row["year"], row.get("season")
            series.append((when, row[column], self.total(name, fleet, *when), row.get("cv")))
        for when, cells in (
            () if series else grouped(self.observations(name, fleet, "_at_age"), "year", "season")
        ):
            summed = sum(c["number"] * self.worth(name, fleet, when[0], c["age"], when[1]) for c in cells)
            series.append((when, summed, self.total(name, fleet, *when, [c["age"] for c in cells]), None))
        if error.get("zeros") == "half_minimum":
            half = min(row[1] for row in series if row[1] > 0) / 2
            series = [(when, observed or half, *rest) for when, observed, *rest in series]
        return [row for row in series if row[1] > 0]

    def add_totals(self, name, fleet):
        settings, survey = self.fleet(name, fleet), self.is_survey(name, fleet)
        error, key = settings.get("index" if survey else "catch", {}), (name, fleet)
        when, observed, amounts, cv = zip(*self.totals(name, fleet, error), strict=True)
        fallback = (2 * error["lambda"]) ** -0.5 if "lambda" in error else error.get("sd")
        given = np.array([each or fallback for each in cv]) * error.get("multiplier", 1)
        sd = given * exp(self.p("log_sd", *key)) / stats.gmean(given) if error.get("estimate") else given
        observed, choice = np.array(observed), settings.get("catchability", {})
        predicted = np.array([self.reported(*key, w[0], None, x) for w, x in zip(when, amounts, strict=True)])
        blocks = np.array([self.block(choice, name, fleet, year) for year, _ in when])
        for block in set(blocks):
            inside = blocks == block
            if self.is_analytic(name, fleet):
                predicted[inside] *= exp(
                    np.average(np.log(observed / predicted)[inside], weights=sd[inside] ** -2)
                )
            if "sd" in choice:
                gap = self.p("log_q", *key, block) - log(choice["value"])
                self.terms[name, "prior", fleet] += normal_misfit(gap, choice["sd"])
        offset, term = error.get("offset", 0), (name, "survey_index" if survey else "catch", fleet)
        density = stats.norm.logpdf(np.log(observed + offset), np.log(predicted + offset), sd)
        self.terms[term] = (stats.norm.logpdf(0, 0, given) - density).sum()
        for each, value in zip(when, predicted, strict=True):
            self.predict(*term, *each, value=value)

    def add_numbers(self, name, fleet):
        error, first = self.fleet(name, fleet)["numbers_at_age"], self.data_ages(name, fleet)[0]
        term, unborn = (
            (name, f"{self.where(name, fleet)[0]}_at_age", fleet),
            (self.years(name).stop, self.ages(name)[0]),
        )
        rows = [
            row
            | {"given": row.get("cv", error["sd"]) * error.get("multiplier", 1)}
            | {
                "group": (
                    error.get("by_season") and row["season"],
                    group_of(error.get("age_groups"), first, row["age"]),
                )
            }
            for row in self.observations(name, fleet, "_at_age")
            if row.get("number", 0) > error.get("omit_up_to", 0) and (row["year"], row["age"]) != unborn
        ]
        typical = {
            group: stats.gmean([row["given"] for row in own]) for (group,), own in grouped(rows, "group")
        }
        for (year, season), cells in grouped(rows, "year", "season"):
            ages, given = [cell["age"] for cell in cells], np.array([cell["given"] for cell in cells])
            relative = given / [typical[cell["group"]] if error.get("estimate") else 1 for cell in cells]
            gaps = []
            for cell, amount in zip(
                cells, self.recorded(name, fleet, year, season, "age", ages), strict=True
            ):
                predicted = self.reported(name, fleet, year, cell["age"], amount)
                gaps.append(log(cell["number"] / predicted))
                self.predict(*term, year, season, cell["age"], value=predicted)
            density = stats.multivariate_normal.logpdf(
                gaps, cov=self.covariance(name, fleet, season, ages, relative)
            )
            self.terms[term] += stats.norm.logpdf(0, 0, given).sum() - density

    def add_compositions(self, name, fleet, by):
        (table, _), error = self.where(name, fleet), self.fleet(name, fleet).get(f"{by}_composition", {})
        rows, term = self.observations(name, fleet, f"_at_{by}"), (name, f"{table}_{by}_composition", fleet)
        lengths = sorted({row[by] for row in rows})
        for when, cells in grouped(rows, "year", "season") if len(lengths) > 1 else ():
            observed = np.array([cell.get("number", cell.get("proportion")) for cell in cells])
            observed = observed / observed.sum()
            bins = [cell[by] for cell in cells]
            p = self.recorded(name, fleet, *when, by, bins, lengths)
            p = p / p.sum()
            n = cells[0].get("sample_size", error.get("sample_size")) * error.get("multiplier", 1)
            if error.get("likelihood") == "dirichlet_multinomial":
                counts, theta = np.rint(n * observed).astype(int), exp(self.p(f"log_{by}_theta", name, fleet))
                best = stats.multinomial.logpmf(counts, n, observed)
                self.terms[term] += best - stats.dirichlet_multinomial.logpmf(counts, theta * n * p, n)
            else:
                self.terms[term] += n * stats.entropy(observed, p)
            for each, value in zip(bins, p, strict=True):
                self.predict(*term, *when, each, value=value)

    def add_diets(self, name, error):
        term, keys = (name, "diet", ""), ("predator_age", "first_year", "last_year", "season")
        for key, rows in grouped(self.rows("diet", predator=name), *keys):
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
                self.predict(*term, key[1], key[3], key[0], prey, age, value=value)

    def add_stomachs(self, name, error):
        term, is_dirichlet = (name, "stomachs", ""), error.get("likelihood", "dirichlet") == "dirichlet"
        for key, rows in grouped(
            self.rows("stomach_contents", predator=name), "year", "season", "predator_length"
        ):
            seen = {prey: sum(row["proportion"] for row in own) for (prey,), own in grouped(rows, "prey")}
            expected = self.stomach_shares([row for row in rows if seen[row["prey"]] or not is_dirichlet])
            observed, p = np.array([seen[prey] for prey in expected]), np.array(list(expected.values()))
            n = rows[0].get("sample_size", error.get("sample_size")) * error.get("multiplier", 1)
            if is_dirichlet:
                shares = observed / observed.sum()
                log_o = [
                    0 if prey == "other" and o < error.get("least_other", 0) else log(o)
                    for prey, o in zip(
                        expected, shares if error.get("rescale", True) else observed, strict=True
                    )
                ]
                factor = exp(self.p("log_stomach_precision", name)) if error.get("estimate") else 1
                self.terms[term] += log_dirichlet(log_o, n, shares) - log_dirichlet(log_o, factor * n - 1, p)
            else:
                self.terms[term] += n * stats.entropy(observed, p)
            for prey, value in expected.items():
                self.predict(*term, *key, prey, value=value)

    def add_processes(self, name):
        for each in self.process_errors(name):
            best = len(each.values) * stats.norm.logpdf(0, 0, each.given_sd)
            density = stats.multivariate_normal.logpdf(each.values, cov=each.covariance)
            self.terms[name, f"{each.component}_process", each.fleet] += best - density

    def add_penalties(self, name):
        species, years, ages = self.species[name], self.years(name), self.ages(name)
        if self.known(name):
            return
        log_r = [log(self.n[name, year, ages[0]]) for year in years]
        choice = species.get("recruitment")
        for year, value in zip(years, log_r, strict=True) if choice and not choice.get("random") else ():
            covered = self.has_recruitment_term(name, year)
            if covered and (expected := self.log_expected_recruits(name, year)) is not None:
                sd = exp(self.p("log_recruitment_sd", name)) if choice.get("estimate") else choice["sd"]
                misfit = stats.norm.logpdf(0, 0, choice["sd"]) - stats.norm.logpdf(value, expected, sd)
                self.terms[name, "recruitment", ""] += choice.get("weight", 1) * misfit
        penalties = species.get("penalties", {})
        if choice := penalties.get("initial_numbers"):
            self.terms[name, "initial_numbers", ""] = self.initial_numbers(name, choice, np.mean(log_r))
        if choice := penalties.get("recruitment_cv"):
            excess = max(0, np.std(log_r[1:]) / np.mean(log_r[1:]) - choice["max"])
            self.terms[name, "recruitment_cv", ""] = choice["lambda"] * excess**2
        if choice := penalties.get("biomass_floor"):
            biomass = [self.biomass(name, y, a) for y in years for a in ages]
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
