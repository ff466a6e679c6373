"""Catch options for next year, and inputs for other assessments."""
