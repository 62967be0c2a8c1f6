"""Comparing two sets of positions, or two epochs of a network.

`compatibility` tests positions in the datum that they are given in. `epochs` tests two networks, and finds their datum
from the stations that stayed still. `geoadj.tasks.monitoring` builds on both for a series of epochs.
"""
