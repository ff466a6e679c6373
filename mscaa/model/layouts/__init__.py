"""Arrangements of arrays that exist for speed. None of them changes a result."""
