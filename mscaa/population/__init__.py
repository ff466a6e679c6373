"""Population dynamics without parameters, data or files."""
