"""Suitability, ration and M2: pure array functions, shared by every mode."""
