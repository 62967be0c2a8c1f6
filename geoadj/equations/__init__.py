"""The unknowns, the observation equations, their weights, and the datum."""
