"""The stations that stayed still between two epochs, and whether the scale of the distances changed."""

from dataclasses import replace

import numpy as np
from scipy.linalg import orth

from geoadj.analysis.congruence import Differences, FormTest, Level, stable_points
from geoadj.analysis.series.scale_rival import still_without_scale
from geoadj.arrays import Floats, Mask
from geoadj.tasks.comparison.shared_rules import is_majority
from geoadj.value_classes import value_class

# The sine of the angle from a motion to all those of a datum. Two epochs are linearised at slightly different places,
# so a motion that is nearer than this is taken as one of those.
MIN_SINE_OF_NEW_MOTION = 0.05


@value_class
class ScaleChange:
    """The share by which the lengths of the second epoch are longer, as the stable stations show it."""

    value: float
    sigma: float
    test: FormTest
    taken_out: bool = False


@value_class
class StableGroup:
    """The stations that kept their shape, with the differences in which they did."""

    members: Mask  # none if no group passes
    differences: Differences  # the scale is among their motions if its change was taken out
    scale: ScaleChange | None  # None if the stations cannot show it
    still_instead: Mask | None = None  # the stable stations, if a movement of the rest fits as well as that change


def datum_stations(stable: Mask, candidates: Mask) -> Mask:
    """Return the stations that carry the datum: the stable ones, or if there are none, all that may."""
    return stable if stable.any() else candidates


def find_stable_group(
    differences: Differences, stretch: Floats | None, candidates: Mask, level: Level, *, are_named: bool
) -> StableGroup:
    """Return the largest stable group of the candidates, which `are_named` if they are the stated `reference`.

    `stretch` is what a unit change of scale does to the differences; None if no such change is to be sought.
    """
    stable = stable_points(differences, level, candidates)
    if stretch is None:
        return StableGroup(stable, differences, scale=None)
    scale = _scale_change(differences, stretch, datum_stations(stable, candidates), level)
    group = StableGroup(stable, differences, scale)
    if scale is None:
        return group
    # If all are stable, a change of scale can only matter to other stations, and there are none unless some are named.
    if (stable == candidates).all() and (scale.test.passed or not are_named):
        return group
    return _with_scale_taken_out(group, stretch, candidates, level) or group


def _with_scale_taken_out(plain: StableGroup, stretch: Floats, candidates: Mask, level: Level) -> StableGroup | None:
    """Return the group that is stable with a free scale; None unless that accounts for the differences better.

    It must have over half of the candidates, and show a significant change of scale. Where the plain group has all the
    candidates, so must it. Otherwise it must have more, and fit better by Akaike's criterion.
    """
    motions = np.column_stack([plain.differences.motions, stretch / np.linalg.norm(stretch)])
    scale_free = replace(plain.differences, motions=orth(motions))
    stable = stable_points(scale_free, level, candidates)
    test = scale_free.test(stable, level)
    if not test.dof or not is_majority(stable, candidates):
        return None

    if (plain.members == candidates).all():
        is_better = stable.sum() >= plain.members.sum()
    else:
        plain_test = plain.differences.test(plain.members, level)
        fits_better = not plain_test.dof or _akaike(test) < _akaike(plain_test)
        is_better = stable.sum() > plain.members.sum() and fits_better
    if not is_better:
        return None

    scale = _scale_change(plain.differences, stretch, stable, level)
    if scale is None or scale.test.passed:
        return None

    def scale_excess(stations: Mask) -> float:
        shown = _scale_change(plain.differences, stretch, stations, level)
        return shown.test.statistic / shown.test.critical if shown else 0.0

    def is_rigid(stations: Mask) -> bool:
        return plain.differences.test(stations, level).passed is not False

    still = still_without_scale(plain.members, candidates, scale_excess, is_rigid)
    return StableGroup(stable, scale_free, replace(scale, taken_out=True), still)


def _akaike(test: FormTest) -> float:
    """Return Akaike's criterion, but for a constant: each parameter takes one dof, and costs 2."""
    return test.statistic - 2 * test.dof


def _scale_change(differences: Differences, stretch: Floats, stations: Mask, level: Level) -> ScaleChange | None:
    """Fit a change of scale to these stations by least squares. Return None if it is like a change of their datum."""
    values, weight, rank = differences.form(stations)
    if not rank:
        return None
    rows = stations.repeat(3)
    own_stretch = stretch * rows
    datum_change = np.linalg.lstsq(differences.motions * rows[:, None], own_stretch)[0]
    design = own_stretch - differences.motions @ datum_change
    is_new_motion = np.linalg.norm(design[rows]) > MIN_SINE_OF_NEW_MOTION * np.linalg.norm(stretch[rows])
    if not is_new_motion:
        return None
    variance = 1 / float(design @ weight @ design)
    value = float(design @ weight @ values) * variance
    return ScaleChange(value, variance**0.5, level.test(value**2 / variance, 1))
