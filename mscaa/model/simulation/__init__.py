"""New data from a model: random draws, the years to sample, and the tables that hold them."""
