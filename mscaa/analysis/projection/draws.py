"""The parameter values that a statistical run is projected from."""

import numpy as np

from mscaa.analysis.estimation.estimator import Estimator
from mscaa.analysis.projection.scenario_file import Plan
from mscaa.data.grids import Grid
from mscaa.errors import InputError, listing
from mscaa.inference.uncertainty import Normal
from mscaa.model.build import Model
from mscaa.model.setup.processes import PROCESS_SDS
from mscaa.results.posterior import parameter_draws
from mscaa.results.run import analyses, hessian_of

#: A log with a larger standard error is bounded by the data on one side at most, so is far from normal.
_VAGUE = 3.0


def draw_parameters(plan: Plan, model: Model, seed: int) -> tuple[str, Grid]:
    """Where they come from, and [iteration, parameter]. The `model` starts at the run's estimates."""
    run, choice, count = plan.run, plan.settings.draws, plan.settings.iterations
    rng, where = np.random.default_rng([seed, 0]), run.path or run.name
    posterior = parameter_draws(run) if choice in ("auto", "posterior") else None
    if posterior is not None:
        if not analyses(run)["posterior"].converged:
            plan.findings.notice(
                "The posterior draws have not converged. Sample for longer, or set `draws: normal`."
            )
        return "posterior", posterior[np.resize(rng.permutation(len(posterior)), count)]
    if choice == "posterior":
        raise InputError(
            f"{plan.document.about('draws')} is `posterior`, but {where} has none. Run `mscaa sample` first."
        )
    if choice == "estimate":
        if not run.converged:
            plan.findings.notice("The run is not a converged fit, so these are not projections of estimates.")
        return "estimate", np.tile(model.values, (count, 1))
    estimator, hessian = Estimator(model), hessian_of(run)
    if hessian is None or not run.converged or len(hessian) != len(estimator.start):
        raise InputError(
            f"{where}: is not a converged fit, so has no uncertainty to draw from. Fit it "
            f"again, or set `draws: estimate` in {plan.document.label} to project it as it stands."
        )
    names, free = np.array(estimator.names), ~estimator.problem.on_bound(estimator.start)
    # A log number of fish that has vanished lies in a flat direction, and has no standard error at all.
    errors = np.nan_to_num(Normal(hessian, free).standard_errors(), nan=np.inf)
    vague = free & (errors > _VAGUE) & np.char.startswith(names, "log_")
    if vague.any():
        plan.findings.notice(
            f"Held at their estimates, as their standard errors exceed {_VAGUE:g} and normal draws would be "
            f"absurd: {listing(names[vague])}. Run `mscaa sample` to include their uncertainty."
        )
    steps = Normal(hessian, free & ~vague).draws(count, rng)
    if estimator.random.any():
        # The log of an sd that may be 0 is far from normal, and its upper tail would swamp the projection.
        steps[:, model.parameters["parameter"].iloc[estimator.free].isin(PROCESS_SDS)] = 0.0
    return "normal", np.array([estimator.values(estimator.start + step) for step in steps])
