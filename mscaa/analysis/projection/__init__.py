"""Stochastic projections. All but `statistical` is NumPy, and serves every kind of run."""
