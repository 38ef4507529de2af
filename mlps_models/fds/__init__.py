"""Failure-directed search: a complete search for a schedule within a trial makespan."""
