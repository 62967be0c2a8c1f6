"""A network under construction: its files, names and statements, its validation, and likely slips."""
