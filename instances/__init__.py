"""The user's data. The model is here; all that reads or writes a file is in the folders below."""
