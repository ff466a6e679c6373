"""Checking and fitting the statistical model."""
