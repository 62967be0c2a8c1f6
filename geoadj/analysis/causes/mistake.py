"""What the search for causes asks of a model: the mistakes that it may hold, and its data with some corrected."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from geoadj.arrays import Floats, Indices
from geoadj.estimation.estimate import Estimate
from geoadj.value_classes import value_class

MAX_PARAMETERS = 3  # of one mistake
GROSS_SQUARES = 100.0**2  # a mistake of 100 sigmas can bend a short sight enough to show in the second order
MIN_EFFECT_SIGMAS = 1 / 3  # a smaller error adds a tenth to an observation's variance, which spoils nothing


@value_class
class Misreading:
    """A misreading that would give a mistake one exact size, such as two digits exchanged."""

    size: float
    words: str


@value_class
class Size:
    """The estimated parameters of a mistake. A parameter that the data cannot show is zero."""

    values: Floats
    sigmas: Floats
    squares: float = 0.0  # what they take off the sum of squares, given the other mistakes
    misreadings: tuple[Misreading, ...] = ()  # that fit so well that one of them is likelier than any other size

    @property
    def is_gross(self) -> bool:
        """Whether a linear model may be wrong about it."""
        return self.squares > GROSS_SQUARES or not len(self.values)

    @property
    def likeliest(self) -> Floats:
        return np.array([self.misreadings[0].size]) if self.misreadings else self.values


@value_class
class Description:
    kind: str
    text: str
    remedy: str
    stations: Sequence[str] = ()
    places: Sequence[tuple[str, int]] = ()  # file and line
    figures: Mapping[str, Any] = field(default_factory=dict)  # for the JSON: in metres and degrees
    sigma_factor: float | None = None  # by which the sigmas are wrong, if one factor is the cause
    observation_kind: str | None = None  # whose sigmas those are; None if they are all

    @property
    def common_sigma_factor(self) -> float | None:
        """The factor by which all sigmas are wrong, if that is the cause."""
        return self.sigma_factor if self.observation_kind is None else None

    @property
    def blames_large_sigmas(self) -> bool:
        """Whether the cause is that sigmas are too pessimistic."""
        return self.sigma_factor is not None and self.sigma_factor < 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Mistake(ABC):
    """One thing that may have gone wrong. It adds `offsets + size @ slopes` to the observations in `rows`."""

    rows: Indices
    slopes: Floats  # a row for each parameter; none for a mistake such as a wrong name, which has no size
    offsets: Floats | None = None
    places: float = 1.0  # how many like it could have been made, among which its kind's share is divided
    variant: Hashable = None  # tells apart two of one class on the same rows
    hidden_parameters: int = 0  # that were fitted to the data in making the slopes

    kind: ClassVar[str]
    share: ClassVar[float]  # of all mistakes, before the data are seen
    largest: ClassVar[float] = math.inf  # its size beyond which it is hard to believe
    recurs: ClassVar[bool] = False  # measuring again would give the same values, as from a wrong control mark
    rejectable: ClassVar[bool] = False  # leaving out what it touches is a remedy

    def marks(self) -> tuple[Hashable, ...]:
        """What tells it from every other mistake, whatever the point at which it was linearised."""
        return type(self), self.variant, self.rows.astype(np.int64).tobytes()

    @cached_property
    def key(self) -> Hashable:
        return self.marks()

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mistake) and self.key == other.key

    @property
    def identity(self) -> Hashable:
        """Shared by the variants that are reported as one cause, such as a mark that is wrong in height or in plan."""
        return self.key

    def errors(self, size: Floats) -> Floats:
        errors: Floats = size @ self.slopes
        return errors if self.offsets is None else errors + self.offsets

    def spoilt(self, size: Floats, sigma: Floats) -> Indices:
        """The rows that it changes enough to matter. `sigma` has a value for every observation."""
        return self.rows[np.abs(self.errors(size)) > MIN_EFFECT_SIGMAS * sigma[self.rows]]

    def misreadings(self, size: float) -> Sequence[Misreading]:
        """For a mistake of one parameter: every misreading that it could be. An angle's is in the turn of `size`."""
        return ()

    def hints(self, size: Size) -> Sequence[str]:
        """What it is in a few words, where it can be named more closely than as a wrong value."""
        return [misreading.words for misreading in size.misreadings]

    @abstractmethod
    def describe(self, size: Size) -> Description: ...


@dataclass(frozen=True, eq=False)
class Noise(ABC):
    """Noise that the sigmas leave out, in one or more parts. Roughly, each part multiplies the variance of each
    observation by 1 + amount × growth."""

    name: str
    growths: Floats  # a row for each part
    places: float = 1.0
    is_correlated: bool = False  # so that the size of single residuals may not show it

    @abstractmethod
    def describe(self, amounts: Floats, variance: float) -> Description:
        """`variance` is the factor that all variances have besides."""


@dataclass(frozen=True, eq=False)
class Weighting:
    """Some amounts of a noise."""

    noise: Noise
    amounts: Floats
    cost: float = 0.0  # its price, and the log determinant that it adds
    gain: float = 0.0  # by how much it lowered the cost of the explanation that it was fitted to

    @property
    def factors(self) -> Floats:
        """Of the weights."""
        factors: Floats = 1 / (1 + self.amounts @ self.noise.growths)
        return factors


Sizes = Mapping[Mistake, Floats]


class Case(Protocol):
    """A model's data with some mistakes corrected, adjusted in one linear step from a point near the truth."""

    @property
    def estimate(self) -> Estimate: ...

    @property
    def sizes(self) -> Sizes:
        """The corrections that were made. Each mistake has its slopes at that size."""

    @property
    def starting_squares(self) -> float:
        """The sum of squares before the step."""

    def mistakes(self) -> Sequence[Mistake]:
        """The further ones that are worth weighing."""

    def noises(self) -> Sequence[Noise]:
        """Other than one factor on all sigmas."""

    def corrected(self, sizes: Sizes, parameters: Floats, weighting: Weighting | None) -> "Case | None":
        """The original data with these corrections, from parameters of this case. None if that has no solution."""

    def results(self, parameters: Floats) -> Floats:
        """The unknowns that are not a nuisance, in a form that can be compared between cases."""


def no_slopes(rows: Indices) -> Floats:
    return np.empty((0, len(rows)))
