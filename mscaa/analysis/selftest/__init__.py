"""Self-tests: simulating from a fit, and refitting."""
