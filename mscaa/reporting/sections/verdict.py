"""Whether the run can be trusted, and where each stock stands."""

import pandas as pd

from mscaa.errors import counted, listing
from mscaa.reporting.page import Page, number
from mscaa.reporting.rows import held_species, prey_of, yearly
from mscaa.reporting.style import run_labels, species_of
from mscaa.results.methods import method_of
from mscaa.results.run import Run, analyses, spec_of

_LAST_YEAR = {"biomass": "Biomass", "ssb": "SSB", "recruitment": "Recruits", "f": "F", "m2": "Largest M2"}


def state(run: Run) -> str:
    if run.info.get("evaluated_only"):
        return "Evaluated, not fitted"
    return "Converged" if run.converged else "Not converged"


def write(page: Page, run: Run, *others: Run) -> None:
    page.heading("Verdict")
    page.verdict(state(run), evidence(run), good=run.converged)
    page.warning(*run.warnings)
    if failed := [name for name, result in analyses(run).items() if not result.converged]:
        names = listing(f"`{name}`" for name in failed)
        page.warning(f"Not everything converged in {names}. Each one's section says what.")
    for label, other in zip(run_labels([run, *others])[1:], others, strict=True):
        if not other.converged:
            page.warning(f"{label}, with which this run is compared, has not converged.")
    page.paragraph(_scope(run))
    page.table(
        _last_year(run),
        "Each species in its last year, with any 95% intervals. Biomass and spawning biomass (SSB) are in "
        "thousand tonnes, recruits in millions, and fishing (F) and predation (M2) mortality per year.",
    )


_FIGURES = {
    "marginal_nll": "marginal negative log-likelihood {:,.3f}",
    "objective": "objective {:,.3f}",
    "max_gradient": "largest gradient {:.1e}",
}


def evidence(run: Run) -> str:
    info = run.info
    caution = "" if run.converged else " Do not base advice on the numbers below."
    if method_of(run).reconstructs:
        iterations = counted(info.get("iterations", 0), "iteration")
        return f"Reconstructed from the catches in {iterations}, without standard errors.{caution}"
    facts = [f"{info.get('n_parameters', 0):,} parameters", f"{info.get('n_observations', 0):,} observations"]
    if "n_random" in info:
        facts.insert(1, f"{info['n_random']:,} random effects")
    for key, words in _FIGURES.items():
        if info.get(key) is not None:
            facts.append(words.format(info[key]))
    hessian = {True: " The Hessian is positive definite.", False: " The Hessian is not positive definite."}
    text = ", ".join(facts) + "." + hessian.get(info.get("positive_definite_hessian"), "")  # type: ignore[arg-type]
    if run.converged and method_of(run).has_ages and info.get("starts", 1) == 1 and "n_random" not in info:
        text += " One start was tried; `--starts` searches for other optima."
    return text + caution


def _scope(run: Run) -> str:
    config = spec_of(run).config
    title = "state-space model" if "n_random" in run.info else method_of(run).title
    text = f"A {title} of {len(config.species)} species, {config.years[0]}-{config.years[1]}, "
    text += f"with predation on {listing(prey_of(run), most=12)}." if prey_of(run) else "without predation."
    if known := [name for name, species in config.species.items() if species.known]:
        text += f" The numbers of {listing(known)} are given."
    if held := held_species(run):
        text += f" The parameters of {listing(held)} are held at their start values."
    return text


def _last_year(run: Run) -> pd.DataFrame:
    last = run.by_year.groupby("species")["year"].max()
    table = {name: {"Species": name, "Year": last[name]} for name in species_of(run) if name in last}
    columns = ["Species", "Year"]
    for quantity, heading in _LAST_YEAR.items():
        rows = yearly(run, quantity)
        columns += [heading] * (len(rows) > 0)
        for row in rows.to_dict("records"):
            if row["year"] == last.get(row["species"]):
                uncertain = row.get("upper", 0) > row.get("lower", 0)
                limits = f"\n{number(row['lower'])} to {number(row['upper'])}" if uncertain else ""
                table[row["species"]][heading] = number(row["value"]) + limits
    return pd.DataFrame(table.values(), columns=columns)
