"""Fitting small edits of a fitted model: from its estimates, with its Hessian, on its compiled code."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mscaa.analysis.estimation.estimator import Estimate, Estimator
from mscaa.analysis.estimation.fit_tables import population_tables
from mscaa.inference.problem import Matrix
from mscaa.model.build import Model
from mscaa.model.equations.objective import Evaluation
from mscaa.model.equations.quantities import Quantities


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
    """`base` has its estimates as its start values, and `hessian` is over those that are estimated.

    Without `warm`, each model begins at its own start values, and `base` lends only its shapes.
    """

    def __init__(self, base: Model, hessian: Matrix | None, *, warm: bool = True) -> None:
        self.base, self._hessian, self._warm = base, hessian, warm
        self._names = pd.Index(base.parameters["name"][base.parameters["estimated"]])

    def estimate(
        self,
        model: Model,
        *,
        start: pd.DataFrame | None = None,
        like: Model | None = None,
        errors: bool = False,
    ) -> tuple[Estimator, Estimate]:
        """From the base's estimates, or from `start`. `like` lends its shapes in place of the base.

        Only with `errors` is a flat direction found, and then the fit has not converged.
        """
        if self._warm:
            model = model.starting_at(self.base.parameters if start is None else start)
        estimator = Estimator(model, like or self.base)
        place = self._names.get_indexer(estimator.names)
        if self._hessian is None or (place < 0).any():
            return estimator, estimator.estimate(rough=not self._warm, errors=errors)
        return estimator, estimator.estimate(
            hessian=self._hessian[np.ix_(place, place)], errors=errors, near=True
        )

    def fit(self, model: Model, **options: Any) -> Refit:
        """`estimate`, with all that follows from it."""
        estimator, estimate = self.estimate(model, **options)
        return Refit(estimator, estimate, *estimator.evaluate(estimate.optimum.point.x))
