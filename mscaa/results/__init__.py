"""Labelled results, and the run folder."""
