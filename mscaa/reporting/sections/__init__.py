"""The report's sections.

Each module has `write(page, run, *others)`, where `others` are the runs that `run` is compared with.
It writes nothing where it does not apply.

To add one, write its figures in `plots`, with `@styled` and the helpers of `panels.py`, raising
`NothingToDraw` where one does not apply. Export them in `figures.py`, and name the module in `SECTIONS`.
"""

#: In the order of the page.
SECTIONS = [
    "verdict",
    "comparison",
    "stocks",
    "predation",
    "mortality",
    "processes",
    "fits",
    "goodness",
    "vpa",
    "retro",
    "profile",
    "reweight",
    "sampling",
    "selftest",
    "advice",
    "projection",
    "mse",
    "estimates",
    "inputs",
]
#: Those of a run without ages.
BIOMASS_SECTIONS = ["biomass"]
