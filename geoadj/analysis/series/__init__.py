"""Points that were measured in many epochs: how each is seen from stable ones, and what accounts for its series."""
