"""What was stated: columns, kinds, units, settings and the grid. It solves nothing."""
