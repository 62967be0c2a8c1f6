"""The questions that a surveyor asks of a network: how precise, where it miscloses, whether it will do, what moved."""
