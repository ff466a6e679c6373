"""The package's version, and that of the files it writes."""

__version__ = "0.1.0"

#: Raised whenever a stored run folder would need a migration to open.
FORMAT_VERSION = 1
