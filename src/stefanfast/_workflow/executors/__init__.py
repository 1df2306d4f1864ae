"""Where tasks run: on threads, on processes, on the caller's executor or on a Dask cluster."""
