"""STAR*NET projects and data files."""
