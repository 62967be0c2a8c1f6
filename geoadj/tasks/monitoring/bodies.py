"""A group of stations as one body: its rigid motion and its strain in plan, from the first epoch to the last."""

from collections.abc import Sequence
from dataclasses import field

import numpy as np

from geoadj.analysis.congruence import FormTest, Level, point_rows, pseudo_inverse
from geoadj.analysis.series.reference import Reference, first_untied
from geoadj.arrays import Floats, Indices, Mask, root
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.tasks.comparison.positions import arms_of
from geoadj.tasks.monitoring.common import Common
from geoadj.value_classes import value_class

SHIFTS = ("shift_e", "shift_n", "shift_h")  # of its centre, in metres
TURNS = ("rotation", "tilt_e", "tilt_n")  # clockwise, and the rise of its east and of its north side, in radians
RIGID = (*SHIFTS, *TURNS)
STRAIN = ("strain_e", "strain_n", "shear")  # the extensions, and half the change of the right angle between them
PARAMETERS = (*RIGID, *STRAIN)

UNSEEN = 1e-9  # of the weight of a parameter that moves the stations as far; with less, they do not show it
MIN_RESOLUTION = 1 - 1e-6  # the share of a parameter that its estimate recovers: all but rounding, or it is not shown


@value_class
class Body:
    """How a named group of stations moved and was strained."""

    name: str
    stations: Sequence[str] = ()  # that both epochs have
    epochs: tuple[int, int] = (0, 0)  # the numbers of the two that it is measured between
    parameters: dict[str, tuple[float, float]] = field(default_factory=dict)  # with sigmas; NaN for what is not shown
    tests: dict[str, FormTest] = field(default_factory=dict)  # of its `motion`, its `strain`, and the `rest`
    fault: str = ""  # why it could not be measured

    @property
    def principal_strains(self) -> tuple[float, float, float]:
        """The largest and the least extension, and the azimuth of the first in radians, by Mohr's circle."""
        east, north, shear = (self.parameters[name][0] for name in STRAIN)
        centre = (east + north) / 2
        radius = float(np.hypot((north - east) / 2, shear))
        azimuth = float(np.arctan2(2 * shear, north - east) / 2 % np.pi)
        return centre + radius, centre - radius, azimuth


@value_class
class _BodyDisplacements:
    """The displacements of a body's stations between two epochs, with a row for each axis of each."""

    values: Floats
    weight: Floats
    rank: int  # of the weight matrix

    @property
    def squares(self) -> float:
        return float(self.values @ self.weight @ self.values)


@value_class
class _DeformationFit:
    """Some parameters of a body, as they fit its displacements by least squares."""

    values: Floats  # NaN for what the stations do not show
    sigmas: Floats
    explained_squares: float
    rank: int


def measure_body(name: str, members: Mask, common: Common, reference: Reference, level: Level) -> Body:
    """Return the motion and strain of a body, as it is seen from the stable stations that are not its own."""
    dimension = len(common.axes)
    present = np.array([epoch.known.reshape(-1, dimension).any(axis=1) & members for epoch in reference.epochs])
    ends = _first_and_last(present)
    if ends is None:
        return Body(name, fault="no two epochs have most of its stations, and two or more. Name others.")
    first, last = ends
    stations = np.flatnonzero(present[first] & present[last])

    if (reference.members & members).any():
        outside = reference.members & ~members
        if first_untied(reference.epochs, common.rows_of(outside)) is not None:
            return Body(name, fault="too few stable stations are outside it to see it from. Name the `reference`.")
        reference = Reference.of(reference.epochs, reference.times, dimension, outside)

    displacements = _displacements(reference, stations, first, last)
    design, radius = _design(common.positions[stations], common.axes)
    rigid = _fit(design[:, : len(RIGID)], displacements)
    strained = _fit(design, displacements)
    tests = {
        "motion": level.test(rigid.explained_squares, rigid.rank),
        "strain": level.test(strained.explained_squares - rigid.explained_squares, strained.rank - rigid.rank),
        "rest": level.test(displacements.squares - strained.explained_squares, displacements.rank - strained.rank),
    }
    names = [common.names[station] for station in stations]
    return Body(name, names, ends, _parameters(rigid, strained, radius), tests)


def _first_and_last(present: Mask) -> tuple[int, int] | None:
    """Return the first and last epochs that have most of a body's stations; None unless they share two or more.

    `present` says, by epoch, which of its stations are there.
    """
    station_count = np.count_nonzero(present.any(axis=0))
    with_most = np.flatnonzero(2 * present.sum(axis=1) > station_count).tolist()
    if len(with_most) < 2:
        return None
    first, *_, last = with_most
    if np.count_nonzero(present[first] & present[last]) < 2:
        return None
    return first, last


def _displacements(reference: Reference, stations: Indices, first: int, last: int) -> _BodyDisplacements:
    """Return the displacements of these stations between two epochs, as the reference sees them."""
    rows = point_rows(stations, reference.dimension)
    changes = np.zeros(len(rows))
    covariance = np.zeros((len(rows), len(rows)))
    known = np.ones(len(rows), bool)
    for number, sign in ((first, -1), (last, 1)):
        epoch = reference.epochs[number]
        values, gains, links = reference.seen(number, stations)
        changes += sign * values[:, 0]
        covariance += epoch.covariance[np.ix_(rows, rows)] - gains @ links.T
        known &= epoch.known[rows]
    scales = covariance.diagonal().clip(0) * known
    weight, rank = pseudo_inverse(covariance, scales, UNSEEN)
    return _BodyDisplacements(changes, weight, int(rank))


def _design(positions: Floats, axes: list[int]) -> tuple[Floats, float]:
    """Return how each of the PARAMETERS moves these stations, and the radius of the body in metres.

    The arms are in units of that radius, so that a turn or a strain weighs about as much as a shift.
    """
    arms = arms_of(positions)
    if EAST not in axes:  # heights are arms only for movements in plan
        arms[:, UP] = 0
    radius = float(np.abs(arms).max()) or 1.0
    east, north, up = (arms / radius).T

    moves: dict[str, dict[int, Floats | float]] = {
        "shift_e": {EAST: 1.0},
        "shift_n": {NORTH: 1.0},
        "shift_h": {UP: 1.0},
        "rotation": {EAST: north, NORTH: -east},
        "tilt_e": {UP: east, EAST: -up} if UP in axes else {},
        "tilt_n": {UP: north, NORTH: -up} if UP in axes else {},
        "strain_e": {EAST: east},
        "strain_n": {NORTH: north},
        "shear": {EAST: north, NORTH: east},
    }
    design = np.zeros((len(arms), 3, len(PARAMETERS)))
    for column, parameter in enumerate(PARAMETERS):
        for axis, move in moves[parameter].items():
            design[:, axis, column] = move
    return design[:, axes].reshape(-1, len(PARAMETERS)), radius


def _fit(design: Floats, displacements: _BodyDisplacements) -> _DeformationFit:
    weighted_design = design.T @ displacements.weight
    normal = weighted_design @ design
    right_side = weighted_design @ displacements.values
    scales = np.full(len(normal), normal.diagonal().max())
    covariance, rank = pseudo_inverse(normal, scales, UNSEEN)
    values = covariance @ right_side
    is_shown = (covariance @ normal).diagonal() > MIN_RESOLUTION
    return _DeformationFit(
        values=np.where(is_shown, values, np.nan),
        sigmas=np.where(is_shown, root(covariance.diagonal()), np.nan),
        explained_squares=float(values @ right_side),
        rank=int(rank),
    )


def _parameters(rigid: _DeformationFit, strained: _DeformationFit, radius: float) -> dict[str, tuple[float, float]]:
    """Return each parameter with its sigma, in its own unit.

    The rigid motion is from the fit without strain, which a line of stations would not tell from a turn.
    """
    parameters = {}
    for column, name in enumerate(PARAMETERS):
        fit = rigid if name in RIGID else strained
        arm = 1.0 if name in SHIFTS else radius
        parameters[name] = (float(fit.values[column] / arm), float(fit.sigmas[column] / arm))
    return parameters
