import mscaa


def projected(run, scenarios, *, seed=0, **settings):
    """A short projection. One number of iterations serves all tests, so that they compile once."""
    defaults = {"years": 10, "iterations": 20, "unfished_years": 10}
    return mscaa.project(run, defaults | settings | {"scenarios": scenarios}, seed=seed)


def path(result, scenario, species, quantity, column="median"):
    rows = result.summary.query("scenario == @scenario and species == @species and quantity == @quantity")
    assert len(rows)
    return rows[column].to_numpy()
