"""A first config for any tables, with each assumption marked."""
