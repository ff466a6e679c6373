"""Optimiser, standard errors and sampler. They see a log density and nothing of fish."""
