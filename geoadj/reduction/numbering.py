"""Which sights were taken in one set-up, and which of their readings make one shot."""

from collections import defaultdict

import numpy as np

from geoadj.arrays import Indices, distinct, labels, ordinals, run_starts
from geoadj.network.columns import NONE, Observations
from geoadj.network.faces import transited_zeniths
from geoadj.network.kinds import KINDS, SIGHTED, Kind


def has_faces_or_repeats(observations: Observations) -> bool:
    """A quick test, which spares a network with neither all further work."""
    if observations.face.any() or transited_zeniths(observations).any():
        return True
    rows = np.flatnonzero(observations.of(*SIGHTED))
    keys, size = observations.kind[rows].astype(np.int64), int(observations.target.max(initial=0)) + 2
    for stations in (observations.origin, observations.target, observations.backsight):
        keys = keys * size + stations[rows]  # an overflow could only make it say yes
    return len(distinct(keys)) < len(keys)


def numbered_setups(observations: Observations) -> Indices:
    """A number for each observation's set-up; NONE for what is not sighted with a total station.

    Where the input does not state it, a set-up is a run of sights from one station in one file. A later run there
    continues the first that has none of its kinds, as in a file that lists directions first and distances after.
    """
    setups, rows = np.full(len(observations), NONE, np.int32), np.flatnonzero(observations.of(*SIGHTED))
    if not len(rows):
        return setups
    origin, file, stated, codes = (
        column[rows] for column in (observations.origin, observations.file, observations.setup, observations.kind)
    )
    breaks = run_starts(origin) | run_starts(file) | run_starts(stated)
    blocks = run_starts(codes) | run_starts(file)
    sorted_by_kind = np.bincount(file[blocks]) == np.bincount(distinct(file * len(KINDS) + codes) // len(KINDS))
    breaks |= blocks & sorted_by_kind[file]
    firsts = np.flatnonzero(breaks)
    kinds_in_run = np.bitwise_or.reduceat(1 << codes.astype(np.int64), firsts)

    earlier: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    kinds_in_setup: list[int] = []
    numbers = []
    places = zip(file[firsts].tolist(), origin[firsts].tolist(), stated[firsts].tolist(), strict=True)
    for place, own_kinds in zip(places, kinds_in_run.tolist(), strict=True):
        is_stated = place[2] != NONE
        number = next((other for other in earlier[place] if is_stated or not kinds_in_setup[other] & own_kinds), None)
        if number is None:
            number = len(kinds_in_setup)
            kinds_in_setup.append(0)
            earlier[place].append(number)
        kinds_in_setup[number] |= own_kinds
        numbers.append(number)
    setups[rows] = np.array(numbers)[np.cumsum(breaks) - 1]
    return setups


def shot_partners(observations: Observations, setups: Indices, leader: Kind) -> Indices:
    """For each sighted observation, the row of the `leader` kind that was read in the same shot, or NONE.

    That is the one on the same line of the input; else the n-th for the n-th, if a set-up has as many of each to
    the target; else the one in the next row or the last.
    """
    partners, leading = np.full(len(observations), NONE), observations.of(leader)
    partners[leading] = np.flatnonzero(leading)
    sight = labels(setups, observations.target)
    following = (setups != NONE) & ~leading & (observations.backsight == NONE)
    for key in (labels(sight, observations.line), sight):
        followers, leaders = np.flatnonzero(following & (partners == NONE)), np.flatnonzero(leading)
        counts = np.bincount(key[leaders], minlength=len(key))
        series = labels(key[followers], observations.kind[followers])
        matched = np.bincount(series)[series] == counts[key[followers]]
        followers, turns = followers[matched], ordinals(series)[matched]
        in_order = leaders[np.argsort(key[leaders], kind="stable")]
        partners[followers] = in_order[(np.cumsum(counts) - counts)[key[followers]] + turns]
        if key is not sight:  # a line that holds a whole shot lends nothing to other lines
            leading[partners[followers[observations.line[followers] > 0]]] = False
    for step in (1, -1):
        followers = np.flatnonzero(following & (partners == NONE))
        beside = np.clip(followers + step, 0, len(observations) - 1)
        found = leading[beside] & (sight[beside] == sight[followers])
        partners[followers[found]] = beside[found]
    return partners
