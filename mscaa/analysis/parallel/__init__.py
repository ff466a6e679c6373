"""The one executor of repeated work: in this process, in local processes, or on a Dask cluster."""
