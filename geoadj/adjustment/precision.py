"""The precision of stations, of lines between them, and of the extra unknowns."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from geoadj.adjustment.reported_axes import ReportedAxes
from geoadj.analysis.ellipses import Ellipses, Ellipsoids, ellipses, ellipsoids
from geoadj.arrays import Floats, Indices, Mask, Sparse, any_in_row, ratio, root, selection
from geoadj.equations.blocks import UnknownBlock
from geoadj.equations.model import NetworkModel
from geoadj.estimation.estimate import Estimate
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.kinds import UP
from geoadj.value_classes import value_class

DEFECT_DECIMALS = 6  # of the unit vectors of a datum defect; what lies beyond them is rounding
NO_LENGTH = 1e-6  # metres; a shorter line is rounding, and has no direction to take a precision along


@value_class
class Positions:
    """East, north and height, or differences of them, with their covariances. NaN for what is not determined."""

    values: Floats
    covariances: Floats

    @classmethod
    def masked(cls, values: Floats, covariances: Floats, known: Mask) -> "Positions":
        both = known[:, :, None] & known[:, None, :]
        return cls(np.where(known, values, np.nan), np.where(both, covariances, np.nan))

    @cached_property
    def sigmas(self) -> Floats:
        return root(np.diagonal(self.covariances, axis1=1, axis2=2))

    @cached_property
    def ellipses(self) -> Ellipses:
        return ellipses(self.covariances)

    @cached_property
    def ellipsoids(self) -> Ellipsoids:
        return ellipsoids(self.covariances)


@value_class
class Lines:
    starts: Indices
    ends: Indices
    requested: Mask
    differences: Positions
    azimuth_sigmas: Floats | None = None  # where they are not those of the plane

    @cached_property
    def distance(self) -> tuple[Floats, Floats]:
        """Horizontal, with its standard deviation."""
        return self._propagate(kinds.DISTANCE)

    @cached_property
    def azimuth(self) -> tuple[Floats, Floats]:
        azimuth, sigma = self._propagate(kinds.AZIMUTH)
        sigma = sigma if self.azimuth_sigmas is None else self.azimuth_sigmas
        return np.where(self._has_direction, azimuth % (2 * np.pi), np.nan), np.where(
            self._has_direction, sigma, np.nan
        )

    def ppm(self, factor: float) -> Floats:
        """The major semi-axis, times `factor`, in millionths of the distance."""
        return 1e6 * factor * ratio(self.differences.ellipses.major, self.distance[0] * self._has_direction)

    @cached_property
    def _has_direction(self) -> Mask:
        return np.asarray(np.hypot(*self.differences.values[:, :UP].T) > NO_LENGTH)

    def _propagate(self, kind: kinds.Kind) -> tuple[Floats, Floats]:
        value, slopes = kind.equation(self.differences.values)
        variances = np.einsum("ni,nij,nj->n", slopes, self.differences.covariances[:, :UP, :UP], slopes)
        return value, np.where(self._has_direction, root(variances), np.nan)


@value_class
class ExtraEstimate:
    block: UnknownBlock
    name: str  # of its entry
    value: float
    sigma: float
    critical: float

    @property
    def statistic(self) -> float:
        return self.value / self.sigma if self.sigma else math.nan

    @property
    def significant(self) -> bool | None:
        """Whether it differs from zero (Steeves and Fraser, Eq. 2.18). None if only the datum gave it its value."""
        return None if math.isnan(self.sigma) else abs(self.statistic) > self.critical


def station_positions(axes: ReportedAxes, estimate: Estimate) -> Positions:
    network = axes.model.network
    blocks = estimate.cofactors.local_blocks(axes.differences(np.arange(len(network.stations))), 3)
    scale = network.settings.sigma_scale(estimate)
    return Positions.masked(axes.coordinates, blocks * scale**2, network.observed | network.stations.fixed)


def lines_between(
    axes: ReportedAxes, estimate: Estimate, stations: Positions, pairs: Indices, observed: Indices
) -> Lines:
    """For any `pairs`, which take a solve each, followed by `observed` ones, which are in the selected inverse."""
    model, cofactors = axes.model, estimate.cofactors

    def covariances(derivatives: Callable[[Indices, Indices], Sparse], size: int) -> Floats:
        requested = cofactors.blocks(derivatives(pairs[:, 1], pairs[:, 0]), size)
        blocks = np.concatenate([requested, cofactors.local_blocks(derivatives(observed[:, 1], observed[:, 0]), size)])
        return np.asarray(blocks * model.network.settings.sigma_scale(estimate) ** 2)

    def of_azimuths(ends: Indices, starts: Indices) -> Sparse:
        equations = model.equations.of(Observations.along(kinds.GEODETIC_AZIMUTH, starts, ends))
        derivatives = equations.linearise(model.state(estimate.parameters), model.columns)[1]
        derivatives.data = np.nan_to_num(derivatives.data)
        return derivatives

    starts, ends = np.vstack([pairs, observed]).T
    known = ~np.isnan(stations.values[ends] - stations.values[starts])
    differences = Positions.masked(axes.lines(starts, ends)[0], covariances(axes.differences, 3), known)
    lines = Lines(starts, ends, np.arange(len(starts)) < len(pairs), differences)
    if not model.network.geographic:
        return lines
    return replace(lines, azimuth_sigmas=np.where(known[:, 0], root(covariances(of_azimuths, 1).ravel()), np.nan))


def relative_lines(axes: ReportedAxes, estimate: Estimate, stations: Positions) -> Lines:
    """The requested pairs, then every other observed pair that is not fixed at both ends."""
    network = axes.model.network
    pairs = np.array(
        [network.stations.index[name] for pair in network.settings.relative for name in pair], int
    ).reshape(-1, 2)
    rows, starts, ends = network.used.sights()
    order = np.argsort(rows, kind="stable")
    every = np.vstack([pairs, np.column_stack([starts, ends])[order]])
    first = np.unique(np.minimum(*every.T) * len(network.stations) + np.maximum(*every.T), return_index=True)[1]
    observed = every[np.sort(first[first >= len(pairs)])]
    adjusted = any_in_row(network.adjustable)
    return lines_between(axes, estimate, stations, pairs, observed[any_in_row(adjusted[observed])])


def extra_estimates(model: NetworkModel, estimate: Estimate) -> list[ExtraEstimate]:
    """Return each extra unknown that was estimated, with its standard deviation and the limit of its test."""
    settings = model.network.settings
    entries = [(block, entry, column) for block in model.extras for entry, column in model.columns_of(block).items()]
    columns = np.array([column for _, _, column in entries], int)
    variances = estimate.cofactors.local_blocks(selection(columns, len(estimate.parameters)), 1).ravel()
    sigmas = root(variances) * settings.sigma_scale(estimate)
    critical = settings.confidence_factor(estimate, 1)
    found = []
    for (block, entry, column), sigma in zip(entries, sigmas.tolist(), strict=True):
        if _is_set_by_datum(block, model, estimate):
            sigma = math.nan
        name = block.entry_name(model.network, entry)
        found.append(ExtraEstimate(block, name, float(estimate.parameters[column]), sigma, critical))
    return found


def _is_set_by_datum(block: UnknownBlock, model: NetworkModel, estimate: Estimate) -> bool:
    """Return whether a motion that the free datum leaves open changes the block, so that its value means nothing."""
    motions = list(block.moved_by_datum(model.values_of(block, estimate.parameters), model.motions.radius))
    if not motions or not estimate.datum_defect:
        return False
    return bool(model.datum_defect(estimate.parameters)[motions].round(DEFECT_DECIMALS).any())
