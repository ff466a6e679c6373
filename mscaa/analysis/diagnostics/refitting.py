"""Fitting small edits of a fitted model: from its estimates, with its Hessian, on its compiled code."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.analysis.estimation.fit_tables import population_tables
from mscaa.inference.problem import Matrix
from mscaa.model.build import Model
from mscaa.model.objective import Evaluation
from mscaa.model.padding import can_pad
from mscaa.model.quantities import Quantities


class Refit(NamedTuple):
    estimator: Estimator
    estimate: Estimate
    evaluation: Evaluation
    quantities: Quantities

    @property
    def model(self) -> Model:
        return self.estimator.model

    @property
    def parameters(self) -> pd.DataFrame:
        """The model's table, with the estimates as its values."""
        return self.model.parameters.assign(value=self.estimate.values)

    @property
    def by_year(self) -> pd.DataFrame:
        """species, year, quantity, value."""
        with np.errstate(all="ignore"):
            table = population_tables(self.model, self.quantities, None)["by_year"]
        return table.drop(columns=["se", "lower", "upper"])


class Refitter:
    """`base` has its estimates as its start values, and `hessian` is over those that are estimated."""

    def __init__(self, base: Model, hessian: Matrix) -> None:
        self.base, self._hessian = base, hessian
        self._names = pd.Index(base.parameters["name"][base.parameters["estimated"]])

    def fit(
        self,
        model: Model,
        *,
        start: pd.DataFrame | None = None,
        like: Model | None = None,
        errors: bool = False,
    ) -> Refit:
        """From the base's estimates, or from `start`. `like` lends its shapes if the base's do not serve.

        Only with `errors` is a flat direction found, and then the fit has not converged.
        """
        model = model.starting_at(self.base.parameters if start is None else start)
        estimator = Estimator(model, self.base if can_pad(model.arrays, self.base.arrays) else like)
        place = self._names.get_indexer(estimator.names)
        hessian = None if (place < 0).any() else self._hessian[np.ix_(place, place)]
        estimate = estimator.estimate(hessian=hessian, errors=errors)
        return Refit(estimator, estimate, *estimator.evaluate(estimate.optimum.point.x))
