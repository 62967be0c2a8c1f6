"""What the estimator asks of a model."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, Sparse
from geoadj.estimation.covariance import Covariance
from geoadj.value_classes import value_class


@value_class
class Unknowns:
    node: Indices  # unknowns of one node are eliminated together
    positions: Floats  # a row for each node, NaN where unknown; it only guides the order of elimination
    tolerance: Floats  # a step smaller than this counts as none
    nuisance: Mask  # of no interest in themselves, so left out of the sensitivity
    settled_change: float = 0.05  # of its sigma: the most that the last step may change an observation
    alike: Indices | None = None  # a label shared by the unknowns that are coordinates of one point


@value_class
class FreeDatum:
    """Motions G that the observations cannot see, or all but cannot, and the conditions that choose among them."""

    motions: Floats
    constraints: Floats  # B: the cofactors are those of the datum in which Bᵀx is free of error
    steering: Floats  # the step is the one for which steeringᵀ · step = offset
    offset: Floats
    exact: bool = True  # whether the observations do not resist the motions at all


@value_class
class Linearisation:
    misclosures: Floats  # computed minus observed
    design: Sparse  # must store the same entries at every point, zeros included
    covariance: Covariance
    evaluate: Callable[[Floats], Floats]  # the misclosures at other parameters
    datum: FreeDatum | None = None


class EstimationModel(Protocol):
    @property
    def unknowns(self) -> Unknowns: ...

    def linearise(self, parameters: Floats, weight_factors: Floats | None = None) -> Linearisation: ...

    def simulated(self, truth: Floats, generator: np.random.Generator, noise: float) -> "EstimationModel":
        """With observations made from `truth`, and errors of `noise` times the stated sigmas."""
