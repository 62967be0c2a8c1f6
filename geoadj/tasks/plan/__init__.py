"""Pre-analysis of a survey, and improving it."""
