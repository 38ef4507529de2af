"""Running a search elsewhere: in a sandbox process, and on the workers of a Dask cluster."""
