"""Limits on the size of inputs. They lie far above real use, and turn a runaway file into a message."""

MOST_FILE_MB = 256
MOST_YAML_MB = 4
MOST_YAML_DEPTH = 32
#: With every alias expanded.
MOST_YAML_VALUES = 300_000
#: In one file or sheet, empty ones included.
MOST_CELLS = 50_000_000
MOST_LINES = 10_000_000
MOST_SPECIES = 1000
OLDEST_AGE = 300
LATEST_YEAR = 9999
MOST_YEARS = 2000
MOST_SEASONS = 366
#: Ages times years, summed over species.
MOST_CLASS_YEARS = 5_000_000
