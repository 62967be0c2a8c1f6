"""A group of stations as one body: its rigid motion and its strain in plan, from the first epoch to the last."""

from collections.abc import Sequence
from dataclasses import field

import numpy as np

from geoadj.analysis.congruence import FormTest, Level, point_rows, pseudo_inverse
from geoadj.analysis.series.reference import Reference, first_untied
from geoadj.analysis.series.search import Stability
from geoadj.arrays import Floats, Indices, Mask, root
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.tasks.comparison.positions import arms_of
from geoadj.tasks.monitoring.common import Common
from geoadj.value_classes import value_class

# Shifts of its centre in metres; its turn, clockwise, and the rise of its east and of its north side, in radians.
RIGID = ("shift_e", "shift_n", "shift_h", "rotation", "tilt_e", "tilt_n")
STRAIN = ("strain_e", "strain_n", "shear")  # the extensions, and half the change of the right angle between them
UNSEEN = 1e-9  # of the weight of a parameter that moves the stations as far; with less, they do not show it


@value_class
class Body:
    name: str
    stations: Sequence[str] = ()  # that both epochs have
    epochs: tuple[int, int] = (0, 0)
    parameters: dict[str, tuple[float, float]] = field(default_factory=dict)  # with sigmas; NaN for what is not shown
    tests: dict[str, FormTest] = field(default_factory=dict)  # of its `motion`, its `strain`, and the `rest`
    fault: str = ""  # why it could not be measured

    @property
    def principal_strains(self) -> tuple[float, float, float]:
        """The largest and the least extension, and the azimuth of the first in radians."""
        east, north, shear = (self.parameters[name][0] for name in STRAIN)
        mean, radius = (east + north) / 2, float(np.hypot((north - east) / 2, shear))
        return mean + radius, mean - radius, float(np.arctan2(2 * shear, north - east) / 2 % np.pi)


def measure_body(name: str, members: Mask, common: Common, stability: Stability, alpha: float, dof: int | None) -> Body:
    """It is seen from the stable stations that are not its own. `dof` are behind an estimated variance factor."""
    reference, size = stability.reference, len(common.axes)
    present = np.array([epoch.known.reshape(-1, size).any(axis=1) & members for epoch in reference.epochs])
    numbers = np.flatnonzero(2 * present.sum(axis=1) > present.any(axis=0).sum())  # the epochs with most of it
    if len(numbers) < 2 or (both := present[numbers[0]] & present[numbers[-1]]).sum() < 2:
        return Body(name, fault="no two epochs have most of its stations, and two or more. Name others.")
    if (reference.members & members).any():
        others = reference.members & ~members
        if first_untied(reference.epochs, others.repeat(size)) is not None:
            return Body(name, fault="too few stable stations are outside it to see it from. Name the `reference`.")
        reference = Reference.of(reference.epochs, reference.times, size, others)
    stations, ends = np.flatnonzero(both), (int(numbers[0]), int(numbers[-1]))
    changes, weight, rank = _changes(reference, stations, ends)
    design, reach = _design(common.positions[stations], common.axes)
    rigid, affine = (_Fit.of(design[:, :count], changes, weight) for count in (len(RIGID), len(RIGID) + len(STRAIN)))
    # The rigid motion is of the model without strain, which a line of stations would not tell from a turn.
    values, sigmas = (
        np.append(getattr(rigid, part), getattr(affine, part)[len(RIGID) :]) / reach for part in ("values", "sigmas")
    )
    level = Level(alpha, dof)
    tests = {
        "motion": level.test(rigid.squares, rigid.rank),
        "strain": level.test(affine.squares - rigid.squares, affine.rank - rigid.rank),
        "rest": level.test(float(changes @ weight @ changes) - affine.squares, rank - affine.rank),
    }
    parameters = dict(zip((*RIGID, *STRAIN), zip(values.tolist(), sigmas.tolist(), strict=True), strict=True))
    return Body(name, [common.names[station] for station in stations], ends, parameters, tests)


def _changes(reference: Reference, stations: Indices, ends: tuple[int, int]) -> tuple[Floats, Floats, int]:
    """Of the stations between two epochs, with their weight matrix and its rank."""
    rows = point_rows(stations, reference.dimension)
    changes, covariance, known = np.zeros(len(rows)), np.zeros((len(rows), len(rows))), np.ones(len(rows), bool)
    for number, sign in zip(ends, (-1, 1), strict=True):
        values, gains, links = reference.seen(number, stations)
        changes += sign * values[:, 0]
        covariance += reference.epochs[number].covariance[np.ix_(rows, rows)] - gains @ links.T
        known &= reference.epochs[number].known[rows]
    weight, rank = pseudo_inverse(covariance, covariance.diagonal().clip(0) * known, UNSEEN)
    return changes, weight, int(rank)


def _design(positions: Floats, axes: list[int]) -> tuple[Floats, Floats]:
    """How each parameter moves the stations, for arms of up to 1; and the metres that make those."""
    arms = arms_of(positions)
    arms[:, UP] *= EAST in axes
    radius = float(np.abs(arms).max()) or 1.0
    east, north, up = (arms / radius).T
    design = np.zeros((len(arms), 3, len(RIGID) + len(STRAIN)))
    design[:, :, :3] = np.eye(3)
    design[:, EAST, 3], design[:, NORTH, 3] = north, -east
    if UP in axes:
        design[:, UP, 4], design[:, EAST, 4], design[:, UP, 5], design[:, NORTH, 5] = east, -up, north, -up
    design[:, EAST, 6], design[:, NORTH, 7], design[:, EAST, 8], design[:, NORTH, 8] = east, north, north, east
    return design[:, axes].reshape(-1, design.shape[2]), np.where(np.arange(design.shape[2]) < 3, 1.0, radius)


@value_class
class _Fit:
    values: Floats
    sigmas: Floats
    squares: float  # that it explains
    rank: int

    @classmethod
    def of(cls, design: Floats, changes: Floats, weight: Floats) -> "_Fit":
        normal, pulls = design.T @ weight @ design, design.T @ weight @ changes
        covariance, rank = pseudo_inverse(normal, np.full(len(normal), normal.diagonal().max()), UNSEEN)
        values, is_shown = covariance @ pulls, (covariance @ normal).diagonal() > 1 - 1e-6
        sigmas = np.where(is_shown, root(covariance.diagonal()), np.nan)
        return cls(np.where(is_shown, values, np.nan), sigmas, float(values @ pulls), int(rank))
