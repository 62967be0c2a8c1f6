"""A network under construction: its files, names and statements, and its validation."""
