import mscaa

RULE = {"cod": {"f": 0.3, "trigger": 260, "limit": 50}}
EXACT = {"draws": "estimate", "errors": "none"}


def study(run, procedures, years=4, iterations=1, **design):
    design = {"years": years, "iterations": iterations, "procedures": procedures} | design
    return mscaa.mse(run, design, workers=1)


def paths(result, quantity, procedure, species="cod", operating_model=None):
    """[future, year]."""
    rows = result.futures
    rows = rows[(rows["procedure"] == procedure) & (rows["species"] == species)]
    rows = rows[rows["operating_model"] == operating_model] if operating_model else rows
    return rows.pivot(index="future", columns="year", values=quantity).to_numpy()


def last(run, quantity, species="cod"):
    return run.by_year.query("species == @species and quantity == @quantity")["value"].iloc[-1]
