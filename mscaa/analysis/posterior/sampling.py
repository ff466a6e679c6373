"""Sampling the posterior of a fitted model with NUTS."""

import time
from numbers import Integral, Real

import numpy as np
from threadpoolctl import threadpool_limits

from mscaa.analysis.estimation.fitting import reopen
from mscaa.analysis.parallel.executor import Executor, check_workers
from mscaa.analysis.posterior import tables as posterior_tables
from mscaa.analysis.posterior.density import has_room, whitened_posterior
from mscaa.analysis.posterior.predictive import Extras, implied
from mscaa.analysis.posterior.priors import PriorSource, prior_table
from mscaa.analysis.posterior.tree import posterior_tree
from mscaa.analysis.posterior.verdict import cautions, judge, misfits
from mscaa.analysis.progress import Progress, silent
from mscaa.errors import Findings, InputError, check_seed
from mscaa.inference.chains import Draws, Settings, run_chains
from mscaa.inference.nuts import segment_runner
from mscaa.inference.target import Metric, Target
from mscaa.results.posterior import Posterior, keep_posterior
from mscaa.results.run import RunSource, as_run, provenance

_RANGES = {"chains": (1, 256), "draws": (10, 1_000_000), "warmup": (20, 100_000)}
#: For one copy of the draws of the parameters. Summarising them takes several.
_MOST_GB = 4


def sample(
    run: RunSource,
    *,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 400,
    priors: PriorSource | None = None,
    target_accept: float = 0.9,
    at_age: bool = False,
    log_likelihood: bool = False,
    predictive: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Posterior:
    """Sample the posterior of a converged fit, and keep it with the run in place of any earlier one.

    Args:
        run: A run of `mscaa.fit`, or its folder.
        chains: How many chains.
        draws: Kept from each chain.
        warmup: Transitions of each chain before those, to tune the sampler.
        priors: A YAML file or a mapping, from parameter names to `{mean, sd}`, `{sd}` or `uniform`.
        target_accept: Toward 1, the steps are shorter: slower, but with fewer divergences.
        at_age: Also keep N, F and M2 at age for every draw.
        log_likelihood: Also keep the log-likelihood of each catch, index and sample.
        predictive: Also keep a replicate of the data for every draw.
        seed: The draws depend on this, and not on the workers.
        workers: Local processes for the chains; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        progress: Called now and then with a message, the steps done and the steps in all (0 if unknown).

    Returns:
        Summary tables, such as `parameters` and `by_year`; and `draws`, the content of `posterior.nc`. With
        `at_age`, its group `posterior` has `n_at_age`, `f_at_age` and `m2_at_age`, by `species_age` (`cod/3`)
        and `year`. `observed_data` and `posterior_predictive` have a variable for each kind of data, with
        compositions as shares. `log_likelihood` has `data`, by `observation`, with all its constants.
    """
    began = time.perf_counter()
    settings, run = _checked(Settings(chains, draws, warmup, target_accept, seed)), as_run(run)
    check_workers(workers)
    progress("Compiling", 0, 0)
    # Sums in BLAS round differently on more threads, and a chain would magnify that.
    with threadpool_limits(1):
        fit = reopen(run, "sample")
        model, table = fit.estimator.model, prior_table(fit.estimator.model, priors)
        moving = has_room(table)
        if not moving.any() or not model.labels:
            raise InputError(f"{run.path or run.name}: estimates nothing from data, so has no posterior.")
        _check_size(settings, len(model.parameters))
        drawn = _draw(*whitened_posterior(fit, table), settings, workers, scheduler, progress)
    rows, values = fit.estimator.free[moving], np.tile(fit.estimate.values, (chains, draws, 1))
    values[..., rows] = drawn.values
    found = implied(
        fit.estimator,
        values,
        Extras(at_age, log_likelihood, predictive),
        settings.seed,
        lambda done: progress("Deriving quantities", done, chains * draws),
    )
    progress("Diagnostics", 0, 0)
    parameters = posterior_tables.parameters_table(run.parameters.iloc[rows], drawn.values)
    tables = {
        "parameters": parameters,
        "by_year": posterior_tables.quantities_table(model, found.by_year),
        "priors": table,
        "chains": posterior_tables.chains_table(drawn.stats),
        "traces": posterior_tables.traces_table(parameters, drawn),
        **found.tables,
    }
    versions = provenance("statistical", ["jax", "numpyro", "arviz"])["versions"]
    info = settings._asdict() | judge(parameters, drawn) | {"versions": versions}
    info["warnings"] += cautions(parameters, table[moving].reset_index(drop=True), run.tables.get("optima"))
    info["warnings"] += misfits(tables["checks"])
    info["seconds"] = round(time.perf_counter() - began, 1)
    attributes = {
        "inference_library": "numpyro",
        "inference_library_version": versions["numpyro"],
        "mscaa_version": versions["mscaa"],
        "tuning_steps": settings.warmup,
    }
    posterior = Posterior(tables, info, posterior_tree(model, values, drawn.stats, found, attributes))
    keep_posterior(run, posterior)
    return posterior


def _checked(settings: Settings) -> Settings:
    findings = Findings()
    for name, (least, most) in _RANGES.items():
        value = getattr(settings, name)
        if not isinstance(value, Integral) or not least <= int(value) <= most:
            findings.problem(f"--{name} is {value!r}. Give a whole number from {least} to {most:,}.")
    with findings.collecting():
        check_seed(settings.seed)
    if not isinstance(settings.target_accept, Real) or not 0 < settings.target_accept < 1:
        findings.problem(
            f"--target-accept is {settings.target_accept!r}. Give a number between 0 and 1, such as 0.95."
        )
    findings.raise_problems()
    return settings


def _check_size(settings: Settings, parameters: int) -> None:
    most = int(_MOST_GB * 1e9 / 8 / parameters)
    for name in ("draws", "warmup"):
        if (count := settings.chains * getattr(settings, name)) > most:
            raise InputError(
                f"--chains times --{name} is {count:,}, which for {parameters:,} parameters takes more than "
                f"the limit of {_MOST_GB} GB. Lower them, so that it is {most:,} at most."
            )


def _draw(
    target: Target,
    metric: Metric,
    settings: Settings,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Draws:
    warming = settings.chains * settings.warmup
    total = warming + settings.chains * settings.draws

    def report(done: int, divergent: int) -> None:
        progress("Warming up" if done <= warming else f"Sampling: {divergent} divergent", done, total)

    progress("Compiling the sampler, and warming up", 0, total)
    with Executor(segment_runner, target, workers=workers, scheduler=scheduler) as executor:
        return run_chains(target, metric, settings, executor.run, report)
