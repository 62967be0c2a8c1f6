"""What a comparison needs of one epoch, from its adjustment or from its stored positions."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import orth

from geoadj.adjustment.solution import Solution
from geoadj.analysis.causes.explanation import Explanation
from geoadj.arrays import Floats, Indices, Mask, Sparse, ratio
from geoadj.errors import Problem
from geoadj.estimation.estimate import Estimate
from geoadj.network import kinds
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.tasks.comparison.positions import PositionSet, arms_of
from geoadj.value_classes import value_class

# Mistakes in the control, which is what holding it has taken to be right. They are named, and not corrected.
CONTROL_MISTAKES = ("control", "swapped_control", "mirror", "placement")
NEGLIGIBLE_MOTION = 1e-7  # of the largest singular value; less is the rounding of a motion that the rows do not show
MIN_REDUNDANCY = 1e-6  # of the best-shown combination of mistakes; one with less leaves no trace in the residuals


@value_class
class Epoch:
    """One epoch of a network. Its matrices have three rows to each station, and are by the stated sigmas."""

    positions: PositionSet
    motions: Floats  # columns that span the changes of datum that it leaves open
    stretch: Floats  # what a unit error in the scale of its lengths does to it
    squares: float = 0.0  # the weighted sum of its squared residuals
    dof: int = 0
    causes: Sequence[dict[str, Any]] = ()  # its diagnosis, as the JSON has it
    cautions: Sequence[Problem] = ()
    is_stored: bool = False  # whether it is a stored result or a table
    uncorrected: PositionSet | None = None  # as it was observed, if its mistakes were taken out
    is_unexplained: bool = False  # whether it misfits for a reason that could not be taken out
    is_noisy: bool = False  # whether its sigmas are too optimistic
    has_outliers: bool = False
    fails_variance_test: bool = False

    @property
    def is_corrected(self) -> bool:
        """Whether mistakes were taken out of it."""
        return self.uncorrected is not None

    @property
    def variance_factor(self) -> float | None:
        """Its own estimate of the variance factor; None without redundancy."""
        return self.squares / self.dof if self.dof > 0 else None


def motions_within(motions: Floats, rows: Mask) -> Floats:
    """Return orthonormal columns that span what these changes of datum do to some rows alone."""
    if not motions.size:
        return motions
    return np.asarray(orth(motions * rows[:, None], NEGLIGIBLE_MOTION))


def stored_epoch(positions: PositionSet) -> Epoch:
    """Return the epoch of a stored result or a table.

    Only the size of its defect tells what a free one leaves open. Beyond a shift along each axis that it has, 1 is its
    orientation, 2 is that and its scale, 3 is its orientation and two tilts, and 4 is all of those.
    """
    size = positions.values.size
    if not positions.defect:
        return Epoch(positions, motions=np.empty((size, 0)), stretch=np.zeros(size), is_stored=True)

    known = ~np.isnan(positions.values)
    beyond_shifts = positions.defect - np.count_nonzero(known.any(axis=0))
    is_scale_open = beyond_shifts in (2, 4)
    axes = np.eye(3)
    arms = arms_of(positions.values)
    stretch = arms.copy()
    if beyond_shifts < 2:  # its heights may be levelled, and so need not follow its lengths
        stretch[:, UP] = 0

    motions = [axis * known for axis in axes]
    if beyond_shifts > 0:
        motions.append(np.cross(arms, axes[UP]) * known)
    if is_scale_open:
        motions.append(stretch)
    if beyond_shifts > 2:
        motions.append(np.cross(arms, axes[EAST]) * known)
        motions.append(np.cross(arms, axes[NORTH]) * known)
    return Epoch(
        positions,
        motions=np.column_stack([motion.ravel() for motion in motions]),
        stretch=np.zeros(size) if is_scale_open else stretch.ravel(),
        is_stored=True,
    )


def adjusted_epoch(solution: Solution, wanted: Collection[str]) -> Epoch:
    """Return the epoch of the `wanted` stations of a solution, without the mistakes that its diagnosis identifies."""
    network = solution.network
    diagnosis = solution.diagnosis
    stations = np.flatnonzero([name in wanted for name in network.stations.name.tolist()])

    faults = [cause.description for cause in diagnosis.leading if cause.mistake or diagnosis.is_unexplained]
    is_unexplained = diagnosis.is_unexplained or any(fault.kind in CONTROL_MISTAKES for fault in faults)
    correction = diagnosis.best if faults and not is_unexplained else None
    meant = _corrected(solution, correction) if correction else solution
    estimate = meant.estimate
    to_coordinates = meant.axes.differences(stations)  # from changes of the unknowns

    covariance = meant.covariance(stations)
    uncorrected = None
    lead = "this epoch fails its own tests"
    if correction:
        covariance += _doubt(meant, correction, diagnosis.close_rivals, stations, to_coordinates)
        uncorrected = PositionSet.of(solution).selection(stations, solution.covariance(stations))
        lead = "this epoch has a mistake, which is taken out"
    positions = PositionSet.of(meant).selection(stations, covariance)

    return Epoch(
        positions=replace(positions, warnings=solution.warnings),
        motions=to_coordinates @ estimate.datum.motions if estimate.datum else np.empty((len(covariance), 0)),
        stretch=to_coordinates @ _effect_of(_lengths(solution, meant), estimate),
        squares=correction.stated_squares if correction else estimate.sum_of_squares,
        dof=correction.dof if correction else estimate.dof,
        causes=diagnosis.records(),
        cautions=[network.problem(f"{lead}: {fault.text} {fault.remedy}") for fault in faults],
        uncorrected=uncorrected,
        is_unexplained=is_unexplained,
        is_noisy=any(not cause.mistake and not cause.description.blames_large_sigmas for cause in diagnosis.leading),
        has_outliers=solution.assessment.outlier_test.passed is False,
        fails_variance_test=bool(solution.assessment.variance_test.too_large),
    )


def _corrected(solution: Solution, explanation: Explanation) -> Solution:
    """Return the solution with the mistakes of this explanation corrected."""
    return solution.with_estimate(replace(explanation.case.estimate, parameters=explanation.parameters))


def _lengths(booked: Solution, meant: Solution) -> Floats:
    """Return the corrected observations that give the scale, and zero for the rest.

    They are the distances, or if none were booked, the GNSS vectors.
    """
    observations = meant.network.used
    has_distances = booked.network.used.of(*kinds.DISTANCES).any()
    gives_scale = observations.of(*kinds.DISTANCES) if has_distances else observations.of(*kinds.VECTORS)
    return np.where(gives_scale, observations.value, 0)


def _effect_of(errors: Floats, estimate: Estimate) -> Floats:
    """Return the change of the unknowns that errors e in the observations make: Q Aᵀ P e."""
    return estimate.cofactors.times(estimate.weighted_design.T @ errors)


def _doubt(
    meant: Solution, correction: Explanation, rivals: Sequence[Explanation], stations: Indices, to_coordinates: Sparse
) -> Floats:
    """Return what a correction adds to the covariance matrix of these stations.

    The sizes of its mistakes are only estimates. And any of its close rivals may be the truth instead.
    """
    estimate = meant.estimate
    errors = _unit_errors(correction, len(estimate.residuals))
    shifts = to_coordinates @ _effect_of(errors, estimate)
    doubt: Floats = shifts @ _covariance_of_sizes(errors, estimate) @ shifts.T
    for rival in rivals:
        apart = _corrected(meant, rival).axes.coordinates - meant.axes.coordinates
        apart = np.nan_to_num(apart)[stations].ravel()
        doubt += np.outer(apart, apart)
    return doubt


def _unit_errors(correction: Explanation, observation_count: int) -> Floats:
    """Return a column for each size that was fitted to a mistake: what a unit of it adds to each observation."""
    patterns = [np.empty((0, observation_count))]
    for mistake in correction.mistakes:
        pattern = np.zeros((len(mistake.slopes), observation_count))
        pattern[:, mistake.rows] = mistake.slopes
        patterns.append(pattern)
    return np.vstack(patterns).T


def _covariance_of_sizes(errors: Floats, estimate: Estimate) -> Floats:
    """Return the covariance matrix of the sizes of these columns of errors E, as the residuals show them.

    It is the pseudo-inverse of Eᵀ P Qᵥ P E. The columns are in different units, so each is scaled to unit weight first.
    """
    weighted = estimate.covariance.weight @ errors
    norms = np.sqrt((errors * weighted).sum(axis=0))
    to_unit_weight = ratio(1.0, norms, otherwise=0.0)
    scaling = np.outer(to_unit_weight, to_unit_weight)
    normal = weighted.T @ estimate.unexplained(errors)
    return np.asarray(np.linalg.pinv(normal * scaling, MIN_REDUNDANCY, hermitian=True) * scaling)
