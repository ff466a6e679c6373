"""`mscaa check` for a config of the deterministic mode."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mscaa.data.spec import Spec
from mscaa.errors import spans
from mscaa.results.result import Result
from mscaa.vpa.suitability import Stomachs
from mscaa.vpa.system import System, build_system


def check_msvpa(spec: Spec) -> Result:
    system = build_system(spec)
    data = pd.DataFrame(_series(system), columns=["species", "fleet", "component", "years", "values", "use"])
    return Result({"data": data}, {"name": spec.config.name, "warnings": system.inputs.notices})


def _series(system: System) -> Iterator[tuple[str, str, str, str, int, str]]:
    for stock in system.stocks:
        years, indices = np.array(stock.years), stock.method.data.indices
        use = f"{stock.settings.method} VPA" + ", by season" * (stock.catch.shape[1] > 1)
        yield stock.name, "", "catch_at_age", spans(years), stock.catch.size, use
        for fleet, used in zip(indices.fleets, np.isfinite(indices.values), strict=True):
            yield (
                stock.name,
                fleet,
                "survey_at_age",
                spans(years[used.any(axis=1)]),
                int(used.sum()),
                "tuning",
            )
        if stock.settings.fit_terminal_f:
            used = np.isfinite(stock.outside)
            yield stock.name, "", "adult_abundance", spans(years[used]), int(used.sum()), "terminal F"
    for predator in system.web.predators:
        if isinstance(source := predator.suitability, Stomachs):
            years = np.array(system.inputs.years)[source.period.any(axis=(0, 2))]
            yield predator.name, "", "diet", spans(years), len(source.period), "suitability"
