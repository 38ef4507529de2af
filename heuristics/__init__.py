"""The heuristics. Each folder is an engine, and the files beside them are what the engines share."""
