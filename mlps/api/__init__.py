"""The verbs of the Python API, but for `bench`."""
