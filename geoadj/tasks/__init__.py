"""Jobs that use adjustments: plans, criteria, blunders, comparisons, monitoring."""
