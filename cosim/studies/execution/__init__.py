"""Running the cases of a study, in local worker processes or on a Dask cluster."""
