"""How much a predator eats."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def evacuated(
    stomach_content: ArrayLike, temperature: ArrayLike, alpha: ArrayLike, beta: ArrayLike, days: ArrayLike
) -> NDArray[np.float64]:
    """Food eaten in `days`, in the unit of the mean `stomach_content`: 24 days alpha exp(beta T) S.

    alpha exp(beta T) is the hourly rate of gastric evacuation at T degrees Celsius.
    """
    hourly = np.multiply(alpha, np.exp(np.multiply(beta, temperature)))
    return 24.0 * np.multiply(days, hourly) * np.asarray(stomach_content, dtype=float)


def conversion_efficiency(age: ArrayLike, maturity_age: float) -> NDArray[np.float64]:
    """The share of food that becomes growth: 0.3 - 0.2 (age - 0.5) / maturity_age, kept within [0.1, 0.3]."""
    return np.clip(0.3 - 0.2 * (np.asarray(age) - 0.5) / maturity_age, 0.1, 0.3)


def stomach_correction(relative_food: NDArray[np.float64]) -> NDArray[np.float64]:
    """The weak type III factor on consumption: 1 + ln(food / mean food), kept within [0.1, 3]."""
    return 1 + np.log(np.minimum(np.maximum(relative_food, np.exp(-0.9)), np.exp(2.0)))
