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
