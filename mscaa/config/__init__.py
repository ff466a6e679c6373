"""The schema of a config, and reading YAML into it."""
