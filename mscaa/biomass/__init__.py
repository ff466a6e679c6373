"""Models of biomass alone: surplus production, Ecopath, Ecosim and Ecospace. docs/biomass-equations.md."""
