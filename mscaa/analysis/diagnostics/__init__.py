"""Retrospectives, profiles and reweighting: edits of a fit, refitted."""
