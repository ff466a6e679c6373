"""The population through the years. The fit, the simulator and the projections share `year_step`."""

from typing import NamedTuple

from jaxtyping import Float, Int

from mscaa.model.feeding import Meal, Menu, Tastes, Web, feed, size_preference
from mscaa.model.indexing import pick
from mscaa.model.selectivity import Selectivities
from mscaa.runtime import Array, jax, jnp

#: Up to this many species, a product with a table of members is quicker than looking them up.
_FEW_SPECIES = 40


class Ageing(NamedTuple):
    """1 for the classes that take the survivors of the class before, and for those that keep their own."""

    follows: Float[Array, " classes"]
    keeps: Float[Array, " classes"]


class Stock(NamedTuple):
    """The species' biology. Integer arrays other than `species` hold positions in the parameter vector."""

    species: Int[Array, " classes"]
    ageing: Ageing
    weight: Float[Array, "year classes"]
    #: Weight x maturity x female share.
    spawning_weight: Float[Array, "year classes"]
    #: M1 itself, or its pattern where `log_m1` gives the level.
    m1: Float[Array, "year classes"]
    log_m1: Int[Array, " classes"] | None
    #: Each cell's numbers have one source: last year's survivors, a parameter, or the `abundance` table.
    carried: Float[Array, "year classes"]
    initial: Float[Array, "year classes"]
    recruited: Float[Array, "year classes"]
    known: Float[Array, "year classes"]
    log_initial_n: Int[Array, " classes"]
    log_recruitment: Int[Array, "year species"]


class Fishing(NamedTuple):
    """Fleets stand in *layers*: every species' first fishery, then its second, and so on, then surveys."""

    #: Position 0 means no fishing.
    log_f: Int[Array, "year fishery species"]
    selectivity: Selectivities
    survey_start: Float[Array, "survey classes"]
    survey_span: Float[Array, "survey classes"] | None
    #: What a fish adds to its fleet's total: its weight, 1, or 0 outside the fleet's ages.
    amount: Float[Array, "year layer classes"]
    catch_weight: Float[Array, "year classes"]


class Predation(NamedTuple):
    web: Web
    menu: Menu
    log_vulnerability: Int[Array, "block slot"]
    #: Each is a constant plus any parameter. Size preference is taken from `menu` unless it has parameters.
    size: Float[Array, "3 block slot"]
    size_parameter: Int[Array, "3 block slot"] | None
    switching: Float[Array, "block slot"] | None
    switching_parameter: Int[Array, "block slot"] | None

    def tastes(self, theta: Array) -> Tastes:
        exponent = None if self.switching is None else self.switching + theta[self.switching_parameter]
        return Tastes(jnp.exp(pick(theta, self.log_vulnerability)), exponent)

    def size_shape(self, theta: Array) -> Array:
        """The last argument of `size_preference`."""
        return self.size if self.size_parameter is None else self.size + theta[self.size_parameter]

    def menus(self, theta: Array) -> Menu:
        if self.size_parameter is None:
            return self.menu
        return self.menu._replace(
            preference=size_preference(self.web, self.menu.weight, self.size_shape(theta))
        )


class Population(NamedTuple):
    """Numbers on 1 January, and rates per year."""

    n: Float[Array, "year classes"]
    m1: Float[Array, "year classes"]
    m2: Float[Array, "year classes"]
    f_by_fishery: Float[Array, "year fishery classes"]
    z: Float[Array, "year classes"]
    selectivity: Float[Array, "year layer classes"]
    meals: Meal | None


def year_step(
    ageing: Ageing, n: Array, other_mortality: Array, feeding: tuple[Web, Tastes, Menu] | None
) -> tuple[Array, Meal | None]:
    """From numbers on 1 January and the year's M1 + F, next year's numbers without recruits, and predation.

    N'[a + 1] = N[a] exp(-(M1 + F + M2)), and a plus group also keeps its own survivors.
    """
    meal = None if feeding is None else feed(*feeding, n, other_mortality)
    alive = n * jnp.exp(-(other_mortality if meal is None else other_mortality + meal.m2))
    return jnp.pad(alive[:-1], (1, 0)) * ageing.follows + alive * ageing.keeps, meal


def population(theta: Array, stock: Stock, fishing: Fishing, predation: Predation | None) -> Population:
    """Run the model's years. `theta` is the parameter vector with its leading 0."""
    selectivity = fishing.selectivity.by_year(theta)
    effort = jnp.where(fishing.log_f > 0, jnp.exp(pick(theta, fishing.log_f)), 0.0)
    f = to_classes(effort, stock) * selectivity[:, : effort.shape[1]]
    m1 = stock.m1 if stock.log_m1 is None else stock.m1 * jnp.exp(theta[stock.log_m1])[None]
    entering = (
        stock.known
        + stock.initial * jnp.exp(pick(theta, stock.log_initial_n))[None]
        + stock.recruited * to_classes(jnp.exp(pick(theta, stock.log_recruitment)), stock)
    )
    web = None if predation is None else (predation.web, predation.tastes(theta))

    def one_year(survivors: Array, year: tuple) -> tuple[Array, tuple[Array, Meal | None]]:
        carried, new, other_mortality, menu = year
        n = survivors * carried + new
        survivors, meal = year_step(stock.ageing, n, other_mortality, web and (*web, menu))
        return survivors, (n, meal)

    other_mortality = m1 + f.sum(axis=1)
    years: tuple = (stock.carried, entering, other_mortality, predation and predation.menus(theta))
    _, history = jax.lax.scan(one_year, jnp.zeros(len(stock.species)), years)
    n, meals = history
    m2 = jnp.zeros_like(n) if meals is None else meals.m2
    return Population(n, m1, m2, f, other_mortality + m2, selectivity, meals)


def by_species(values: Array, stock: Stock) -> Array:
    """Sum the last axis, of classes, within each species."""
    count = stock.log_recruitment.shape[1]
    if count <= _FEW_SPECIES:
        return jnp.tensordot(values, jax.nn.one_hot(stock.species, count), 1)
    return jnp.moveaxis(jax.ops.segment_sum(jnp.moveaxis(values, -1, 0), stock.species, count), 0, -1)


def to_classes(values: Array, stock: Stock) -> Array:
    """Repeat the last axis, of species, for each of their classes."""
    if values.shape[-1] <= _FEW_SPECIES:
        return jnp.tensordot(values, jax.nn.one_hot(stock.species, values.shape[-1], axis=0), 1)
    return pick(values, stock.species)
