"""Comparing two sets of positions, or two epochs of a network."""
