"""Models of biomass alone: surplus production, Ecopath, Ecosim and Ecospace. docs/equations-biomass.md."""
