"""The stages of an adjustment in their order, its solution, and the verdict on it."""
