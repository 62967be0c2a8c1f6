"""Which reference points of a series are stable, whether its scale changed, and the limit that all its tests share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoadj.analysis.congruence import least_moved
from geoadj.analysis.series.accounts import Judged, Tracks, tail_for_rate
from geoadj.analysis.series.reference import FreeEpoch, Reference, first_untied
from geoadj.analysis.series.scale_rival import still_without_scale
from geoadj.arrays import Floats, Mask
from geoadj.errors import NoSolutionError, Problem
from geoadj.value_classes import value_class

MAX_DRAWS, MIN_DRAWS = 2000, 200  # the first put a rate of 5% within half a point, and the second within 1.5
LARGE_GROUP = 40  # points
SIMULATED_VALUES = 8_000_000  # in all; a larger series gets fewer draws


@value_class
class Stability:
    reference: Reference
    tail: float  # beyond the limit of each single test
    found: bool  # or else no group is stable, and the reference is all the candidates
    scales: Judged  # of the epochs, as the stable points show them
    scale_is_free: bool
    still_instead: Mask | None = None  # the stable points, if a movement of the rest fits as well as the scale does


def parts_of(tracks: Tracks) -> list[Tracks]:
    """All its axes together; and of points in space, also plan and height apart."""
    return [tracks, tracks.part([0, 1]), tracks.part([2])] if tracks.values.shape[2] == 3 else [tracks]


def find_stability(
    epochs: Sequence[FreeEpoch], times: Floats, dimension: int, candidates: Mask, alpha: float, dof: int | None
) -> Stability:
    """`dof` are behind the variance factor, if the covariances were scaled by its estimate.

    A change of scale is preferred to moved points if it is significant, leaves more of them stable and over half,
    and fits better for the parameters that it takes (Akaike's criterion).
    """
    every = Reference.of(epochs, times, dimension, candidates)
    tail = _common_tail(every, alpha, dof)
    if not tail > 0:  # which would pass any movement
        raise NoSolutionError(
            [Problem("the precisions of the epochs contradict each other. Compare them two at a time.")]
        )
    plain = _stable(every, tail)
    scales = Judged((plain or every).scale_track, tail)
    kept = plain.kept.sum() if plain else 0
    is_settled = kept == candidates.sum() or _is_clear(plain, every)
    if any(epoch.stretch.any() for epoch in epochs) and (scales.moved[0] or not is_settled):
        loose = [epoch.with_free_scale() for epoch in epochs]
        scaled = _stable(Reference.of(loose, times, dimension, candidates), tail) if _fix(loose, every) else None
        if scaled and scaled.dof > 0 and scaled.kept.sum() > min(max(kept, candidates.sum() / 2), candidates.sum() - 1):
            shown = Judged(Reference.of(epochs, times, dimension, scaled.members).scale_track, tail)
            is_better = plain is None or kept == candidates.sum() or _akaike(scaled) < _akaike(plain)
            if shown.moved[0] and is_better:
                return Stability(scaled, tail, True, shown, True, _still_instead(plain, every, tail))
    return Stability(plain or every, tail, plain is not None, scales, False)


def _still_instead(plain: Reference | None, every: Reference, tail: float) -> Mask | None:
    """Return the points that are still if the scale did not change; None if no simple movement accounts for it."""

    def among(points: Mask) -> Reference:
        return every.without(np.flatnonzero(~points[every.points]))

    def scale_excess(points: Mask) -> float:
        return float(Judged(among(points).scale_track, tail).ratios.max())

    def is_rigid(points: Mask) -> bool:
        return bool(_excess(among(points).own_tracks, tail).max() <= 0)

    return still_without_scale(plain.members, every.members, scale_excess, is_rigid) if plain else None


def _is_clear(stable: Reference | None, every: Reference) -> bool:
    """Whether so many are stable that no other search can find a group that differs much."""
    return bool(stable and stable.kept.sum() >= max(LARGE_GROUP, 0.75 * len(every.points)))


def _fix(epochs: Sequence[FreeEpoch], reference: Reference) -> bool:
    return replace(reference, epochs=epochs).fixes_datum


def _akaike(reference: Reference) -> float:
    return reference.squares - 2 * reference.dof


def _common_tail(reference: Reference, alpha: float, dof: int | None) -> float:
    """The tests of all points and accounts are correlated, so still series are simulated and put through them all."""
    generator, epochs = np.random.default_rng(0), reference.epochs
    count = min(max(SIMULATED_VALUES // (len(epochs) * len(epochs[0].known)), MIN_DRAWS), MAX_DRAWS)
    spreads = np.sqrt(dof / generator.chisquare(dof, count)) if dof else 1.0
    drawn = [epoch.with_draws(generator, count) for epoch in epochs]
    tracks = replace(reference, epochs=[replace(epoch, values=epoch.values * spreads) for epoch in drawn]).tracks
    return tail_for_rate(np.min([part.smallest_tails() for part in parts_of(tracks)], axis=0), alpha)


def _stable(every: Reference, tail: float) -> Reference | None:
    """The largest stable group that is found. Giving up the worst point in turn can go astray when many have moved,
    so the half that moved least is a second start."""
    first = _readmitted(every, _eliminated(every, tail), tail)
    if first and (first.kept.sum() >= len(every.points) - 1 or _is_clear(first, every)):
        return first
    core = (
        Reference.of(every.epochs, every.times, every.dimension, members) if (members := _core(every)).any() else None
    )
    second = _readmitted(every, _eliminated(core, tail), tail) if core and core.dof > 0 else None
    found = [reference for reference in (first, second) if reference]
    return max(found, key=lambda reference: (reference.kept.sum(), -reference.squares), default=None)


def _excess(tracks: Tracks, tail: float) -> Floats:
    """For each point, the most that any of its tests is over its limit."""
    judged = [Judged(part, tail) for part in parts_of(tracks)]
    return np.asarray(np.nan_to_num([each.statistics - each.limits for each in judged], nan=-1).max(axis=(0, 1)))


def _eliminated(reference: Reference, tail: float) -> Reference | None:
    """None if too few are left to fix the datum and to check each other. Epochs that have a datum need none."""
    are_free = any(epoch.motions.size for epoch in reference.epochs)
    while len(reference.points) and (excess := _excess(reference.own_tracks, tail)).max() > 0:
        many = reference.kept.sum() >= LARGE_GROUP  # one point then hardly affects how the others are seen
        reference = reference.without(
            np.flatnonzero(excess >= excess.max() * (0.25 if many else 1))[: None if many else 1]
        )
        if are_free and (not reference.fixes_datum or reference.dof < 1):
            return None
    return reference


def _readmitted(every: Reference, stable: Reference | None, tail: float) -> Reference | None:
    """With the other candidates that are still as it sees them, if they pass together."""
    while stable and stable.kept.sum() < len(every.points):
        members = stable.members | every.members & (_excess(stable.tracks, tail) <= 0)
        if members.sum() == stable.kept.sum():
            break
        larger = _eliminated(every.without(np.flatnonzero(~members[every.points])), tail)
        if larger is None or larger.kept.sum() <= stable.kept.sum():
            break
        stable = larger
    return stable


def _core(every: Reference) -> Mask:
    """The half of the candidates that moved least between the first epoch and the last; none if they fix no datum."""
    first, last = every.epochs[0], every.epochs[-1]
    both = every.members & (first.known & last.known).reshape(-1, every.dimension).any(axis=1)
    if not both.any():
        return both
    changes = np.where(first.known & last.known, last.values[:, 0] - first.values[:, 0], 0)
    core = least_moved(changes, last.motions, both)
    return core & (first_untied(every.epochs, core.repeat(every.dimension)) is None)
