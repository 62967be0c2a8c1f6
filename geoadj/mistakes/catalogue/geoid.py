"""GNSS heights slope against levelled ones: the geoid is tilted, or the network is given in the wrong place."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geoadj.analysis.causes.mistake import Description, Size
from geoadj.arrays import Floats
from geoadj.mistakes.catalogue.entry import FieldMistake
from geoadj.mistakes.evidence import Evidence
from geoadj.network import kinds
from geoadj.network.kinds import EAST, UP
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.network.units import ARC_SECOND

TRIAL_SHIFT = 10.0  # metres that a network is shifted by: the effect is still linear, and far above the rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class GeoidTilt(FieldMistake):
    """The geoid slopes. Its size is how much more it rises than was taken, to the east and north, in radians."""

    kind = "geoid_tilt"
    share = 0.02
    largest = 60 * ARC_SECOND  # the largest deflections of the vertical
    recurs = True

    def describe(self, size: Size) -> Description:
        east, north = size.values
        slope = float(np.hypot(east, north))
        bearing = np.degrees(np.arctan2(east, north)) % 360
        return self.told(
            f"GNSS heights are tilted against the others by {1e6 * slope:.1f} mm/km, rising towards {bearing:.0f} "
            "degrees: the slope of the geoid.",
            "Give the geoid with `--geoid-grid`, or a `geoid` for each station. If you have, check the coordinates: "
            f"a network that is given {slope * EARTH_RADIUS:,.0f} m from its true place is tilted as much.",
            size,
            angular=True,
        )


def geoid_tilt(evidence: Evidence) -> Iterator[FieldMistake]:
    """Yield a tilt of the geoid, which raises each end of a vector by the tilt times its offset from the centre."""
    used = evidence.used
    rows = np.flatnonzero(used.of(*kinds.VECTORS))
    if not len(rows):
        return
    origins, targets = used.origin[rows], used.target[rows]
    centre = np.nanmean(evidence.coordinates[targets, :UP], axis=0)
    from_centre = np.nan_to_num(evidence.coordinates[:, :UP] - centre)
    by_origin_height, by_target_height, _ = evidence.by_ends[:, rows, UP]
    slopes = np.sum([by_origin_height * from_centre[origins].T, by_target_height * from_centre[targets].T], axis=0)
    yield GeoidTilt(bookings=evidence.bookings, rows=rows, slopes=slopes)


@dataclass(frozen=True, eq=False, kw_only=True)
class Misplacement(FieldMistake):
    """The whole network lies elsewhere on the earth. Its size is the shift to the east and north.

    GNSS vectors keep their direction in space, while levels and zenith angles follow the plumb line. So a network
    that is given 5 m from where it lies has the two tilted by 0.16", which is 30 mm over 40 km.
    """

    kind = "placement"
    share = 0.005
    largest = 2000.0  # metres; it tilts the plumb line more than any geoid does
    recurs = True

    def describe(self, size: Size) -> Description:
        return self.told(
            f"The whole network lies {np.hypot(*size.values):.1f} m from where its coordinates put it: plumb lines "
            "turn with it, and GNSS vectors do not.",
            "Check the absolute position of the given coordinates, and the slope of the geoid, which acts alike.",
            size,
        )


def misplacement(evidence: Evidence) -> Iterator[FieldMistake]:
    """Yield a shift of the whole network, if it is on the ellipsoid and has GNSS vectors."""
    used = evidence.used
    if evidence.network.grid and used.of(*kinds.GNSS_VECTOR).any():
        rows = np.flatnonzero(~used.of(*kinds.POSITIONS))  # observed positions are given too, and shift with it
        yield Misplacement(bookings=evidence.bookings, rows=rows, slopes=_by_shift(evidence)[:, rows])


def _by_shift(evidence: Evidence) -> Floats:
    """Return the derivatives of each row by a shift of the whole network to the east and north, by differences."""
    equations = evidence.equations
    frame = equations.frame(evidence.state)
    assert frame is not None
    before = equations.misclosures(evidence.state)
    has_position = evidence.network.observed[:, EAST]
    first_station = has_position.argmax()

    derivatives = []
    for heading in frame.horizons[first_station, :UP]:  # its east and its north, as directions in space
        shift = TRIAL_SHIFT * heading[:, None]
        moves_in_plan = np.linalg.solve(frame.jacobians[has_position], shift)[:, :UP, 0]
        shifted = evidence.state.copy()
        equations.layout.coordinates(shifted)[has_position, :UP] += moves_in_plan
        derivatives.append((equations.misclosures(shifted) - before) / TRIAL_SHIFT)
    return np.array(derivatives)
