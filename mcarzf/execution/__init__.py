"""Computing tasks on a Dask cluster."""
