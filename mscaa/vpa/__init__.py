"""Virtual population analysis, for one species or many."""
