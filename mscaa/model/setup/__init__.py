"""From settings and rows to the arrays of `equations`. Each module sets up one part of the model."""
