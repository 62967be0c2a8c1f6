"""Meaning the two faces of a sight, and the collimation and index error that their differences show."""

from dataclasses import replace

import numpy as np

from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import Floats, Indices, Mask, labels, medians, pairs_in_turn, ratio
from geoadj.equations.sigmas import reading_deviations
from geoadj.errors import Problem, counted
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.field_records import BOTH_FACES, FACE_ONE, FACE_TWO
from geoadj.network.kinds import wrap
from geoadj.network.reduced import ReducedNetwork, SetupFaces
from geoadj.network.units import DEGREE
from geoadj.value_classes import value_class

# Beyond these, in radians and metres, two readings are not of the same thing, and a mean would hide which is right.
SAME_ANGLE, SAME_LENGTH = 0.05 * DEGREE, 0.05
MIN_PAIRS_FOR_MEDIAN = 3  # fewer cannot outvote a wrong one
MIN_ERROR_SIGMAS = 3.0  # a smaller collimation or index error may be noise, which a correction would only add
ERRORS = (kinds.DIRECTION, kinds.ZENITH)  # the kinds that show collimation, and index error


@value_class
class _Pairs:
    one: Indices  # the row in face one
    two: Indices
    difference: Floats  # face one less face two
    sigma: Floats  # of that

    def only(self, kept: Mask) -> "_Pairs":
        return _Pairs(self.one[kept], self.two[kept], self.difference[kept], self.sigma[kept])


def with_face_means(network: ReducedNetwork, steepness: Floats) -> ReducedNetwork:
    """For a network whose readings are turned to face one, and know their set-up and face.

    A sigma is that of one reading, so a mean has 1/√2 of it. `steepness` is 1 / sin z of each observation's shot.
    """
    observations = network.observations
    if not (observations.face == FACE_TWO).any():
        return network
    growth = np.where(observations.of(kinds.DIRECTION), steepness, 1.0)  # of an error, from that on a level sight
    # A cell for each set-up's collimation and index error, and a last one for the distances, which have neither.
    cell_count = len(ERRORS) * (int(observations.setup.max()) + 1) + 1
    cells = np.full(len(observations), cell_count - 1)
    for number, kind in enumerate(ERRORS):
        cells[observations.of(kind)] = len(ERRORS) * observations.setup[observations.of(kind)] + number

    sigmas = reading_deviations(network)
    pairs, warnings = _without_strays(network, _find_pairs(network, sigmas), cells, growth)
    halves, half_sigmas = (column / 2 / growth[pairs.one] for column in (pairs.difference, pairs.sigma))
    counts = np.bincount(cells[pairs.one], minlength=cell_count)
    errors = ratio(np.bincount(cells[pairs.one], halves, cell_count), counts)
    error_sigmas = ratio(np.sqrt(np.bincount(cells[pairs.one], half_sigmas**2, cell_count)), counts)
    errors[-1], error_sigmas[-1] = 0.0, np.inf
    spreads = np.abs(pairs.difference - 2 * errors[cells[pairs.one]] * growth[pairs.one])
    others = np.where(cells[pairs.one] == cell_count - 1, np.inf, counts[cells[pairs.one]])
    warnings += _disagreement(network, pairs, spreads, pairs.sigma * np.sqrt(1 - 1 / others))

    unpaired = (observations.setup != NONE) & observations.active
    unpaired[pairs.one] = unpaired[pairs.two] = False
    significant = np.abs(errors) > MIN_ERROR_SIGMAS * error_sigmas
    correctable = unpaired & significant[cells] & ~network.independent_rows()
    setups = _summaries(network, pairs, errors, unpaired & (observations.face == FACE_TWO), correctable)
    rows = np.flatnonzero(correctable)
    relative_sigmas = ratio(error_sigmas[cells[rows]] * growth[rows], sigmas[rows], otherwise=0.0)
    network = _corrected(network, rows, errors[cells[rows]] * growth[rows], relative_sigmas)
    network = _meaned(network, pairs, np.where(others > 1, spreads, np.nan))
    earlier, later = np.sort([pairs.one, pairs.two], axis=0).tolist()
    network = network.recording(setups=setups, meaned=(tuple(earlier), tuple(later)))
    return replace(network, warnings=(*network.warnings, *warnings))


def _find_pairs(network: ReducedNetwork, sigmas: Floats) -> _Pairs:
    """The n-th reading in face one with the n-th in face two, of those that agree in everything but face and value."""
    observations = network.observations
    eligible = (observations.setup != NONE) & observations.active & ~observations.held & ~network.independent_rows()
    eligible &= np.isin(observations.face, (FACE_ONE, FACE_TWO))
    if network.correlation is not None:
        eligible &= np.diff(network.correlation.indptr) == 0
    rows = np.flatnonzero(eligible)
    chosen = observations.take(rows)
    sight = labels(
        *(chosen.setup, chosen.target, chosen.kind, chosen.direction_set, chosen.instrument, chosen.group),
        *(chosen.instrument_height, chosen.target_height, np.isnan(chosen.sigma)),
    )
    one, two = (rows[places] for places in pairs_in_turn(sight, chosen.face == FACE_ONE))
    difference = observations.value[one] - observations.value[two]
    difference = np.where(observations.angular[one], wrap(difference), difference)
    return _Pairs(one, two, difference, np.hypot(sigmas[one], sigmas[two]))


def _without_strays(
    network: ReducedNetwork, pairs: _Pairs, cells: Indices, growth: Floats
) -> tuple[_Pairs, list[Problem]]:
    angular, cell = network.observations.angular[pairs.one], cells[pairs.one]
    level_differences = pairs.difference / growth[pairs.one]
    has_median = angular & (np.bincount(cell)[cell] >= MIN_PAIRS_FOR_MEDIAN)
    usual = np.where(has_median, medians(level_differences, cell)[cell], 0.0)
    limits = np.where(angular, SAME_ANGLE, SAME_LENGTH)
    stray = np.abs(level_differences - usual) > limits
    consequence = "They are not meaned, so that the adjustment can tell which is wrong."
    return pairs.only(~stray), _name_worst(network, pairs.only(stray), np.abs(pairs.difference[stray]), consequence)


def _disagreement(network: ReducedNetwork, pairs: _Pairs, spreads: Floats, sigmas: Floats) -> list[Problem]:
    """A mean hides half of an error in one face, and all of it from a sight that nothing else checks."""
    alpha = network.settings.alpha0 / max(len(spreads), 1)  # for the whole job, so that a sound one seldom warns
    beyond = ratio(spreads, sigmas, otherwise=0.0) > np.sqrt(chi_square_critical(alpha, 1))
    consequence = "That is more than their sigmas and the set-up's other pairs allow. They are meaned: check both."
    return _name_worst(network, pairs.only(beyond), spreads[beyond], consequence)


def _name_worst(network: ReducedNetwork, pairs: _Pairs, sizes: Floats, consequence: str) -> list[Problem]:
    if not len(sizes):
        return []
    observations, worst = network.observations, int(ratio(sizes, pairs.sigma, otherwise=0.0).argmax())
    one, two = pairs.one[worst], pairs.two[worst]
    others = f", and so do {counted(len(sizes) - 1, 'other pair')}" if len(sizes) > 1 else ""
    message = (
        f"the two faces of the {network.describe(observations, one)}, here and on {network.place(observations, two)}, "
        f"disagree by {network.units.amount(sizes[worst], observations.angular[one])}{others}. {consequence}"
    )
    return [network.problem(message, observations, one)]


def _corrected(network: ReducedNetwork, rows: Indices, errors: Floats, relative_sigmas: Floats) -> ReducedNetwork:
    """Readings in one face, freed of the error that the means beside them are free of, and widened by its sigma.

    `relative_sigmas` are those of the errors, over those of the readings.
    """
    observations = network.observations
    values, face, widening = observations.value.copy(), observations.face.copy(), np.ones(len(observations))
    values[rows] -= np.where(face[rows] == FACE_TWO, -errors, errors)
    face[rows] = BOTH_FACES
    widening[rows] = np.hypot(1, relative_sigmas)
    observations = replace(observations, value=values, face=face, sigma_factor=observations.sigma_factor * widening)
    return replace(network, observations=observations)


def _meaned(network: ReducedNetwork, pairs: _Pairs, spreads: Floats) -> ReducedNetwork:
    """Each mean takes the place of the earlier of its readings."""
    observations = network.observations
    first, second = np.minimum(pairs.one, pairs.two), np.maximum(pairs.one, pairs.two)
    means = observations.value[pairs.one] - pairs.difference / 2
    changes = {
        "value": np.where(observations.angular[first], means % (2 * np.pi), means),
        "sigma": np.hypot(observations.sigma[first], observations.sigma[second]) / np.sqrt(2),
        "sigma_factor": observations.sigma_factor[first] / np.sqrt(2),
        "growth_factor": observations.growth_factor[first] / np.sqrt(2),
        "face": BOTH_FACES,
        "readings": 2,
        "spread": spreads,
    }
    columns = {name: getattr(observations, name).copy() for name in changes}
    for name, values in changes.items():
        columns[name][first] = values
    kept = np.isin(np.arange(len(observations)), second, invert=True)
    correlation = None if network.correlation is None else network.correlation[kept][:, kept]
    return replace(network, observations=replace(observations, **columns).take(kept), correlation=correlation)


def _summaries(
    network: ReducedNetwork, pairs: _Pairs, errors: Floats, turned: Mask, corrected: Mask
) -> tuple[SetupFaces, ...]:
    observations, setups = network.observations, network.observations.setup
    count, paired = int(setups.max()) + 1, np.isin(np.arange(len(observations)), pairs.one)

    def shots(rows: Mask) -> Indices:
        """In each set-up: of the kind of angle that has the most."""
        most: Indices = np.max(
            [np.bincount(setups[rows & observations.of(k)], minlength=count) for k in ERRORS], axis=0
        )
        return most

    tallies = np.column_stack([shots(paired), shots(turned), shots(corrected)])
    numbers, first_rows = np.unique(setups, return_index=True)
    return tuple(
        SetupFaces(
            int(observations.origin[row]),
            int(observations.file[row]),
            int(observations.line[row]),
            pairs=int(tallies[number, 0]),
            collimation=float(errors[len(ERRORS) * number]),
            index_error=float(errors[len(ERRORS) * number + 1]),
            turned=int(tallies[number, 1]),
            corrected=int(tallies[number, 2]),
        )
        for number, row in zip(numbers.tolist(), first_rows.tolist(), strict=True)
        if number != NONE and tallies[number].any()
    )
