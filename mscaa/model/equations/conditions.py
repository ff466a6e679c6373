"""From parameters to what they say of each year, before any fish are counted."""

from jaxtyping import Float

from mscaa.model.equations.arrays import (
    Arrays,
    FleetArrays,
    OwnOtherFoods,
    PredationArrays,
    SelectivityArrays,
    StockArrays,
)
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
    s = forms.given if forms.log_at_age is None else forms.given * jnp.exp(pick(theta, forms.log_at_age))
    s += pick(theta, forms.at_age)
    if forms.curve is not None:
        a50, log_slope, d50, log_fall = pick(theta, forms.curve)
        age = forms.age[None, None]
        logistic = jax.nn.sigmoid(jnp.exp(log_slope) * (age - a50))
        falling = jax.nn.sigmoid(jnp.exp(log_fall) * (d50 - age))
        s += jnp.where(forms.curve[0] > 0, logistic, 0.0) * jnp.where(forms.curve[2] > 0, falling, 1.0)
    return repeat_rows(s, forms.epoch)


def f_per_effort(theta: Array, s: Array, fleets: FleetArrays) -> Float[Array, "year season fishery classes"]:
    """s, times any seasonal pattern."""
    s, pattern = s[:, None, : fleets.log_f.shape[2]], fleets.pattern
    if pattern is None:
        return s
    return s * repeat_rows(pattern.given * jnp.exp(pick(theta, pattern.log_factor)), pattern.epoch)


def fishing_mortality(theta: Array, s: Array, arrays: Arrays) -> Float[Array, "year season fishery classes"]:
    """F = f s pattern, with f = exp(`log_f`), or 0 in a year or season without fishing."""
    log_f = arrays.fleets.log_f
    f = jnp.where(log_f > 0, jnp.exp(pick(theta, log_f)), 0.0)
    f, at_age = at_every_age(f, arrays.stock), arrays.fleets.log_f_at_age
    if at_age is not None:
        f = jnp.where((at_age[:, None] > 0) & (f > 0), jnp.exp(pick(theta, at_age))[:, None], f)
    return f * f_per_effort(theta, s, arrays.fleets)


def residual_mortality(theta: Array, stock: StockArrays) -> Float[Array, "year season classes"]:
    """M1: given, or exp(`log_m1`) times its given pattern."""
    return stock.m1 if stock.log_m1 is None else stock.m1 * jnp.exp(theta[stock.log_m1])[None, None]


def entry(theta: Array, stock: StockArrays, recruits: Array | None = None) -> Entry:
    """The first year's numbers, known predators, exp(`log_recruitment`) or `recruits`, and exp(`log_n`)."""
    recruits = jnp.exp(pick(theta, stock.log_recruitment)) if recruits is None else recruits
    first_year = stock.initial * jnp.exp(pick(theta, stock.log_initial_n))[None, None]
    new = stock.known + first_year + stock.recruited * at_every_age(recruits, stock)[:, None]
    if stock.log_n is not None:
        new += (
            stock.counted[None] * jnp.where(stock.log_n > 0, jnp.exp(pick(theta, stock.log_n)), 0.0)[:, None]
        )
    return Entry(stock.carried, new)


def conditions(theta: Array, f: Float[Array, "year season classes"], arrays: Arrays) -> Conditions:
    stock, predation = arrays.stock, arrays.predation

    def every_year(by_season: Array) -> Array:
        return jnp.broadcast_to(by_season, (len(f), *by_season.shape))

    duration = every_year(stock.duration[:, None]) if len(stock.duration) > 1 else None
    if predation is None:
        return Conditions(residual_mortality(theta, stock), f, duration)
    own, log_weight = predation.own_other_food, jnp.log(jnp.where(stock.weight > 0, stock.weight, 1.0))
    _, season, predator = jnp.indices((1, *f.shape[1:]))
    return Conditions(
        residual_mortality(theta, stock),
        f,
        duration,
        stock.weight if predation.in_area is None else stock.weight * predation.in_area,
        predation.consumption,
        preferred_sizes(theta, predation, stock.weight),
        jnp.broadcast_to(predation.other_food[:, None], f.shape[:2]),
        own and jnp.stack(own_other_food(theta, own, season, predator, log_weight), axis=-2),
        predation.log_overlap and every_year(jnp.exp(predation.log_overlap.at(theta))),
        predation.exposed,
    )


def own_other_food(
    theta: Array, own: OwnOtherFoods, season: Array, predator: Array, log_weight: Array
) -> tuple[Array, Array]:
    """The factor on the common other food, and the biomass to add, for a predator class of any weight."""
    by_size = own.exponent.at(theta)[predator] * (log_weight - own.log_reference_weight[predator])
    factor = theta.__array_namespace__().exp(own.log_overlap.at(theta)[season, predator] + by_size)
    return factor * own.common[predator], factor * own.biomass[predator]


def preferred_sizes(theta: Array, predation: PredationArrays, weight: Array) -> Array:
    """g by year and season. It takes NumPy or JAX arrays."""
    if predation.size_preference is not None:
        return predation.size_preference
    return size_preference(predation.links, weight, predation.size.at(theta), predation.size_limits)


def food_web(theta: Array, predation: PredationArrays | None) -> FoodWeb | None:
    """rho = exp(`log_vulnerability`), and the exponent of switching."""
    if predation is None:
        return None
    rho, k = (
        jnp.exp(pick(theta, predation.log_vulnerability)),
        predation.switching and predation.switching.at(theta),
    )
    return FoodWeb(predation.links, rho, k, predation.shares_ecosystem, predation.rounds, predation.depletes)
