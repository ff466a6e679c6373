"""Every figure of the report, as a function.

Each takes a run or its folder, and returns a matplotlib figure. It shows itself in Jupyter, and
`figure.savefig("name.png")` saves it as PNG, SVG or PDF. Where the run holds nothing that the figure shows,
the function raises `mscaa.InputError`. They do not use pyplot, and leave matplotlib's settings as they were.

`species` picks one species or a list; for consumption, diets and preferences it picks predators. `quantity`
is one of `by_year`, such as `biomass`, `ssb`, `recruitment`, `f`, `m2`, `catch`, `eaten` or `consumption`,
unless others are named. `source` is `catch` or `survey`. `kind` is `pearson` or `osa` (one step ahead).
`runs` is a list, or a mapping from labels to runs.
"""

from mscaa.reporting.plots.biomass import (
    biomass_changes,
    biomass_fit,
    biomass_projection,
    biomass_trends,
    production_yields,
)
from mscaa.reporting.plots.comparisons import compare, compare_mortality, optima
from mscaa.reporting.plots.feeding import (
    seasonal_rates,
    vpa_benchmarks,
    vpa_consumption,
    vpa_food_availability,
    vpa_growth,
    vpa_per_recruit,
    vpa_seasons,
)
from mscaa.reporting.plots.fits import (
    catch_fit,
    composition_by_year,
    composition_fit,
    composition_means,
    diet_fit,
    survey_fit,
)
from mscaa.reporting.plots.mse import mse_robustness, mse_trade_offs, mse_trends
from mscaa.reporting.plots.numbers_at_age import (
    catchability_at_age,
    numbers_by_age,
    numbers_fit,
    numbers_residuals,
)
from mscaa.reporting.plots.posterior import (
    posterior_checks,
    posterior_indices,
    posterior_mixing,
    posterior_traces,
    posterior_trends,
)
from mscaa.reporting.plots.predation import (
    consumption,
    diet_by_age,
    eaten_and_caught,
    food_web,
    m2_by_predator,
)
from mscaa.reporting.plots.preferences import selectivity, size_preference, suitability, vulnerability
from mscaa.reporting.plots.processes import process_errors
from mscaa.reporting.plots.profiles import profile_objective, profile_outputs
from mscaa.reporting.plots.projections import (
    projection,
    projection_predation,
    projection_recruitment,
    projection_risk,
    projection_trade_offs,
)
from mscaa.reporting.plots.reference_points import (
    equilibrium_effects,
    equilibrium_yield,
    per_recruit_by_fleet,
    per_recruit_curves,
    per_recruit_points,
)
from mscaa.reporting.plots.residuals import (
    composition_residuals,
    data_coverage,
    diet_residuals,
    residual_qq,
    survey_at_age_residuals,
    total_residuals,
)
from mscaa.reporting.plots.retrospective import retro_hindcast, retro_trends
from mscaa.reporting.plots.selftest import selftest_cases, selftest_trends, selftest_vulnerability
from mscaa.reporting.plots.stocks import at_age, mortality, stock_recruit, stock_summary, trends
from mscaa.reporting.plots.stomachs import stomach_fit, stomach_residuals
from mscaa.reporting.plots.tuning import (
    vpa_abundance_fit,
    vpa_catch_ratios,
    vpa_catchability,
    vpa_sensitivity,
    vpa_survivor_weights,
)
from mscaa.reporting.plots.webs import (
    flow_diagram,
    production_fates,
    trophic_impacts,
    web_maps,
    web_vulnerability,
)
from mscaa.reporting.plots.weights import effective_sizes, reweighting

__all__ = [
    "at_age",
    "biomass_changes",
    "biomass_fit",
    "biomass_projection",
    "biomass_trends",
    "catch_fit",
    "catchability_at_age",
    "compare",
    "compare_mortality",
    "composition_by_year",
    "composition_fit",
    "composition_means",
    "composition_residuals",
    "consumption",
    "data_coverage",
    "diet_by_age",
    "diet_fit",
    "diet_residuals",
    "eaten_and_caught",
    "effective_sizes",
    "equilibrium_effects",
    "equilibrium_yield",
    "flow_diagram",
    "food_web",
    "m2_by_predator",
    "mortality",
    "mse_robustness",
    "mse_trade_offs",
    "mse_trends",
    "numbers_by_age",
    "numbers_fit",
    "numbers_residuals",
    "optima",
    "per_recruit_by_fleet",
    "per_recruit_curves",
    "per_recruit_points",
    "posterior_checks",
    "posterior_indices",
    "posterior_mixing",
    "posterior_traces",
    "posterior_trends",
    "process_errors",
    "production_fates",
    "production_yields",
    "profile_objective",
    "profile_outputs",
    "projection",
    "projection_predation",
    "projection_recruitment",
    "projection_risk",
    "projection_trade_offs",
    "residual_qq",
    "retro_hindcast",
    "retro_trends",
    "reweighting",
    "seasonal_rates",
    "selectivity",
    "selftest_cases",
    "selftest_trends",
    "selftest_vulnerability",
    "size_preference",
    "stock_recruit",
    "stock_summary",
    "stomach_fit",
    "stomach_residuals",
    "suitability",
    "survey_at_age_residuals",
    "survey_fit",
    "total_residuals",
    "trends",
    "trophic_impacts",
    "vpa_abundance_fit",
    "vpa_benchmarks",
    "vpa_catch_ratios",
    "vpa_catchability",
    "vpa_consumption",
    "vpa_food_availability",
    "vpa_growth",
    "vpa_per_recruit",
    "vpa_seasons",
    "vpa_sensitivity",
    "vpa_survivor_weights",
    "vulnerability",
    "web_maps",
    "web_vulnerability",
]
