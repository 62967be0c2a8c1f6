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

LINEAR_TURN = 1e-3  # radians; a detail point that is further out is turned into place before the step


@dataclass(frozen=True)
class NetworkCase:
    bookings: Bookings
    network: ReducedNetwork  # with the corrections, and only the observations that are used
    model: NetworkModel
    estimate: Estimate
    start: Floats  # the parameters at which it is linearised
    sizes: Sizes

    @classmethod
    def adjusted(cls, bookings: Bookings, model: NetworkModel, estimate: Estimate) -> "NetworkCase":
        return cls(bookings, bookings.network, model, estimate, estimate.parameters, {})

    @classmethod
    def at(
        cls,
        bookings: Bookings,
        sizes: Sizes,
        coordinates: Floats,
        weighting: Weighting | None = None,
        like: "NetworkCase | None" = None,
    ) -> "NetworkCase | None":
        """None if there is no solution. A case that it is `like` may lend its order of elimination."""
        network, made = bookings.network, dict[Mistake, Floats]()
        for mistake, size in field_mistakes(sizes):
            network, relinearised = mistake.corrected(network, size, on_control(network, coordinates))
            made[relinearised] = size
        factors = None
        if weighting and isinstance(weighting.noise, UnstatedCentring):
            network = weighting.noise.added(network, weighting.amounts)
        elif weighting:
            factors = weighting.factors
        coordinates = _with_details_turned(network, on_control(network, coordinates))
        if not np.isfinite(coordinates[network.observed]).all():
            return None
        try:
            model = NetworkModel(network, coordinates)
            estimate = solve(model, model.start, weight_factors=factors, tree=_tree(like, network), linear_only=True)
        except (EstimationFailure, np.linalg.LinAlgError):
            return None
        return cls(bookings, network, model, estimate, model.start, made)

    @cached_property
    def evidence(self) -> Evidence:
        estimate, coordinates = self.estimate, self.model.coordinates(self.start)
        return Evidence(
            self.bookings, self.network, coordinates, estimate.w, estimate.covariance.sigma, self._misclosures
        )

    @cached_property
    def _misclosures(self) -> Floats:
        misclosures: Floats = self.estimate.residuals - self.estimate.design @ (self.estimate.parameters - self.start)
        return misclosures

    @property
    def starting_squares(self) -> float:
        return float(self._misclosures @ (self.estimate.covariance.weight @ self._misclosures))

    def mistakes(self) -> Sequence[Mistake]:
        return possible_mistakes(self.evidence, self.estimate)

    def noises(self) -> Sequence[Noise]:
        return list(possible_noises(self.evidence))

    def corrected(self, sizes: Sizes, parameters: Floats, weighting: Weighting | None) -> "NetworkCase | None":
        return NetworkCase.at(self.bookings, sizes, self.model.coordinates(parameters), weighting, self)

    def results(self, parameters: Floats) -> Floats:
        return self.model.coordinates(parameters)[self.network.adjustable]


def field_mistakes(sizes: Sizes) -> Iterator[tuple[FieldMistake, Floats]]:
    for mistake, size in sizes.items():
        assert isinstance(mistake, FieldMistake)
        yield mistake, size


def on_control(network: ReducedNetwork, coordinates: Floats) -> Floats:
    return np.where(network.stations.fixed, network.stations.coordinates, coordinates)


def _tree(like: NetworkCase | None, network: ReducedNetwork) -> FrontTree | None:
    """It serves as long as every observation joins the same stations, and is correlated with the same others."""
    if like is None or like.network.sigmas != network.sigmas:
        return None
    ours, theirs = network.observations, like.network.observations
    same = all(np.array_equal(getattr(ours, role), getattr(theirs, role)) for role in ("origin", "target", "backsight"))
    return like.estimate.cofactors.factor.tree if same else None


def _with_details_turned(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """A corrected backsight can turn the details of its set-up by any angle, which no linear step follows."""
    used = network.observations
    directions = used.of(kinds.DIRECTION)
    if not directions.any() or not (to_details := directions & detail_points(network)[used.target]).any():
        return coordinates
    oriented = Equations(network, used.take(directions & ~to_details))
    details = used.take(to_details)
    turns = oriented.of(details).misclosures(oriented.state(coordinates))
    far = np.abs(turns) > LINEAR_TURN
    origins, targets, turned = details.origin[far], details.target[far], coordinates.copy()
    sights = (coordinates[targets] - coordinates[origins])[:, [NORTH, EAST]] @ [1, 1j] * np.exp(-1j * turns[far])
    turned[targets, NORTH] = coordinates[origins, NORTH] + sights.real
    turned[targets, EAST] = coordinates[origins, EAST] + sights.imag
    return turned
