"""A plan as text, tables, pictures and pages, drawn from plain data."""
