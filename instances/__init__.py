"""The problem and the schedule as data, with their readers and writers."""
