"""The field mistakes that a network may hold, and its diagnosis."""

from collections.abc import Iterable

from geoadj.analysis.causes import Diagnosis, diagnose
from geoadj.mistakes.bookings import Bookings
from geoadj.mistakes.case import NetworkCase
from geoadj.mistakes.catalogue.noises import RAISE_ALL
from geoadj.mistakes.starts import starts_near_truth
from geoadj.network.reduced import ReducedNetwork
from geoadj.solving.attempt import Attempt, has_gross_misclosures
from geoadj.start import starting_coordinates


def diagnose_adjusted(attempt: Attempt) -> Diagnosis:
    model, estimate = attempt.model, attempt.estimate
    bookings = Bookings(model.network)
    adjusted = NetworkCase.adjusted(bookings, model, estimate)
    starts: Iterable[NetworkCase] = [adjusted]
    if has_gross_misclosures(model, estimate.parameters):
        starts = starts_near_truth(bookings, attempt.start.coordinates, adjusted)
    return diagnose(model.network.settings, adjusted, starts, int(estimate.test_count), RAISE_ALL)


def diagnose_unsolved(network: ReducedNetwork) -> Diagnosis:
    """Of a reduced network that has no least-squares solution as it stands."""
    start = starting_coordinates(network)
    starts = starts_near_truth(Bookings(network), None if start.guessed.any() else start.coordinates, None)
    return diagnose(network.settings, None, starts, len(network.used), RAISE_ALL)
