"""Who eats whom in an MSVPA, how much, and what other food there is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mscaa.config.document import Key
from mscaa.config.msvpa import BiomassPredator, EvacuationRate, FeedingSettings, MsvpaPredator
from mscaa.config.predation import OTHER
from mscaa.config.text import name_key
from mscaa.data.biology import Biology
from mscaa.data.grids import Grid, grid
from mscaa.errors import spans, suggest
from mscaa.population.step import numbers_during
from mscaa.predation.other_food import other_food_by_year
from mscaa.predation.preference import length_bins
from mscaa.predation.ration import conversion_efficiency
from mscaa.vpa import diets
from mscaa.vpa.inputs import Inputs
from mscaa.vpa.predator import Appetite, Eater, Gut
from mscaa.vpa.suitability import Foods, Ranked, Suitability
from mscaa.vpa.traits import Traits, demand, first_given, weight_at_length


@dataclass(frozen=True)
class WhoEatsWhom:
    """`supply` is the biomass of the foods that are not modelled: [year, season, food].

    With `is_ecosystem` its last column is the whole ecosystem, and other food is what the species leave.
    """

    menu: Foods
    supply: Grid
    is_ecosystem: bool
    predators: tuple[Eater, ...]

    def food(self, biomass: Grid, supply: Grid) -> Grid:
        """Biomass by food, from that by class."""
        food = np.concatenate([biomass[..., self.menu.prey], supply], axis=-1)
        if self.is_ecosystem:
            food[..., -1] = np.maximum(food[..., -1] - biomass.sum(axis=-1), 0.0)
        return food

    def is_resized(self, predator: Eater) -> bool:
        """Whether growth changes its size or that of its prey."""
        met = {predator.name, *self.menu.names[predator.eats]}
        return any(other.appetite and other.name in met for other in self.predators)


class _Habits:
    """A predator's feeding settings for each class: the class's own, or else the predator's."""

    def __init__(
        self, inputs: Inputs, key: Key, settings: FeedingSettings, classes: Sequence[FeedingSettings | None]
    ) -> None:
        self.inputs, self.key, self.settings, self.classes = inputs, key, settings, classes

    def optional(self, setting: str) -> list[Any]:
        own = [getattr(feeding, setting, None) for feeding in self.classes]
        return [getattr(self.settings, setting, None) if value is None else value for value in own]

    def required(self, setting: str) -> list[Any]:
        values = self.optional(setting)
        if any(value is None for value in values):
            self.inputs.refuse(self.key, f"needs `{setting}`: its own, or one in `classes` for every class.")
        return values

    def by_season(self, setting: str, values: list[Any]) -> Grid:
        return np.stack([self.inputs.by_season((*self.key, setting), value) for value in values], axis=1)

    def overlap(self, kind: str) -> Grid:
        shared = (self.settings.overlap or {}).get(kind, (1.0,))
        own = [((feeding and feeding.overlap) or {}).get(kind, shared) for feeding in self.classes]
        return self.by_season("overlap", own)

    def prey(self) -> list[str]:
        """Those that some class eats."""
        names = [*self.inputs.config.species, *self.inputs.settings.other_prey]
        for feeding in filter(None, (self.settings, *self.classes)):
            for prey in {*(feeding.ranks or ()), *(feeding.overlap or ())} - set(names):
                complaint = f"names `{prey}`, which is not under `species` or `msvpa.other_prey`."
                self.inputs.refuse(self.key, f"{complaint} {suggest(prey, names)}")
        return [name for name in names if any(ranks.get(name) for ranks in self.required("ranks"))]


def who_eats_whom(inputs: Inputs, traits: Traits) -> WhoEatsWhom:
    return _Builder(inputs, traits).web()


class _Builder:
    def __init__(self, inputs: Inputs, traits: Traits) -> None:
        self.inputs, self.traits, self.config, self.settings = inputs, traits, inputs.config, inputs.settings
        self._check_names()
        linked = self.config.predation.predators if self.config.predation else {}
        self.species = {
            name: self.settings.predators.get(name, MsvpaPredator())
            for name in self.config.species
            if name in linked or name in self.settings.predators
        }
        self.habits = {name: self._age_habits(name, settings) for name, settings in self.species.items()}
        for name, bulk in self.settings.biomass_predators.items():
            self.habits[name] = _Habits(inputs, ("msvpa", "biomass_predators", name), bulk, bulk.classes)
        self.prey = {}
        for name, habits in self.habits.items():
            if name not in self.species or self.species[name].source == "ranks":
                self.prey[name] = habits.prey()
            elif name in linked:
                self.prey[name] = [*linked[name].prey, OTHER]
            else:
                inputs.refuse(habits.key, "needs `ranks`, or its prey listed under `predation.predators`.")
        self.menu = self._menu()
        tabled = [name for name, settings in self.species.items() if settings.source == "given"]
        self.suitabilities = inputs.named_rows("suitability", "predator", tabled)
        self.biomasses = inputs.named_rows("predator_biomass", "predator", self.settings.biomass_predators)

    def web(self) -> WhoEatsWhom:
        inputs, predators = self.inputs, []
        for name in self.config.species:
            if name in self.menu.kinds or name in self.species:
                with inputs.findings.collecting():
                    demand(inputs, self.traits, name, "weight")
        inputs.findings.raise_problems()
        for name in self.habits:
            with inputs.findings.collecting():
                bulk = self.settings.biomass_predators.get(name)
                predators.append(self._biomass_predator(name, bulk) if bulk else self._species(name))
        predation = self.config.predation
        other = predation.other_food if predation and OTHER in self.menu.kinds else None
        rows = inputs.named_rows("other_prey", "prey", self.menu.kinds)
        supply = [
            self._other_prey(name, rows) for name in self.menu.kinds if name in self.settings.other_prey
        ]
        if other:
            supply.append(np.outer(other_food_by_year(other, inputs.years), np.ones_like(inputs.duration)))
        nothing = np.empty((len(inputs.years), len(inputs.seasons), 0))
        stacked = np.stack(supply, axis=-1) if supply else nothing
        return WhoEatsWhom(self.menu, stacked, bool(other and other.ecosystem_biomass), tuple(predators))

    def _check_names(self) -> None:
        taken = {name_key(name) for name in (*self.config.species, OTHER)}
        for group in ("biomass_predators", "other_prey"):
            for name in getattr(self.settings, group):
                if name_key(name) in taken:
                    self.inputs.refuse(("msvpa", group, name), "takes a name that is in use. Rename it.")
                taken.add(name_key(name))
        foods = [*self.config.species, *self.settings.other_prey, OTHER]
        for group, known in {"predators": list(self.config.species), "energy_density": foods}.items():
            for name in getattr(self.settings, group).keys() - known:
                self.inputs.refuse(("msvpa", group, name), f"is not a known name. {suggest(name, known)}")

    def _age_habits(self, name: str, settings: MsvpaPredator) -> _Habits:
        ages, key = self.config.species[name].age_range, ("msvpa", "predators", name)
        by_age: dict[int, FeedingSettings] = {}
        for position, group in enumerate(settings.classes):
            own = range(group.ages[0], group.ages[1] + 1)
            if own[0] not in ages or own[-1] not in ages or by_age.keys() & own:
                complaint = f"must lie within the species' ages, {spans(ages)}, and in no other class."
                self.inputs.refuse((*key, "classes", position, "ages"), complaint)
            by_age |= dict.fromkeys(own, group)
        return _Habits(self.inputs, key, settings, [by_age.get(age) for age in ages])

    def _menu(self) -> Foods:
        eaten, classes = {prey for names in self.prey.values() for prey in names}, self.inputs.classes
        kinds = tuple(
            name for name in (*self.config.species, *self.settings.other_prey, OTHER) if name in eaten
        )
        prey = np.flatnonzero([name in eaten for name in classes.labels])
        names = [*classes.labels[prey], *(name for name in kinds if name not in self.config.species)]
        age = np.append(classes.age[prey], np.full(len(names) - len(prey), np.nan))
        return Foods(kinds, np.array([kinds.index(name) for name in names], dtype=int), age, prey)

    def _eats(self, name: str) -> np.ndarray:
        return np.array([food in self.prey[name] for food in self.menu.names], dtype=bool)

    def _species(self, name: str) -> Eater:
        species, settings, own = self.config.species[name], self.species[name], self.inputs.classes.of(name)
        present = self.traits.present[..., own]
        gut = self._gut(name) if any(self.habits[name].optional("fullness")) else None
        if gut is None and any(self.habits[name].optional("evacuation")):
            self.inputs.refuse(self.habits[name].key, "has `evacuation`, which needs `fullness`. Add it.")
        ration = np.zeros(present.shape)
        during = self.inputs.classes.during(name)
        ration[during] = species.consumption.multiplier if gut else self._ration(name)
        return Eater(
            name=name,
            ages=species.age_range,
            own=own,
            biomass=None,
            present=present,
            eats=self._eats(name),
            suitability=self._suitability(name),
            ration=ration,
            gut=gut,
            corrected=bool(gut) if settings.stomach_correction is None else settings.stomach_correction,
            appetite=self._appetite(name) if settings.growth else None,
            scale=np.ones(len(self.menu)),
        )

    def _biomass_predator(self, name: str, settings: BiomassPredator) -> Eater:
        inputs, rows = self.inputs, self.biomasses[self.biomasses.predator == name]
        annual = grid(rows, "biomass", inputs.years)
        inputs.complete(
            annual, inputs.years, "predator_biomass", f"biomass of {name}", "Give it for every year."
        )
        decline = -np.diff(np.log(annual))
        decline = np.append(decline, decline[-1])[:, None]
        total = numbers_during(annual[:, None], decline, inputs.start, inputs.duration)
        biomass = total[..., None] * np.array([size.share for size in settings.classes])
        lengths = tuple(np.arange(size.lengths[0], size.lengths[1] + 1e-9) for size in settings.classes)
        return Eater(
            name=name,
            ages=range(1, len(lengths) + 1),
            own=None,
            biomass=biomass,
            present=np.ones(biomass.shape, dtype=bool),
            eats=self._eats(name),
            suitability=self._ranked(name, lengths),
            ration=np.ones_like(biomass),
            gut=self._gut(name),
            corrected=settings.stomach_correction,
            appetite=None,
            scale=np.ones(len(self.menu)),
        )

    def _other_prey(self, name: str, rows: pd.DataFrame) -> Grid:
        inputs, given = self.inputs, self.settings.other_prey[name].biomass or (np.nan,)
        tabled = inputs.seasonal_grid(rows[rows.prey == name], "biomass", inputs.years)
        biomass = first_given(tabled, inputs.by_season(("msvpa", "other_prey", name, "biomass"), given))
        remedy = f"Add it there, or set `msvpa.other_prey.{name}.biomass`."
        return inputs.complete(biomass, inputs.years, "other_prey", f"biomass of {name}", remedy)

    def _suitability(self, name: str) -> Suitability:
        settings = self.species[name]
        if settings.source == "ranks":
            return self._ranked(name)
        if settings.source == "given":
            rows = self.suitabilities[self.suitabilities.predator == name]
            return diets.given(self.inputs, self.menu, name, rows, self._eats(name))
        if settings.source == "stomachs":
            return diets.stomachs(self.inputs, self.traits, self.menu, name)
        return diets.by_weight(self.inputs, self.traits, self.menu, name, settings)

    def _ranked(self, name: str, lengths: tuple[Grid, ...] = ()) -> Ranked:
        habits, menu, other = self.habits[name], self.menu, self.settings.other_prey
        if not self.prey[name]:
            self.inputs.refuse(habits.key, "ranks every prey 0, so eats nothing. Rank one, or remove it.")
        for species in {name, *self.prey[name]} & self.config.species.keys():
            demand(self.inputs, self.traits, species, "length")
        return Ranked(
            menu,
            np.array([[ranks.get(kind, 0.0) for kind in menu.kinds] for ranks in habits.required("ranks")]),
            np.stack([habits.overlap(kind) for kind in menu.kinds], axis=-1),
            np.array(habits.required("size_shape")),
            {
                i: length_bins(other[n].lengths, other[n].shape)
                for i, n in enumerate(menu.names)
                if n in other
            },
            None if lengths else self.inputs.classes.of(name),
            lengths,
        )

    def _gut(self, name: str) -> Gut:
        inputs, habits, rows = self.inputs, self.habits[name], self.inputs.all_tables["temperature"]
        owner = rows.species.map(name_key)
        inputs.check_seasons("temperature", rows[owner.isin([name_key(name), ""])])
        own = inputs.seasonal_grid(rows[owner == name_key(name)], "temperature", inputs.years)
        shared = inputs.seasonal_grid(rows[owner == ""], "temperature", inputs.years)
        during = inputs.classes.during(name) if name in self.species else slice(None)
        temperature, remedy = first_given(own, shared), "Add it; a row without a year holds in every year."
        inputs.complete(temperature[during], inputs.years[during], "temperature", "the temperature", remedy)
        species = self.config.species.get(name)
        usual = (species and species.consumption.evacuation) or EvacuationRate()
        rates = [rate or usual for rate in habits.optional("evacuation")]
        alpha, beta = np.array([(rate.alpha, rate.beta) for rate in rates]).T
        fullness = habits.by_season("fullness", habits.required("fullness"))
        return Gut(fullness, np.nan_to_num(temperature), alpha, beta, float(inputs.days.sum()))

    def _ration(self, name: str) -> Grid:
        """Body weights per year, over the species' own years."""
        inputs, species = self.inputs, self.config.species[name]
        efficiency = self.species[name].conversion_efficiency
        cells = np.s_[inputs.classes.during(name), ..., inputs.classes.of(name)]
        weight, seasons = self.traits.weight[cells], inputs.biology[name]
        if efficiency is None:
            if species.consumption.evacuation and len(seasons) == 1:  # All seasons' stomachs count.
                seasons = [Biology(self.config, inputs.tables, name)]
            elif species.consumption.evacuation:
                inputs.check_seasons("stomach", inputs.tables.rows("stomach", species=name))
                waters = inputs.tables["temperature"]
                inputs.check_seasons("temperature", waters[waters.species.isin([name, ""])])
            ration = np.stack([own.consumption(weight[:, i]) for i, own in enumerate(seasons)], axis=1)
            demand(inputs, self.traits, name, "consumption", ration)
            return np.nan_to_num(ration)
        curved = species.growth and species.growth.linf and species.ages[0] > 0
        younger = (
            weight_at_length(species.growth, inputs.biology[name][0].length(-1.0)[:, :1]) if curved else 0.0
        )
        gain = np.diff(self.traits.first_weight[cells], axis=1, prepend=np.nan_to_num(younger))
        eaten = np.maximum(gain, 0.0) / conversion_efficiency(species.age_range, efficiency.maturity_age)
        ration = np.nan_to_num(eaten[:, None] / np.where(weight > 0, weight, np.inf))
        return ration * species.consumption.multiplier

    def _appetite(self, name: str) -> Appetite:
        inputs, species, habits = self.inputs, self.config.species[name], self.habits[name]
        if species.known:
            inputs.refuse((*habits.key, "growth"), "follows cohorts, so does not go with `abundance: known`.")
        if not (species.growth and species.growth.length_weight):
            inputs.refuse((*habits.key, "growth"), f"needs `species.{name}.growth.length_weight`. Add it.")
        energy = np.zeros((len(inputs.seasons), len(self.menu)))
        for prey in self.prey[name]:
            if prey not in self.settings.energy_density:
                inputs.refuse((*habits.key, "growth"), f"needs `msvpa.energy_density.{prey}`. Add it.")
            density, foods = self.settings.energy_density[prey], self.menu.names == prey
            for age, values in [(-1, density.value), *sorted(density.from_age.items())]:
                older = foods & (np.nan_to_num(self.menu.age) >= age)
                energy[:, older] = inputs.by_season(("msvpa", "energy_density", prey), values)[:, None]
        usual = [value or (np.nan,) for value in habits.optional("diet_energy")]
        return Appetite(species.growth, energy, habits.by_season("diet_energy", usual))
