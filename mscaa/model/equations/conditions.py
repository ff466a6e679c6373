"""From parameters to what they say of each year, before any fish are counted."""

from jaxtyping import Float

from mscaa.model.equations.arrays import Arrays, PredationArrays, SelectivityArrays, StockArrays
from mscaa.model.layouts.species_axis import at_every_age
from mscaa.population.indexing import pick, repeat_rows
from mscaa.population.rates import Conditions, FoodWeb, size_preference
from mscaa.population.years import Entry
from mscaa.runtime import Array, jax, jnp


def with_zero(values: Float[Array, " parameter"]) -> Array:
    """theta: the vector that the arrays' positions refer to. It takes NumPy or JAX arrays."""
    xp = values.__array_namespace__()
    return xp.concat([xp.zeros(1), values])


def selectivity(theta: Array, forms: SelectivityArrays) -> Float[Array, "year layer classes"]:
    """s: given, a parameter at age, or a curve. Each class of each fleet has one of the three."""
    s = forms.given + pick(theta, forms.at_age)
    if forms.curve is not None:
        a50, log_slope, d50, log_fall = pick(theta, forms.curve)
        age = forms.age[None, None]
        logistic = jax.nn.sigmoid(jnp.exp(log_slope) * (age - a50))
        falling = jax.nn.sigmoid(jnp.exp(log_fall) * (d50 - age))
        s += jnp.where(forms.curve[0] > 0, logistic, 0.0) * jnp.where(forms.curve[2] > 0, falling, 1.0)
    return repeat_rows(s, forms.epoch)


def fishing_mortality(theta: Array, s: Array, arrays: Arrays) -> Float[Array, "year fishery classes"]:
    """F = f s, with f = exp(`log_f`), or 0 in a year without fishing."""
    log_f = arrays.fleets.log_f
    f = jnp.where(log_f > 0, jnp.exp(pick(theta, log_f)), 0.0)
    return at_every_age(f, arrays.stock) * s[:, : f.shape[1]]


def residual_mortality(theta: Array, stock: StockArrays) -> Float[Array, "year classes"]:
    """M1: given, or exp(`log_m1`) times its given pattern."""
    return stock.m1 if stock.log_m1 is None else stock.m1 * jnp.exp(theta[stock.log_m1])[None]


def entry(theta: Array, stock: StockArrays, recruits: Array | None = None) -> Entry:
    """The first year's numbers, known predators, and exp(`log_recruitment`) or other `recruits`."""
    recruits = jnp.exp(pick(theta, stock.log_recruitment)) if recruits is None else recruits
    first_year = stock.initial * jnp.exp(pick(theta, stock.log_initial_n))[None]
    return Entry(stock.carried, stock.known + first_year + stock.recruited * at_every_age(recruits, stock))


def conditions(theta: Array, f: Float[Array, "year classes"], arrays: Arrays) -> Conditions:
    stock, predation = arrays.stock, arrays.predation
    m1 = residual_mortality(theta, stock)
    if predation is None:
        return Conditions(stock.weight, m1, f)
    g = preferred_sizes(theta, predation, stock.weight)
    return Conditions(stock.weight, m1, f, predation.consumption, g, predation.other_food)


def preferred_sizes(theta: Array, predation: PredationArrays, weight: Array) -> Array:
    """g by year. It takes NumPy or JAX arrays."""
    if predation.size_parameter is None:
        return predation.size_preference
    return size_preference(predation.links, weight, predation.size + theta[predation.size_parameter])


def food_web(theta: Array, predation: PredationArrays | None) -> FoodWeb | None:
    """rho = exp(`log_vulnerability`), and the exponent of switching."""
    if predation is None:
        return None
    rho = jnp.exp(pick(theta, predation.log_vulnerability))
    k = None if predation.switching is None else predation.switching + theta[predation.switching_parameter]
    return FoodWeb(predation.links, rho, k, predation.shares_ecosystem, predation.rounds, predation.depletes)
