"""The figure functions, by subject. `mscaa.figures` lists them all."""
