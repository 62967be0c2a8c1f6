"""A network with some mistakes corrected, as the search for causes asks for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoadj.analysis.causes.mistake import Mistake, Noise, Sizes, Weighting
from geoadj.arrays import Floats
from geoadj.equations.equations import Equations
from geoadj.equations.model import NetworkModel
from geoadj.estimation.estimate import Estimate
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.fronts import FrontTree
from geoadj.estimation.gauss_markov import solve
from geoadj.mistakes.bookings import Bookings
from geoadj.mistakes.catalogue import possible_mistakes
from geoadj.mistakes.catalogue.entry import FieldMistake
from geoadj.mistakes.catalogue.noises import UnstatedCentring, possible_noises
from geoadj.mistakes.evidence import Evidence
from geoadj.network import kinds
from geoadj.network.details import detail_points
from geoadj.network.kinds import EAST, NORTH
from geoadj.network.reduced import ReducedNetwork

MAX_LINEAR_TURN = 1e-3  # radians; a step along the tangent follows a turn this small to 0.5 ppm of the sight


@dataclass(frozen=True)
class NetworkCase:
    """A network with some mistakes corrected, adjusted in one linear step. It is the search's `Case` for networks."""

    bookings: Bookings
    network: ReducedNetwork  # with the corrections, and only the observations that are used
    model: NetworkModel
    estimate: Estimate
    start: Floats  # the parameters at which it is linearised
    sizes: Sizes  # of the mistakes that are corrected

    @classmethod
    def adjusted(cls, bookings: Bookings, model: NetworkModel, estimate: Estimate) -> "NetworkCase":
        """Return the case of a finished adjustment, in which nothing is corrected."""
        return cls(bookings, bookings.network, model, estimate, start=estimate.parameters, sizes={})

    @classmethod
    def at(
        cls,
        bookings: Bookings,
        sizes: Sizes,
        coordinates: Floats,
        weighting: Weighting | None = None,
        like: "NetworkCase | None" = None,
    ) -> "NetworkCase | None":
        """Return the case with these corrections and weights, one step from the coordinates; None if that fails.

        A case that it is `like` may lend its order of elimination.
        """
        network, corrections = _with_corrections(bookings.network, sizes, coordinates)
        network, weight_factors = _with_weighting(network, weighting)
        coordinates = _with_details_turned(network, on_control(network, coordinates))
        if not np.isfinite(coordinates[network.observed]).all():
            return None
        tree = _borrowed_tree(like, network)
        try:
            model = NetworkModel(network, coordinates)
            estimate = solve(model, model.start, weight_factors=weight_factors, tree=tree, linear_only=True)
        except (EstimationFailure, np.linalg.LinAlgError):
            return None
        return cls(bookings, network, model, estimate, model.start, corrections)

    @cached_property
    def evidence(self) -> Evidence:
        """What the catalogue is shown of this case."""
        return Evidence(
            bookings=self.bookings,
            network=self.network,
            coordinates=self.model.coordinates(self.start),
            w=self.estimate.w,
            sigma=self.estimate.covariance.sigma,
            misclosures=self._misclosures,
        )

    @cached_property
    def _misclosures(self) -> Floats:
        """The residuals before the step: v − A Δx."""
        step = self.estimate.parameters - self.start
        misclosures: Floats = self.estimate.residuals - self.estimate.design @ step
        return misclosures

    @property
    def starting_squares(self) -> float:
        """The weighted sum of squares before the step."""
        weighted = self.estimate.covariance.weight @ self._misclosures
        return float(self._misclosures @ weighted)

    def mistakes(self) -> Sequence[Mistake]:
        """Return the further mistakes that are worth weighing."""
        return possible_mistakes(self.evidence, self.estimate)

    def noises(self) -> Sequence[Noise]:
        """Return the noises that the sigmas may leave out."""
        return list(possible_noises(self.evidence))

    def corrected(self, sizes: Sizes, parameters: Floats, weighting: Weighting | None) -> "NetworkCase | None":
        """Return the case with just these corrections and weights, one step from the parameters; None if that fails."""
        coordinates = self.model.coordinates(parameters)
        return NetworkCase.at(self.bookings, sizes, coordinates, weighting, like=self)

    def results(self, parameters: Floats) -> Floats:
        """Return the coordinates that are adjusted, in metres, as one vector."""
        return self.model.coordinates(parameters)[self.network.adjustable]


def field_mistakes(sizes: Sizes) -> Iterator[tuple[FieldMistake, Floats]]:
    """Yield each mistake with its size, typed as the `FieldMistake` that every mistake of a network is."""
    for mistake, size in sizes.items():
        assert isinstance(mistake, FieldMistake)
        yield mistake, size


def on_control(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Return the coordinates, with those that the network fixes as it states them."""
    return np.where(network.stations.fixed, network.stations.coordinates, coordinates)


def _with_corrections(network: ReducedNetwork, sizes: Sizes, coordinates: Floats) -> tuple[ReducedNetwork, Sizes]:
    """Return the network without these mistakes; and their sizes again, by each mistake with its slopes there."""
    corrections: dict[Mistake, Floats] = {}
    for mistake, size in field_mistakes(sizes):
        network, relinearised = mistake.corrected(network, size, on_control(network, coordinates))
        corrections[relinearised] = size
    return network, corrections


def _with_weighting(network: ReducedNetwork, weighting: Weighting | None) -> tuple[ReducedNetwork, Floats | None]:
    """Return the network to solve, and any factors on its weights.

    Centring correlates the observations of a set-up, which no factors can do, so it goes into the network's sigmas.
    """
    if weighting is None:
        return network, None
    if isinstance(weighting.noise, UnstatedCentring):
        return weighting.noise.added(network, weighting.amounts), None
    return network, weighting.factors


def _borrowed_tree(like: NetworkCase | None, network: ReducedNetwork) -> FrontTree | None:
    """Return the other case's order of elimination, if it serves this network.

    It does as long as every observation joins the same stations, and is correlated with the same others.
    """
    if like is None or like.network.sigmas != network.sigmas:
        return None
    ours, theirs = network.observations, like.network.observations
    joins_same_stations = (
        np.array_equal(ours.origin, theirs.origin)
        and np.array_equal(ours.target, theirs.target)
        and np.array_equal(ours.backsight, theirs.backsight)
    )
    return like.estimate.cofactors.factor.tree if joins_same_stations else None


def _with_details_turned(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Return the coordinates with each detail point that is far from its direction turned onto it.

    A corrected backsight can turn the details of its set-up by any angle, which no linear step follows.
    """
    used = network.observations
    is_direction = used.of(kinds.DIRECTION)
    if not is_direction.any():
        return coordinates
    is_to_detail = is_direction & detail_points(network)[used.target]
    if not is_to_detail.any():
        return coordinates

    # Only the other directions orient the sets.
    orienting = Equations(network, used.take(is_direction & ~is_to_detail))
    to_details = used.take(is_to_detail)
    turns = orienting.of(to_details).misclosures(orienting.state(coordinates))
    is_far = np.abs(turns) > MAX_LINEAR_TURN
    origins = to_details.origin[is_far]
    targets = to_details.target[is_far]

    lines = coordinates[targets] - coordinates[origins]
    sights = lines[:, NORTH] + 1j * lines[:, EAST]  # whose phase is the azimuth
    rotations = np.exp(-1j * turns[is_far])
    turned_sights = sights * rotations
    turned = coordinates.copy()
    turned[targets, NORTH] = coordinates[origins, NORTH] + turned_sights.real
    turned[targets, EAST] = coordinates[origins, EAST] + turned_sights.imag
    return turned
