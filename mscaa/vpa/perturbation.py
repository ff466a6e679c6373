"""The changes that a sensitivity run makes to a system."""

from dataclasses import dataclass, replace

import numpy as np

from mscaa.config.msvpa import tied_ranks
from mscaa.config.sensitivity import Perturbation
from mscaa.data.grids import Grid
from mscaa.vpa.predator import Eater
from mscaa.vpa.suitability import Foods, Given, Ranked, Stomachs
from mscaa.vpa.system import System


@dataclass(frozen=True)
class Variant:
    """One run of a case: at one `value` (NaN if the case has none), for these `species`."""

    name: str
    case: Perturbation
    value: float
    species: tuple[str, ...]


def holders(system: System, case: Perturbation) -> list[str]:
    """The species or predators that have the case's input."""
    if case.input == "m1":
        return [stock.name for stock in system.stocks]
    predators = system.web.predators
    if case.input in ("alpha", "beta"):
        return [predator.name for predator in predators if predator.gut]
    if case.input in ("ranks", "overlap", "prey_size"):
        return [predator.name for predator in predators if isinstance(predator.suitability, Ranked)]
    return [predator.name for predator in predators]


def control_of(system: System, variant: Variant) -> Variant | None:
    """For a variant that holds suitabilities solved from stomachs, one that only holds them."""
    solved = [
        predator.name for predator in system.web.predators if isinstance(predator.suitability, Stomachs)
    ]
    held = tuple(name for name in variant.species if name in solved)
    if not held or variant.case.input not in ("suitability", "prey"):
        return None
    return Variant("control", Perturbation(scale="suitability", by=(1.0,)), 1.0, held)


def perturbed(system: System, variant: Variant, solved: dict[str, Grid]) -> System:
    """`solved` holds each predator's suitabilities in the base run."""
    case, web = variant.case, system.web
    if case.input == "m1":
        m1 = system.traits.m1.copy()
        for stock in system.stocks:
            if stock.name in variant.species:
                m1[stock.cells] = _by_age(variant, m1[stock.cells], system.traits.present[stock.cells])
        return replace(system, traits=replace(system.traits, m1=m1))
    if case.input == "other_food":
        chosen = _chosen(web.menu, case.prey or web.menu.kinds)[len(web.menu.prey) :]
        return replace(system, web=replace(web, supply=web.supply * np.where(chosen, variant.value, 1.0)))
    predators = tuple(
        _predator(predator, variant, web.menu, solved[predator.name])
        if predator.name in variant.species
        else predator
        for predator in web.predators
    )
    return replace(system, web=replace(web, predators=predators))


def _chosen(menu: Foods, names: tuple[str, ...]) -> np.ndarray:
    return np.array([name in names for name in menu.names], dtype=bool)


def _levelled(values: Grid, used: np.ndarray) -> Grid:
    """The `used` values replaced by their mean over the last axis."""
    total = np.where(used, values, 0.0).sum(axis=-1, keepdims=True)
    return np.where(used, total / np.maximum(used.sum(axis=-1, keepdims=True), 1), values)


def _by_age(variant: Variant, values: Grid, present: np.ndarray) -> Grid:
    case = variant.case
    return _levelled(values, present) if case.equalise else case.changed(values, variant.value)


def _predator(predator: Eater, variant: Variant, menu: Foods, solved: Grid) -> Eater:
    case, source = variant.case, predator.suitability
    if case.input == "ration":
        return replace(predator, ration=_by_age(variant, predator.full_ration, predator.present), gut=None)
    if case.input in ("alpha", "beta"):
        assert predator.gut
        rate = case.changed(getattr(predator.gut, case.input), variant.value)
        return replace(predator, gut=replace(predator.gut, **{case.input: rate}))
    if isinstance(source, Ranked) and case.input != "suitability":
        return replace(predator, suitability=_ranked(source, variant, menu))
    # Suitabilities from stomachs are held: solving them again would undo the change.
    source = Given(solved) if isinstance(source, Stomachs) else source
    if case.remove:
        return replace(predator, suitability=source, scale=predator.scale * ~_chosen(menu, case.remove))
    # Other food is left as it is: scaling all of a predator's suitabilities changes nothing.
    chosen = _chosen(menu, case.prey) if case.prey else np.arange(len(menu)) < len(menu.prey)
    if case.scale:
        return replace(predator, suitability=source, scale=np.where(chosen, variant.value, 1.0))
    return replace(predator, suitability=Given(_levelled(solved, (solved > 0) & chosen)))


def _ranked(source: Ranked, variant: Variant, menu: Foods) -> Ranked:
    case, kinds = variant.case, np.array(menu.kinds, dtype=object)
    if case.input == "prey_size":
        return replace(source, stretch=variant.value)
    if case.input == "overlap":
        levelled = np.isin(kinds, case.prey or menu.kinds) & (source.overlap > 0)
        return replace(source, overlap=np.where(levelled, 1.0, source.overlap))
    ranks = source.ranks * ~np.isin(kinds, case.remove or ())
    for group in (case.groups or (menu.kinds,)) if case.equalise else ():
        ranks = _levelled(ranks, (ranks > 0) & np.isin(kinds, group))
    return replace(source, ranks=np.array([tied_ranks(row) for row in ranks.tolist()]))
