"""Pre-analysis of a survey, and improving it.

`design` predicts how good the planned survey will be. `improvement` adds to it until its criteria hold: `sight_lines`
says where it may observe, `candidates` what it could observe there, and `additions` which of that is worth most.
"""
