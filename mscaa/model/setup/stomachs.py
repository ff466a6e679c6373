"""Setting up stomachs by length class: what each sample was offered, through the length key."""

import numpy as np
import pandas as pd

from mscaa.config.predation import OTHER, Predator, Stomachs
from mscaa.data.grids import Grid
from mscaa.errors import InputError, counted, spans
from mscaa.model.equations.arrays import DataSet, Prediction, StockArrays, StomachArrays
from mscaa.model.equations.likelihoods import Multinomial, StomachDirichlet
from mscaa.model.setup.compositions import sample_sizes
from mscaa.model.setup.context import Context
from mscaa.model.setup.observations import Columns, Observed, SampleList
from mscaa.model.setup.predation import LinkPlaces

_TABLE = "stomach_contents"
_SAMPLE = ["year", "season", "predator_length"]
_KEY = ["prey", "year", "season", "prey_length"]


def set_up_stomachs(
    context: Context, places: LinkPlaces, stock: StockArrays
) -> tuple[StomachArrays | None, dict[DataSet, Observed]]:
    assert context.config.predation is not None
    stomachs = _Stomachs(context, places, stock)
    for name, predator in context.config.predation.predators.items() if len(context.tables[_TABLE]) else ():
        with context.findings.collecting():
            stomachs.add(name, predator)
    return stomachs.finished() if stomachs.records.length else (None, {})


class _Stomachs:
    def __init__(self, context: Context, places: LinkPlaces, stock: StockArrays) -> None:
        self.context, self.places, self.stock = context, places, stock
        self.entries, self.records, self.offers = Columns(), Columns(), Columns()
        self.lists = {"dirichlet": SampleList(), "multinomial": SampleList()}
        self._log_observed: list[Grid] = []
        self._key: pd.DataFrame | None = None

    def add(self, name: str, predator: Predator) -> None:
        context, choice = self.context, predator.stomachs
        rows = self._rows(name, predator)
        if rows is None:
            return
        cells = rows.groupby(["sample", "prey"], sort=False, as_index=False).agg(
            {"proportion": "sum"} | dict.fromkeys([*_SAMPLE, "size", "predator_weight", "period"], "first")
        )
        offer, first = rows.groupby(["sample", "prey"], sort=False).ngroup().to_numpy(), self.offers.length
        is_other, fish = (cells["prey"] == OTHER).to_numpy(), (rows["prey"] != OTHER).to_numpy()
        self._add_records(name, rows[fish], first + offer[fish])
        log_weight, own = np.log(cells["predator_weight"].to_numpy()), context.classes.of(name).start
        self.offers.add(
            len(cells), is_other=is_other * 1.0, period=cells["period"], predator=own, log_weight=log_weight
        )

        sample, share = cells["sample"].to_numpy(), cells["proportion"].to_numpy()
        size = cells.groupby("sample")["size"].first().to_numpy()
        position = self._precision(name, choice, size[np.bincount(sample) > 1]) if choice.estimate else 0
        if choice.likelihood == "dirichlet":
            share = np.maximum(share, 1e-30)
            taken = share / np.bincount(sample, share)[sample] if choice.rescale else share
            self._log_observed.append(np.where(is_other & (taken < choice.least_other), 0.0, np.log(taken)))
        labels = {
            "component": "stomachs",
            "species": name,
            "year": cells["year"],
            "length": cells["predator_length"],
        }
        labels |= {
            "season": cells["season"].where(cells["season"] > 0),
            "prey": cells["prey"].to_numpy(object),
        }
        entries = np.arange(len(cells)), first + np.arange(len(cells)), 1.0
        self.lists[choice.likelihood].add(sample, share, size, position, entries, **labels)

    def _rows(self, name: str, predator: Predator) -> pd.DataFrame | None:
        """Those that are fitted, in order, with their `sample`, its `size` and its `period`."""
        context, choice, key = self.context, predator.stomachs, ("predation", "predators", name)
        rows = (
            context.tables.rows(_TABLE, predator=name)
            .fillna({"season": 0})
            .sort_values(_SAMPLE, kind="stable")
        )
        if not len(rows):
            return None
        size = sample_sizes(
            context,
            rows["sample_size"].to_numpy(),
            choice.sample_size,
            len(rows),
            (_TABLE, name, (*key, "stomachs")),
        )
        if size is None:
            return None
        if predator.switching.estimate or predator.switching.exponent != 1:
            raise InputError(
                f"{context.document.about(*key, 'switching')} does not go with `{_TABLE}`. Remove it, or "
                "fit a `diet`."
            )
        rows, fish = rows.assign(size=size * choice.multiplier), rows["prey"] != OTHER
        self._refuse(
            rows, (rows["season"] == 0) & (len(context.seasons) > 1), "has no season. Give the sample's"
        )
        self._refuse(
            rows,
            rows["predator_weight"].isna(),
            "has no `predator_weight`. Give the mean of the length class",
        )
        unsized = fish & rows[["prey_length", "prey_weight"]].isna().any(axis=1)
        self._refuse(rows, unsized, "has a prey without its `prey_length` or `prey_weight`. Give both")
        self._check_sums(name, rows, choice)
        if (heavier := rows["prey_weight"] > rows["predator_weight"]).sum() > fish.sum() / 2:
            context.findings.notice_of(
                f"{context.tables.where(_TABLE)}: most prey outweigh their predator in ",
                f"{name} (first at line {rows['line'][heavier].iloc[0]})",
                ". Give `prey_weight` for one fish, in the unit of `predator_weight`.",
            )
        # The Dirichlet is undefined at zero, so a prey that was not found is not on offer.
        is_dirichlet = choice.likelihood == "dirichlet"
        found = rows.groupby([*_SAMPLE, "prey"])["proportion"].transform("sum") > 0
        kept = found | (not is_dirichlet) | (~fish & (choice.least_other > 0))
        kept &= rows.groupby(_SAMPLE)["proportion"].transform("sum") > 0
        kept &= rows["size"] > (is_dirichlet and not choice.estimate)
        context.left_out(
            _TABLE, int((~kept).sum()), name, "the prey was not found, or the sample is too small to count"
        )
        rows = rows[kept]
        period = (rows["year"] - context.classes.years.start) * len(context.seasons) + (
            rows["season"] - 1
        ).clip(lower=0)
        return (
            rows.assign(sample=rows.groupby(_SAMPLE).ngroup(), period=period.astype(int))
            if len(rows)
            else None
        )

    def _check_sums(self, name: str, rows: pd.DataFrame, choice: Stomachs) -> None:
        total = rows.groupby(_SAMPLE)["proportion"].transform("sum")
        if choice.likelihood == "dirichlet" and not choice.rescale:
            complaint = "is in a sample that sums to more than 1. Give shares, or remove `rescale: false`"
            self._refuse(rows, total > 1.02, complaint)
        elif (short := (total > 0) & (total < 0.98)).any():
            self.context.findings.notice_of(
                f"{self.context.tables.where(_TABLE)}: samples that sum to less than 1 were rescaled: ",
                f"{name} ({total[short].iloc[0]:.3g} at line {rows['line'][short].iloc[0]})",
                f". If the rest is other food, add rows for the prey `{OTHER}`.",
            )

    def _refuse(self, rows: pd.DataFrame, bad: pd.Series, complaint: str) -> None:
        if bad.any():
            more = f" {counted(int(bad.sum()) - 1, 'other row')} too." * int(bad.sum() > 1)
            raise InputError(
                f"{self.context.tables.where(_TABLE, rows['line'][bad].iloc[0])}: {complaint}.{more}"
            )

    def _add_records(self, name: str, rows: pd.DataFrame, offer: np.ndarray) -> None:
        rows = rows.assign(record=np.arange(len(rows)))
        entries = rows[[*_KEY, "record", "period", "prey_weight"]].merge(self._length_key(), on=_KEY)
        source = entries["period"].to_numpy() * len(self.context.classes) + entries["column"].to_numpy()
        weight = self.stock.weight.ravel()[source]
        entries, source, weight = entries[weight > 0], source[weight > 0], weight[weight > 0]
        self._refuse(
            rows,
            ~rows["record"].isin(entries["record"]),
            "has prey of a length at which `length_key` has none that are in the sea in that year and "
            "season. Use the same classes in both tables",
        )
        factor = (entries["share"] * entries["prey_weight"]).to_numpy() / weight
        self.entries.add(
            len(entries), source=source, record=entries["record"] + self.records.length, factor=factor
        )
        blocks = {prey: self.places.place[name, prey] for prey in rows["prey"].unique()}
        link = rows["prey"].map(
            {prey: block * self.places.shape[2] + run.start for prey, (block, run) in blocks.items()}
        )
        ratio = np.log(rows["predator_weight"] / rows["prey_weight"])
        season = rows["period"] % len(self.context.seasons)
        self.records.add(len(rows), offer=offer, log_weight_ratio=ratio, link=link.astype(int), season=season)

    def _length_key(self) -> pd.DataFrame:
        """`_KEY`, column and share. One without a year or season holds in those that have none."""
        if self._key is not None:
            return self._key
        tables, classes = self.context.tables, self.context.classes
        key = tables["length_key"].rename(
            columns={"species": "prey", "length": "prey_length", "proportion": "share"}
        )
        total = key.groupby(["prey", "year", "season", "age"], dropna=False)["share"].transform("sum")
        if (total > 1.02).any():
            raise InputError(
                f"{tables.where('length_key', key['line'][total > 1.02].iloc[0])}: the proportions of this "
                f"age sum to {total[total > 1.02].iloc[0]:.3g}. Give the share of each age that is in each "
                "length class."
            )
        needed = tables[_TABLE][_KEY[:3]].fillna({"season": 0}).drop_duplicates()
        parts = []
        for given in (["year", "season"], ["year"], ["season"], []):
            absent = [column for column in ("year", "season") if column not in given]
            own = key[key[given].notna().all(axis=1) & key[absent].isna().all(axis=1)].drop(columns=absent)
            parts.append(needed.merge(own, on=["prey", *given]))
            needed = needed[
                ~pd.MultiIndex.from_frame(needed).isin(pd.MultiIndex.from_frame(parts[-1][_KEY[:3]]))
            ]
        self._note_skipped_ages(pd.concat(parts))
        key = pd.concat(parts).query("share > 0")
        first = {
            name: classes.of(name).start - self.context.config.species[name].ages[0] for name in classes.names
        }
        self._key = key.assign(column=(key["prey"].map(first) + key["age"]).astype(int))[
            [*_KEY, "column", "share"]
        ]
        return self._key

    def _note_skipped_ages(self, key: pd.DataFrame) -> None:
        """Old fish may outgrow every class, so only ages below the oldest in a key are missed."""
        for prey, rows in key.groupby("prey", sort=False):
            first, there = self.context.config.species[str(prey)].ages[0], self.context.in_sea(str(prey))
            skipped = [
                (age, season)
                for (_, season), ages in rows.groupby(["year", "season"])["age"].agg(set).items()
                for age in range(first, int(max(ages)))
                if age not in ages and there[max(int(season), 1) - 1, age - first]
            ]
            if skipped:
                ages, seasons = zip(*skipped, strict=True)
                self.context.findings.notice_of(
                    f"{self.context.tables.where('length_key')}: skips ",
                    f"{prey} at age {spans(ages)}" + f" in season {spans(seasons)}" * any(seasons),
                    ", so no stomach is offered those fish. Add their rows. If no class has any, write 0.",
                )

    def _precision(self, name: str, choice: Stomachs, sizes: Grid) -> int:
        """The factor must leave every sample a size above 1."""
        low, high = choice.factor_bounds or (1e-3, 1e3)
        if (least := 1.01 / sizes.min(initial=1e9)) > high:
            raise InputError(
                f"{self.context.document.about('predation', 'predators', name, 'stomachs')} has "
                f"`factor_bounds` that leave a sample of size {sizes.min():g} no more than 1. Raise them, "
                "or remove that sample."
            )
        low, high = np.log([max(low, least), high])
        return self.context.parameters.add(
            "log_stomach_precision",
            name,
            value=np.clip(0.0, low + min(0.7, (high - low) / 2), high),
            lower=low,
            upper=high,
        )

    def finished(self) -> tuple[StomachArrays, dict[DataSet, Observed]]:
        parts = [self.entries] * 3 + [self.records] * 4 + [self.offers] * 4
        arrays = StomachArrays(*(part[name] for part, name in zip(parts, StomachArrays._fields, strict=True)))
        observed = {}
        if self.lists["multinomial"].cells.length:
            observed["multinomial"] = self.lists["multinomial"].finished(Multinomial)
        if self._log_observed:
            shares, labels = self.lists["dirichlet"].finished(StomachDirichlet)
            assert isinstance(shares, StomachDirichlet)
            observed["dirichlet"] = Observed(
                shares.observing(shares.observed, None, np.concatenate(self._log_observed)), labels
            )
        return arrays, {DataSet(Prediction.STOMACHS, name): each for name, each in observed.items()}
