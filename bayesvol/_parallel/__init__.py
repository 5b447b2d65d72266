"""Independent tasks, run on threads, processes or Dask."""
