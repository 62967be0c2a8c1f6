"""Whether the misfit of an epoch that holds its control may be a movement of that control.

With one sight to a mark, a wrong target height and a mark that has sunk are the same data. The diagnosis prefers the
mistake, which is the commoner. Here only the fit counts: a mistake stands if it is still needed with the control free.
"""

from collections.abc import Sequence

import numpy as np

from geoadj.adjustment.pipeline import AdjustedJob
from geoadj.adjustment.solution import Solution
from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.mistake import Mistake
from geoadj.analysis.causes.rule import DECISIVE
from geoadj.analysis.distributions import chi_square_critical
from geoadj.arrays import Floats, Indices, ratio
from geoadj.assumptions import Assumption, assumed
from geoadj.errors import listing
from geoadj.mistakes.case import NetworkCase
from geoadj.mistakes.catalogue.marks import control_variants
from geoadj.tasks.comparison.open_movement import MIN_CLEAR_SIGMAS, OpenMovement

ALPHA = 0.001  # of each test here, as for one observation
MIN_REDUNDANCY = 1e-6  # of the best-shown combination of columns; one with less leaves no trace in the residuals
NONLINEARITY = 1e-4  # of what a gross mistake explains: the linear model may be wrong by so much


class _Fits:
    """Least-squares fits of some of these mistakes to the residuals that an explanation accounts for."""

    def __init__(self, explanation: Explanation, mistakes: Sequence[Mistake]) -> None:
        estimate = explanation.case.estimate
        count = len(estimate.residuals)
        errors = unit_errors(mistakes, count)
        self._owners = np.repeat(np.arange(len(mistakes)), [len(mistake.slopes) for mistake in mistakes])
        taken_out = np.zeros(count)
        for mistake, size in explanation.sizes.items():
            taken_out[mistake.rows] += size @ mistake.slopes
        misfit = estimate.unexplained(taken_out[:, None])[:, 0] - explanation.residuals

        # The columns are in different units, so each is scaled to unit weight.
        weighted = estimate.covariance.weight @ errors
        self._units = ratio(1.0, np.sqrt((errors * weighted).sum(axis=0)), otherwise=0.0)
        self._normal = weighted.T @ estimate.unexplained(errors) * np.outer(self._units, self._units)
        self._pulls = weighted.T @ misfit * self._units

    def of(self, numbers: Sequence[int]) -> tuple[float, int, Floats]:
        """Return what the mistakes with these numbers take off the sum of squares, its dof, and their sizes."""
        columns = np.flatnonzero(np.isin(self._owners, numbers))
        values, vectors = np.linalg.eigh(self._normal[np.ix_(columns, columns)])
        is_shown = values > MIN_REDUNDANCY
        sizes = vectors[:, is_shown] @ (self._pulls[columns] @ vectors[:, is_shown] / values[is_shown])
        return float(sizes @ self._pulls[columns]), int(is_shown.sum()), sizes * self._units[columns]

    def gain(self, numbers: Sequence[int], beside: Sequence[int]) -> tuple[float, int]:
        """Return what some mistakes take off the sum of squares that others leave, and its dof."""
        together, rank_together, _ = self.of([*numbers, *beside])
        without, rank_without, _ = self.of(beside)
        return together - without, rank_together - rank_without


def unit_errors(mistakes: Sequence[Mistake], observation_count: int) -> Floats:
    """Return a column for each size of each mistake: what a unit of it adds to each observation."""
    patterns = [np.empty((0, observation_count))]
    for mistake in mistakes:
        pattern = np.zeros((len(mistake.slopes), observation_count))
        pattern[:, mistake.rows] = mistake.slopes
        patterns.append(pattern)
    return np.vstack(patterns).T


def disputed_control(job: AdjustedJob) -> Assumption | None:
    """Return the control whose movement would account for the misfit, likeliest first; None if none would.

    It is an `OpenMovement` if the misfit is too large to be chance. Observations that were rejected count too.
    """
    solution = job.rejection.before if job.rejection else job.solution
    if not isinstance(solution, Solution):
        return None
    best = solution.diagnosis.best
    faults = [cause for cause in solution.diagnosis.leading if not cause.description.blames_large_sigmas]
    if best is None or not faults or not isinstance(best.case, NetworkCase):
        return None
    evidence = best.case.evidence
    variants = {station: list(control_variants(evidence, station)) for station in evidence.control_stations.tolist()}
    stations = [station for station, own in variants.items() if own]
    mistakes = [mistake for mistake in best.mistakes if len(mistake.slopes)]
    fits = _Fits(best, [*mistakes, *(variants[station][-1] for station in stations)])
    found = list(range(len(mistakes)))
    control = list(range(len(mistakes), len(mistakes) + len(stations)))

    # What freeing the control explains beyond the mistakes, and which of them it makes needless.
    beyond, rank = fits.gain(control, beside=found)
    variance = max((best.squares - beyond) / (best.dof - rank), 1.0) if best.dof > rank else 1.0
    needed = [number for number in found if _is_needed(fits, number, found, control, variance)]
    explains_more = rank > 0 and beyond > variance * chi_square_critical(ALPHA, rank)
    if not stations or (needed == found and not explains_more):
        return None

    gains = np.array([fits.gain([number], beside=needed)[0] for number in control]) / variance
    suspects: Indices = np.argsort(-gains.round(1), kind="stable")
    suspects = suspects[gains[suspects] > gains.max() - DECISIVE]
    likeliest = int(suspects[0])
    sizes = fits.of([*needed, control[likeliest]])[2]
    shift = float(np.linalg.norm(sizes[-len(variants[stations[likeliest]][-1].slopes) :]))

    network = solution.network
    names = tuple(evidence.bookings.name(stations[number]) for number in suspects.tolist())
    rivals = [cause for cause in faults if cause.mistake not in [mistakes[number] for number in needed]]
    rivals = [cause for cause in rivals if cause.description.kind != "control"]
    message = f"the control at {listing(names, 'or')} may have moved, by {network.units.amount(shift)}."
    if rivals:
        message += f" This fits no better: {rivals[0].description.text}"
    message += " Check the mark and the field book; then correct the one that is wrong, or release the station."
    place = network.problem(message, network.stations, network.stations.index[names[0]])
    if gains.max() < MIN_CLEAR_SIGMAS**2:
        return assumed("mistake", place, could_move=False, stations=names)
    return OpenMovement(
        message,
        place.file,
        place.line,
        kind="mistake",
        could_move=True,
        lines=(place.line,) if place.line else (),
        stations=names,
        suspects=names,
        shift=shift,
    )


def _is_needed(fits: _Fits, number: int, found: Sequence[int], control: Sequence[int], variance: float) -> bool:
    """Return whether a mistake is significant with the control free, or keeps most of what it explained."""
    others = [other for other in found if other != number]
    with_control_held, rank = fits.gain([number], beside=others)
    with_control_free, _ = fits.gain([number], beside=[*others, *control])
    limit = min(variance * chi_square_critical(ALPHA, max(rank, 1)), with_control_held / 2)
    return with_control_free >= limit + NONLINEARITY * with_control_held
