"""The numbers mean something else than the file says: other units, other axes, or another kind of distance."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import ClassVar, Self

import numpy as np

from geoadj.analysis.causes.mistake import Description, Size, no_slopes
from geoadj.arrays import Floats, Indices, labels, root
from geoadj.estimation.estimate import Estimate
from geoadj.mistakes.catalogue.entry import WRITE, FieldMistake, with_columns, with_coordinates, with_values_less
from geoadj.mistakes.evidence import Evidence
from geoadj.mistakes.questions.axes import exchanged, hand_is_known
from geoadj.mistakes.questions.units import other_angle_units, other_length_units
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import EAST, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.numbering import shot_partners
from geoadj.solving.attempt import POOR_FIT

UNIT_NAMES = {"m": "metres", "ft": "feet", "usft": "feet"}
MAX_UNKNOWN_SLOPES = 60  # lines; with more, few networks could show each one's slope
NO_ROWS = np.empty(0, int)


@dataclass(frozen=True, eq=False, kw_only=True)
class Mirror(FieldMistake):
    kind = "mirror"
    share = 0.01

    @property
    def identity(self) -> Hashable:
        return self.kind, len(self.rows) > 0


@dataclass(frozen=True, eq=False, kw_only=True)
class ExchangedAxes(Mirror):
    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        observations = network.observations
        east, north = (np.flatnonzero(observations.of(kind)) for kind in kinds.COORDINATE[:UP])
        if len(east) == len(north):
            rows = np.concatenate([east, north])
            network = with_columns(network, rows, value=observations.value[np.concatenate([north, east])])
        return with_coordinates(network, exchanged(network.stations.coordinates)), self

    def caveat(self) -> str:
        if hand_is_known(self.bookings.whole):
            return ""
        return (
            "east and north of the control are exchanged in the copy. If the angles were turned anticlockwise "
            "instead, which fits as well, its coordinates are mirrored: check which it was."
        )

    def describe(self, size: Size) -> Description:
        text = "The network is mirrored: it fits if east and north of the control are exchanged"
        remedy = "Check the order of the coordinates, which here is east, then north"
        if not self.caveat():
            return self.told(f"{text}.", f"{remedy}. {WRITE}")
        return self.told(
            f"{text}, or if every angle is turned the other way.", f"{remedy}; and that angles are clockwise."
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ReversedAngles(Mirror):
    share = 0.001

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        rows = np.flatnonzero(network.observations.of(kinds.DIRECTION, kinds.ANGLE))
        return with_columns(network, rows, value=-network.observations.value[rows] % (2 * np.pi)), self

    def describe(self, size: Size) -> Description:
        text = "The network is mirrored: it fits if every angle is turned the other way."
        return self.told(text, f"Angles must be clockwise; or else the order of the coordinates is wrong. {WRITE}")


@dataclass(frozen=True, eq=False, kw_only=True)
class ReversedLevels(Mirror):
    def describe(self, size: Size) -> Description:
        return self.told(
            "Every height difference has the wrong sign.",
            f"A difference is the height of its end less that of its start: backsight less foresight. {WRITE}",
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class OtherUnit(FieldMistake):
    """Its variant is the unit."""

    factor: float  # that makes the values right

    share = 0.005

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        return with_columns(network, self.rows, value=network.observations.value[self.rows] * self.factor), self


@dataclass(frozen=True, eq=False, kw_only=True)
class LengthsInOtherUnit(OtherUnit):
    readings: ClassVar[str]
    control: ClassVar[str]

    def describe(self, size: Size) -> Description:
        stated = UNIT_NAMES[self.bookings.whole.units.length]
        return self.told(
            f"The {self.readings} are in {UNIT_NAMES[str(self.variant)]}, and were read as {stated}.",
            f"State the right `units`, with the {self.control} in the same; or multiply by {self.factor:.7g}. {WRITE}",
            factor=self.factor,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class DistancesInOtherUnit(LengthsInOtherUnit):
    kind = "scale"
    readings, control = "distances", "coordinates"

    @property
    def identity(self) -> Hashable:
        return self.kind, "Every distance"


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelsInOtherUnit(LengthsInOtherUnit):
    kind = "staff_scale"
    readings, control = "height differences", "heights"

    @property
    def identity(self) -> Hashable:
        return self.kind


@dataclass(frozen=True, eq=False, kw_only=True)
class AnglesInOtherUnit(OtherUnit):
    kind = "angle_unit"

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        rows = np.flatnonzero(network.observations.angular)
        return with_columns(network, rows, value=network.observations.value[rows] * self.factor), self

    def describe(self, size: Size) -> Description:
        return self.told(f"The angles are in {self.variant}.", f"State that in `units`. {WRITE}", factor=self.factor)


@dataclass(frozen=True, eq=False, kw_only=True)
class OtherDistance(FieldMistake):
    """Its offsets follow from the zenith angle of each shot; or without one, from the heights as they are adjusted."""

    zeniths: Floats | None = None

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        if self.zeniths is None:
            return super().corrected(network, size, coordinates)
        errors = _errors_of_kind(network.observations.take(self.rows), self.zeniths, coordinates)
        return with_values_less(network, self.rows, errors), replace(self, offsets=errors)


@dataclass(frozen=True, eq=False, kw_only=True)
class SlopeAsHorizontal(OtherDistance):
    kind = "slope_as_horizontal"
    share = 0.01

    def describe(self, size: Size) -> Description:
        where = self.bookings.where(self.rows)
        if self.offsets is None:
            return self.told(
                "The distances are too long, each line by its own amount, as slope distances booked as horizontal are.",
                f"Check {where}. Give slope distances as `slope_distance`, with their zenith angles.",
            )
        return self.told(
            f"Slope distances are booked as horizontal ones, in {where}.",
            f"Book them as `slope_distance`, with hi and ht. {WRITE}",
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class HorizontalAsSlope(OtherDistance):
    kind = "horizontal_as_slope"
    share = 0.01

    def describe(self, size: Size) -> Description:
        where = self.bookings.where(self.rows)
        return self.told(
            f"Horizontal distances are booked as slope ones, in {where}.",
            f"Book them as `distance`, without hi and ht. {WRITE}",
        )


def whole_job(evidence: Evidence) -> Iterator[FieldMistake]:
    """Those that change the shape of the whole network, and so are tried from a start of their own."""
    used, bookings, nothing = evidence.used, evidence.bookings, no_slopes(NO_ROWS)
    if evidence.control[:, EAST].sum() > 1 and not evidence.network.geographic:
        yield ExchangedAxes(bookings=bookings, rows=NO_ROWS, slopes=nothing)
    if used.of(kinds.DIRECTION, kinds.ANGLE).any() and hand_is_known(evidence.network):  # or else it is the same mirror
        yield ReversedAngles(bookings=bookings, rows=NO_ROWS, slopes=nothing)
    if used.angular.any():
        for name, factor in other_angle_units(evidence.network.units.angle).items():
            yield AnglesInOtherUnit(bookings=bookings, rows=NO_ROWS, slopes=nothing, factor=factor, variant=name)
    # The two feet differ too little to need a start each.
    yield from islice(_other_units(evidence, DistancesInOtherUnit, np.flatnonzero(used.of(*kinds.DISTANCES))), 1)


def other_conventions(evidence: Evidence) -> Iterator[FieldMistake]:
    used, levelled = evidence.used, np.flatnonzero(evidence.used.of(kinds.HEIGHT_DIFFERENCE))
    if evidence.is_gross:
        yield from _other_units(evidence, DistancesInOtherUnit, np.flatnonzero(used.of(*kinds.DISTANCES)))
        yield from _other_units(evidence, LevelsInOtherUnit, levelled)
    if len(levelled):
        yield ReversedLevels(
            bookings=evidence.bookings, rows=levelled, slopes=no_slopes(levelled), offsets=2 * used.value[levelled]
        )
    yield from _other_kind_of_distance(evidence)


def _other_units(evidence: Evidence, entry: type[OtherUnit], rows: Indices) -> Iterator[FieldMistake]:
    """Not where nothing tells the size of the network: a smaller unit would then only shrink the residuals."""
    for unit, factor in other_length_units(evidence.network.units.length).items():
        if len(rows) and evidence.has_scale(UP if entry is LevelsInOtherUnit else EAST):
            offsets = evidence.used.value[rows] * (1 - factor)
            yield entry(
                bookings=evidence.bookings,
                rows=rows,
                slopes=no_slopes(rows),
                offsets=offsets,
                factor=factor,
                variant=unit,
            )


def _other_kind_of_distance(evidence: Evidence) -> Iterator[FieldMistake]:
    """In all distances of the kind, in those of one set-up, or in one."""
    used = evidence.used
    if not used.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE).any():
        return
    zeniths = np.full(len(used), np.nan)
    if used.of(kinds.ZENITH).any():
        partners = shot_partners(used, evidence.setups, kinds.ZENITH)
        zeniths = np.where(partners == NONE, np.nan, used.value[partners])
    errors = _errors_of_kind(used, zeniths, evidence.coordinates)
    is_typed = np.isin(
        used.file, [book.file for book in evidence.network.books], invert=True
    )  # an instrument knows which
    for entry, kind in ((SlopeAsHorizontal, kinds.DISTANCE), (HorizontalAsSlope, kinds.SLOPE_DISTANCE)):
        known = used.of(kind) & ~used.held & np.isfinite(errors) & is_typed
        parts = [(np.flatnonzero(known), 1)]
        parts += [(setup.rows[known[setup.rows]], setup.places) for setup in evidence.suspect_setups]
        parts += [(sight.rows[known[sight.rows]], evidence.sight_count) for sight in evidence.suspect_sights]
        for rows, places in parts:
            if (np.abs(errors[rows]) > evidence.sigma[rows]).any():
                yield entry(
                    bookings=evidence.bookings,
                    rows=rows,
                    slopes=no_slopes(rows),
                    offsets=errors[rows],
                    places=places,
                    zeniths=zeniths[rows],
                )


def _errors_of_kind(observations: Observations, zeniths: Floats, coordinates: Floats) -> Floats:
    """Of each horizontal distance if it was measured on the slope, and of each slope distance if it is horizontal."""
    values, is_slope = observations.value, observations.of(kinds.SLOPE_DISTANCE)
    rises = coordinates[observations.target, UP] - coordinates[observations.origin, UP]
    rises += observations.target_height - observations.instrument_height
    by_heights = np.where(is_slope, np.hypot(values, rises), root(values**2 - rises**2))
    by_zeniths = values * np.abs(np.sin(zeniths)) ** np.where(is_slope, -1, 1)
    return values - np.where(np.isnan(zeniths), by_heights, by_zeniths)


def unknown_slopes(evidence: Evidence, estimate: Estimate) -> Iterator[FieldMistake]:
    """Slope distances in a network without heights: each line is too long, and none too short."""
    used = evidence.used
    rows = np.flatnonzero(used.of(kinds.DISTANCE) & evidence.checked & ~used.held)
    if not len(rows) or not np.isnan(evidence.coordinates[used.target[rows], UP]).any():
        return
    if (estimate.variance_factor or 0) < POOR_FIT:
        return
    from scipy.optimize import nnls  # slow to import

    lines = labels(*np.sort([used.origin[rows], used.target[rows]], axis=0))
    if not 2 < (count := int(lines.max()) + 1) <= MAX_UNKNOWN_SLOPES:
        return
    patterns = np.zeros((len(used), count))
    patterns[rows, lines] = 1
    weights = root(estimate.covariance.weight.diagonal())
    shown = estimate.unexplained(patterns) * weights[:, None]
    excesses = nnls(shown, -estimate.residuals * weights, maxiter=30 * count)[0]
    if excesses.any():
        rank = np.linalg.matrix_rank(shown, tol=1e-3 * np.abs(shown).max())
        plain = SlopeAsHorizontal(
            bookings=evidence.bookings, rows=rows, slopes=excesses[lines][None], variant="unknown"
        )
        yield replace(plain, hidden_parameters=int(rank) - 1)
