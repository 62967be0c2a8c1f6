"""What looks wrong in an adjusted network although no test can show it."""

from geoadj.errors import Problem
from geoadj.mistakes.approximations import far_off_approximations
from geoadj.mistakes.closing_shots import landings, same_marks, suggest_aliases
from geoadj.mistakes.earth_cautions import earth_cautions
from geoadj.solving.attempt import Attempt


def suspicions(attempt: Attempt) -> list[Problem]:
    """Return warnings of wrong approximations, of one mark under two names, and of a doubtful model of the earth."""
    network = attempt.model.network
    coordinates = attempt.model.coordinates(attempt.estimate.parameters)
    landed = landings(network, coordinates) if network.books else []
    return [
        *far_off_approximations(network, coordinates),
        *suggest_aliases(network, landed),
        *same_marks(network, coordinates, but=[landing.station for landing in landed]),
        *earth_cautions(attempt, coordinates),
    ]
