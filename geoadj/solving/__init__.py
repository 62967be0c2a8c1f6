"""One least-squares solution of one network from one start, or why it has none."""
