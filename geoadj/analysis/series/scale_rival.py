"""Whether a movement of some reference points accounts for what a change of scale does."""

from collections.abc import Callable

import numpy as np

from geoadj.arrays import Mask

MAX_TRIED_ALONE = 20  # points; among more, one that passes its own test cannot make a significant scale


def still_without_scale(
    stable: Mask, candidates: Mask, scale_excess: Callable[[Mask], float], is_rigid: Callable[[Mask], bool]
) -> Mask | None:
    """Return the points that are still if the scale did not change; None if the rest would have to mimic a scale.

    Any change of scale is some movement, so the movement must be a simple one: of a minority, or of one block.
    `stable` passed their tests with the scale held. `scale_excess` is the statistic of the scale that some points
    show, over its limit, and `is_rigid` is whether they keep their shape.
    """
    if not stable.any():
        return None
    if scale_excess(stable) > 1:
        if stable.sum() > MAX_TRIED_ALONE:
            return None
        without_each = [stable & (np.arange(len(stable)) != point) for point in np.flatnonzero(stable)]
        stable = min(without_each, key=scale_excess)
        if scale_excess(stable) > 1:
            return None
    moved = candidates & ~stable
    if moved.sum() <= stable.sum() or is_rigid(moved):
        return stable
    return None
