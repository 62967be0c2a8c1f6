"""Which sights were taken in one set-up, and which of their readings make one shot."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from geoadj.arrays import Indices, Mask, distinct, labels, ordinals, run_starts
from geoadj.network.columns import NONE, Observations
from geoadj.network.faces import transited_zeniths
from geoadj.network.kinds import KINDS, SIGHTED, Kind


def has_faces_or_repeats(observations: Observations) -> bool:
    """Return whether any face is stated or shown, or any sight is read twice. Without either, no set-up matters."""
    if observations.face.any() or transited_zeniths(observations).any():
        return True
    rows = np.flatnonzero(observations.of(*SIGHTED))
    base = int(observations.target.max(initial=0)) + 2
    keys = observations.kind[rows].astype(np.int64)
    for stations in (observations.origin, observations.target, observations.backsight):
        keys = keys * base + stations[rows]  # an overflow could only make it say yes
    return len(distinct(keys)) < len(keys)


def numbered_setups(observations: Observations) -> Indices:
    """Return a number for each observation's set-up; NONE for what is not sighted with a total station.

    Where the input does not state it, a set-up is a run of sights from one station in one file. A later run there
    continues the first that has none of its kinds, as in a file that lists directions first and distances after.
    """
    setups = np.full(len(observations), NONE, np.int32)
    rows = np.flatnonzero(observations.of(*SIGHTED))
    if not len(rows):
        return setups
    origins = observations.origin[rows]
    files = observations.file[rows]
    stated = observations.setup[rows]
    codes = observations.kind[rows]

    starts_run = run_starts(origins) | run_starts(files) | run_starts(stated)
    starts_kind = run_starts(codes) | run_starts(files)
    kinds_in_file = np.bincount(distinct(files * len(KINDS) + codes) // len(KINDS))
    is_sorted_by_kind = np.bincount(files[starts_kind]) == kinds_in_file
    starts_run |= starts_kind & is_sorted_by_kind[files]

    firsts = np.flatnonzero(starts_run)
    places = zip(files[firsts].tolist(), origins[firsts].tolist(), stated[firsts].tolist(), strict=True)
    kinds_in_run = np.bitwise_or.reduceat(1 << codes.astype(np.int64), firsts)  # a bit for each kind
    setups_of_runs = _joined_runs(places, kinds_in_run.tolist())
    setups[rows] = np.array(setups_of_runs)[np.cumsum(starts_run) - 1]
    return setups


def _joined_runs(places: Iterable[tuple[int, int, int]], kinds_in_run: list[int]) -> list[int]:
    """Return the set-up of each run of sights, from its file, station and stated set-up, and the bits of its kinds."""
    setups_at: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    kinds_in_setup: list[int] = []
    numbers = []
    for place, own_kinds in zip(places, kinds_in_run, strict=True):
        is_stated = place[2] != NONE
        for number in setups_at[place]:
            if is_stated or not kinds_in_setup[number] & own_kinds:
                break
        else:
            number = len(kinds_in_setup)
            kinds_in_setup.append(0)
            setups_at[place].append(number)
        kinds_in_setup[number] |= own_kinds
        numbers.append(number)
    return numbers


def shot_partners(observations: Observations, setups: Indices, leader: Kind) -> Indices:
    """Return, for each sighted observation, the row of the `leader` kind that was read in the same shot, or NONE.

    That is the one on the same line of the input; else the n-th for the n-th, if a set-up has as many of each to
    the target; else the one in the next row or the last.
    """
    is_leader = observations.of(leader)
    is_follower = (setups != NONE) & ~is_leader & (observations.backsight == NONE)
    sights = labels(setups, observations.target)
    partners = np.full(len(observations), NONE)
    partners[is_leader] = np.flatnonzero(is_leader)

    followers, leaders = _in_turn(observations, labels(sights, observations.line), is_follower, is_leader)
    partners[followers] = leaders
    is_leader[leaders[observations.line[followers] > 0]] = False  # a line with a whole shot lends nothing to others

    followers, leaders = _in_turn(observations, sights, is_follower & (partners == NONE), is_leader)
    partners[followers] = leaders

    for step in (1, -1):
        followers = np.flatnonzero(is_follower & (partners == NONE))
        beside = np.clip(followers + step, 0, len(observations) - 1)
        found = is_leader[beside] & (sights[beside] == sights[followers])
        partners[followers[found]] = beside[found]
    return partners


def _in_turn(observations: Observations, keys: Indices, is_follower: Mask, is_leader: Mask) -> tuple[Indices, Indices]:
    """Return rows of followers and of their leaders: the n-th with the n-th, where a key has as many of each.

    The followers of each kind are counted apart.
    """
    followers = np.flatnonzero(is_follower)
    leaders = np.flatnonzero(is_leader)
    leader_counts = np.bincount(keys[leaders], minlength=len(keys))
    series = labels(keys[followers], observations.kind[followers])
    is_matched = np.bincount(series)[series] == leader_counts[keys[followers]]
    followers = followers[is_matched]
    turns = ordinals(series)[is_matched]
    leaders_by_key = leaders[np.argsort(keys[leaders], kind="stable")]
    first_of_key = np.cumsum(leader_counts) - leader_counts
    return followers, leaders_by_key[first_of_key[keys[followers]] + turns]
