"""Whole simulated jobs from a known truth, taken through geoadj by every route. A seed decides all of one job.

    recipe → truth → observing → mistakes → booking → files → routes → assertions

No reading is computed by geoadj. `trial.py` runs one seed, and `command.py` many.
"""
