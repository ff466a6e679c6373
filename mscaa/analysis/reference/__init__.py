"""Reference points: per recruit, and of the equilibrium under predation."""
