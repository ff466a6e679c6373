"""The statistical catch-at-age model: parameters, the year step, observations and the objective."""
