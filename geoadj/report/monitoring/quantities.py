"""What the outputs of a series share: movements in the axes of its input, and the scale of its epochs."""

import numpy as np

from geoadj.adjustment.precision import Positions
from geoadj.analysis.distributions import normal_critical
from geoadj.analysis.series.accounts import FIRST_STEP, Judged
from geoadj.arrays import Floats, Mask, ratio, root
from geoadj.network.axes import own_axes
from geoadj.network.kinds import AXIS_LETTERS, EAST, NORTH, UP
from geoadj.network.notation import Notation
from geoadj.tasks.monitoring import Monitoring
from geoadj.value_classes import value_class

PPM = 1e-6


@value_class
class AxisQuantity:
    name: str
    values: Floats
    sigmas: Floats

    def heading(self, prefix: str) -> str:
        """The letter of an axis takes the prefix, such as d for a displacement; a word stands alone."""
        return prefix + self.name if len(self.name) == 1 else self.name


def own_components(notation: Notation, changes: Positions, axes: list[int]) -> list[AxisQuantity]:
    """Named e, n and h; or x, y and z if the input has axes of its own."""
    if notation.axes:
        own = [(name, *each) for name, each in zip("xyz", own_axes(notation.axes), strict=True)]
    else:
        order = (NORTH, EAST, UP) if notation.order == "ne" else (EAST, NORTH, UP)
        own = [(AXIS_LETTERS[axis], axis, 1) for axis in order]
    return [
        AxisQuantity(name, sign * changes.values[:, axis], changes.sigmas[:, axis])
        for name, axis, sign in own
        if axis in axes
    ]


def components(monitoring: Monitoring, changes: Positions) -> list[AxisQuantity]:
    """Along and across the stated axis, and in height; or else in the input's own axes."""
    own = own_components(monitoring.notation, changes, monitoring.common.axes)
    if monitoring.axis is None or EAST not in monitoring.common.axes:
        return own
    turn = monitoring.axis.turn[:UP, :UP]
    values, variances = (
        turn @ changes.values[:, :UP].T,
        np.einsum("ij,njk,ik->in", turn, changes.covariances[:, :UP, :UP], turn),
    )
    return [*map(AxisQuantity, ("along", "across"), values, root(variances)), *own[UP:]]


def account_text(monitoring: Monitoring, station: int, part: Judged | None = None) -> str:
    """Of all its axes, or of one part."""
    part = part or monitoring.movements.deciding[station]
    if not part.tracks.dofs[:, station].any():
        return "not tested"
    account, after = part.accounts[station], monitoring.used[part.steps[station] - FIRST_STEP + 1]
    return f"step by {after.date}" if account == "step" else account


def lengths_and_azimuths(changes: Positions) -> tuple[Floats, Floats]:
    """In plan."""
    east, north = changes.values[:, :UP].T
    return np.hypot(east, north), np.arctan2(east, north) % (2 * np.pi)


def epoch_scales(monitoring: Monitoring) -> tuple[Floats, Floats, Mask]:
    """Of each epoch against the median one, or of two against the first; its sigma; and which are named as changed."""
    tracks = monitoring.stability.scales.tracks
    sigmas = ratio(1.0, root(tracks.weights[:, 0, 0, 0]))
    values = tracks.values[:, 0, 0, 0] + 0 * sigmas
    if np.isfinite(values).sum() < 2:
        return values * np.nan, sigmas, np.zeros(len(values), bool)
    shown = values[np.isfinite(values)]
    values = values - (shown[0] if len(shown) == 2 else np.sort(shown)[(len(shown) - 1) // 2])
    sizes = np.nan_to_num(np.abs(values) / np.hypot(sigmas, np.nanmedian(sigmas)))
    limit = min(normal_critical(monitoring.settings.alpha / len(shown)), sizes.max())
    return values, sigmas, (sizes >= limit) & monitoring.stability.scale_is_free
