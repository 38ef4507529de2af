"""What the floor asks of a plan beyond its objective: it keeps its past, stays put, and is not needlessly early."""
