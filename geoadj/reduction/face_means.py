"""Meaning the two faces of a sight, and the collimation and index error that their differences show."""

from dataclasses import replace

import numpy as np

from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import Floats, Indices, Mask, labels, medians, pairs_in_turn, ratio
from geoadj.equations.sigmas import reading_deviations
from geoadj.errors import Problem, counted
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.field_records import BOTH_FACES, FACE_ONE, FACE_TWO
from geoadj.network.kinds import wrap
from geoadj.network.reduced import ReducedNetwork, SetupFaces
from geoadj.network.units import DEGREE
from geoadj.value_classes import value_class

# Beyond these, two readings are not of the same thing, and a mean would hide which is right.
SAME_ANGLE = 0.05 * DEGREE
SAME_LENGTH = 0.05  # metres
MIN_PAIRS_FOR_MEDIAN = 3  # fewer cannot outvote a wrong one
MIN_ERROR_SIGMAS = 3.0  # a smaller collimation or index error may be noise, which a correction would only add
ERRORS = (kinds.DIRECTION, kinds.ZENITH)  # the kinds that show collimation, and index error


@value_class
class _FacePairs:
    """Sights that were read in both faces. Each array has an entry for each pair, in metres or radians."""

    one: Indices  # the row in face one
    two: Indices
    difference: Floats  # face one less face two
    sigma: Floats  # of that

    def only(self, kept: Mask) -> "_FacePairs":
        return _FacePairs(self.one[kept], self.two[kept], self.difference[kept], self.sigma[kept])


@value_class
class _InstrumentErrors:
    """The collimation and the index error of each set-up in turn, in radians; and last a zero, for the distances."""

    values: Floats  # by which face one reads too much on a level sight; NaN without a pair to show it
    sigmas: Floats
    pair_counts: Floats  # that each is the mean of; infinity for the last, which takes nothing from its pairs


def with_face_means(network: ReducedNetwork, steepness: Floats) -> ReducedNetwork:
    """Return the network with each pair of faces as its mean, and other readings freed of the errors that pairs show.

    Its readings must be turned to face one, and know their set-up and face. A sigma is that of one reading, so a mean
    has 1/√2 of it. `steepness` is 1 / sin z of each observation's shot.
    """
    observations = network.observations
    if not (observations.face == FACE_TWO).any():
        return network
    growth = np.where(observations.of(kinds.DIRECTION), steepness, 1.0)  # of an error, from that on a level sight
    error_of, error_count = _error_numbers(observations)
    sigmas = reading_deviations(network)
    pairs, warnings = _without_strays(network, _find_pairs(network, sigmas), error_of, growth)
    errors = _mean_errors(pairs, error_of[pairs.one], growth[pairs.one], error_count)

    # What the instrument's error leaves of a pair's difference is the spread of its readings.
    spreads = np.abs(pairs.difference - 2 * errors.values[error_of[pairs.one]] * growth[pairs.one])
    pair_counts = errors.pair_counts[error_of[pairs.one]]
    warnings += _disagreement(network, pairs, spreads, pairs.sigma * np.sqrt(1 - 1 / pair_counts))

    unpaired = (observations.setup != NONE) & observations.active
    unpaired[pairs.one] = False
    unpaired[pairs.two] = False
    is_significant = np.abs(errors.values) > MIN_ERROR_SIGMAS * errors.sigmas
    correctable = unpaired & is_significant[error_of] & ~network.independent_rows()
    setups = _summaries(observations, pairs, errors, unpaired & (observations.face == FACE_TWO), correctable)

    rows = np.flatnonzero(correctable)
    relative_sigmas = ratio(errors.sigmas[error_of[rows]] * growth[rows], sigmas[rows], otherwise=0.0)
    network = _corrected(network, rows, errors.values[error_of[rows]] * growth[rows], relative_sigmas)
    network = _meaned(network, pairs, np.where(pair_counts > 1, spreads, np.nan))
    earlier, later = np.sort([pairs.one, pairs.two], axis=0).tolist()
    network = network.recording(setups=setups, meaned=(tuple(earlier), tuple(later)))
    return replace(network, warnings=(*network.warnings, *warnings))


def _error_numbers(observations: Observations) -> tuple[Indices, int]:
    """Return which of the `_InstrumentErrors` each observation has, and how many there are."""
    count = len(ERRORS) * (int(observations.setup.max()) + 1) + 1
    numbers = np.full(len(observations), count - 1)
    for offset, kind in enumerate(ERRORS):
        of_kind = observations.of(kind)
        numbers[of_kind] = len(ERRORS) * observations.setup[of_kind] + offset
    return numbers, count


def _find_pairs(network: ReducedNetwork, sigmas: Floats) -> _FacePairs:
    """Return the n-th reading in face one with the n-th in face two, of those alike in all but face and value."""
    observations = network.observations
    eligible = (observations.setup != NONE) & observations.active & ~observations.held & ~network.independent_rows()
    eligible &= np.isin(observations.face, (FACE_ONE, FACE_TWO))
    if network.correlation is not None:
        is_uncorrelated = np.diff(network.correlation.indptr) == 0
        eligible &= is_uncorrelated
    rows = np.flatnonzero(eligible)
    chosen = observations.take(rows)
    sights = labels(
        chosen.setup,
        chosen.target,
        chosen.kind,
        chosen.direction_set,
        chosen.instrument,
        chosen.group,
        chosen.instrument_height,
        chosen.target_height,
        np.isnan(chosen.sigma),
    )
    in_one, in_two = pairs_in_turn(sights, chosen.face == FACE_ONE)
    one, two = rows[in_one], rows[in_two]
    difference = observations.value[one] - observations.value[two]
    difference = np.where(observations.angular[one], wrap(difference), difference)
    return _FacePairs(one, two, difference, np.hypot(sigmas[one], sigmas[two]))


def _without_strays(
    network: ReducedNetwork, pairs: _FacePairs, error_of: Indices, growth: Floats
) -> tuple[_FacePairs, list[Problem]]:
    """Return the pairs whose faces differ about as those of their set-up do, and a warning of any others."""
    angular = network.observations.angular[pairs.one]
    errors = error_of[pairs.one]
    level_differences = pairs.difference / growth[pairs.one]
    has_median = angular & (np.bincount(errors)[errors] >= MIN_PAIRS_FOR_MEDIAN)
    usual = np.where(has_median, medians(level_differences, errors)[errors], 0.0)
    is_stray = np.abs(level_differences - usual) > np.where(angular, SAME_ANGLE, SAME_LENGTH)
    strays = pairs.only(is_stray)
    consequence = "They are not meaned, so that the adjustment can tell which is wrong."
    return pairs.only(~is_stray), _name_worst(network, strays, np.abs(strays.difference), consequence)


def _mean_errors(pairs: _FacePairs, error_of: Indices, growth: Floats, count: int) -> _InstrumentErrors:
    """Return each error as the mean of half the differences of its pairs, taken back to a level sight."""
    halves = pairs.difference / 2 / growth
    half_sigmas = pairs.sigma / 2 / growth
    pair_counts = np.bincount(error_of, minlength=count).astype(float)
    values = ratio(np.bincount(error_of, halves, count), pair_counts)
    sigmas = ratio(np.sqrt(np.bincount(error_of, half_sigmas**2, count)), pair_counts)
    values[-1] = 0.0
    sigmas[-1] = np.inf
    pair_counts[-1] = np.inf
    return _InstrumentErrors(values, sigmas, pair_counts)


def _disagreement(network: ReducedNetwork, pairs: _FacePairs, spreads: Floats, sigmas: Floats) -> list[Problem]:
    """Return a warning if any spread is beyond its sigma.

    A mean hides half of an error in one face, and all of it from a sight that nothing else checks.
    """
    alpha = network.settings.alpha0 / max(len(spreads), 1)  # for the whole job, so that a sound one seldom warns
    beyond = ratio(spreads, sigmas, otherwise=0.0) > np.sqrt(chi_square_critical(alpha, 1))
    consequence = "That is more than their sigmas and the set-up's other pairs allow. They are meaned: check both."
    return _name_worst(network, pairs.only(beyond), spreads[beyond], consequence)


def _name_worst(network: ReducedNetwork, pairs: _FacePairs, sizes: Floats, consequence: str) -> list[Problem]:
    """Return one warning for pairs that disagree by these sizes, which names the worst; none if there are none."""
    if not len(sizes):
        return []
    observations = network.observations
    worst = int(ratio(sizes, pairs.sigma, otherwise=0.0).argmax())
    one, two = pairs.one[worst], pairs.two[worst]
    others = f", and so do {counted(len(sizes) - 1, 'other pair')}" if len(sizes) > 1 else ""
    message = (
        f"the two faces of the {network.describe(observations, one)}, here and on {network.place(observations, two)}, "
        f"disagree by {network.units.amount(sizes[worst], observations.angular[one])}{others}. {consequence}"
    )
    return [network.problem(message, observations, one)]


def _corrected(network: ReducedNetwork, rows: Indices, errors: Floats, relative_sigmas: Floats) -> ReducedNetwork:
    """Return the network with these readings in one face freed of an instrument error, as the means beside them are.

    Their sigmas grow by those of the errors. `relative_sigmas` are those of the errors, over those of the readings.
    """
    observations = network.observations
    values = observations.value.copy()
    values[rows] -= np.where(observations.face[rows] == FACE_TWO, -errors, errors)
    faces = observations.face.copy()
    faces[rows] = BOTH_FACES
    widening = np.ones(len(observations))
    widening[rows] = np.hypot(1, relative_sigmas)
    observations = replace(observations, value=values, face=faces, sigma_factor=observations.sigma_factor * widening)
    return replace(network, observations=observations)


def _meaned(network: ReducedNetwork, pairs: _FacePairs, spreads: Floats) -> ReducedNetwork:
    """Return the network with the mean of each pair in place of its earlier reading, and without the later one."""
    observations = network.observations
    earlier = np.minimum(pairs.one, pairs.two)
    later = np.maximum(pairs.one, pairs.two)
    means = observations.value[pairs.one] - pairs.difference / 2
    changes = {
        "value": np.where(observations.angular[earlier], means % (2 * np.pi), means),
        "sigma": np.hypot(observations.sigma[earlier], observations.sigma[later]) / np.sqrt(2),
        "sigma_factor": observations.sigma_factor[earlier] / np.sqrt(2),
        "growth_factor": observations.growth_factor[earlier] / np.sqrt(2),
        "face": BOTH_FACES,
        "readings": 2,
        "spread": spreads,
    }
    columns = {name: getattr(observations, name).copy() for name in changes}
    for name, values in changes.items():
        columns[name][earlier] = values

    kept = np.ones(len(observations), bool)
    kept[later] = False
    correlation = network.correlation
    if correlation is not None:
        correlation = correlation[kept][:, kept]
    return replace(network, observations=replace(observations, **columns).take(kept), correlation=correlation)


def _summaries(
    observations: Observations, pairs: _FacePairs, errors: _InstrumentErrors, turned: Mask, corrected: Mask
) -> tuple[SetupFaces, ...]:
    """Return what the faces show of each set-up in which any reading was meaned, `turned` or `corrected`."""
    paired = np.zeros(len(observations), bool)
    paired[pairs.one] = True
    pair_counts = _shots_by_setup(observations, paired)
    turned_counts = _shots_by_setup(observations, turned)
    corrected_counts = _shots_by_setup(observations, corrected)
    by_setup = errors.values[:-1].reshape(-1, len(ERRORS)).tolist()

    summaries = []
    setups, first_rows = np.unique(observations.setup, return_index=True)
    for setup, row in zip(setups.tolist(), first_rows.tolist(), strict=True):
        if setup == NONE or not (pair_counts[setup] or turned_counts[setup] or corrected_counts[setup]):
            continue
        collimation, index_error = by_setup[setup]
        summary = SetupFaces(
            station=int(observations.origin[row]),
            file=int(observations.file[row]),
            line=int(observations.line[row]),
            pairs=pair_counts[setup],
            collimation=collimation,
            index_error=index_error,
            turned=turned_counts[setup],
            corrected=corrected_counts[setup],
        )
        summaries.append(summary)
    return tuple(summaries)


def _shots_by_setup(observations: Observations, marked: Mask) -> list[int]:
    """Return how many shots of each set-up are marked, going by the kind of angle that has the most."""
    count = int(observations.setup.max()) + 1
    by_kind = [np.bincount(observations.setup[marked & observations.of(kind)], minlength=count) for kind in ERRORS]
    shots: list[int] = np.max(by_kind, axis=0).tolist()
    return shots
