"""The random effects of the plain model: what each is expected to be, and the covariance of its error."""

from math import exp, log, tanh
from typing import NamedTuple

import numpy as np

from tests.model.plain_inputs import group_of
from tests.model.plain_predictions import Predictions


class Errors(NamedTuple):
    """Those of one year that are normal together."""

    component: str
    fleet: str
    year: int
    ages: list
    values: list
    covariance: np.ndarray
    given_sd: float


class Processes(Predictions):
    def effect(self, *parts):
        """The value of a parameter that is integrated out."""
        self.random.add("/".join(str(part) for part in parts if part is not None))
        return self.p(*parts)

    def process_sd(self, choice, *parts):
        return exp(self.p(*parts)) if choice.get("estimate", True) else choice.get("sd", 0.2)

    def process_errors(self, name):
        species = self.species[name]
        if species.get("recruitment", {}).get("random"):
            yield from self.recruitment_errors(name, species["recruitment"])
        if "survival" in species:
            yield from self.survival_errors(name, species["survival"])
        for fleet, settings in species.get("fisheries", {}).items():
            if "random_walk" in settings:
                yield from self.f_steps(name, fleet, settings["random_walk"])

    def log_n(self, name, year, age):
        if year == self.years(name)[0]:
            return self.effect("log_initial_n", name, age)
        if age == self.ages(name)[0]:
            return self.effect("log_recruitment", name, year)
        return self.effect("log_n", name, year, age)

    def recruitment_errors(self, name, choice):
        form, first, age = choice.get("form", "mean"), self.years(name)[0], self.ages(name)[0]
        sd = self.process_sd({"estimate": False} | choice, "log_recruitment_sd", name)
        for year in self.years(name):
            variance = sd**2
            if year == first and form not in ("mean", "ar1"):
                self.log_n(name, year, age)  # Under a flat prior.
                continue
            if not self.has_recruitment_term(name, year):
                continue
            if form == "random_walk":
                expected = self.log_n(name, year - 1, age)
            elif form == "ar1":
                expected = self.p("log_mean_recruitment", name)
                phi = tanh(self.p("atanh_recruitment_correlation", name))
                if year == first:
                    variance /= 1 - phi**2
                else:
                    expected += phi * (self.log_n(name, year - 1, age) - expected)
            else:
                expected = self.log_expected_recruits(name, max(year, first + age))
            error = self.log_n(name, year, age) - expected
            yield Errors("recruitment", "", year, [age], [error], np.array([[variance]]), choice["sd"])

    def survival_errors(self, name, choice):
        first, *later = self.years(name)
        ages = list(self.ages(name)[1:])
        groups = [group_of(choice.get("age_groups"), ages[0], age) for age in ages]
        sd = np.array([self.process_sd(choice, "log_survival_sd", name, group) for group in groups])
        for age in ages:
            self.log_n(name, first, age)  # Under a flat prior.
        for year in later:
            errors = [self.log_n(name, year, age) - log(self.aged(name, year, age)) for age in ages]
            yield Errors("survival", "", year, ages, errors, np.diag(sd**2), choice.get("sd", 0.2))

    def f_steps(self, name, fleet, choice):
        ages = self.data_ages(name, fleet)
        walks = list(dict.fromkeys(group_of(choice.get("by_age"), ages[0], age) for age in ages))
        groups = [group_of(choice.get("age_groups"), ages[0], age) for age in walks]
        sd = [self.process_sd(choice, "log_f_sd", name, fleet, group) for group in groups]
        kind = choice.get("correlation")
        rho = tanh(self.p("atanh_f_correlation", name, fleet)) if kind else 0.0
        apart = abs(np.subtract.outer(range(len(walks)), range(len(walks))))
        covariance = np.outer(sd, sd) * rho ** (apart if kind == "ar1" else np.minimum(apart, 1))
        for year in self.years(name, fleet)[1:]:
            steps = [
                self.effect("log_f", name, fleet, year, age)
                - self.effect("log_f", name, fleet, year - 1, age)
                for age in walks
            ]
            yield Errors("f", fleet, year, walks, steps, covariance, choice.get("sd", 0.2))
