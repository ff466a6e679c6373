"""The statistical model. `build.build_model` turns a config and its tables into a `Model`, in these steps:

- `setup`: once, in NumPy, from settings and rows to arrays, parameters and labels;
- `equations`: from parameters and those arrays to the objective, as in docs/model.md;
- `simulation`: from the same predictions to new data.

`layouts` holds the arrangements of arrays that exist only for speed.
"""
