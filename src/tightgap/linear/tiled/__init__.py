"""An X that is never widened or copied whole: small integers, an array on disk, or a dask array.

`view.py` recognises such an X, and gives views of its rows. `matrix.py` is the `Matrix` of a view, which
turns each product into a task (`tasks.py`). `store.py` runs a task on cached columns, or else hands it to a
source for a pass over X (`sources.py`, `dask_source.py`). `../lockstep.py` lets folds share each pass.
"""
