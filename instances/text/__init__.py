"""Between files and values: bytes, encodings, JSON, numbers and dates as people write them, and saving."""
