"""What users run: fits, diagnostics, sampling, self-tests and projections."""
