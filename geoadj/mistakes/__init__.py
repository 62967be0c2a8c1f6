"""Every guess at what the surveyor got wrong: the catalogue, the search, and the few that need no redundancy."""
