"""Reading and checking tables, and importing other programs' files."""
