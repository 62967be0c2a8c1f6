"""Why a network has no solution, in the names of its stations, and what to do about it."""
